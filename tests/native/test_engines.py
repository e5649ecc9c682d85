"""The two engines give each trial the same verdict, and most trials really run natively."""

import re
from collections import Counter
from pathlib import Path

import pytest

import amc_ir
from amc_ir.semantics.budget import Budget
from samples.catalog import SAMPLES
from tests.native.constructs import constructs
from tests.native.engines import compare_engines
from tests.native.loops import loops
from tests.native.tangles import tangle
from tests.programs.generator import generate

BUDGET = Budget(50_000)
# The other samples have loops and recursions that need a fixpoint.
WHOLLY_NATIVE = re.compile(r"paper/|speed/|real_c/(?!recursion)|sensor_fusion|backoff|skip_list")
BUILDS = {
    "host": {},
    "32-bit": {"target": "x86-linux-gnu"},
    "O2": {"clang_args": ("-O2",)},
    "16-bit": {"target": "msp430-freestanding"},
}


def build_of(sample):
    files = [argument for argument in sample.arguments if Path(argument).is_file()]
    flags = sample.arguments[len(files) :]
    return files, tuple(
        value for flag, value in zip(flags[::2], flags[1::2], strict=True) if flag == "--model"
    )


@pytest.mark.parametrize("name", SAMPLES)
def test_samples(name):
    files, models = build_of(SAMPLES[name])
    causes = compare_engines(files, 4, BUDGET, models=models)
    assert causes.keys() <= (set() if WHOLLY_NATIVE.match(name) else {"fixpoint", "capacity"})


@pytest.mark.parametrize("name", ["speed/thermostat", "real_c/function_table", "backoff"])
def test_optimised_samples(name):
    assert not compare_engines(SAMPLES[name].arguments, 6, optimised=True)


def native_share(folder, texts, build):
    """Compares four trials of each program."""
    causes = Counter()
    for number, text in enumerate(texts):
        path = folder / f"program_{number}.c"
        path.write_text(text)
        causes += compare_engines(
            [path], 4, BUDGET, optimised=number == 0 and build == "host", **BUILDS[build]
        )
    return 1 - causes.total() / (4 * len(texts))


def each_build(seeds):
    first, *others = zip(BUILDS, seeds, strict=True)
    return [first, *(pytest.param(*each, marks=pytest.mark.sweep) for each in others)]


@pytest.mark.parametrize(("build", "first"), [("host", 0), ("32-bit", 10), ("O2", 20)])
def test_random_programs(tmp_path, build, first):
    assert native_share(tmp_path, [generate(seed) for seed in range(first, first + 6)], build) >= 0.6


@pytest.mark.parametrize(("build", "first"), each_build(range(0, 400, 100)))
def test_tangled_memory(tmp_path, build, first):
    assert native_share(tmp_path, [tangle(seed) for seed in range(first, first + 10)], build) >= 0.3


@pytest.mark.parametrize(("build", "first"), each_build(range(0, 400, 100)))
def test_loops_that_need_fixpoints(tmp_path, build, first):
    assert native_share(tmp_path, [loops(seed) for seed in range(first, first + 5)], build) >= 0.6


@pytest.mark.parametrize(("build", "first"), each_build(range(0, 400, 100)))
def test_constructs_of_drivers_and_libraries(tmp_path, build, first):
    assert native_share(tmp_path, [constructs(seed) for seed in range(first, first + 8)], build) >= 0.7


SHARED = """
#include <amc.h>
#include <stdlib.h>
#include <string.h>
int unseen(void *);
int open = 1;
static int closed = 1, other = 2;
static int bump(void) { return ++closed; }
static int quit(void) { exit(0); }
static int peek(void) { amc_event("saw_bump", closed == 2); return closed; }
static int (*const actions[])(void) = {bump, quit, peek, 0};
int main(void) {
  int a = amc_any_int(0, 3), *p = a & 1 ? &closed : &other;
  %s
  amc_event("open", open != 1);
  amc_event("closed", closed != 1);
  amc_event("other", other != 2);
}
"""
COVERED = {
    "weak store": "*p = 5;",
    "guard on a target": "if (p == &closed) *p = 1; else *p = 2;",
    "ordered pointers": "int row[8] = {0}, *q = row + a; if (q < row + 2) *q = 1; closed += row[2];",
    "free of either": "int *x = malloc(4), *y = malloc(4); *x = 1; free(a ? x : y); closed = *x; free(y);",
    "several callees": 'amc_event("two", actions[a]() == 2);',
    "outside code": 'amc_event("big", unseen(0) > 3);',
    "escape through memory": "int *q = &closed; unseen(&q);",
    "escape on one side": "if (a) unseen(&other); other = 2; unseen(0);",
    "escape of several": "unseen(p);",
    "a recalled loop with a range of addresses": "volatile int *port = (int *)0x40000000 + a; while (*port);",
    "a recalled loop that writes anywhere": "int *q = (int *)(long)unseen(0); if (coin_flip()) open = 1;"
    " while (amc_any_int(0, 1)) *q = 1;",
    "a recalled loop on a long double": "static long double x; x = coin_flip();"
    " while (amc_any_int(0, 1)) closed = x + 1;",
    "bytes as inputs": "amc_any_bytes(&closed, sizeof closed); if (closed >> 16 > 4) other = 0;",
}


@pytest.mark.parametrize("body", COVERED.values(), ids=COVERED)
def test_covered(tmp_path, body):
    path = tmp_path / "program.c"
    path.write_text(SHARED % body)
    assert not compare_engines([path], 8)


@pytest.mark.parametrize(
    ("type", "first", "second", "torn"),
    [
        ("long double", "1.75L", "2.0L", "b[1] > 3"),
        (
            "__int128",
            "((__int128)9 << 64) + y",
            "((__int128)5 << 64) + 7 + y",
            "(long)b[1] < 2 && b[1] >> 64 == 5",
        ),
    ],
)
def test_a_copy_of_unknown_length_may_end_within_a_wide_value(c_main, type, first, second, torn):
    path = c_main(
        f"{type} a[3], b[3]; int y = amc_any_int(0, 1); coin_flip();"
        f"for (int i = 0; i < 3; i++) a[i] = {first}, b[i] = {second};"
        "__builtin_memcpy((char *)b + 8, (char *)a + 8, 16 * amc_any_int(0, 2));"
        f'amc_event("torn", {torn});'
    )
    assert amc_ir.analyze([path], trials=4, engine="native", refine=False).outcome("torn").may == 4
