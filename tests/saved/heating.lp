Minimize multi-objectives
 cost: Priority=0 Weight=1 AbsTol=0 RelTol=0
  + 1 coal + 2 gas + 4 pump + 5 has_gas + 9 has_pump
 co2: Priority=0 Weight=1 AbsTol=0 RelTol=0
  + 9 coal + 5 gas + 1 pump
Subject To
 c0: + 1 coal + 1 gas + 1 pump = 10
 c1: + 1 gas - 10 has_gas <= 0
 c2: + 1 pump - 6 has_pump <= 0
Bounds
 0 <= coal <= inf
 0 <= gas <= inf
 0 <= pump <= inf
Binaries
 has_gas
 has_pump
End
