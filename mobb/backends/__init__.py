"""Single-objective solvers of others, behind one question and one answer."""
