"""The constants of `--method rare` that trade the width of its bounds for time. None bears on soundness."""

# The rounds of a run

# The first round's steps. Each later round has twice as many, so an easy program is done early.
FIRST_ROUND_STEPS = 100_000
# Proofs come first. Sampling begins in the round that has this many steps.
SAMPLING_STEPS = 800_000
# Where plain trials find the outcomes and no partition does better, they get so many times the steps.
PLAIN_FAVOUR = 4
# Bounds further apart than this are worse than a plain run's, whatever their ratio.
WIDE = 0.02
# Outcomes that are not the point of the run are pursued for this part of the budget.
SIDE_DIVISOR = 8
# A fault that has not been seen is negligible at this part of the least bound that is the point.
NEGLIGIBLE = 1e-3

# Chains

# Small, since many programs have no chain that helps.
FIRST_CHAIN_STEPS = 50_000
# Each level has finer grids than the last, and far more states.
MAX_GRID_LEVEL = 12
# From one draw to the next, and from a draw to the end with all draws abstract.
LEG_STEPS = 2_000_000
OUTLOOK_STEPS = 60_000
# Outlooks that rule nothing out get this part of the steps.
OUTLOOK_DIVISOR = 8
# Each pause copies the stack, so it is not followed beyond this many calls and loops.
MAX_STACK_DEPTH = 256
# An input with so few values is followed value by value, in at most so many passes side by side.
MAX_VALUES, MAX_CASES = 8, 16
# One draw may take so many steps to cut, however few the chain was given.
LEAST_CUTTING_STEPS = 500_000
# At level 0, a draw is not cut further once so many of its cells hold thresholds.
MAX_THRESHOLDS = 32
# Thresholds that move with a vague state are not worth chasing. So many tries tell which stay put.
CHASES = 3
# A cell of a grid is cut again if it moves a float this much further than most cells do.
STEEP = 2.5
MAX_STEEP_CELLS = 48
# Elimination may do this much for each edge, and this much more.
WORK_PER_EDGE, SPARE_WORK = 16, 6_000_000

# Boxes

# Small, since a box of many draws seldom helps.
FIRST_BOX_STEPS = 20_000
# What starting a pass costs, and how many steps one that is recorded counts as.
BOX_PASS_STEPS = 60
BOX_RECORDING_COST = 6
# The cells of all the boxes together. Each takes about 100 bytes, and more while it is sampled.
MAX_CELLS = 400_000
# Boxes that are cut this often are many, and are narrowed only to this part of their widths.
FEW_CUTS, ROUGH = 4, 1 / 32

# Sampling

# A sample may overrun its steps by this factor, if that is likely to bring it within the ratio.
OVERRUN = 4
# The plain sample may have this part of the budget to reach --trials.
PLAIN_DIVISOR = 16
# A walk is given up after so many times the mean length and so many steps more, or at the most after these.
PATIENCE, SPARE_LENGTH, MAX_LENGTH = 40, 1000, 50_000

# Slices

# The pass that surveys a program may take so many times the steps of the pre-analysis.
SURVEY_FACTOR = 4
# It unrolls so many rounds of a loop that ticks. The first is not like the others.
SURVEYED_ROUNDS = 2
# An outcome with more sites than this has one slice for all of them.
MAX_SITES = 48

# Chains over ticks

# A loop of so many rounds is worth taking for one of ticks.
LEAST_COUNTED_ROUNDS = 200
# Up to this horizon, the chains and boxes whose open parts can be sampled are tried too.
MAX_UNROLLED_TICKS = 2_000
# Up to this one, trials are.
MAX_SAMPLED_TICKS = 200_000
# An input is split by so many of its bits, or by so many constants that it is compared with.
MAX_TESTED_BITS, MAX_TESTED_CONSTANTS = 3, 4
# Between two draws: how often one input may be split, and how many modes may be visited.
MAX_SPLITS, MAX_VISITS = 256, 12_000
# Once that has happened, it is likely to again, and is given up so many times sooner.
CROWDED_DIVISOR = 20
# Modes may be so many rounds of a loop apart, and still share its draws.
MAX_ROUNDS_APART = 8
# Each tick lowers a state's priority by this factor, so that an endless count does not starve the rest.
TICK_DISCOUNT = 1 - 1 / 256
# And each tick beyond the horizon by this.
LATE_DISCOUNT = 1e-4
# An array with more elements is one variable.
MAX_FIELD_ELEMENTS = 512
# The remainders of a counter that are kept apart, and the ways of finding a clock that are tried.
MAX_PERIOD, MAX_CLOCK_GUESSES = 20_000, 400
# A chain is given up when one variable has had so many values, or it takes about so many bytes.
MAX_VALUES_AT_TICKS, MAX_TICK_BYTES = 25_000, 400 << 20
# After so many steps and states at the ends of ticks, a chain with more widened variables starts beside it.
WIDENING_STEPS, WIDENING_STATES = 1_500_000, 200
# A chain that sees nothing of an outcome goes on for at least so many steps.
UNSEEN_STEPS = 1_000_000
# The chains over ticks have so many steps before any other way of exploring does.
HEAD_START = 600_000
# Matrices up to these sizes are squared, in decimal and in binary numbers.
MAX_DECIMAL_STATES, MAX_DENSE_STATES = 16, 600
# A sparse matrix is squared while that takes no more products of entries than these.
MAX_SQUARING_WORK = 2_000_000
# For other large ones: the products of entries that the horizon may take, and the least and the most stages.
MAX_SPARSE_WORK, LEAST_STAGES, MAX_STAGES = 1_000_000_000, 2_500, 10_000
# Beyond this size, so many stages first tell whether a chain is worth solving.
MAX_QUICK_STATES, ROUGH_STAGES = 120, 40

# Factors

# A program must store to at least so many scalars for factors to pay, and to no more than these.
LEAST_SCALARS, MAX_SCALARS = 3, 4096
# The rows beyond which its parts are taken to share too much.
MAX_ROWS = 3000
