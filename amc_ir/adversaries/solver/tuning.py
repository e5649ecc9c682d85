"""The solver's limits. Work is counted in operations, each about that of one transition in one sweep."""

# For one solution without a horizon: a base, and so much for each transition.
MAX_BASE_WORK, MAX_WORK_EACH = 1_000_000_000, 10_000
# The same for backward induction over a horizon, and for the stages of a random one.
MAX_BASE_HORIZON_WORK, MAX_HORIZON_WORK_EACH = 600_000_000, 2_000
# Backward induction that takes less, or is affordable and has fewer ticks, is done without extrapolating.
CHEAP_INDUCTION_WORK, FEW_TICKS = 2_000_000, 10_000
# For eliminating states in decimal numbers, where doubles have left a gap.
MAX_REDUCED_TRANSITIONS, MAX_REDUCTION_WORK = 200_000, 2_000_000
# The solver's indices have 32 bits.
MAX_TRANSITIONS = 700_000_000
# Of the masses, relatively.
MAX_ERROR = 0.1

# The lengths of the stages that measure a rate, as shares of the horizon, and how many there are of each.
STAGE_SHARES, RATE_STAGES = (1e-9, 1e-7, 1e-5, 2e-4, 1e-3, 4e-3), 12
# Only a wider relative gap is worth seconds: for backward induction, or for at most so many random stages.
MAX_RATE_GAP, MAX_STAGES = 0.005, 10_000_000
