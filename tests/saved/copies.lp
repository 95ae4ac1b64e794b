Maximize multi-objectives
 f1: Priority=0 Weight=1 AbsTol=0 RelTol=0
  + 27 x0 + 32 x1 + 1 x2 + 32 x3 + 19 x4 + 21 x5
  + 25 x6 + 12 x7 + 39 x8 + 27 x9 + 32 x10 + 1 x11
  + 32 x12 + 19 x13 + 21 x14 + 25 x15 + 12 x16 + 39 x17
  + 27 x18 + 32 x19 + 1 x20 + 32 x21
 f2: Priority=0 Weight=1 AbsTol=0 RelTol=0
  + 3 x0 + 11 x1 + 15 x2 + 23 x3 + 16 x4 + 6 x5
  + 2 x6 + 1 x7 + 2 x8 + 3 x9 + 11 x10 + 15 x11
  + 23 x12 + 16 x13 + 6 x14 + 2 x15 + 1 x16 + 2 x17
  + 3 x18 + 11 x19 + 15 x20 + 23 x21
 f3: Priority=0 Weight=1 AbsTol=0 RelTol=0
  + 6 x0 + 39 x1 + 8 x2 + 26 x3 + 30 x4 + 10 x5
  + 12 x6 + 17 x7 + 11 x8 + 6 x9 + 39 x10 + 8 x11
  + 26 x12 + 30 x13 + 10 x14 + 12 x15 + 17 x16 + 11 x17
  + 6 x18 + 39 x19 + 8 x20 + 26 x21
Subject To
 c0: + 29 x0 + 7 x1 + 27 x2 + 24 x3 + 25 x4 + 6 x5
  + 13 x6 + 19 x7 + 16 x8 + 29 x9 + 7 x10 + 27 x11
  + 24 x12 + 25 x13 + 6 x14 + 13 x15 + 19 x16 + 16 x17
  + 29 x18 + 7 x19 + 27 x20 + 24 x21 <= 209
Bounds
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
 x14
 x15
 x16
 x17
 x18
 x19
 x20
 x21
End
