"""The constants of the exact step. With any other values, its verdicts would still be sound."""

# What things cost, in steps: a new term, so many bits of a new mask, and starting the solver.
TERM_STEPS = 2
MASK_BITS_A_STEP = 4096
SOLVER_START_STEPS = 2_000
# So many units of the solver's resource count take as long as a step.
SOLVER_UNITS_A_STEP = 16

# The most work on the terms of one pass, which keeps them within some 300 MB.
MAX_SYMBOLIC_WORK = 500_000
# The most cells that one access or one input treats one by one.
MAX_SYMBOLIC_CELLS = 2048
# The most bits of an index in which a table is tested for being linear.
MAX_TABLE_BITS = 12
# A draw with more values than this stays a variable for longer.
FEW_VALUES = 16
# An input with no more values is taken case by case, if it alone decides some branches or addresses, and a
# formula is too large to go straight to the solver. The size of what it decides is limited too.
MAX_CASES = 256
SMALL_FORMULA_SIZE = 1_000
MAX_STEERING_SIZE = 160

# The largest formula, by its operands and by the gates that the solver would make of it.
MAX_FORMULA_SIZE = 200_000
MAX_GATES = 200_000
# A last resort. Unlike the other limits it may depend on what else the process has asked the solver.
MAX_SOLVER_MEGABYTES = 300

# A lemma is tried on so many trials to see how many it covers. The best are used, up to this number and size.
PROBE_TRIALS = 1024
MAX_LEMMAS = 48
MAX_LEMMAS_SIZE = 100_000
# If a formula has no more draws, the solver is asked so many times in what ranges of them it cannot hold.
MAX_RANGED_DRAWS = 8
MAX_RANGE_QUESTIONS = 6
# The step ends for an outcome on which it has failed so many times, and never helped; or on fewer, if
# those took so many steps.
MAX_VAIN_ATTEMPTS = 4
MAX_VAIN_STEPS = 30_000
# Until it has helped, a run with other trials to try gives the solver no more for one outcome.
MAX_EXPLORING_SOLVER_STEPS = 60_000
# It gets less if the outcome has stayed open in under one of so many trials.
SELDOM_OPEN = 64
MAX_SELDOM_SOLVER_STEPS = 15_000
# A way to treat the draws is skipped once it has failed so many times for each success.
MAX_GENERAL_FAILURES = 4
