"""The exact step on one trial: symbolic passes, the most general first, and the solver on what they leave."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from amc_ir.cfg.instructions import Kind
from amc_ir.domains.terms import operators
from amc_ir.domains.terms.algebra import Algebra
from amc_ir.domains.terms.formulas import consequence, formula
from amc_ir.domains.terms.operators import BIT
from amc_ir.domains.terms.shared import Term
from amc_ir.refinement.exact.lemmas import Lemma, covered_in_block
from amc_ir.refinement.exact.rationing import EXACT_REASONING, solver_steps
from amc_ir.refinement.exact.solver import solve
from amc_ir.refinement.open_trials import OpenTrials
from amc_ir.refinement.steps.guesses import remember
from amc_ir.semantics.inputs import ZERO, InputInstance, Inputs
from amc_ir.semantics.symbolic.conditions import Symbolic
from amc_ir.semantics.symbolic.draws import FreeDraws
from amc_ir.semantics.symbolic.forward import SymbolicTrial
from amc_ir.semantics.symbolic.tuning import (
    MAX_FORMULA_SIZE,
    MAX_GENERAL_FAILURES,
    MAX_LEMMAS_SIZE,
    MAX_RANGE_QUESTIONS,
    MAX_RANGED_DRAWS,
    PROBE_TRIALS,
    SMALL_FORMULA_SIZE,
)


class ExactAttempt:
    def __init__(self, trials: OpenTrials, row: int) -> None:
        self._trials, self._row, self._rows = trials, row, np.array([row])
        self._number = int(trials.numbers[row])

    @property
    def _steps_left(self) -> int:
        return int(self._trials.limit[self._row] - self._trials.spent[self._row])

    def settle(self, columns: Sequence[int]) -> None:
        trials, row = self._trials, self._row
        free: FreeDraws | None = FreeDraws.ALL
        while free is not None and trials.open[row, columns].any() and self._steps_left > trials.forward[row]:
            if free is not FreeDraws.NONE and self._is_futile(free):
                free = FreeDraws(free + 1)
                continue
            before = int(trials.open[row].sum())
            symbolic = self._try(free, columns)
            if symbolic.next_free is not None:
                trials.profile.keep(_record(free), self._number, bool(trials.open[row].sum() < before))
            free = symbolic.next_free

    def _try(self, free: FreeDraws, columns: Sequence[int]) -> Symbolic:
        trials, row, analyzer = self._trials, self._row, self._trials.engine.analyzer
        budget = replace(trials.budget, steps=int(trials.pass_steps[row]))
        trial, steps = SymbolicTrial(analyzer, trials.seed, self._number, budget, free), self._steps_left
        symbolic = trial.symbolic
        # A pass that leaves draws free may be far longer than the trial's own.
        goals = trial.run(steps if free is FreeDraws.NONE or not analyzer.has_draws else steps // 2)
        if goals is not None:
            self._simplify(symbolic, goals)
            wanted = [goals[trials.names[column]] for column in columns if trials.open[row, column]]
            is_large = not formula(symbolic.terms, wanted, SMALL_FORMULA_SIZE)
            if is_large and (by_cases := trial.run_by_cases(steps)) is not None:
                self._simplify(symbolic, goals := by_cases)
        trials.spent[row] += trial.spent
        if goals is not None:
            self._solve(symbolic, goals, [column for column in columns if trials.open[row, column]])
        return symbolic

    def _is_futile(self, free: FreeDraws) -> bool:
        record = self._trials.heuristics.results.get(_record(free), {})
        return len(record) >= MAX_GENERAL_FAILURES * (sum(record.values()) + 1)

    def _simplify(self, symbolic: Symbolic, goals: Mapping[str, Term]) -> None:
        """Clear the outcomes that need other draws than this trial's."""
        trials, terms, cleared = self._trials, symbolic.terms, dict[Term, list[int]]()
        for column in trials.columns:
            needed = consequence(terms, goals.get(trials.names[column], terms.false))
            if needed.sample == 0:
                cleared.setdefault(terms.negate(needed), []).append(column)
        for condition, columns in cleared.items():
            self._clear(symbolic, condition, columns)

    def _solve(self, symbolic: Symbolic, goals: Mapping[str, Term], columns: Sequence[int]) -> None:
        trials, row = self._trials, self._row
        for place, column in enumerate(columns):
            steps = self._steps_left // (len(columns) - place) // (1 if symbolic.next_free is None else 3)
            steps = solver_steps(trials.heuristics, trials.names[column], steps)
            goal, limit = goals[trials.names[column]], int(trials.spent[row]) + steps
            if trials.open[row, column] and (ranges := self._refute(symbolic, goal, limit)):
                self._clear(symbolic, ranges, [column])

    def _refute(self, symbolic: Symbolic, goal: Term, limit: int) -> Term | None:
        """Ranges of the draws, around this trial's, in which the goal cannot hold. Models narrow them."""
        trials, terms, ranges = self._trials, symbolic.terms, symbolic.terms.true
        draws = {origin: term for (origin, _), term in symbolic.variables.items() if term.sample is not None}
        # An outcome that lies within a fixpoint may have no condition at all.
        for _ in range(MAX_RANGE_QUESTIONS if goal is not terms.true else 0):
            steps = limit - int(trials.spent[self._row])
            if not (
                question := formula(terms, (goal, ranges, *symbolic.premises), min(steps, MAX_FORMULA_SIZE))
            ):
                return None
            answer = solve(question, steps)
            trials.spent[self._row] += answer.steps
            if (model := answer.model) is None:
                return ranges if answer.refuted else None
            found = [(draws[origin], value) for origin, value in model.items() if origin in draws]
            if not (others := [(draw, value) for draw, value in found if value != draw.sample]):
                self._replay(model)
                return None
            if len(found) > MAX_RANGED_DRAWS:
                return None
            ranges = terms.every([ranges, *(_short_of(terms, draw, value) for draw, value in others)])
        return None

    def _replay(self, model: Mapping[object, int]) -> None:
        """A model need not be a run, since a variable may stand for what is only enclosed."""
        trials, rows = self._trials, self._rows
        box = {
            input: operators.decode(pattern, input.type.bits) if input.type.kind is Kind.FLOAT else pattern
            for input, pattern in model.items()
            if isinstance(input, InputInstance)
        }
        guess = Inputs.of(box, ZERO)
        confirmed = trials.confirm(rows, guess, trials.run(rows, guess, long=True), EXACT_REASONING)
        remember(trials, guess, confirmed)

    def _clear(self, symbolic: Symbolic, condition: Term, columns: Sequence[int]) -> None:
        """The condition is what the proof needs of the draws, beside the premises."""
        trials = self._trials
        if not trials.open[self._row, columns].any():
            return
        for column in columns:
            trials.clear(column, self._rows, EXACT_REASONING)
        if not symbolic.is_general or self._number + 1 >= trials.heuristics.trials:
            return
        conditions = *symbolic.fixed, *symbolic.premises, condition
        if not (premise := formula(symbolic.terms, conditions, MAX_LEMMAS_SIZE)):
            return
        names, bounded = (trials.names[column] for column in columns), dict.fromkeys(symbolic.bounded)
        lemma = Lemma(tuple(names), premise, tuple(bounded))
        trials.spent[self._row] += premise.size
        block = self._number // PROBE_TRIALS
        if lemma.is_usable and (count := int(covered_in_block(lemma, trials.seed, block).sum())) > 1:
            trials.profile.keep(EXACT_REASONING, (-count, self._number, symbolic.free, columns[0]), lemma)


def _short_of(terms: Algebra, draw: Term, value: int) -> Term:
    """That the draw goes no further toward the value than it does in this trial."""
    assert draw.sample is not None

    def less(a: Term, b: Term) -> Term:
        return terms.node("flt", BIT, a, b) if draw.sort.real else terms.less(a, b, signed=draw.sort != BIT)

    own = terms.constant(draw.sample, draw.sort)
    is_above = less(own, terms.constant(value, draw.sort)) is terms.true
    return terms.negate(less(own, draw) if is_above else less(draw, own))


def _record(free: FreeDraws) -> str:
    """The name under which the profile says of each trial whether such a pass has helped."""
    return f"symbolic passes with {free.name.lower()} draws free"
