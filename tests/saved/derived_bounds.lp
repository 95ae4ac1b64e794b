Maximize multi-objectives
 f1: Priority=0 Weight=1 AbsTol=0 RelTol=0
  + 40 x0 + 48 x1 + 2 x2 + 48 x3 + 28 x4 + 31 x5
  + 38 x6 + 17 x7
 f2: Priority=0 Weight=1 AbsTol=0 RelTol=0
  + 8 x0 + 3 x1 + 1 x2 + 3 x3 + 9 x4 + 59 x5
  + 12 x6 + 39 x7
 f3: Priority=0 Weight=1 AbsTol=0 RelTol=0
  + 11 x0 + 53 x1 + 48 x2 + 50 x3 + 7 x4 + 24 x5
  + 38 x6 + 30 x7
Subject To
 c0: + 27 x0 + 11 x1 + 14 x2 + 26 x3 + 9 x4 + 6 x5
  + 14 x6 + 21 x7 <= 70
 c1: + 27 x0 + 26 x1 + 12 x2 + 5 x3 + 24 x4 + 22 x5
  + 24 x6 + 5 x7 <= 75
Bounds
 0 <= x0 <= inf
 0 <= x1 <= inf
 0 <= x2 <= inf
 0 <= x3 <= inf
 0 <= x4 <= inf
 0 <= x5 <= inf
 0 <= x6 <= inf
 0 <= x7 <= inf
Generals
 x0
 x1
 x2
 x3
 x4
 x5
 x6
 x7
End
