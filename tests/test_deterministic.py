"""A program with no draws is run once, and for longer than `--steps` only by a kernel."""

import pytest

import amc_ir
from amc_ir import deterministic, study
from amc_ir.engines.native import toolchain
from amc_ir.engines.native.kernel import Kernel
from amc_ir.frontend import Build, load
from amc_ir.semantics.analyzer import Analyzer


def summing(rounds, then=""):
    total = rounds * (rounds - 1) // 2 % 2**32
    return f"""unsigned s = 0; for (unsigned i = 0; i < {rounds}; i++) s += i;
        amc_event("right", s == {total}u); amc_event("wrong", s != {total}u); {then}"""


def bounds(report):
    return {o.name: (o.lower, o.upper) for o in report.outcomes if not o.proved}


EXACT = {"right": (1, 1), "exit": (1, 1)}


@pytest.fixture
def passes(monkeypatch):
    """The steps of each interpreted pass, and the budget of each run of a kernel."""
    toolchain.runtime()
    made = {"python": [], "native": []}
    complete, run = Analyzer.complete, Kernel.run

    def interpreted(self, each):
        try:
            return complete(self, each)
        finally:
            made["python"].append(each.meter.steps)

    def native(self, seed, numbers, budget, *rest):
        made["native"].append(budget.steps)
        return run(self, seed, numbers, budget, *rest)

    monkeypatch.setattr(Analyzer, "complete", interpreted)
    monkeypatch.setattr(Kernel, "run", native)
    return made


def test_a_short_run_is_interpreted_once(c_main, passes):
    report = amc_ir.analyze(c_main(summing(1000)))
    assert bounds(report) == EXACT and report.outcome("right").witness
    assert len(passes["python"]) == 1 and not passes["native"]


def test_a_longer_run_is_made_once_by_the_kernel(c_main, passes):
    report = amc_ir.analyze(c_main(summing(1_000_000)))
    assert bounds(report) == EXACT and report.engine == "native" and report.outcome("right").witness
    assert len(passes["python"]) == len(passes["native"]) == 1 and passes["python"][0] < 200_000


def test_the_interpreter_needs_no_kernel_within_the_steps(c_main, passes):
    report = amc_ir.analyze(c_main(summing(20_000)), engine="python")
    assert bounds(report) == EXACT and not passes["native"]


@pytest.mark.parametrize("engine", ["auto", "python", "native"])
def test_a_run_beyond_the_steps_is_never_interpreted(c_main, passes, engine):
    report = amc_ir.analyze(c_main(summing(30_000_000)), engine=engine)
    assert bounds(report) == EXACT and not report.precision
    assert max(passes["python"]) < 300_000


def test_a_long_run_keeps_what_refinement_finds(c_main):
    source = c_main('amc_event("three", amc_any_int(0, 9) == 3);' + summing(30_000_000))
    assert bounds(amc_ir.analyze(source)) == EXACT | {"three": (1, 1)}


def test_a_wait_for_a_device_does_not_cost_the_long_run(c_main):
    source = c_main("while (!(*(volatile int *)0x40000000 & 1));" + summing(30_000_000))
    assert bounds(amc_ir.analyze(source, refine=False)).keys() == EXACT.keys()


def test_fewer_steps_than_the_default_are_kept_to(c_main, passes):
    report = amc_ir.analyze(c_main(summing(30_000_000)), steps=1_000_000)
    assert bounds(report)["wrong"] == (0, 1) and max(passes["native"], default=0) <= 1_000_000


def test_a_long_run_that_cannot_be_compiled_gets_a_fixpoint(c_main, passes):
    report = amc_ir.analyze(c_main(summing(30_000_000)), target="powerpc-linux-musleabihf", refine=False)
    assert bounds(report)["wrong"] == (0, 1) and max(passes["python"]) < 300_000


@pytest.mark.parametrize("condition", ["on", "n < 1ull << 40"])
def test_a_loop_that_will_not_end_in_time_gets_no_long_run(c_main, passes, condition):
    amc_ir.analyze(c_main(f"static int on = 1; unsigned long n = 0; while ({condition}) n++;"), refine=False)
    assert deterministic.LONG_RUN_STEPS not in passes["native"]


def test_an_empty_assumption_after_a_long_run_is_found(c_main, passes):
    body = summing(30_000_000, 'if (amc_any_int(0, 1)) { know(s == 1); amc_event("late", 1); }')
    report = amc_ir.analyze(c_main(body), refine=False)
    assert any("no run satisfies the assumption" in warning for warning in report.warnings)
    assert max(passes["python"]) < 300_000


def test_a_long_witness_is_not_interpreted(c_main, tmp_path, monkeypatch):
    monkeypatch.setattr(study, "find_witness", lambda *_: pytest.fail("replayed"))
    report = amc_ir.analyze(c_main("amc_any_int(0, 9);" + summing(30_000_000)), witnesses=tmp_path / "w")
    assert any("reaches right is too long to write down" in warning for warning in report.warnings)


@pytest.mark.parametrize(
    ("source", "exits"),
    [
        ("int main(void) { return 0; }", True),
        ("int main(void) { for (;;); }", False),
        ("void f(int n) { if (n) f(0); for (;;); } int main(void) { f(1); return 0; }", False),
        ("void exit(int); volatile int v; int main(void) { for (;;) if (v) exit(1); }", True),
    ],
)
def test_the_shape_of_the_code_shows_that_it_never_exits(tmp_path, source, exits):
    (path := tmp_path / "program.c").write_text(source)
    assert deterministic.may_exit(load(Build(files=(str(path),))).program) == exits
