"""What becomes of the conditions of a symbolic pass: the solver, and lemmas for later trials."""
