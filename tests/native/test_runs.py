"""Whole analyses with the native engine: the choice of it, its two kinds of code, workers, and Ctrl-C."""

import os
import signal
import subprocess
import sys
import time

import pytest

import amc_ir
from amc_ir.engines.native import kernel, machine_code, toolchain
from amc_ir.parallel import dispatch
from samples.catalog import SAMPLES

# The forward pass leaves both events open in many trials, so refinement has work to do.
OPEN = """
int a = amc_any_int(0, 9), level = amc_uniform_int(0, 20), row[4] = {0};
double x = amc_any_double(0, 1);
row[a & 3] = level;
amc_event("high", a * (9 - a) > level + 8);
amc_event("both", row[0] + row[1] > 15 && x > uniform());
"""


def findings(report):
    return report.outcomes, report.precision, report.assumptions


def test_neither_engine_nor_workers_change_the_counts(c_main, monkeypatch):
    monkeypatch.setattr(dispatch, "FORK_SECONDS", 0)
    monkeypatch.setattr(dispatch, "SPAWN_SECONDS", 0)

    def analyze(engine, jobs, fork=False):
        monkeypatch.setattr(dispatch, "can_fork", lambda: fork)
        return amc_ir.analyze(c_main(OPEN), trials=60, engine=engine, jobs=jobs)

    python, one = analyze("python", 1), analyze("native", 1)
    forked, spawned = analyze("native", 3, fork=True), analyze("native", 2)
    assert 0 < python.outcome("high").must < 60
    assert (one.engine, one.handed_back) == ("native", ())
    assert findings(python) == findings(one) == findings(forked) == findings(spawned)


def test_outside_code_is_reported_alike():
    python, native = (
        amc_ir.analyze(SAMPLES["real_c/unknown_function"].arguments, trials=100, engine=engine, jobs=1)
        for engine in ("python", "native")
    )
    assert not native.handed_back
    assert findings(python) == findings(native)


@pytest.mark.parametrize("works", [True, False], ids=["optimised", "optimiser fails"])
def test_optimising_midway_changes_nothing(c_main, monkeypatch, works):
    def analyze():
        return amc_ir.analyze(c_main(OPEN), trials=300, engine="native", jobs=1, refine=False)

    def impatient(self, *arguments):
        if len(arguments[1]) == 44 and not made:  # the last epoch
            self.patience = -1
        return run(self, *arguments)

    def recorded(*arguments):
        made.append(optimise(*arguments))
        return made[-1]

    expected, made, run, optimise = analyze(), [], kernel.Kernel.run, machine_code.optimise
    monkeypatch.setattr(dispatch, "CHUNK_SECONDS", 1e6)
    monkeypatch.setattr(kernel.Kernel, "run", impatient)
    monkeypatch.setattr(machine_code, "optimise", recorded)
    if not works:
        monkeypatch.setattr(sys, "executable", "/no/such/python")
    assert findings(analyze()) == findings(expected)
    assert [code is not None for code in made] == [works]


@pytest.mark.parametrize(
    ("rounds", "trials", "is_cached", "engine"),
    [
        (3, 50, True, "python"),
        (30, 500, True, "native"),
        (30, 50, False, "python"),
        (10**5, 1, True, "native"),
    ],
)
def test_auto_compiles_where_that_pays(c_main, monkeypatch, rounds, trials, is_cached, engine):
    monkeypatch.setattr(toolchain, "is_cached", lambda: is_cached)
    path = c_main(f'int n = 0; for (int i = 0; i < {rounds}; i++) n += coin_flip(); amc_event("odd", n & 1);')
    assert amc_ir.analyze(path, trials=trials, jobs=1, refine=False).engine == engine


ENDLESS = """
import sys
from amc_ir import cli
from amc_ir.semantics.budget import Budget
from amc_ir.engines.native.kernel import Kernel

run = Kernel.run

def announce(self, seed, numbers, budget, inputs, marks):
    marks.steps[:] = 2**60
    print("running", flush=True)
    return run(self, seed, numbers, Budget(), inputs, marks)

Kernel.run = announce
sys.exit(cli.main(["analyze", sys.argv[1], "--engine", "native", "--steps", "50"]))
"""
LONG = {
    "rounds": "for (;;) coin_flip();",
    "long fills": "static char row[16 << 20]; for (;;) __builtin_memset(row, coin_flip(), sizeof row);",
}


@pytest.mark.parametrize("body", LONG.values(), ids=LONG)
def test_ctrl_c_ends_an_endless_trial(c_main, body):
    command = [sys.executable, "-c", ENDLESS, c_main(body)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "running\n"
            time.sleep(0.2)  # so that the signal finds it in the kernel
            os.kill(process.pid, signal.SIGINT)
            assert process.wait(timeout=60) == 130
            assert "Traceback" not in process.stderr.read()
        finally:
            process.kill()
