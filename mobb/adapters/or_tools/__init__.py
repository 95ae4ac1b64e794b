"""Models of OR-Tools: CP-SAT, and the linear ones of pywraplp and MathOpt."""
