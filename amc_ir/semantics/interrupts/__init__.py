"""What interrupt handlers make of a state, if each may run any number of times.

footprint   the part of memory that some handlers can reach
mask        which of them may run, and how they find and leave the interrupt mask
usage       the bytes that they read and write
closure     the fixpoint of their runs on that part
runner      from a state to its closures and back, each solved once
tearing     accesses that take the machine several steps
"""

from amc_ir.semantics.interrupts.runner import run_handlers

__all__ = ["run_handlers"]
