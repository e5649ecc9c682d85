"""The exact step on one trial: symbolic passes, the most general first, and the solver on what they leave."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from amc_ir.cfg.instructions import Kind
from amc_ir.domains.terms import operators
from amc_ir.domains.terms.formulas import consequence, formula
from amc_ir.domains.terms.shared import Term
from amc_ir.refinement.exact.lemmas import Lemma, keep
from amc_ir.refinement.exact.solver import solve
from amc_ir.refinement.open_trials import OpenTrials
from amc_ir.refinement.steps.guesses import remember
from amc_ir.semantics.inputs import ZERO, InputInstance, Inputs
from amc_ir.semantics.symbolic.conditions import Symbolic
from amc_ir.semantics.symbolic.draws import FreeDraws
from amc_ir.semantics.symbolic.forward import symbolic_pass
from amc_ir.semantics.symbolic.tuning import MAX_FORMULA_SIZE, MAX_GENERAL_FAILURES


class ExactAttempt:
    """The `name` is the step's, in the report and in the profile."""

    def __init__(self, trials: OpenTrials, row: int, name: str) -> None:
        self._trials, self._row, self._rows = trials, row, np.array([row])
        self._number, self._name = int(trials.numbers[row]), name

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
            # A pass that leaves draws free may be far longer than the trial's own.
            is_last = free is FreeDraws.NONE or not trials.engine.analyzer.has_draws
            steps = self._steps_left if is_last else self._steps_left // 2
            budget = replace(trials.budget, steps=int(trials.pass_steps[row]))
            run = trials.engine.analyzer.start(trials.seed, self._number, budget)
            symbolic, goals = symbolic_pass(trials.engine.analyzer, run, free, steps)
            trials.spent[row] += run.meter.steps + symbolic.work
            before = int(trials.open[row].sum())
            if goals is not None:
                self._decide(symbolic, goals, [column for column in columns if trials.open[row, column]])
            if symbolic.next_free is not None:
                has_helped = bool(trials.open[row].sum() < before)
                trials.profile.keep(_record(free), self._number, has_helped)
            free = symbolic.next_free

    def _is_futile(self, free: FreeDraws) -> bool:
        record = self._trials.heuristics.results.get(_record(free), {})
        return len(record) >= MAX_GENERAL_FAILURES * (sum(record.values()) + 1)

    def _decide(self, symbolic: Symbolic, goals: Mapping[str, Term], columns: Sequence[int]) -> None:
        trials, terms = self._trials, symbolic.terms
        # By what each needs of the draws, beside the premises.
        cleared: dict[Term, list[int]] = {}
        for column in trials.columns:
            needed = consequence(terms, goals.get(trials.names[column], terms.false))
            if needed.sample == 0:
                cleared.setdefault(terms.negate(needed), []).append(column)
        rest = [column for column in columns if not any(column in found for found in cleared.values())]
        for place, column in enumerate(rest):
            steps = self._steps_left // (len(rest) - place) // (1 if symbolic.next_free is None else 4)
            if trials.open[self._row, column] and self._refutes(symbolic, goals[trials.names[column]], steps):
                cleared.setdefault(terms.true, []).append(column)
        for condition, found in cleared.items():
            if trials.open[self._row, found].any():
                self._keep(symbolic, condition, found)
            for column in found:
                trials.clear(column, self._rows, self._name)

    def _refutes(self, symbolic: Symbolic, goal: Term, steps: int) -> bool:
        """If the solver finds inputs instead, they are tried as a witness."""
        if not (
            question := formula(symbolic.terms, (goal, *symbolic.premises), min(steps, MAX_FORMULA_SIZE))
        ):
            return False
        answer = solve(question, steps)
        self._trials.spent[self._row] += answer.steps
        if answer.model is not None:
            self._replay(answer.model)
        return answer.refuted

    def _replay(self, model: Mapping[object, int]) -> None:
        """A model need not be a run, since a variable may stand for what is only enclosed."""
        trials, rows = self._trials, self._rows
        box = {
            input: operators.decode(pattern, input.type.bits) if input.type.kind is Kind.FLOAT else pattern
            for input, pattern in model.items()
            if isinstance(input, InputInstance)
        }
        guess = Inputs.of(box, ZERO)
        confirmed = trials.confirm(rows, guess, trials.run(rows, guess, long=True), self._name)
        remember(trials, guess, confirmed)

    def _keep(self, symbolic: Symbolic, condition: Term, columns: Sequence[int]) -> None:
        """As a lemma for later epochs."""
        trials = self._trials
        if not symbolic.is_general or self._number + 1 >= trials.heuristics.trials:
            return
        if not (premise := formula(symbolic.terms, (*symbolic.premises, condition), MAX_FORMULA_SIZE)):
            return
        lemma = Lemma(tuple(trials.names[column] for column in columns), premise, tuple(symbolic.bounded))
        keep(trials, self._row, self._name, lemma, (symbolic.free, columns[0]))


def _record(free: FreeDraws) -> str:
    """The name under which the profile says of each trial whether such a pass has helped."""
    return f"symbolic passes with {free.name.lower()} draws free"
