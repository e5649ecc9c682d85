"""Linear equalities, congruences and inequalities between the integers and pointers of a state.

`linear` has the terms and `simplex` their bounds. A `system` gives each variable a term, `joins` make
those a lattice, `words` ties them to machine integers, and `states` to registers and memory.
"""
