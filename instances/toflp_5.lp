Minimize multi-objectives
 service: Priority=0 Weight=1 AbsTol=0 RelTol=0
  + 42 serve_0_0 + 66 serve_0_1 + 31 serve_0_2 + 69 serve_0_3 + 37 serve_0_4 + 63 serve_0_5
  + 37 serve_0_6 + 19 serve_0_7 + 7 serve_0_8 + 76 serve_0_9 + 65 serve_1_0 + 39 serve_1_1
  + 23 serve_1_2 + 80 serve_1_3 + 25 serve_1_4 + 75 serve_1_5 + 29 serve_1_6 + 16 serve_1_7
  + 34 serve_1_8 + 67 serve_1_9 + 44 serve_2_0 + 82 serve_2_1 + 67 serve_2_2 + 12 serve_2_3
  + 65 serve_2_4 + 17 serve_2_5 + 61 serve_2_6 + 80 serve_2_7 + 87 serve_2_8 + 43 serve_2_9
  + 61 serve_3_0 + 35 serve_3_1 + 18 serve_3_2 + 75 serve_3_3 + 20 serve_3_4 + 70 serve_3_5
  + 23 serve_3_6 + 15 serve_3_7 + 35 serve_3_8 + 62 serve_3_9 + 49 serve_4_0 + 47 serve_4_1
  + 41 serve_4_2 + 32 serve_4_3 + 38 serve_4_4 + 31 serve_4_5 + 35 serve_4_6 + 58 serve_4_7
  + 72 serve_4_8 + 13 serve_4_9 + 0 open_0 + 0 open_1 + 0 open_2 + 0 open_3
  + 0 open_4 + 0 covered_0 + 0 covered_1 + 0 covered_2 + 0 covered_3 + 0 covered_4
  + 0 covered_5 + 0 covered_6 + 0 covered_7 + 0 covered_8 + 0 covered_9
 opening: Priority=0 Weight=1 AbsTol=0 RelTol=0
  + 72 open_0 + 56 open_1 + 60 open_2 + 56 open_3 + 48 open_4
 coverage: Priority=0 Weight=-1 AbsTol=0 RelTol=0
  + 8 covered_0 + 10 covered_1 + 7 covered_2 + 5 covered_3 + 6 covered_4 + 10 covered_5
  + 6 covered_6 + 8 covered_7 + 5 covered_8 + 8 covered_9
Subject To
 c0: + 1 serve_0_0 + 1 serve_1_0 + 1 serve_2_0 + 1 serve_3_0 + 1 serve_4_0 - 1 covered_0 = 0
 c1: + 1 serve_0_1 + 1 serve_1_1 + 1 serve_2_1 + 1 serve_3_1 + 1 serve_4_1 - 1 covered_1 = 0
 c2: + 1 serve_0_2 + 1 serve_1_2 + 1 serve_2_2 + 1 serve_3_2 + 1 serve_4_2 - 1 covered_2 = 0
 c3: + 1 serve_0_3 + 1 serve_1_3 + 1 serve_2_3 + 1 serve_3_3 + 1 serve_4_3 - 1 covered_3 = 0
 c4: + 1 serve_0_4 + 1 serve_1_4 + 1 serve_2_4 + 1 serve_3_4 + 1 serve_4_4 - 1 covered_4 = 0
 c5: + 1 serve_0_5 + 1 serve_1_5 + 1 serve_2_5 + 1 serve_3_5 + 1 serve_4_5 - 1 covered_5 = 0
 c6: + 1 serve_0_6 + 1 serve_1_6 + 1 serve_2_6 + 1 serve_3_6 + 1 serve_4_6 - 1 covered_6 = 0
 c7: + 1 serve_0_7 + 1 serve_1_7 + 1 serve_2_7 + 1 serve_3_7 + 1 serve_4_7 - 1 covered_7 = 0
 c8: + 1 serve_0_8 + 1 serve_1_8 + 1 serve_2_8 + 1 serve_3_8 + 1 serve_4_8 - 1 covered_8 = 0
 c9: + 1 serve_0_9 + 1 serve_1_9 + 1 serve_2_9 + 1 serve_3_9 + 1 serve_4_9 - 1 covered_9 = 0
 c10: + 1 serve_0_0 - 1 open_0 <= 0
 c11: + 1 serve_0_1 - 1 open_0 <= 0
 c12: + 1 serve_0_2 - 1 open_0 <= 0
 c13: + 1 serve_0_3 - 1 open_0 <= 0
 c14: + 1 serve_0_4 - 1 open_0 <= 0
 c15: + 1 serve_0_5 - 1 open_0 <= 0
 c16: + 1 serve_0_6 - 1 open_0 <= 0
 c17: + 1 serve_0_7 - 1 open_0 <= 0
 c18: + 1 serve_0_8 - 1 open_0 <= 0
 c19: + 1 serve_0_9 - 1 open_0 <= 0
 c20: + 1 serve_1_0 - 1 open_1 <= 0
 c21: + 1 serve_1_1 - 1 open_1 <= 0
 c22: + 1 serve_1_2 - 1 open_1 <= 0
 c23: + 1 serve_1_3 - 1 open_1 <= 0
 c24: + 1 serve_1_4 - 1 open_1 <= 0
 c25: + 1 serve_1_5 - 1 open_1 <= 0
 c26: + 1 serve_1_6 - 1 open_1 <= 0
 c27: + 1 serve_1_7 - 1 open_1 <= 0
 c28: + 1 serve_1_8 - 1 open_1 <= 0
 c29: + 1 serve_1_9 - 1 open_1 <= 0
 c30: + 1 serve_2_0 - 1 open_2 <= 0
 c31: + 1 serve_2_1 - 1 open_2 <= 0
 c32: + 1 serve_2_2 - 1 open_2 <= 0
 c33: + 1 serve_2_3 - 1 open_2 <= 0
 c34: + 1 serve_2_4 - 1 open_2 <= 0
 c35: + 1 serve_2_5 - 1 open_2 <= 0
 c36: + 1 serve_2_6 - 1 open_2 <= 0
 c37: + 1 serve_2_7 - 1 open_2 <= 0
 c38: + 1 serve_2_8 - 1 open_2 <= 0
 c39: + 1 serve_2_9 - 1 open_2 <= 0
 c40: + 1 serve_3_0 - 1 open_3 <= 0
 c41: + 1 serve_3_1 - 1 open_3 <= 0
 c42: + 1 serve_3_2 - 1 open_3 <= 0
 c43: + 1 serve_3_3 - 1 open_3 <= 0
 c44: + 1 serve_3_4 - 1 open_3 <= 0
 c45: + 1 serve_3_5 - 1 open_3 <= 0
 c46: + 1 serve_3_6 - 1 open_3 <= 0
 c47: + 1 serve_3_7 - 1 open_3 <= 0
 c48: + 1 serve_3_8 - 1 open_3 <= 0
 c49: + 1 serve_3_9 - 1 open_3 <= 0
 c50: + 1 serve_4_0 - 1 open_4 <= 0
 c51: + 1 serve_4_1 - 1 open_4 <= 0
 c52: + 1 serve_4_2 - 1 open_4 <= 0
 c53: + 1 serve_4_3 - 1 open_4 <= 0
 c54: + 1 serve_4_4 - 1 open_4 <= 0
 c55: + 1 serve_4_5 - 1 open_4 <= 0
 c56: + 1 serve_4_6 - 1 open_4 <= 0
 c57: + 1 serve_4_7 - 1 open_4 <= 0
 c58: + 1 serve_4_8 - 1 open_4 <= 0
 c59: + 1 serve_4_9 - 1 open_4 <= 0
Bounds
Binaries
 serve_0_0
 serve_0_1
 serve_0_2
 serve_0_3
 serve_0_4
 serve_0_5
 serve_0_6
 serve_0_7
 serve_0_8
 serve_0_9
 serve_1_0
 serve_1_1
 serve_1_2
 serve_1_3
 serve_1_4
 serve_1_5
 serve_1_6
 serve_1_7
 serve_1_8
 serve_1_9
 serve_2_0
 serve_2_1
 serve_2_2
 serve_2_3
 serve_2_4
 serve_2_5
 serve_2_6
 serve_2_7
 serve_2_8
 serve_2_9
 serve_3_0
 serve_3_1
 serve_3_2
 serve_3_3
 serve_3_4
 serve_3_5
 serve_3_6
 serve_3_7
 serve_3_8
 serve_3_9
 serve_4_0
 serve_4_1
 serve_4_2
 serve_4_3
 serve_4_4
 serve_4_5
 serve_4_6
 serve_4_7
 serve_4_8
 serve_4_9
 open_0
 open_1
 open_2
 open_3
 open_4
 covered_0
 covered_1
 covered_2
 covered_3
 covered_4
 covered_5
 covered_6
 covered_7
 covered_8
 covered_9
End
