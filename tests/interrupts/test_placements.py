"""Each trial's verdict, against every placement of its interrupts."""

import os
from dataclasses import replace

import numpy as np
import pytest

from amc_ir.counts.marks import MAY, MUST
from amc_ir.counts.tally import Tally
from amc_ir.engines.native.engine import Native
from amc_ir.engines.python import Interpreter
from amc_ir.frontend import Build, load
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget, Cases
from amc_ir.semantics.context import Observer
from amc_ir.semantics.decisions import Decisions
from amc_ir.semantics.inputs import Inputs
from amc_ir.semantics.verdict import Cause
from tests.interrupts.interleaver import EVENTS, Firmware, outcomes

SEEDS = range(*map(int, os.environ.get("AMC_IR_PROGRAMS", "0:15").split(":")))
TRIALS = 4
BUDGET = Budget(300_000)


class DrawLog(Observer):
    """For each place that draws, its values by their keys, in the order in which they are first met."""

    def __init__(self):
        self.values = {}

    def drew(self, frame, draw, value):
        if isinstance(value, int):
            name = draw.name if "arrivals" in draw.name else draw.at.line
            self.values.setdefault(name, {}).setdefault(frame.key(draw.site), value)


def truth(firmware, analyzer, trial, modulus):
    log, cases = DrawLog(), Cases().with_placements()
    decisions = Decisions(cases.paths)
    while True:
        run = analyzer.start(0, trial, Budget(BUDGET.steps, cases=cases))
        run.policy = replace(run.policy, observer=log)
        run.nesting.decisions = decisions
        analyzer.complete(run)
        if not decisions.next_path():
            break

    def arrivals(handler, tick):
        fixed = {"1": [1], "any_int(0,1)": [0, 1]}.get(firmware.rates[handler])
        return fixed or [list(log.values[f"the arrivals of {handler}"].values())[tick]]

    def draws(handler, run):
        return list(log.values[4 + list(firmware.code).index(handler)].values())[run]

    return outcomes(firmware, arrivals, draws, modulus=modulus)


def compare(source, seed, *, wide, native):
    """Gives how many verdicts there were, and how many of them were exact."""
    firmware = Firmware(seed, wide=wide)
    if any("any_int" in rate and "uniform" in firmware.code[h].text for h, rate in firmware.rates.items()):
        return 0, 0  # The keys of these draws do not come in the order of the runs.
    source.write_text(firmware.source)
    rates = tuple(f"{name}={rate}" for name, rate in firmware.rates.items())
    build = Build((str(source),), target="avr" if wide else None, interrupts=rates, horizon=firmware.horizon)
    analyzer = Analyzer(load(build).program)
    names = [name for name in ("abort", *(f"e{n}" for n in range(EVENTS))) if name in analyzer.outcomes]
    numbers, steps = np.arange(TRIALS, dtype=np.uint64), np.full(TRIALS, BUDGET.steps, np.uint64)
    marks = Interpreter(analyzer, names).run(0, numbers, steps, BUDGET, Inputs(), tally := Tally())
    if native:
        compiled = Native.piloted(analyzer, names, 0, TRIALS, BUDGET).run(
            0, numbers, steps, BUDGET, Inputs(), own := Tally()
        )
        assert compiled.outcomes.tolist() == marks.outcomes.tolist()
        assert compiled.steps.tolist() == marks.steps.tolist()
        assert own.vacuous == tally.vacuous
        assert {site for site in own.sites if site.at} == {site for site in tally.sites if site.at}
    exact = 0
    for trial in range(TRIALS):
        may, must = (
            {n for n, mark in zip(names, marks.outcomes[trial], strict=True) if mark & bit}
            for bit in (MAY, MUST)
        )
        if any(loss.cause is Cause.BUDGET for loss in tally.losses):
            continue
        reached = truth(firmware, analyzer, trial, 1 << 16 if wide else 256)
        assert must <= reached <= may, (trial, firmware.rates, firmware.horizon, firmware.source)
        exact += must == reached and (wide or may == reached)
    return TRIALS, exact


@pytest.mark.parametrize("wide", [False, True], ids=["bytes", "torn"])
def test_each_trial_agrees_with_all_placements(tmp_path, wide):
    seeds = SEEDS[: len(SEEDS) // 3] if wide else SEEDS
    results = [compare(tmp_path / f"{seed}.c", seed, wide=wide, native=seed % 4 == 0) for seed in seeds]
    count, exact = map(sum, zip(*results, strict=True))
    print(f"{exact} of {count} trials are exact")
    assert exact >= 0.9 * count > 0
