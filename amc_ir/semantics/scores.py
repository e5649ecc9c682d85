"""The scores of a trial's draws. runtime/scores.h repeats these operations in the same order.

Where the inputs leave a parameter a range, scaling all its values is the same as one change in the
distribution of the table's entry. It is that change which is scored.
"""

import math
from dataclasses import replace

from amc_ir.cfg.instructions import Compare, Draw, Kind, Type
from amc_ir.cfg.scores import CaseScores, DrawPositions, ScoreFlaw, ScorePlan, Threshold
from amc_ir.domains import floats, integers
from amc_ir.domains.floats import Bounds
from amc_ir.domains.pointers import Address, Pointer
from amc_ir.domains.values import Value
from amc_ir.semantics import distributions
from amc_ir.semantics.context import Draws, Frame, Pass
from amc_ir.semantics.routine import Routine, Step
from amc_ir.semantics.state import Registers, State
from amc_ir.semantics.table import Key, Table

# Scores are added as multiples of 2^-SCORE_BITS, so that no order of adding changes a sum.
SCORE_BITS = 32
MAX_SCORE = 2.0**20
# A threshold this near to a face is taken to be at it.
FACE_TOLERANCE = 1e-9
# About how large the score of one draw gets.
NORMAL_JUMP, EXPONENTIAL_JUMP = 3.0, 2.0


def ends(value: Value, type: Type | None = None, *, signed: bool = True) -> Bounds:
    """Of a number. With no type, it is a float."""
    assert not isinstance(value, Address | Pointer)
    if type and type.kind is Kind.INTEGER:
        assert isinstance(value, int | integers.Int)
        lo, hi = integers.bounds(value, type.bits, signed)
        return float(lo), float(hi)
    assert isinstance(value, float | floats.Float)
    return floats.parts(value)[:2]


def in_deviations(mean: Bounds, deviation: Bounds) -> tuple[float, float]:
    """The middle of mean / deviation, and by what part of itself it may be off. That is infinite at worst."""
    if not deviation[0] > 0:
        return 0.0, math.inf
    least = min(mean[0] / deviation[0], mean[0] / deviation[1])
    most = max(mean[1] / deviation[0], mean[1] / deviation[1])
    middle = (least + most) / 2
    if not abs(middle) < MAX_SCORE / 64:
        return 0.0, math.inf
    return middle, 0.0 if least == most else (most - least) / 2 / abs(middle) if middle else math.inf


class Scores:
    """Of one trial, over all its paths. For each column, `extents` has a jump, a spread and a flaw.

    The jump is about the largest score that one draw may have, and 0 if none was met. The spread is the
    part of itself by which a score may be off.
    """

    def __init__(self, plan: ScorePlan) -> None:
        self.plan = plan
        self.sums = [0] * plan.columns
        self.extents = [[0.0, 0.0, 0.0] for _ in range(plan.columns)]
        self._seen: dict[tuple[int, Key], float] = {}

    def watch(self, run: Pass) -> None:
        """Of a trial, before it starts."""
        assert run.policy.draws.table
        run.policy = replace(run.policy, draws=ScoredDraws(run.policy.draws.table, self))

    def begins(self, frame: Frame, column: int, site: int, parameter: float) -> bool:
        """Whether the draw is sampled, and has not been scored at another place or on another path."""
        if not frame.run.nesting.has_exact_keys:
            self.spoil(column, ScoreFlaw.UNSAMPLED)
            return False
        if (key := (column, frame.key(site))) not in self._seen:
            self._seen[key] = parameter
            return True
        if self._seen[key] != parameter:
            self.spoil(column, ScoreFlaw.AMBIGUOUS)
        return False

    def spoil(self, column: int, flaw: ScoreFlaw) -> None:
        self.extents[column][2] = max(self.extents[column][2], flaw)

    def add(self, column: int, score: float, jump: float, spread: float = 0.0) -> None:
        self.sums[column] += int(score * 2.0**SCORE_BITS)
        extents = self.extents[column]
        if jump > extents[0] or spread > extents[1]:
            extents[:2] = max(extents[0], jump), max(extents[1], spread)

    def add_coin(self, column: int, holds: bool, chance: float) -> None:
        if not chance < 1 - 1 / MAX_SCORE:
            self.spoil(column, ScoreFlaw.UNDEFINED)
        else:
            odds = max(chance, 0.0) / (1 - chance)
            self.add(column, 1.0 if holds else -odds, max(odds, 1.0))


class ScoredDraws(Draws):
    def __init__(self, table: Table, scores: Scores) -> None:
        super().__init__(table)
        self._table, self._scores = table, scores

    def restrict(self, frame: Frame, draw: Draw, regs: Registers) -> None:
        scores = self._scores
        if (rule := scores.plan.rules.get((frame.routine.name, draw.site))) is None:
            return
        column, site, entry = rule.columns[0], draw.site, self._table[frame.key(draw.site)]
        if isinstance(cases := rule.comparison, CaseScores):
            position = _position(entry, cases.positions)
            case = sum(position >= cut for cut in cases.cuts)
            for column, table in zip(rule.columns, cases.scores, strict=True):
                if scores.begins(frame, column, site, 0.0):
                    scores.add(column, table[case], max(map(abs, table)))
            return
        if rule.comparison:
            return
        least, most = ends(regs[draw.parameters[0]])
        match draw.distribution:
            case "bernoulli" if scores.begins(frame, column, site, most):
                scores.add_coin(column, distributions.point(entry) < most, most)
            case "poisson" if scores.begins(frame, column, site, most):
                scores.add(column, distributions.count_of(entry, most) - most, max(math.sqrt(most), 1.0))
            case "exponential" if scores.begins(frame, column, site, 0.0):
                # The value is at hand, and spares the kernel a logarithm.
                is_exact = least == most
                x = ends(regs[draw.dest])[0] * most if is_exact else distributions.standard_exponential(entry)
                scores.add(column, 1 - x, EXPONENTIAL_JUMP)
            case "normal":
                deviation = ends(regs[draw.parameters[1]])
                ratio, spread = in_deviations((least, most), deviation)
                if least == most and deviation[0] == deviation[1] and not spread:
                    z = (ends(regs[draw.dest])[0] - most) / deviation[0]
                else:
                    z = distributions.standard_normal(entry)
                if scores.begins(frame, column, site, ratio):
                    scores.add(column, z * ratio, abs(ratio), spread)
                if scores.begins(frame, rule.columns[1], site, 0.0):
                    scores.add(rule.columns[1], z * z - 1, NORMAL_JUMP)

    def compare(self, frame: Frame, site: int, cut: float) -> None:
        scores = self._scores
        (column,), threshold = scores.plan.rules[frame.routine.name, site]
        assert isinstance(threshold, Threshold)
        if scores.begins(frame, column, site, cut):
            position = _position(self._table[frame.key(site)], threshold.positions)
            share, below = cut / threshold.positions.period, threshold.below
            scores.add_coin(column, (position < cut) == below, share if below else 1 - share)


def with_score(step: Step, i: Compare, routine: Routine) -> Step:
    """The step itself, unless it compares a draw with a threshold that is to be scored."""
    plan = routine.code.program.scores
    if not plan or (site := plan.thresholds.get((routine.name, i.dest))) is None:
        return step
    threshold = plan.rules[routine.name, site].comparison
    assert isinstance(threshold, Threshold)
    positions, register, signed, scale, offset, below, inclusive = threshold
    if register not in (i.left, i.right):  # In a copy of the program, the registers may be others.
        return step

    def scored(regs: Registers, state: State, frame: Frame) -> None:
        # Of a range, the end is taken at which the comparison is likeliest to hold.
        cut, value = math.nan, regs[register]
        if not isinstance(value, Address | Pointer):
            cut = ends(value, routine.type(register), signed=signed)[below] * scale + offset
        if positions.faces and math.isfinite(cut):
            cut = (
                float(math.floor(cut + FACE_TOLERANCE)) + 1
                if inclusive
                else float(math.ceil(cut - FACE_TOLERANCE))
            )
        frame.run.policy.draws.compare(frame, site, cut)
        step(regs, state, frame)

    return scored


def _position(entry: int, positions: DrawPositions) -> float:
    faces, period, bits = positions
    return distributions.face(entry, faces, bits) % period if faces else distributions.point(entry)
