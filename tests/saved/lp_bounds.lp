Maximize multi-objectives
 f1: Priority=0 Weight=1 AbsTol=0 RelTol=0
  + 6 x0 + 0 x1 - 1 x2 + 14 x3
 f2: Priority=0 Weight=1 AbsTol=0 RelTol=0
  - 5 x0 - 6 x2 - 5 x3
 f3: Priority=0 Weight=1 AbsTol=0 RelTol=0
  - 1 x0 + 11 x1 + 7 x2 + 4 x3
Subject To
 c0: + 4 x0 - 1 x1 - 1 x2 - 1 x3 <= 7
 c1: - 1 x0 + 4 x1 - 1 x2 - 1 x3 <= 7
 c2: - 1 x0 - 1 x1 + 4 x2 - 1 x3 <= 7
 c3: - 1 x0 - 1 x1 - 1 x2 + 4 x3 <= 7
 c4: + 1 x0 - 1 x1 >= -6
 c4_2: + 1 x0 - 1 x1 <= 6
Bounds
 0 <= x0 <= inf
 0 <= x1 <= inf
 0 <= x2 <= inf
 0 <= x3 <= inf
Generals
 x0
 x1
 x2
 x3
End
