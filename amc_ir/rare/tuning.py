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
