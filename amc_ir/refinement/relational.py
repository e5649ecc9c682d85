"""The relational step on one trial. What it rules out becomes a lemma, for all trials with the same draws."""

from collections.abc import Sequence

import numpy as np

from amc_ir.cfg.instructions import Draw
from amc_ir.domains.integers import Int
from amc_ir.domains.terms.algebra import Algebra
from amc_ir.domains.terms.formulas import Formula, formula
from amc_ir.domains.terms.operators import BIT
from amc_ir.refinement.exact.lemmas import Lemma, keep
from amc_ir.refinement.open_trials import OpenTrials
from amc_ir.semantics.context import Draws, Frame
from amc_ir.semantics.relations import forward
from amc_ir.semantics.state import Registers
from amc_ir.semantics.symbolic.draws import DrawInstance, has_few_values
from amc_ir.semantics.symbolic.tuning import MAX_FORMULA_SIZE, MAX_GENERAL_FAILURES
from amc_ir.semantics.table import Table
from amc_ir.tuning import PASS_STEPS

# The name under which the profile says of each trial whether a pass with few draws sampled has helped.
_RECORD = "relational passes with many-valued draws free"


class _NotedDraws(Draws):
    """Each draw starts as its whole range. Those that are then given the trial's value are noted.

    So the pass depends on its trial through these values alone.
    """

    def __init__(self, table: Table, *, only_few_valued: bool) -> None:
        super().__init__()
        self._own, self._only_few_valued = table, only_few_valued
        self._sampled: dict[DrawInstance, object] = {}
        self.has_left_free = False

    def restrict(self, frame: Frame, draw: Draw, regs: Registers) -> None:
        parameters, bits = tuple(regs[reg] for reg in draw.parameters), frame.routine.type(draw.dest).bits
        if not frame.run.nesting.has_exact_keys or not all(type(each) in (int, float) for each in parameters):
            return
        if self._only_few_valued and not (
            type(regs[draw.dest]) is int or has_few_values(regs[draw.dest], bits)
        ):
            self.has_left_free = True
            return
        instance = DrawInstance(frame.key(draw.site), draw.distribution, parameters, bits)
        entry = self._own[instance.key]
        if (value := instance.values((entry, entry))) is not None:
            regs[draw.dest] = self._sampled[instance] = value

    def premise(self) -> Formula | None:
        """That the draws have these values. None if no other trial is likely to have them."""
        terms, conditions = Algebra(), []
        for draw, value in self._sampled.items():
            if type(value) is not int:
                return None
            if isinstance(whole := draw.values(draw.entries), Int):
                variable = terms.variable(whole, draw.bits, draw, value)
                conditions.append(terms.node("eq", BIT, variable, terms.constant(value, variable.sort)))
        return formula(terms, conditions, MAX_FORMULA_SIZE)


def settle(trials: OpenTrials, row: int, columns: Sequence[int], name: str) -> None:
    """First with only the draws of few values sampled, since more trials share those."""
    analyzer, number = trials.engine.analyzer, int(trials.numbers[row])
    record = trials.heuristics.results.get(_RECORD, {})
    is_futile = len(record) >= MAX_GENERAL_FAILURES * (sum(record.values()) + 1)
    for only_few_valued in (False,) if is_futile else (True, False):
        allowance = int(trials.limit[row] - trials.spent[row])
        if allowance < trials.forward[row] or not trials.open[row, columns].any():
            return
        draws = _NotedDraws(Table(trials.seed, number, analyzer.overrides), only_few_valued=only_few_valued)
        run = forward.start(analyzer, trials.budget, allowance, draws)
        possible = {site.outcome for site in analyzer.complete(run).may}
        trials.spent[row] += run.cost + PASS_STEPS
        cleared = [column for column in trials.columns if trials.names[column] not in possible]
        has_helped = bool(trials.open[row, cleared].any())
        if has_helped and (premise := draws.premise()):
            lemma = Lemma(tuple(trials.names[column] for column in cleared), premise, ())
            keep(trials, row, name, lemma, (only_few_valued,))
        for column in cleared:
            trials.clear(column, np.array([row]), name)
        if not draws.has_left_free:
            return
        trials.profile.keep(_RECORD, number, has_helped)
