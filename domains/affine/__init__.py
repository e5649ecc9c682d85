"""Affine forms: what a value has in common with the inputs, and so with other values.

forms       the algebra, over the reals
linked      an interval together with a form
rules       the machine's operations
joins       where two states meet
"""
