"""Each trial's range, against its exact value. AMC_IR_PROGRAMS=100:600 runs those seeds."""

import os

import numpy as np
import pytest

from amc_ir.counts.marks import LOWER, MAY, MUST, UPPER
from amc_ir.counts.profile import Profile
from amc_ir.engines.native.engine import Native
from amc_ir.engines.python import Interpreter
from amc_ir.refinement.heuristics import Heuristics
from amc_ir.refinement.measures.caps import with_least_caps
from amc_ir.refinement.measures.steps import refine_ranges
from amc_ir.refinement.settings import Settings
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.inputs import Inputs
from amc_ir.stop import NEVER
from tests.affine.passes import compiled, interpreted
from tests.interrupts.interleaver import Firmware
from tests.measures.recorders import recorder
from tests.native import loops
from tests.native.engines import analyzer_of, compare_engines

SEEDS = range(*map(int, os.environ.get("AMC_IR_PROGRAMS", "0:2").split(":")))
BUDGET = Budget(60_000, unroll=3)
# Each event gets a measure of its name, which is 1 if it is reached.
TWINS = """#include <amc.h>
#define amc_event(name, holds) ({ int is_ = !!(holds); amc_measure(name, is_); (amc_event)(name, is_); })
"""


def forward(engine, trials, budget=BUDGET):
    numbers = np.arange(trials, dtype=np.uint64)
    return numbers, engine.run(0, numbers, np.full(trials, budget.steps), budget, Inputs(), None)


def written(tmp_path, source, **build):
    (path := tmp_path / "program.c").write_text(source)
    return analyzer_of([path], **build)


def check(seed, tmp_path):
    """Gives how many of the refined ranges were exact."""
    source, worst = recorder(seed)
    analyzer, found = written(tmp_path, source), []
    for engine in Interpreter(analyzer, ()), Native.piloted(analyzer, (), 0, 4, BUDGET):
        numbers, marks = forward(engine, 4)
        refine_ranges(engine, 0, numbers, marks, Settings(BUDGET, Heuristics(10_000)), Profile())
        found.append(marks.ranges.tolist())
    assert found[0] == found[1]
    ranges = [dict(zip(analyzer.measures, row, strict=True)) for row in found[0]]
    assert all(each["m"][LOWER] <= worst[each["draws"][LOWER]] <= each["m"][UPPER] for each in ranges)
    caps = with_least_caps(analyzer, analyzer.pre_analyze(BUDGET), 1, NEVER).greatest
    assert caps["m"] >= max(worst.values())
    return sum(each["m"][LOWER] == each["m"][UPPER] for each in ranges)


def test_both_engines_hold_the_exact_value_and_mostly_find_it(tmp_path):
    assert sum(check(seed, tmp_path) for seed in SEEDS) >= 2 * len(SEEDS)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(2, 200))
def test_many_more_recorders(seed, tmp_path):
    check(seed, tmp_path)


def assert_like_events(analyzer, engine, budget):
    _, marks = forward(engine, 3, budget)
    assert ((marks.ranges[..., UPPER] > 0) == (marks.outcomes & MAY != 0)).all()
    assert ((marks.ranges[..., LOWER] > 0) == (marks.outcomes & MUST != 0)).all()


@pytest.mark.parametrize("seed", SEEDS[: max(1, len(SEEDS) // 2)])
def test_in_loops_a_measure_is_like_an_event(seed, tmp_path):
    analyzer = written(tmp_path, TWINS + loops.loops(seed))
    assert_like_events(analyzer, Interpreter(analyzer, analyzer.measures), BUDGET)
    compare_engines([tmp_path / "program.c"], 3, BUDGET)
    (expected, _), (found, _, fallbacks) = interpreted(analyzer, 1, BUDGET), compiled(analyzer, 1, BUDGET)
    assert fallbacks or ((found.ranges == expected.ranges).all() and found.corners == expected.corners)


@pytest.mark.parametrize("has_rates", [True, False])
@pytest.mark.parametrize("seed", SEEDS[: max(1, len(SEEDS) // 2)])
def test_under_interrupts_a_measure_is_like_an_event(seed, has_rates, tmp_path):
    firmware, budget = Firmware(seed, wide=False), Budget(300_000)
    rates = tuple(f"{name}={rate}" if has_rates else name for name, rate in firmware.rates.items())
    analyzer = written(tmp_path, TWINS + firmware.source, interrupts=rates, horizon=firmware.horizon)
    assert_like_events(analyzer, Interpreter(analyzer, analyzer.measures), budget)
    if has_rates:
        assert_like_events(analyzer, Native.piloted(analyzer, analyzer.measures, 0, 3, budget), budget)


def test_a_recalled_loop_records_again(tmp_path):
    analyzer = written(
        tmp_path,
        '#include <amc.h>\nint main(void) { amc_measure("m", 9 * coin_flip());'
        "int n = 5 + coin_flip(), i = 0;"
        'do amc_measure("m", i + 1); while (amc_any_int(0, 1) && ++i < n); }',
    )
    native = Native.piloted(analyzer, (), 0, 8, BUDGET)
    ranges = forward(native, 64)[1].ranges
    assert native._kernel.cycles.look_ups()[0] > 50
    assert (ranges == forward(Interpreter(analyzer, ()), 64)[1].ranges).all()
    assert set(map(tuple, ranges[:, 0].tolist())) == {(1, 5), (1, 6), (9, 9)}
