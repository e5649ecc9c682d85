"""The solver's limits. Work is counted in operations, each about that of one transition in one sweep."""

# For one solution without a horizon: a base, and so much for each transition.
MAX_BASE_WORK, MAX_WORK_EACH = 1_000_000_000, 5_000
# The same for backward induction over a horizon, and for the stages of a random one.
MAX_BASE_INDUCTION_WORK, MAX_INDUCTION_WORK_EACH = 600_000_000, 2_000
# Backward induction that takes less is done without trying to extrapolate.
CHEAP_INDUCTION_WORK = 10_000_000
# The solver's indices have 32 bits.
MAX_TRANSITIONS = 700_000_000
# Of the masses, relatively.
MAX_ERROR = 0.1

# The lengths of the stages that measure a rate, as shares of the horizon, and how many there are of each.
STAGE_SHARES, RATE_STAGES = (1e-9, 1e-7, 1e-5, 3e-4, 4e-3), 12
# With a wider relative gap, a long horizon is also bounded by a random one, of at most so many stages.
MAX_RATE_GAP, MAX_STAGES = 0.01, 1_000_000
