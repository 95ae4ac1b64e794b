"""MIP solvers on a model with continuous variables. A call that is cut short still gives a bound."""
