Minimize multi-objectives
 f1: Priority=0 Weight=1 AbsTol=0 RelTol=0
  + 25 x0 + 45 x1 + 30 x2 + 35 x3
 f2: Priority=0 Weight=1 AbsTol=0 RelTol=0
  + 45 x0 + 25 x1 + 35 x2 + 30 x3
Subject To
 c0: + 1 x0 + 1 x1 + 1 x2 + 1 x3 = 1
Bounds
 0 <= x2 <= 1
 0 <= x3 <= 1
Binaries
 x0
 x1
End
