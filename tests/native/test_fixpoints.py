"""Loops that the kernel solves, nests and recalls, with the interpreter's verdicts and steps."""

import numpy as np
import pytest

import amc_ir
from amc_ir.engines.native.emit.module import generate
from amc_ir.engines.native.engine import Native
from amc_ir.engines.native.plan.plan import Forecast, Plan
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.inputs import Inputs
from benchmarks import many_locals
from tests.affine.passes import compiled, interpreted
from tests.native import loops
from tests.native.engines import analyzer_of, compare_engines

START = """\
#include <amc.h>
#define STATUS (*(volatile unsigned *)0x40013008)
#define ANY amc_any_int(0, 100000)
static int total, row[8], limit;
static int bump(int *p) { if (*p < limit) ++*p; return *p; }
"""
LOOPS = {
    "a wait": "while (!(STATUS & 1)) {}",
    "a wait with a timeout": 'int n = 0; while (!(STATUS & 1) && n < 99999) n++; amc_event("late", n > 7);',
    "draws": 'double x = 0; while (ANY) x = x / 2 + amc_uniform(0, 1); amc_event("high", x > 3);',
    "a pointer that walks": 'int *p = row; while (ANY && p < row + 7) *p++ = 1; amc_event("last", row[7]);',
    "two ways out": 'for (int i = 0; i < ANY; i++) if (ANY == 7) { amc_event("found", i > 9); return 0; }',
    "a way out of two loops": "for (int a = 0; a < 3; a++) while (ANY) if (ANY == a) goto z; total = 1; z:;",
    "no way out": 'for (;;) amc_event("again", total++ & coin_flip()), total &= 7;',
    # Each of these depends on a draw in another way, so a loop must not be recalled for the other value.
    "by a register": 'int n = 5 + coin_flip(), i = 0; while (ANY && i < n) i++; amc_event("six", i == 6);',
    "by a static": 'limit = 5 + coin_flip(); while (ANY) bump(&total); amc_event("six", total == 6);',
    "by a local array": (
        "int n[2] = {0, 5 + coin_flip()}, i = 0; while (ANY && i < n[STATUS & 1]) i++;"
        'amc_event("six", i == 6);'
    ),
    "by a pointer": 'limit = 2; int *p = row + coin_flip(); while (ANY) bump(p); amc_event("b", row[1]);',
    "by a pointer in memory": (
        "static int *to; limit = 2; row[0] = 9 * coin_flip(); to = row; while (ANY) total = bump(to);"
        'amc_event("nine", total == 9);'
    ),
    "beside it": (
        "int n = amc_any_int(0, 1 + coin_flip()); if (n > 9) return 1; while (ANY) total = 1;"
        'amc_event("two", n == 2);'
    ),
}


@pytest.fixture
def program(tmp_path):
    def write(body):
        path = tmp_path / "program.c"
        path.write_text(f'{START}int main(void) {{\n{body}\namc_event("end", coin_flip());\n}}\n')
        return path

    return write


@pytest.mark.parametrize("body", LOOPS.values(), ids=LOOPS)
def test_solved_in_the_kernel(program, body):
    assert not compare_engines([program(body)], 8, Budget(20_000))


@pytest.mark.parametrize("seed", range(4))
def test_the_affine_kernel_solves_loops_too(tmp_path, seed):
    (path := tmp_path / "program.c").write_text(loops.loops(seed))
    analyzer, budget = analyzer_of([path]), Budget(100_000, 3)
    (expected, _), (found, _, fallbacks) = interpreted(analyzer, 2, budget), compiled(analyzer, 2, budget)
    assert not fallbacks
    assert (found.steps == expected.steps).all() and (found.outcomes == expected.outcomes).all()


@pytest.mark.parametrize("engine", ["python", "native"])
def test_a_witness_gets_past_waits_for_opposite_levels(tmp_path, engine):
    (path := tmp_path / "program.c").write_text(
        f"{START}static int is_set(int bit) {{ return STATUS >> bit & 1; }} int main(void) {{"
        "for (int i = 0; i < 40; i++) { while (!is_set(0)) {} while (is_set(1)) {} total += ANY; }"
        'amc_event("full", total == 4000000 && coin_flip()); }'
    )
    outcome = amc_ir.analyze([path], trials=16, engine=engine, jobs=1).outcome("full")
    assert 0 < outcome.must == outcome.may < 16


def test_a_loop_that_is_the_same_in_every_trial_is_recalled(program):
    analyzer, budget = analyzer_of([program(LOOPS["by a static"])]), Budget(unroll=2)
    native = Native.piloted(analyzer, (), 0, 8, budget)
    native.run(0, np.arange(1000, dtype=np.uint64), np.full(1000, budget.steps), budget, Inputs(), None)
    hits, misses = native._kernel.cycles.look_ups()
    assert hits > 990 and misses < 10


def nest(depth, counter):
    declared, used = ("int c%d", "c%d") if counter == "register" else ("row[%d]", "row[%d]")
    heads = (f"for ({declared % n} = 0; {used % n} < amc_any_int(0, 10); {used % n}++)" for n in range(depth))
    return f'unsigned work = 0; {" ".join(heads)} work++; amc_event("idle", !work);'


def test_nested_loops_do_not_cost_exponentially(program):
    def steps(depth):
        analyzer = analyzer_of([program(nest(depth, "register"))])
        run = analyzer.start(0, 0, Budget(unroll=0))
        analyzer.complete(run)
        return run.meter.steps

    assert steps(12) < 4 * steps(6)


@pytest.mark.parametrize("counter", ["register", "memory"])
def test_a_deep_nest_gets_its_trials(program, counter):
    path = program(nest(7, counter))
    report = amc_ir.analyze(path, trials=50, jobs=1, engine="native", refine=False)
    assert 10 < report.outcome("end").may < 40
    assert (report.handed_back, report.outcome("runtime-error").may) == ((), 0)
    assert not compare_engines([path], 1, Budget(unroll=0))


def test_the_code_for_many_locals_grows_linearly(tmp_path):
    def length(count):
        path = tmp_path / "locals.c"
        path.write_text(many_locals.program(count))
        analyzer = analyzer_of([path])
        return generate(Plan(analyzer.program, Forecast()), analyzer.outcomes).text.count("\n")

    assert length(160) < 4.1 * length(40)
