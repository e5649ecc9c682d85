"""Small programs with known answers, in both engines."""

from pathlib import Path

import pytest

from amc_ir.counts.marks import MAY
from amc_ir.semantics.budget import Budget
from tests.affine.passes import entries
from tests.modes.passes import KINDS, Compiled, assert_alike, interpreted, reached
from tests.native.engines import analyzer_of

CASES = Path(__file__).with_name("cases.c")
STEPS = 200_000
AFFINE = {"affine_through_a_call": "renewed forms", "affine_after_a_test": "forms"}


@pytest.mark.parametrize("entry", entries(CASES))
def test_known_answers(entry):
    analyzer = analyzer_of([CASES], entry=entry)
    cases, affine = KINDS[AFFINE.get(entry, "intervals")]
    budget = Budget(STEPS, 16, cases=cases)
    can, never = ({o for o in analyzer.outcomes if o.startswith(word)} for word in ("can", "never"))
    assert never & reached(analyzer, interpreted(analyzer, 1, Budget(STEPS, 16)), 0, MAY)
    marks = interpreted(analyzer, 1, budget, affine)
    assert reached(analyzer, marks, 0, MAY) & (can | never) == can

    found, finished = Compiled(analyzer, affine=affine).run(1, budget)
    assert finished
    assert_alike(found, finished, marks)
