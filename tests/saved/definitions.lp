Maximize multi-objectives
 f1: Priority=0 Weight=1 AbsTol=0 RelTol=0
  + 0 x0 + 0 x1 + 0 x2 + 0 x3 + 0 x4 + 0 x5
  + 0 x6 + 0 x7 + 0 x8 + 0 x9 + 0 x10 + 0 x11
  + 0 x12 + 0 x13 + 1 x14 + 0 x15 + 0 x16 + 0 x17
 f2: Priority=0 Weight=1 AbsTol=0 RelTol=0
  + 1 x15
 f3: Priority=0 Weight=1 AbsTol=0 RelTol=0
  + 1 x16
Subject To
 c0: + 4 x0 + 4.8 x1 + 0.2 x2 + 4.8 x3 + 2.8 x4 + 3.1 x5
  + 3.8 x6 + 1.7 x7 + 5.8 x8 + 0.4 x9 + 1.7 x10 + 2.3 x11
  + 3.4 x12 + 2.5 x13 - 1 x14 = 0
 c1: + 0.8 x0 + 0.3 x1 + 0.1 x2 + 0.3 x3 + 0.9 x4 + 5.9 x5
  + 1.2 x6 + 3.9 x7 + 4.5 x8 + 1.4 x9 + 1.7 x10 + 2.6 x11
  + 1.6 x12 + 5.8 x13 - 2 x15 = 0
 c2: + 1.1 x0 + 5.3 x1 + 4.8 x2 + 5 x3 + 0.7 x4 + 2.4 x5
  + 3.8 x6 + 3 x7 + 4 x8 + 4 x9 + 4 x10 + 0.4 x11
  + 5.7 x12 + 3.3 x13 - 3 x16 = 0
 c3: + 2.7 x0 + 1.1 x1 + 1.4 x2 + 2.6 x3 + 0.9 x4 + 0.6 x5
  + 1.4 x6 + 2.1 x7 + 0.8 x8 + 2.6 x9 + 1.3 x10 + 1 x11
  + 1.8 x12 + 2.7 x13 + 1 x17 = 12.5
Bounds
 0 <= x14 <= inf
 0 <= x15 <= inf
 0 <= x16 <= inf
 0 <= x17 <= inf
Binaries
 x0
 x1
 x2
 x3
 x4
 x5
 x6
 x7
 x8
 x9
 x10
 x11
 x12
 x13
End
