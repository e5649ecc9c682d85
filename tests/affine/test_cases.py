"""Small programs with known answers, in both engines."""

from pathlib import Path

import pytest

from amc_ir.semantics.budget import Budget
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
    marks, _, fallbacks = compiled(analyzer, 1, budget)
    assert bool(fallbacks) == (entry == "fixpoint")
    if not fallbacks:
        check(analyzer, marks)
