"""The limits of the compiled builder. A run that goes beyond one is given up."""

# The values of one input.
MAX_VALUES = 1 << 13
# The faces of one die, or the remainders of them that matter.
MAX_FACES = 1 << 16
# A draw with more cases than this is a state of its own, which the actions that lead to it share.
MAX_FOLDED_CASES = 8
# A draw that is only held against constants is cut into so many cases, by trying so many cells.
MAX_CASES, MAX_CELLS = 64, 1 << 13
# The part of a case's mass that may depend on how the draw is rounded.
MAX_CASE_ERROR = 1e-6
# The Poisson counts that together are less likely than this are given up.
LEAST_TAIL = 1e-24

# A run with no choice is checked for a cycle after so many rounds and calls, and so many times.
STRETCH_ROUNDS = 1 << 8
MAX_STRETCHES = 1 << 18
# The search ends once it has given up so many such runs.
MAX_LONG_RUNS = 4
# The rounds of loops that a search may run for each state that it may find. A choice costs some tens.
WORK_PER_STATE = 1000

MAX_STATIC_BYTES = 1 << 24
MAX_STACK_BYTES = 1 << 20
# The live registers of all the calls in progress.
MAX_SAVED_WORDS = 1 << 16
# What recursion may take of the host's stack, and what a register is taken to need of that.
MAX_HOST_STACK_BYTES = 1 << 20
REGISTER_BYTES = 64
# The states and the sparse arrays.
MAX_SEARCH_BYTES = 1_200_000_000
