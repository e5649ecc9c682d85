"""The constants that trade the width of a decision process's bounds for time. None bears on soundness."""

# The first round's steps. Each later round has half as many as all before it.
FIRST_ROUND_STEPS = 40_000
# A state takes a few kilobytes.
MAX_STATES = 120_000
# A die with so few faces is cut into all of them at once, and so is an input once it is cut at all.
MAX_FACES, MAX_PARTS = 16, 32
# An input is cut on, at once, for as long as that alone can decide an outcome, up to so many parts.
MAX_EAGER_PARTS = 48
# At level 0, a threshold in a draw is known to within this mass. Each level has a quarter of the last.
SLIVER_MASS = 2.0**-9
# A round gives single values to so many parts of inputs, for the lower bound.
MAX_POINTED = 8
# A round refines the states that cause at least this part of what the worst one does.
BLAME_SHARE = 1 / 8
# The process grows until its bounds are within this ratio, although it is cut finer only as far as asked.
CLOSE = 1 + 1e-4
# Once its bounds would do, it has only this part of its steps for that.
SPARE_DIVISOR = 2
HORIZON_PRECISION = 2e-5
# `amc_any_bytes` of up to so many is one input for each byte.
MAX_INPUT_BYTES = 64
# A counted loop with more rounds is also tried as one of ticks.
MAX_COUNTED_ROUNDS = 2_000
# The rows of a strategy's table, the states that are looked at for it, and the variables in a row.
MAX_MOVES, MAX_DECISIONS, MAX_VARIABLES = 12, 400, 8
# The interpreter has so many steps before the native builder is tried.
STEPS_BEFORE_COMPILING = 40_000
# Before that builder goes on to more states, the interpreter has a step for so many of them.
COMPILED_STATES_PER_STEP = 25
# Of --budget.
STEPS_PER_COMPILED_STATE = 10
# Its process is solved at so many states, and then each time that it has grown by this factor.
FIRST_COMPILED_STATES, GROWTH = 20_000, 16

# Where the states are too many, an input may react to one of so many variables, at one of so many thresholds.
MAX_OBSERVABLES, LEVELS = 5, 16
# So many are watched in so many runs, for so many steps in all, to see which of them vary.
MAX_WATCHED, WATCHED_TRIALS, WATCHED_STEPS = 24, 32, 160_000
