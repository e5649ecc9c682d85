"""The constants that trade precision for time. With any other values, the bounds would still be sound.

All of them count steps, rounds or items, never seconds, so a verdict is the same on any machine. A step is
about one instruction. Those of `--method rare` are in rare/tuning.py.
"""

# What things cost, in steps

# A block, beside its instructions.
BLOCK_STEPS = 2
# An undecided branch, with its guards and its join.
SPLIT_STEPS = 40
# An access, for every two targets of its pointer.
TARGET_STEPS = 4
# A trial pays that only for more targets than a pointer of the kernel can have.
MAX_TARGETS = 32
# Looking up the handlers' closure.
LOOKUP_STEPS = 20
# Starting a pass of refinement.
PASS_STEPS = 20
# A step that is written down takes at least this many times as long.
RECORDING_COST = 2
# An affine pass takes as long as about this many pinned runs.
AFFINE_COST = 8
# An interpreted step takes as long as about this many of the kernel's.
INTERPRETED_COST = 256

# Preparing the program

# A callee with no more instructions and blocks, moves aside, is inlined, so that guards can see through it.
MAX_INLINED = 32
# Jump threading copies a block for each way in, which keeps the cases of `&&` and `||` apart.
MAX_COPIED = 24
MAX_WAYS_IN = 32
# Each pass undoes one level of nesting, as in `a && (b || c)`.
THREADING_PASSES = 6
# The most definitions that one guard follows. The nearest ones are taken.
GUARD_LENGTH = 16
# How many blocks back a guard looks for a load that is still current.
GUARD_REACH = 4
# Past this many, a function may write anywhere. A recursion that walks an array would have no end of them.
MAX_WRITTEN_PARTS = 256

# The pre-analysis

# It only looks for proofs, and leaves long unrollings to the trials. It may spend this much on unrolling, and
# this much in all, with more for a larger program.
PRE_ANALYSIS_UNROLLING_STEPS = 100_000
PRE_ANALYSIS_STEPS = 400_000
PRE_ANALYSIS_STEPS_PER_INSTRUCTION = 40
# For the quick one that replaces a pre-analysis which ran out of time.
QUICK_PRE_ANALYSIS_STEPS = 50_000
# At this round it asks whether a loop will ever end, and may spend so much on the answer.
PROBE_ROUND = 512
PROBE_STEPS = 200_000

# Programs with no draws

# The interpreter follows the run for about as long as compiling takes, but not far into fixpoints.
SHORT_RUN_STEPS = 100_000
SHORT_RUN_STEPS_PER_INSTRUCTION = 80
MAX_SHORT_RUN_FIXPOINT_BLOCKS = 2_000
# For a run that the kernel makes alone. A loop may take half of them.
LONG_RUN_STEPS = 4_000_000_000

# Programs with a horizon

# A pilot follows so many ticks, within so many steps.
PILOT_TICKS = 32
PILOT_STEPS = 200_000
# A trial gets this many times the pilot's steps for each tick, and these more: a loop may take only half of
# them, and later ticks may do more than the first.
TICK_COST_FACTOR = 16
SPARE_STEPS_PER_TICK = 2_000
# A step that keeps the placements of interrupts apart takes about as long as this many others.
PLACEMENT_COST = 16
# A horizon that would cost one trial more is left to a fixpoint.
MAX_STEPS_TO_HORIZON = 10**10

# Unrolling

# For a whole trial. A pass that runs out of steps rules out nothing, so this is generous.
DEFAULT_STEPS = 40_000_000
# Where the inputs decide whether a loop goes on, it may never end, and each round leaves a state to join.
OPEN_ROUNDS = 1024
OPEN_STEPS = 600_000
# The exits of a loop that allocates are joined into pointers with a target for each round. What those
# cost grows with the square of their number, and no count of steps shows it.
STRUCTURE_OPEN_ROUNDS = 32
# Draws are abstract in a pre-analysis and under a fixpoint, so there open rounds gain little.
PRE_ANALYSIS_OPEN_ROUNDS = 8
IN_FIXPOINT_OPEN_ROUNDS = 2
# Under a fixpoint, each iteration pays again for the rounds of an inner cycle.
IN_FIXPOINT_ROUNDS = 256
IN_FIXPOINT_STEPS = 30_000
# What every trial can afford to spend on a cycle that will need a fixpoint after all.
AFFORDABLE_STEPS = 2_000
AFFORDABLE_OPEN_STEPS = 250
# Deeper recursion gets a summary. Each level costs a few kilobytes of Python's heap.
MAX_CALL_DEPTH = 50_000

# Fixpoints

# Plain joins before the first widening: flags and other small sets settle without it.
WIDENING_DELAY = 2
# The widenings that try thresholds. Nested fixpoints multiply, so they share these.
THRESHOLD_WIDENINGS = 24
# From here on each widening skips more thresholds, so that the outermost are reached in time.
ALL_THRESHOLDS_WIDENINGS = 8
# A descending sequence may go on for ever, so it is cut off. Every member of it is sound.
NARROWING_STEPS = 3
# Nested fixpoints multiply. Once the outermost has taken so many steps, those within so many others are
# solved in haste: from their last invariant, with no unrolling, delay, thresholds or narrowing.
HASTE_STEPS = 20_000
HASTE_DEPTH = 2
# Following which handler interrupts which costs about the factorial of their number. More that share
# memory get one summary, in which a handler may also interrupt itself.
MAX_NESTED_HANDLERS = 4
# For one fixpoint of the handlers. Beyond this, nothing is ruled out.
MAX_CLOSURE_STEPS = 4_000_000

# Memory

# The most elements that one operation treats one by one. Beyond that it treats them all alike.
MAX_ELEMENTWISE = 1024

# Refinement

# For each unit of effort, refinement may take as many steps as the forward passes, and so many more.
DEFAULT_EFFORT = 16
SPARE_STEPS = 1_000_000
MAX_SPARE_STEPS_A_TRIAL = 50_000
# What a pass over a part of the inputs gets on top, for its own fixpoints.
FIXPOINT_STEPS = 20_000
# A guess, or a step of refinement, is dropped once it has failed this many times for each success.
MAX_FAILURES_PER_SUCCESS = 128
# For a step that is interpreted, or takes more than a trial's usual allowance.
MAX_COSTLY_FAILURES_PER_SUCCESS = 16
# Fewer attempts than this do not tell whether a step helps.
MIN_ATTEMPTS = 16
# Each guess at a witness costs a run of every open trial. Trials before this one can add guesses.
MAX_GUESSES = 32
GUESS_LEARNING_TRIALS = 2048
# A witness may run this many times as long as the forward pass, which may have ended in a fixpoint.
WITNESS_LENGTH = 4
# How long a witness may poll a device, in a program with interrupt handlers.
MAX_IDLE_ROUNDS = 16
# A term that an affine form drops comes back as an error, which a control loop amplifies. So there must
# be room for the inputs of several of the loop's time constants.
MAX_TERMS = 4096
# The boxes multiply with each input that is split.
MAX_SPLIT_INPUTS = 8
# An outcome whose affine form has more inputs than this gains nothing from narrowing or splitting a few.
DIFFUSE_INPUTS = 2 * MAX_SPLIT_INPUTS
# Splitting counts no more of a forward pass than this: a longer one is too costly to repeat many times.
MAX_SPLIT_STEPS = 100_000
# Every so many trials, one gets the splitting that has not helped so far. Only trials before this one can
# add corners to the guesses.
SAMPLE_EVERY = 32
# If splitting has not helped in so many of those, the samples end too.
MAX_VAIN_SPLITS = 1024
# Passes that are always interpreted have an allowance of their own, for the whole run. To see whether they
# help, they get so many steps for each unit of effort, and so many attempts.
EXPLORING_STEPS = 20_000
EXPLORING_ATTEMPTS = 64
# Those that pay get more, each and all together, if that is enough for one in so many of the open trials.
INTERPRETED_STEPS = 400_000
BACKWARD_STEPS = 250_000
ALL_INTERPRETED_STEPS = 500_000
MAX_INTERPRETED_STRIDE = 8
# What a compiled step gets to show that it pays, beside a quarter of what the forward passes take. However
# costly it is, it gets a few attempts.
COMPILED_EXPLORING_STEPS = 250_000
COMPILED_EXPLORING_ATTEMPTS = 256
MIN_COSTLY_ATTEMPTS = 8
# A step with limits of its own that has settled nothing at all gets no more attempts than this.
MAX_VAIN_ATTEMPTS = 64
MAX_VAIN_INTERPRETED_ATTEMPTS = 32
# Where no kernel can run the trials, the compiled steps each get this part of what an interpreted one does.
UNCOMPILED_SHARE = 1 / 8
# After so many trials it can be told that those left open are too few to move the bounds.
MIN_TRIALS_TO_NEGLECT = 128
# The most attempts in one epoch of a step that has not paid.
SAMPLE_ATTEMPTS = 32
# For one attempt of a compiled step, and each unit of effort.
MAX_ATTEMPT_STEPS = 4_000_000
# Forward and backward passes take turns, and float ranges can shrink for ever, by less and less.
MAX_TURNS = 4

# Relations

# The simplex method takes about the cube of a group's size. A constraint that would pass these is left out.
MAX_GROUP_SYMBOLS = 20
MAX_GROUP_CONSTRAINTS = 64
# A join keeps what the program has not tested only up to these, which leaves room for the code after it.
MAX_JOINED_SYMBOLS = 6
MAX_JOINED_CONSTRAINTS = 16
# A join seeks equalities among so many variables at a time, and tries so many differences and sums for each.
MAX_JOINED_VARIABLES = 48
PAIRS_PER_VARIABLE = 3
# It also tries `x - k * y` where both have moved in that ratio, for k up to this.
MAX_SLOPE = 32
# The bounds that it keeps of such forms are nearer to 0 than this.
MAX_GUESSED_BOUND = 1 << 30
# The most symbols in an inequality that a join keeps, and in the term of a register.
MAX_TEMPLATE_SYMBOLS = 4
MAX_TERM_SYMBOLS = 8
# The cells of memory that have terms, and the callers whose registers do. The oldest lose theirs.
MAX_RELATED_CELLS = 64
MAX_RELATED_CALLS = 8
# Each widening may bring new forms to bound, so the chain is cut: after so many, no relation is left.
MAX_RELATIONAL_WIDENINGS = 32
# With relations, unrolling ends after so many open rounds, or so much work on them.
RELATIONAL_OPEN_ROUNDS = 1
RELATIONAL_UNROLLING_WORK = 10_000
# What the relational pre-analysis may take for each unit of effort, with more for a larger program.
RELATIONAL_STEPS = 32_000
RELATIONAL_STEPS_PER_INSTRUCTION = 8
# It gets a part of that at once, and all after so many trials, whose witnesses may leave it nothing to prove.
SHORT_PROOF_DIVISOR = 16
TRIALS_BEFORE_RELATIONS = 16
# What a relational pass over one trial may take, beside a multiple of the forward pass.
RELATIONAL_TRIAL_STEPS = 40_000
