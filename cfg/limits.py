"""The sizes past which a program is refused. docs/limits.md states them."""

# In the linked IR, counted before any is read.
MAX_INSTRUCTIONS = 2_000_000
# Loops within loops. A state machine written with gotos may have a level for each state.
MAX_LOOP_DEPTH = 10_000
# Memory is kept sparsely, so size costs nothing: this is what a 64-bit machine can address.
MAX_OBJECT_BYTES = 1 << 48
# In a struct, an array or a vector that is one value of the IR. Each takes a register.
MAX_SCALARS = 1 << 14
MAX_INTEGER_BITS = 4096
