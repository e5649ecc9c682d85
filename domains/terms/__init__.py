"""Terms: what a value is, exactly, as a function of the inputs and the draws.

`operators` says what each operator means, `parities` keeps the bits that are XOR-linear, `shared` and
`algebra` build terms so that equal computations are one object, `formulas` turns them into plain data, and
`cuts` weakens a formula for the solver.
"""
