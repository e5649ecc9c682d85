"""Long linear expressions, whose terms the kernel adds up only at their ends."""

import os
import random

import numpy as np
import pytest

from amc_ir.counts.marks import MUST
from amc_ir.engines.python import Interpreter
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.inputs import MIDDLE, Inputs
from tests.affine.passes import SEED, STEPS, compiled, interpreted
from tests.native.engines import analyzer_of

SEEDS = range(*map(int, os.environ.get("AMC_IR_PROGRAMS", "0:6").split(":")))
TRIALS = 3
VARIABLES = "abcdef"
EVENTS = 12


def expression(rng, depth, far):
    """Its value is no larger than the largest variable. `far` is a factor near the end of the format."""
    if not depth:
        return rng.choice(VARIABLES)
    left, right = (expression(rng, rng.randrange(depth // 2, depth), far) for _ in range(2))
    return rng.choice(
        (
            f"({left} + {right}) / 2",
            f"(({left}) * 0.75f - 0.25f * ({right}))",
            f"(gain * ({left} - {right}))",
            f"(({left} * {far} + {right} * {far}) / {far} * 0.5f)",
            f"(({left} / {far} - {right} / {far}) * {far} * 0.5f)",
            f"(float)(0.5 * {left} + 0.5 * {right})",
        )
    )


def program(rng):
    type, far = rng.choice((("float", "1e30f"), ("double", "1e130"), ("double", "1e290")))
    start = ", ".join(f"{name} = amc_any_double(-1, 1)" for name in VARIABLES)
    body = "".join(
        f"{name} = 0.9f * {expression(rng, 3, far)} + amc_any_double(-0.1, 0.1);" for name in VARIABLES
    )
    events = "".join(f'amc_event("e{n}", a > amc_uniform(0, 0.6));' for n in range(EVENTS))
    return f"{type} {start}, gain = amc_uniform(0, 0.5); for (int k = 0; k < 12; k++) {{ {body} }} {events}"


@pytest.mark.parametrize("seed", SEEDS)
def test_the_engines_agree_and_the_bound_is_that_of_the_worst_run(c_main, seed):
    analyzer = analyzer_of([c_main(program(random.Random(seed)))])
    marks, hints, fallbacks = compiled(analyzer, TRIALS)
    assert not fallbacks
    assert marks.outcomes.tolist() == interpreted(analyzer, TRIALS)[0].outcomes.tolist()
    events = [analyzer.outcomes.index(f"e{n}") for n in range(EVENTS)]
    assert 0 < np.count_nonzero(marks.outcomes[:, events]) < TRIALS * EVENTS
    engine, missed = Interpreter(analyzer, analyzer.outcomes), 0
    for trial, corner in {row: corner for (row, _), corner in hints.items()}.items():
        numbers, steps = np.array([trial], np.uint64), np.array([STEPS], np.uint64)
        worst = engine.run(SEED, numbers, steps, Budget(STEPS), Inputs((), MIDDLE, corner), None)
        reached, may = worst.outcomes[0, events] & MUST != 0, marks.outcomes[trial, events] != 0
        assert not (reached & ~may).any()
        missed += np.count_nonzero(may & ~reached)
    assert missed <= 1
