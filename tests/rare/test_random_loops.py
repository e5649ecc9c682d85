"""Every slice and every chain over ticks, against the exact probabilities of small random programs."""

import math
import os
from collections import Counter
from decimal import localcontext

import pytest

from amc_ir.frontend import Build, load
from amc_ir.rare.cells.masses import ALL, CONTEXT
from amc_ir.rare.cells.partition import Outcomes
from amc_ir.rare.slices import explore as slices
from amc_ir.rare.slices.slicer import Slicer
from amc_ir.rare.ticks import explore as ticks
from amc_ir.rare.ticks.markers import surveyed, with_markers
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.verdict import is_hidden
from tests.interrupts.interleaver import Firmware, outcomes
from tests.rare.loops import MainLoop

SEEDS = range(*map(int, os.environ.get("AMC_IR_PROGRAMS", "0:4").split(":")))
STEPS = int(os.environ.get("AMC_IR_STEPS", "150_000"))
ROUNDING = 1e-9
# Counts beyond these are left undecided by the brute force.
MEAN, MAX_COUNT = 0.02, 2


@pytest.fixture(autouse=True)
def all_ways_at_once(monkeypatch):
    monkeypatch.setattr(slices, "FIRST_CHAIN_STEPS", -1)
    monkeypatch.setattr(ticks, "FIRST_CHAIN_STEPS", 10_000)
    monkeypatch.setattr(ticks, "WIDENING_STEPS", 5_000)
    monkeypatch.setattr(ticks, "WIDENING_STATES", 4)


def bounds(build):
    """The best of all that the slices give."""
    program = load(build).program
    ticking, names = with_markers(program), [n for n in Analyzer(program).outcomes if not is_hidden(n)]
    slicer = Slicer(surveyed(ticking, Budget()))
    found = {name: (0.0, float(bool(slicer.sites([name])))) for name in names}
    wanted = {name: ALL for name in names if found[name][1]}
    with localcontext(CONTEXT):
        explorer = slices.SliceExplorer(
            slicer, ticking, Outcomes(list(wanted)), Budget(), lambda name: found[name][1], {}, takes_all=True
        )
        while explorer.steps < STEPS * len(wanted) and explorer.can_help(wanted):
            for name, split in explorer.advance(wanted, 10_000):
                lower, upper = found[name]
                found[name] = max(lower, float(split.failing)), min(upper, float(split.failing + split.open))
    return found


def count_close(found, exact, slack, source):
    """Gives how many outcomes can happen, and how many of those have close bounds."""
    for name, (lower, upper) in found.items():
        assert lower <= (exact[name] + slack) * (1 + ROUNDING), (name, lower, exact[name], source)
        assert upper >= exact[name] * (1 - ROUNDING), (name, upper, exact[name], source)
    loose = [name for name in exact if found[name][1] > 1.05 * found[name][0]]
    print(*((name, found[name], exact[name]) for name in loose), source if loose else "", end="")
    return len(exact), len(exact) - len(loose)


def assert_most_are_close(results):
    possible, close = map(sum, zip(*results, strict=True))
    print(f"{close} of {possible} are close")
    assert close >= 0.8 * possible > 0


def test_counters_stamps_and_rings(tmp_path):
    results = []
    for seed in SEEDS:
        loop, path = MainLoop(seed), tmp_path / f"{seed}.c"
        if (exact := loop.probabilities(max_states=1500)) is not None:
            path.write_text(loop.source)
            found = bounds(Build((str(path),), horizon=loop.horizon))
            results.append(count_close(found, exact, 0, f"// {seed}: {loop.horizon} ticks\n{loop.source}"))
    assert_most_are_close(results)


class UnknownDraw(Exception):
    pass


def brute_force(firmware, modulus):
    """Each outcome's probability over all draws and placements, and the mass that was left out."""
    total, covered, work = Counter(), 0.0, [({}, 1.0)]
    poisson = [math.exp(-MEAN) * MEAN**n / math.factorial(n) for n in range(MAX_COUNT + 1)]
    while work:
        table, chance = work.pop()

        def drawn(key, masses, table=table):
            if key not in table:
                raise UnknownDraw(key, masses)
            return table[key]

        def arrivals(handler, tick):
            fixed = {"1": [1], "any_int(0,1)": [0, 1]}.get(rate := firmware.rates[handler])
            return fixed or [drawn((handler, tick), poisson if "poisson" in rate else [0.5, 0.5])]

        def draws(handler, run):
            faces = 3 + len(handler) + "ot".index(handler[0])
            return drawn((handler, "run", run), [1 / faces] * faces)

        try:
            total.update(dict.fromkeys(outcomes(firmware, arrivals, draws, modulus=modulus), chance))
            covered += chance
        except UnknownDraw as unknown:
            key, masses = unknown.args
            work += (
                ({**table, key: n}, chance * mass) for n, mass in enumerate(masses) if chance * mass > 1e-5
            )
    return total, max(0.0, 1 - covered)


@pytest.mark.parametrize("wide", [False, True], ids=["bytes", "torn"])
def test_interrupts_with_rates(tmp_path, wide):
    results = []
    for seed in [first + 9 for first in SEEDS[: len(SEEDS) // 2]] if wide else SEEDS:
        firmware, path = Firmware(seed, wide=wide), tmp_path / f"{seed}.c"
        firmware.rates = {name: rate.replace("0.6", str(MEAN)) for name, rate in firmware.rates.items()}
        drawing = [rate for name, rate in firmware.rates.items() if "uniform" in firmware.code[name].text]
        # The brute force numbers the runs of a handler, which is not how these draws are keyed.
        if len(drawing) < 2 and "any_int(0,1)" not in drawing:
            path.write_text(firmware.source)
            rates = tuple(f"{name}={rate}" for name, rate in firmware.rates.items())
            found = bounds(
                Build(
                    (str(path),), target="avr" if wide else None, interrupts=rates, horizon=firmware.horizon
                )
            )
            source = f"// {seed}: {rates}, {firmware.horizon} ticks\n{firmware.source}\n"
            results.append(count_close(found, *brute_force(firmware, 1 << 16 if wide else 256), source))
    assert_most_are_close(results)
