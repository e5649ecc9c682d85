"""The constants of the mode pass. With any other values, its verdicts would still be sound."""

# For each unit of effort, the steps of the mode pass with every draw abstract, which is interpreted.
MODE_PROOF_STEPS = 10_000
# The most decisions on one path.
MAX_DECISIONS = 128
# With interrupts that have rates: the paths through one tick from one mode, and the modes at its end.
MAX_PLACEMENTS = 4096
PLACEMENT_MODES = 20
# The most decisions on one path whose linear constraints are kept.
MAX_PATH_CONSTRAINTS = 8
# A constraint is worked into the forms of a mode if it leaves less than this part of a range.
NOTABLE_CUT = 0.9
# The size of the table in which the modes look up an input's affine symbol.
RECENT_INPUTS = 1021
# A decision repeats the whole path. None is taken once loops with modes of their own have cost so much on it.
MAX_REPEATED_STEPS = 4_000
# The modes of all the loops in progress. Each takes one of the kernel's snapshots, and a loop has two sets.
MAX_HELD_MODES = 44
# The places in memory by which one loop tells its modes apart.
MAX_WATCHED = 32
# The size of the table of the elements that were loaded last.
RECENT_LOADS = 251
# Modes are merged for free if no end of a range differs by more than this part of its width.
NEAR = 1 / 32
# In the distance between two ranges, the weight of how far their ends differ, beside the gap between them.
ENDS_WEIGHT = 1 / 8
