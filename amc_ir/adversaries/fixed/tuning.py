"""The limits of the work on fixed inputs. They count steps, so no count depends on the engine."""

# For each unit of --effort, a search or a bound may take the steps of so many forward passes over all trials,
# but only up to `MAX_SPARE_STEPS`; and in any case those of `LEAST_PASSES`.
PASSES = 64
LEAST_PASSES = 0.125
MAX_SPARE_STEPS = 48_000_000
# A step that no kernel can take costs as much as so many that one does.
INTERPRETED_COST = 256
# What a call of an engine costs, and each limit of its box.
CALL_STEPS = 16_000
LIMIT_STEPS = 2_000
# So many trials show what a pass costs, or fewer that take so many steps.
COSTING_TRIALS = 8
COSTING_STEPS = 50_000

# The interpreter looks for the inputs in so many trials, and follows each for so many steps.
SURVEYED_TRIALS = 6
MAX_SURVEY_STEPS = 40_000
MAX_SURVEYED = 2_048  # executions of inputs
MAX_SURVEYED_DEPTH = 64  # calls
# Of one input that fills memory, so many bytes have a value of their own.
MAX_BYTES = 256
# So many variables in memory are tested for being read before they are assigned.
MAX_VARIABLES = 12
# So many places at which an interrupt may strike get a moment of their own.
MAX_MOMENTS = 128

# A pinned run is followed for so many times the steps of a forward pass, and at least for so many.
RUN_LENGTH = 16
MIN_RUN_STEPS = 1 << 17
# Choices are compared on this many trials at first, and the better ones on ever more.
FIRST_TRIALS = 32
# Two choices that share so many hits and so many misses, and differ in none, are not compared further.
ALIKE = 40
MAX_PILOT_TRIALS = 1 << 16
# A search should be able to afford so many runs over its pilot trials, and needs no more hits than these.
SEARCH_RUNS = 48
ENOUGH_HITS = 2_000
# All the values of an input are tried if it has no more. Else there is a grid, and the program's constants.
MAX_VALUES = 16
MAX_CONSTANTS = 24
ZOOMS = 5
MAX_SWEEPS = 3
# Witnesses of so many trials are tried as choices.
WITNESS_TRIALS = 4
# The interpreted steps that one attempt to find a witness may take.
MAX_WITNESS_STEPS = 100_000
# So many executions of inputs are tried in turn.
MAX_SEARCHED = 512

# So many executions of inputs may be cut, and so many of those are tried for one box, on so many trials.
MAX_CUT_INPUTS = 64
MAX_PROBED = 8
# An input whose cuts have lately cleared less than this part of the trials is not tried again.
LEAST_GAIN = 1 / 32
PROBING_TRIALS = 48
# A box that still has the greatest count after so many cuts, of which both parts stayed, ends the cutting.
MAX_FORKS = 24
MAX_BOXES = 1 << 14
# The boxes are cut on so many open trials of the pilot, and then on so many of the real ones.
PILOT_OPEN_TRIALS = 192
# Where passes are long, the pilot has as few trials as let it afford so many, down to `FIRST_TRIALS`.
PILOT_PASSES = 128
MAX_OPEN_TRIALS = 1 << 14
# The real trials' tree should cost each of them up to so many times what the pilot's did.
GROWTH = 2
# Cutting ends this many standard deviations above a count that it cannot get below.
TOLERANCE = 0.75

MAX_MOVES = 24
