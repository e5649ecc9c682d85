"""What a step of refinement is."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from amc_ir.refinement.open_trials import OpenTrials, Rows
from amc_ir.refinement.schedule import Terms


class Step(NamedTuple):
    """`run` is given rows in which some of the columns are open, and settles what it can.

    It should stop on a row once `spent` has reached `limit`. A row on which it spends nothing is no attempt,
    so a step that is never charged is never dropped.
    """

    terms: Terms
    run: Callable[[OpenTrials, Rows, Sequence[int]], None]
