"""Which draws of a program are scored for `--sensitivity`, and how. Each parameter has a column.

A score is d ln (density of what was drawn) / d ln (parameter).
"""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from amc_ir.cfg.instructions import Reg


class DrawPositions(NamedTuple):
    """A uniform draw as a position: its face modulo `period` or, with no `faces`, its uniform number."""

    faces: int = 0
    period: int = 1
    bits: int = 64  # of the draw


class CaseScores(NamedTuple):
    """A draw that is compared with constants. For each column, `scores` has one more number than `cuts`."""

    positions: DrawPositions
    cuts: tuple[float, ...]
    scores: tuple[tuple[float, ...], ...]


class Threshold(NamedTuple):
    """A draw that is compared with a register, whose value t lies at the position `scale` * t + `offset`.

    The comparison holds `below` that position, or else above. If it is `inclusive`, t is on the lower side.
    """

    positions: DrawPositions
    register: Reg
    signed: bool
    scale: float
    offset: float
    below: bool
    inclusive: bool


class ScoreRule(NamedTuple):
    """With no `comparison`, the columns are those of the distribution's own parameters."""

    columns: tuple[int, ...]
    comparison: CaseScores | Threshold | None = None


class ScorePlan(NamedTuple):
    """`rules` go by function and site. `thresholds` has the site by function and comparison's result."""

    columns: int
    rules: Mapping[tuple[str, int], ScoreRule]
    thresholds: Mapping[tuple[str, Reg], int]


class ScoreFlaw(IntEnum):
    """Why a column is of no use. runtime/scores.h has the same numbers."""

    NONE = 0
    UNDEFINED = 1  # the parameter is at the end of its domain, or too vague
    AMBIGUOUS = 2  # one key was met with two values of it
    UNSAMPLED = 3
