Maximize multi-objectives
 f1: Priority=0 Weight=1 AbsTol=0 RelTol=0
  + 38 x0 + 236 x1 + 909 x2 + 73 x3 + 768 x4 + 906 x5
  + 716 x6 + 646 x7 + 848 x8 + 961 x9 + 145 x10 + 130 x11
  + 973 x12 + 584 x13 + 750 x14 + 509 x15 + 391 x16 + 282 x17
  + 179 x18 + 277 x19
 f2: Priority=0 Weight=1 AbsTol=0 RelTol=0
  + 255 x0 + 358 x1 + 915 x2 + 469 x3 + 908 x4 + 253 x5
  + 491 x6 + 669 x7 + 926 x8 + 399 x9 + 563 x10 + 581 x11
  + 216 x12 + 984 x13 + 754 x14 + 504 x15 + 479 x16 + 865 x17
  + 87 x18 + 142 x19
 f3: Priority=0 Weight=1 AbsTol=0 RelTol=0
  + 394 x0 + 8 x1 + 320 x2 + 830 x3 + 535 x4 + 314 x5
  + 514 x6 + 897 x7 + 317 x8 + 210 x9 + 265 x10 + 729 x11
  + 654 x12 + 628 x13 + 432 x14 + 634 x15 + 457 x16 + 543 x17
  + 72 x18 + 388 x19
Subject To
 c0: + 455 x0 + 918 x1 + 562 x2 + 314 x3 + 516 x4 + 965 x5
  + 793 x6 + 498 x7 + 44 x8 + 589 x9 + 27 x10 + 821 x11
  + 337 x12 + 622 x13 + 884 x14 + 298 x15 + 467 x16 + 16 x17
  + 65 x18 + 197 x19 <= 4694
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
End
