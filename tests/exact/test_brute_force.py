"""Exact reasoning against all the runs of random programs. AMC_IR_PROGRAMS=100:600 selects other seeds."""

import itertools
import os
import random

import numpy as np
import pytest

from amc_ir.counts.marks import MAY
from amc_ir.counts.tally import Tally
from amc_ir.domains import integers
from amc_ir.domains.terms.formulas import formula
from amc_ir.engines.python import Interpreter
from amc_ir.refinement.exact.lemmas import covers
from amc_ir.refinement.exact.solver import solve
from amc_ir.refinement.heuristics import Heuristics
from amc_ir.refinement.open_trials import OpenTrials
from amc_ir.refinement.steps import exact
from amc_ir.semantics.budget import Budget, Cycle
from amc_ir.semantics.inputs import ZERO, InputInstance, InputRestriction, Inputs
from amc_ir.semantics.symbolic.draws import FreeDraws
from amc_ir.semantics.symbolic.forward import SymbolicTrial
from amc_ir.semantics.verdict import RUNTIME_ERROR, is_hidden
from tests.exact.programs import generate
from tests.refinement.single import analyzer_of

SEEDS = range(*map(int, os.environ.get("AMC_IR_PROGRAMS", "1:3").split(":")))
STEPS = 100_000
CHOICES = list(itertools.product(range(4), repeat=3))


class Chosen(InputRestriction):
    """Takes each input so far above its lowest value."""

    def __init__(self, choices):
        super().__init__(Inputs(pin=ZERO))
        self._choices, self.values = iter(choices), {}

    def choose(self, frame, input, value):
        if input.name != "amc_any_int":
            return super().choose(frame, input, value)
        chosen = (integers.signed_bounds(value, 32)[0] + next(self._choices)) % 2**32
        self.values[frame.key(input.site)] = chosen
        return chosen


def one_run(analyzer, seed, number, choices):
    """Its inputs by their keys, what it is sure to reach, and what it may where a value is only enclosed."""
    verdict = analyzer.complete(analyzer.start(seed, number, Budget(STEPS), chosen := Chosen(choices)))
    return chosen.values, verdict.must - {RUNTIME_ERROR}, {site.outcome for site in verdict.may}


def truth(analyzer, seed, number):
    runs = [one_run(analyzer, seed, number, choices) for choices in CHOICES]
    return set().union(*(must for _, must, _ in runs)), set().union(*(may for _, _, may in runs))


def budget_of(analyzer, seed):
    """Some programs get fixpoints for all their loops and recursions."""
    return (
        Budget(STEPS)
        if seed % 4
        else Budget(STEPS, 0, {Cycle(f, None): 0 for f in analyzer.program.functions})
    )


@pytest.fixture(scope="module", params=SEEDS)
def program(request, tmp_path_factory):
    source = tmp_path_factory.mktemp("exact") / "program.c"
    source.write_text(generate(request.param))
    return request.param, analyzer_of(source)


def test_verdicts_and_lemmas_agree_with_all_inputs(program):
    seed, analyzer = program
    names = [name for name in analyzer.outcomes if not is_hidden(name)]
    engine, budget, tally = Interpreter(analyzer, names), budget_of(analyzer, seed), Tally()
    numbers = np.zeros(1, np.uint64)
    marks = engine.run(seed, numbers, np.full(1, STEPS, np.uint64), budget, Inputs(), tally)
    trials = OpenTrials(engine, seed, numbers, marks, budget, Heuristics(100), tally)
    trials.limit = trials.spent + 200_000
    exact.prove(trials, trials.rows, trials.columns)
    reached, possible = truth(analyzer, seed, 0)
    assert reached <= set(+tally.may)
    assert set(+tally.must) <= possible
    if (marks.outcomes == MAY).sum() > 12:
        assert trials.open.sum() < (marks.outcomes == MAY).sum()

    others = np.arange(1, 200, dtype=np.uint64)
    for lemma in list(tally.profile.results.get(exact.EXACT_REASONING, {}).values())[:3]:
        for number in others[covers(lemma, seed, others, None)][:1].tolist():
            assert truth(analyzer, seed, number)[0].isdisjoint(lemma.outcomes)


@pytest.mark.parametrize("free", [FreeDraws.ALL, FreeDraws.NONE])
def test_each_run_meets_the_conditions_of_what_it_reaches(program, free):
    seed, analyzer = program
    trial = SymbolicTrial(analyzer, seed, 1, budget_of(analyzer, seed), free)
    goals, symbolic = trial.run(10 * STEPS), trial.symbolic
    if free is FreeDraws.ALL:
        goals = trial.run_by_cases(10 * STEPS) or goals
    terms, variables = symbolic.terms, symbolic.variables.values()
    draws = [term for term in variables if term.sample is not None]
    inputs = [term for term in variables if isinstance(term.data.origin, InputInstance)]
    for choices in random.Random(seed).sample(CHOICES, 5):
        values, reached, _ = one_run(analyzer, seed, 1, choices)
        given = [(term, term.sample) for term in draws]
        given += [(term, values[term.data.origin.key]) for term in inputs if term.data.origin.key in values]
        conditions = [terms.equal(term, terms.constant(value, term.sort)) for term, value in given]
        conditions += symbolic.premises + [goals[name] for name in sorted(reached)]
        assert not solve(formula(terms, conditions, 10 * STEPS), 10 * STEPS).refuted, choices
