"""A slow run says where its time goes. Here every poll is a sample, and notices are due at once."""

import json
import os
import re
import signal
import subprocess
from itertools import pairwise

import pytest

import amc_ir
from amc_ir import cli, pace, stop
from amc_ir.cfg.instructions import Location
from amc_ir.engines.native import jit, machine_code, toolchain
from amc_ir.method import Trials, run_trials
from amc_ir.options import Options
from amc_ir.pace import Activity, Place, Slowness
from amc_ir.parallel import dispatch
from amc_ir.reports.slowness import notice
from amc_ir.study import Study

LOOP = 'int n = 0;\nfor (int i = 0; i < 300; i++) n += coin_flip();\namc_event("odd", n & 1);'


@pytest.fixture
def clock(monkeypatch):
    """It advances by a tenth of a second each time that it is read."""
    now = [0.0]

    def read():
        now[0] += 0.1
        return now[0]

    monkeypatch.setattr(pace, "perf_counter", read)
    return now


def notes(capsys):
    return [line for line in capsys.readouterr().err.splitlines() if line.startswith("amc-ir: note: ")]


def test_a_quick_run_says_nothing(c_main, capsys, monkeypatch):
    monkeypatch.setattr(pace, "perf_counter", lambda: 0.0)
    assert cli.main(["analyze", c_main(LOOP), "--trials", "3"]) == 0
    assert not notes(capsys)


def test_a_slow_run_names_the_stage_the_line_and_the_remedy_ever_more_seldom(c_main, capsys, clock):
    assert cli.main(["analyze", c_main(LOOP), "--trials", "100", "--engine", "python", "--jobs", "1"]) == 0
    said = notes(capsys)
    moments = [int(re.search(r"note: (\d+) s", line)[1]) for line in said]
    assert len(said) > 2 and all(b >= 3 * a for a, b in pairwise(moments))
    assert re.search(r"\d+ of 100 trials done; most goes to the trials, at .*program.c:4: ", said[-1])
    assert said[-1].endswith("leave out --engine python")


def test_a_first_trial_that_is_slow_is_told_of(c_main, capsys, clock, monkeypatch):
    def slow(self, *arguments):
        clock[0] += 10**6
        return run(self, *arguments)

    run = Trials.run
    monkeypatch.setattr(Trials, "run", slow)
    assert cli.main(["analyze", c_main(LOOP), "--trials", "2", "--engine", "python", "--jobs", "1"]) == 0
    assert any("0 of 2 trials done; most goes to the trials" in line for line in notes(capsys))


def test_the_construct_that_falls_back_is_named(c_main, capsys, clock):
    toolchain.runtime()
    path = c_main('_BitInt(200) x = coin_flip(); amc_event("low", x * x < 1);\n' + LOOP)
    assert cli.main(["analyze", path, "--trials", "30", "--engine", "native", "--jobs", "1"]) == 0
    assert re.search(r"at .*program.c:3: the kernel leaves .* for an integer of over", notes(capsys)[-1])


def test_workers_send_their_times_back(c_main, monkeypatch, clock):
    monkeypatch.setattr(dispatch.Dispatcher, "_pool_if_worthwhile", lambda self: self._pool)
    study = Study(Options.checked(files=[c_main(LOOP)], engine="python"))
    runner, begin = Trials(study.choose_engine(1).engine), dispatch.Dispatcher.__init__

    def with_pool(self, *arguments):
        begin(self, *arguments)
        self._pool = dispatch.Pool(runner, 1, fork=dispatch.can_fork())

    monkeypatch.setattr(dispatch.Dispatcher, "__init__", with_pool)
    with pace.Watch().watching() as watch:
        run_trials(runner, seed=0, trials=4, settings=study.settings, jobs=2)
    assert watch.slowness().longest_loop.at.line == 4


def test_a_kernel_is_charged_to_the_loop_that_the_interpreter_found_longest():
    loop = Place("loop", "main", Location("a.c", 7))
    text = notice(Slowness(9, Activity("trials"), loop, 5, 10), Options(files=()))
    assert "the trials, most likely at a.c:7: they run in the kernel" in text


def test_a_time_limit_that_leaves_no_trial_is_in_the_report(c_main, capsys, monkeypatch):
    def late(self, *arguments):
        monkeypatch.setattr(stop, "perf_counter", lambda: float("inf"))
        return run(self, *arguments)

    run = Trials.run
    monkeypatch.setattr(Trials, "run", late)
    cli.main(["analyze", c_main(LOOP), "--time-limit", "1h", "--format", "json", "--engine", "python"])
    (advice,) = json.loads(capsys.readouterr().out)["advice"]
    assert advice.startswith("The time limit came before any trial was done") and "time went to" in advice


def test_a_stopped_run_with_no_draws_does_not_blame_its_steps(c_main, capsys):
    body = "unsigned s = 0; for (int i = 0; i < 99; i++) for (int j = 0; j < 99; j++) s += j;"
    cli.main(["analyze", c_main(body), "--time-limit", "1e-9", "--steps", "9"])
    text = capsys.readouterr().out
    assert "before any trial was done" in text and "used up" not in text and "undecided" in text


@pytest.fixture
def compiler(monkeypatch):
    """Every kernel is compiled apart. The test says what happens once the process has been started."""
    toolchain.runtime()
    monkeypatch.setattr(jit, "MAX_IN_PROCESS_CHARACTERS", 0)
    popen, children = subprocess.Popen, []

    def arrange(act):
        def started(command, **options):
            child = popen(command, **options)
            if machine_code.__file__ in command:
                children.append(child)
                act(child)
            return child

        monkeypatch.setattr(subprocess, "Popen", started)
        return children

    return arrange


def counts(report):
    return [(o.name, o.may, o.must) for o in report.outcomes]


def test_a_kernel_that_is_compiled_apart_gives_the_same_counts(c_main, compiler):
    children, options = compiler(lambda _: None), {"trials": 20, "jobs": 1}
    native = amc_ir.analyze(c_main(LOOP), engine="native", **options)
    assert children and counts(native) == counts(amc_ir.analyze(c_main(LOOP), engine="python", **options))


def test_a_crash_of_llvm_leaves_the_trials_to_the_interpreter(c_main, compiler):
    compiler(lambda child: child.kill())
    report = amc_ir.analyze(c_main(LOOP), trials=100, jobs=1)
    assert (report.trials, report.engine) == (100, "python") and "LLVM failed" in report.warnings[0]
    with pytest.raises(amc_ir.AmcError, match="LLVM failed"):
        amc_ir.analyze(c_main(LOOP), trials=100, jobs=1, engine="native")


def test_the_time_limit_ends_llvm(c_main, compiler, monkeypatch):
    children = compiler(lambda _: monkeypatch.setattr(stop, "perf_counter", lambda: float("inf")))
    report = amc_ir.analyze(c_main(LOOP), engine="native", time_limit=10**6)
    assert (report.stopped, report.trials, children[0].returncode) == ("time-limit", 0, -signal.SIGKILL)


def test_compiling_leaves_half_of_the_time_to_the_interpreter(c_main, compiler, monkeypatch):
    later = stop.perf_counter() + 750_000
    compiler(lambda _: monkeypatch.setattr(stop, "perf_counter", lambda: later))
    report = amc_ir.analyze(c_main(LOOP), trials=100, jobs=1, time_limit=10**6)
    assert (report.trials, report.engine) == (100, "python") and "half of the time" in report.warnings[0]


def test_ctrl_c_ends_llvm(c_main, compiler):
    children = compiler(lambda _: os.kill(os.getpid(), signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        amc_ir.analyze(c_main(LOOP), engine="native")
    assert children[0].returncode == -signal.SIGKILL
