"""What the kernel cannot do goes to the interpreter, under its cause. No program can crash it."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import amc_ir
from amc_ir.engines.native.protocol import Reason
from amc_ir.reports.obstacles import MESSAGES
from amc_ir.semantics.budget import Budget
from tests.native.engines import compare_engines

START = "#include <amc.h>\n#include <math.h>\n#include <stdlib.h>\n#include <string.h>\n"
CAUSES = {
    "fixpoint": "int n = 0; if (coin_flip()) goto in; while (amc_any_int(0, 1)) { n ^= 1; in: n ^= 2; }",
    "summary": "void *last = 0; while (amc_any_int(0, 1)) { void **p = malloc(8); *p = last; last = p; }",
    "handler": "} void TIM2_IRQHandler(void) {",
    "outside-code": "void unseen(int (*)(int)); unseen(abs);",
    "type": '_BitInt(200) x = coin_flip(); amc_event("low", x * x < 1);',
    "arithmetic": 'amc_event("low", fmin(0.0 * coin_flip(), -0.0) < 2);',
    "pointer": "char x, *volatile p = &x + ((size_t)amc_uniform_int(1, 9) << 50) - 1; *p = 0;",
    "bytes": 'long double x = coin_flip(); int y; memcpy(&y, &x, 4); amc_event("set", y > 1);',
    "call": "int (*volatile f)(double) = (int (*)(double))abs; f(1);",
    "capacity": "char *bytes = malloc(1 << 30); bytes[5] = 1;",
}
FAULTS = {
    "null": "*(volatile int *)(size_t)coin_flip() = 1; int *p = 0; *p = 1;",
    "far index": "int row[4] = {0}; row[(long long)amc_uniform_int(1, 9) << 36] = 1;",
    "wrapping index": "long long row[4] = {0}; row[(long long)amc_uniform_int(1, 3) << 61] = 1;",
    "below a block": "char *p = malloc(8); p[-amc_uniform_int(1, 1 << 30)] = 1;",
    "any index": "static int row[4]; row[amc_any_int(-2147483647, 2147483647)] = 1;",
    "huge fill": "char row[8]; memset(row, 1, -(size_t)amc_uniform_int(1, 9));",
    "huge copy": "char *p = malloc(8); memmove(p + 4, p, (size_t)amc_uniform_int(1, 9) << 40);",
    "huge array": "char row[(size_t)amc_uniform_int(1, 9) << 40]; row[1] = 0; row[-1] = 0;",
    "forged pointer": "*(int *)((size_t)amc_uniform_int(1, 9) << 40) = 1;",
    "double free": "char *p = malloc(8); free(p); free(p);",
    "free of a global": "static int x; int *volatile p = &x; free(p);",
    "constant": 'char *volatile p = "text"; *p = 0;',
    "undefined constant": "extern const int k; *(int *)&k = 0;",
    "call of data": "static int x; void (*volatile f)(void) = (void (*)(void))&x; f();",
    "division by zero": "volatile int x = 1 / amc_uniform_int(0, 0);",
    "least by minus one": "volatile int x = (-2147483647 - 1) % amc_uniform_int(-1, -1);",
}


@pytest.fixture
def program(tmp_path):
    def write(body, before=""):
        path = tmp_path / "program.c"
        path.write_text(f'{START}{before}int main(void) {{\n{body}\namc_event("end", coin_flip());\n}}\n')
        return str(path)

    return write


def both(path, **options):
    """The native report, once it is known to have the interpreter's outcomes."""
    native, python = (
        amc_ir.analyze(path, engine=engine, jobs=1, refine=False, **options)
        for engine in ("native", "python")
    )
    assert native.outcomes == python.outcomes
    return native


@pytest.mark.parametrize("cause", CAUSES)
def test_the_report_names_the_cause(program, cause):
    report = both(program(CAUSES[cause]), trials=3, steps=10**6)
    assert [(back.cause, back.trials) for back in report.handed_back] == [(cause, 3)]


def test_a_rare_read_of_unassigned_memory_falls_back(program, monkeypatch):
    monkeypatch.setattr("amc_ir.engines.native.engine.PILOT_TRIALS", 1)
    path = program('int *p = malloc(4); if (!amc_bernoulli(0.05)) *p = 0; amc_event("set", *p);')
    report = both(path, trials=200)
    ((cause, site, trials),) = ((back.cause, back.site, back.trials) for back in report.handed_back)
    assert (cause, site.line, trials) == ("unforeseen-input", 6, report.outcome("set").may)


def test_the_pilot_corrects_a_common_one(program):
    path = program('int *p = malloc(4); if (coin_flip()) *p = 0; amc_event("set", *p);')
    assert not both(path, trials=200).handed_back


def test_the_kernel_ends_a_trial_that_has_used_up_its_steps(program):
    path = program("for (int i = 0; i < 2; i++) {" + " coin_flip();" * 9 + "}")
    report = both(path, trials=3, steps=9)
    assert ([loss.cause for loss in report.precision], report.handed_back) == (["budget"], ())
    assert not compare_engines([path], 2, Budget(9))


def test_each_cause_has_a_message_and_a_test():
    causes = {reason.name.lower().replace("_", "-") for reason in Reason} - {"interrupted", "exhausted"}
    assert causes == MESSAGES.keys() == {*CAUSES, "unforeseen-input"}


@pytest.mark.parametrize("body", FAULTS.values(), ids=FAULTS)
def test_a_fault_is_an_outcome(program, body):
    assert both(program(body), trials=8).outcome("runtime-error").may == 8


def test_a_deep_recursion_does_not_overflow_the_stack(program):
    sums = " + ".join(f"(a ^ {n})" for n in range(40))
    down = f"int down(int n, int a) {{ return n ? down(n - 1, a) | ({sums}) : 0; }}\n"
    path = program("down(1200, amc_any_int(0, 1));", down)
    assert compare_engines([path], 1, Budget(10**7)) == {"capacity": 1}


@pytest.mark.parametrize(("stack_bytes", "causes"), [(256 << 10, {"capacity": 1}), (8 << 20, {})])
def test_a_thread_gets_what_its_stack_has_room_for(program, stack_bytes, causes):
    path = program("down(2500);", "int down(int n) { return n ? down(n - 1) + coin_flip() : 0; }\n")
    before = threading.stack_size(stack_bytes)
    try:
        with ThreadPoolExecutor(1) as pool:
            assert pool.submit(compare_engines, [path], 1).result() == causes
    finally:
        threading.stack_size(before)


def test_what_cannot_be_compiled_is_refused(program):
    path = program("static char vast[1 << 28]; vast[coin_flip()] = 1;")
    with pytest.raises(amc_ir.AmcError, match="static data is too large"):
        amc_ir.analyze(path, engine="native")
