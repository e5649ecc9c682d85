"""Small programs with known answers, in both engines."""

from pathlib import Path

import pytest

from amc_ir.analysis.budget import Budget
from tests.affine.passes import STEPS, compiled, entries, interpreted
from tests.native.engines import analyzer_of

CASES = Path(__file__).with_name("cases.c")


def check(analyzer, marks):
    claims = {
        name: bool(mark)
        for name, mark in zip(analyzer.outcomes, marks.outcomes[0], strict=True)
        if name.startswith(("can", "never"))
    }
    assert claims
    assert not [name for name, may in claims.items() if name.startswith("can") and not may], "unsound"
    assert not [name for name, may in claims.items() if name.startswith("never") and may], "loose"


@pytest.mark.parametrize("entry", entries(CASES))
def test_known_answers(entry):
    analyzer = analyzer_of([CASES], entry=entry)
    budget = Budget(STEPS, 5)
    check(analyzer, interpreted(analyzer, 1, budget)[0])
    marks, _, handed_back = compiled(analyzer, 1, budget)
    assert bool(handed_back) == (entry == "fixpoint")
    if not handed_back:
        check(analyzer, marks)
