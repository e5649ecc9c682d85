"""What the refinement of measures may spend. With any other values, the bounds would still be sound."""

# A range is settled once it is no wider than this part of its upper end, or of the mean so far.
TOLERANCE = 2.0**-9
# A step has helped a trial if it moves an end by this part of it, or of the mean so far.
NOTABLE = 2.0**-7
# A step that is costly may take so many times a trial's spare steps beyond its allowance, up to a limit.
COSTLY_SPARE_FACTOR = 4
MAX_COSTLY_STEPS = 200_000
# One that has never helped in so many attempts gets only a few in each later epoch.
MAX_VAIN_ATTEMPTS = 16
VAIN_SAMPLE_ATTEMPTS = 2
# How often the inputs are cut for one box: in any run, and in one of few trials.
MAX_CUTS = 8
MAX_CUTS_OF_FEW, FEW_TRIALS = 14, 64
# Setting up a pass costs more than a short one takes, so the cuts are counted too: those of all trials
# together, and the fewest and the most that each gets.
ALL_CUTS, TRIAL_CUTS = 4096, (40, 1024)
# Trials share the cost of setting up a pass over a box, so a chunk of split ones has at least so many steps.
SPLIT_CHUNK_STEPS = 16_000_000
# So many inputs are cut alone in so many trials, to see which of them widen the range.
MAX_PROBED_INPUTS = 16
PROBED_TRIALS = 8
MAX_PROBE_STEPS = 20_000
# Where none does by itself, the first few are cut.
BLIND_INPUTS = 3
