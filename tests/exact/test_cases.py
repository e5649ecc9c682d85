"""Exact reasoning on what it is for, on what it must leave open, and as a user meets it."""

import json
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import amc_ir
from amc_ir import stop
from amc_ir.cli import main
from amc_ir.counts.tally import Tally
from amc_ir.domains import integers
from amc_ir.domains.contents import Contents, Reading
from amc_ir.domains.terms.algebra import Algebra
from amc_ir.domains.terms.cuts import with_cuts
from amc_ir.domains.terms.formulas import formula
from amc_ir.domains.terms.operators import Sort
from amc_ir.engines.python import Interpreter
from amc_ir.parallel import dispatch
from amc_ir.refinement.exact import attempt
from amc_ir.refinement.exact.lemmas import covers
from amc_ir.refinement.exact.smtlib import gates
from amc_ir.refinement.exact.solver import solve
from amc_ir.refinement.heuristics import Heuristics
from amc_ir.refinement.open_trials import OpenTrials
from amc_ir.refinement.steps import exact
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.inputs import Inputs
from amc_ir.semantics.symbolic.values import SymbolicValues
from tests.refinement.single import analyzer_of

HEAD = """#include <amc.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#define SEE(c) amc_event("seen", c)
#define ANY amc_any_int(-2000000000, 2000000000)
#define FLIP(x) for (int n = 0; n < 8 * sizeof x; n++) ((char *)&x)[n / 8] ^= amc_bernoulli(1e-4) << n % 8
typedef const uint8_t *bytes;
static uint16_t round16(uint16_t c) { return c & 1 ? c >> 1 ^ 0xa001 : c >> 1; }
static uint16_t bitwise(bytes p, int n) {
  uint16_t c = -1;
  for (int i = 0; i < 8 * n; i++) c = round16(i % 8 ? c : c ^ p[i / 8]);
  return c;
}
"""
TABLE = """static uint16_t table[256];
static uint16_t by_table(bytes p, int n) {
  for (int i = 0; i < 256; i++) { table[i] = i; for (int k = 0; k < 8; k++) table[i] = round16(table[i]); }
  uint16_t c = -1;
  while (n--) c = c >> 8 ^ table[(c ^ *p++) & 255];
  return c;
}"""
FLETCHER = """static int fletcher(bytes p, int n) {
  int a = 0, b = 0;
  while (n--) a = (a + *p++) % 255, b = (b + a) % 255;
  return b << 8 | a;
}"""
FOLDED = """static uint16_t folded(const uint16_t *p) {
  uint32_t sum = 0;
  for (int i = 0; i < 10; i++) sum += p[i];
  while (sum >> 16) sum = (sum & 0xffff) + (sum >> 16);
  return ~sum;
}"""
CONTROL = """static float control(float *sum, float error) {
  *sum += 0.1f * error;
  if (*sum > 1) *sum = 1;
  return fmaxf(2 * error + *sum, -3);
}"""
HANDLER = "static volatile int shared; void UART_IRQHandler(void) { shared = ANY; }"

# Each with whether it takes the solver.
CLEARED = {
    "a table against its bits": (
        TABLE,
        "uint8_t f[12]; amc_any_bytes(f, 12); SEE(by_table(f, 12) != bitwise(f, 12));",
        False,
    ),
    "a frame in a structure": (
        "struct frame { uint16_t id; uint8_t data[4]; uint16_t crc; };",
        "struct frame f = {ANY}, g; amc_any_bytes(f.data, 4); f.crc = bitwise((bytes)&f, 6); g = f; FLIP(g);"
        "SEE(bitwise((bytes)&g, 8));",
        False,
    ),
    "a length that is an input": (
        "",
        "uint8_t f[9]; amc_any_bytes(f, 9); int n = amc_any_int(1, 8); f[n] = bitwise(f, n); FLIP(f);"
        "SEE(f[n] != (uint8_t)bitwise(f, n));",
        False,
    ),
    "Fletcher's checksum": (
        FLETCHER,
        "uint8_t f[20]; amc_any_bytes(f, 20); uint16_t sent = fletcher(f, 20); FLIP(f);"
        "SEE(sent != fletcher(f, 20));",
        True,
    ),
    "a folded sum": (
        FOLDED,
        "uint16_t h[10]; amc_any_bytes(h, 20); h[5] = 0; h[5] = folded(h); SEE(folded(h));",
        True,
    ),
    "floats in lockstep, with noise": (
        CONTROL,
        "float a = 0, b = 0; for (int t = 0; t < 9; t++) { float e = amc_any_double(-3, 3);"
        "e += amc_normal(0, 1); SEE(fabsf(control(&a, e) - control(&b, e)) > 0); }",
        False,
    ),
    "a wait in between": ("", "int x = ANY, y = x ^ 5; while (amc_any_int(0, 1)); SEE((x ^ y) != 5);", False),
    "a handler that has other variables": (
        HANDLER,
        "static int x; x = ANY; int y = x; shared = 1; SEE(x != y);",
        False,
    ),
    "two indices": (
        "",
        "int a[8] = {0}, i = ANY & 7, j = ANY & 7; a[i] = 1; a[j] = 2; SEE(a[i] != 1 && i != j);",
        True,
    ),
}
REACHED = {
    "a NaN is not itself": "float x = amc_any_double(0, 1), y = x / x, z = x / x; SEE(y != z);",
    "infinity less itself": "float x = 1 / (float)amc_any_double(0, 1), y = x; SEE(!(x - y == 0));",
    "two zeros": "double x = amc_any_double(-1, 1), y = x + 0.0; SEE(memcmp(&x, &y, 8));",
    "either zero is the least": "double x = amc_any_double(0, 1); SEE(!signbit(fmin(x, -x)));",
    "the bits of a NaN": "union { float x; int n; } u = {amc_any_double(0, 1)}; u.x /= u.x; SEE(u.n == -9);",
    "libm is only enclosed": "double x = amc_any_double(0, 1); SEE(sin(x) != sin(x));",
    "so is printf": 'SEE(printf("%d", ANY) != printf("%d", ANY));',
    "a device answers afresh": "volatile int *r = (int *)0x4000; SEE(*r != *r);",
    "a handler writes in between": "int x = shared = ANY; SEE(x != shared);",
    "and between two reads": "int x = shared; SEE(x != shared);",
    "a loop changes a value": "int x = ANY, y = x; while (amc_any_int(0, 1)) x = ANY; SEE(x != y);",
    "or a pointer": (
        "int a[4], *p = a + (ANY & 3), *q = p; for (int i = 0; i < 1e9; i++) if (i > 9e8) p = a + (ANY & 3);"
        "SEE(p != q);"
    ),
    "a driver writes": "int x = ANY, y = x; void receive(int *); receive(&x); SEE(x != y);",
}


def attempted(tmp_path, definitions, body):
    """Trial 0, after this step alone."""
    source = tmp_path / "program.c"
    source.write_text(f"{HEAD}{definitions}\nint main(void) {{ {body} return 0; }}\n")
    analyzer, tally = analyzer_of(source), Tally()
    engine, numbers, budget = Interpreter(analyzer, ["seen"]), np.zeros(1, np.uint64), Budget(200_000, 300)
    marks = engine.run(0, numbers, np.full(1, budget.steps, np.uint64), budget, Inputs(), tally)
    trials = OpenTrials(engine, 0, numbers, marks, budget, Heuristics(100), tally)
    assert trials.open.all()
    trials.limit = trials.spent + 400_000
    exact.prove(trials, trials.rows, trials.columns)
    return tally


def covered(tally):
    """Of a thousand trials."""
    (lemma,) = tally.profile.results[exact.EXACT_REASONING].values()
    return covers(lemma, 0, np.arange(1000, dtype=np.uint64), None).sum()


@pytest.mark.parametrize("case", CLEARED)
def test_one_proof_clears_nearly_all_trials(case, tmp_path, monkeypatch):
    definitions, body, takes_solver = CLEARED[case]
    if not takes_solver:
        monkeypatch.delattr(attempt, "solve")
    tally = attempted(tmp_path, definitions, body)
    assert not tally.may["seen"]
    assert covered(tally) > 960


@pytest.mark.parametrize("case", REACHED)
def test_what_may_happen_is_not_cleared(case, tmp_path):
    assert attempted(tmp_path, HANDLER * ("shared" in REACHED[case]), REACHED[case]).may["seen"]


def test_the_rest_of_a_word_with_a_term_does_not_cover_other_bytes():
    word = Contents.repeating(SymbolicValues().named(integers.top(32), 32), 4)
    word.write(0, 1, 0)
    other = word.copy()
    other.write(1, 1, integers.top(8))
    assert not word.includes(other, Reading("little"))


def test_a_model_is_replayed_as_a_witness(tmp_path):
    body = "uint8_t f[4]; amc_any_bytes(f, 4); SEE(bitwise(f, 4) == 0x1234 && ANY * 3u == 0x76543210);"
    assert attempted(tmp_path, "", body).must["seen"]


def test_a_lemma_has_a_range_of_a_draw(tmp_path):
    body = "int x = ANY / 2, y = ANY; know(y < x + amc_uniform_int(0, 999)); SEE(y > x + 900);"
    assert 100 < covered(attempted(tmp_path, "", body)) < 1000


def test_a_cut_leaves_out_only_what_nothing_else_sees():
    terms = Algebra()
    a, b, c = (terms.variable(integers.unsigned_range(0, 99, 32), 32) for _ in range(3))
    total = terms.binary("add", terms.binary("mul", a, b), c)
    is_prime = terms.equal(total, terms.constant(9899, Sort(32)))
    alone, tied = (formula(terms, each, 100) for each in ([is_prime], [is_prime, terms.equal(a, c)]))
    assert gates(with_cuts(alone)) < gates(alone) / 10
    assert with_cuts(tied) == tied


def factoring():
    terms = Algebra()
    a, b = (terms.variable(integers.unsigned_range(2, 2**32 - 1, 64), 64) for _ in range(2))
    product = terms.equal(terms.binary("mul", a, b), terms.constant(2**61 - 1, Sort(64)))
    return formula(terms, [product, terms.less(a, b, signed=False)], 100)


def test_a_solver_that_gives_up_shows_nothing():
    assert solve(factoring(), 20_000) == (20_000, False, None)


def test_the_solver_stops_at_a_deadline_and_on_request():
    with pytest.raises(stop.TimeIsUp), stop.Deadline(time.perf_counter() + 0.2).enforced():
        solve(factoring(), 10**8)
    flag = stop.Flag()
    threading.Timer(0.2, flag.set).start()
    with pytest.raises(KeyboardInterrupt), flag.polled():
        solve(factoring(), 10**8)
    assert not any(thread.name == "solver" for thread in threading.enumerate())


TWO_WAYS = """
    int x = amc_any_int(-1000000000, 1000000000), sign = amc_bernoulli(P) ? 0 : x >> 31;
    amc_event("differ", __builtin_abs(x) != (x ^ sign) - sign);"""


def test_counts_are_the_same_for_any_jobs_and_engine(c_main, monkeypatch):
    monkeypatch.setattr(dispatch, "FORK_SECONDS", 0)
    monkeypatch.setattr(dispatch, "SPAWN_SECONDS", 0)
    source = c_main(TWO_WAYS.replace("P", "0.2"))
    first, *others = (
        amc_ir.analyze(source, trials=64, effort=2, engine=engine, jobs=jobs).outcome("differ")
        for engine, jobs in (("python", 1), ("python", 2), ("native", 1))
    )
    assert 0 < first.must == first.may < 32
    assert others == [first, first]


def test_a_program_with_no_draws_is_proved_and_the_report_says_how(c_main, capsys):
    source = c_main(TWO_WAYS.replace("amc_bernoulli(P)", "0"))
    assert main(["analyze", source, "--effort", "1", "--trials", "1", "--format", "json"]) == 0
    (outcome,) = (
        each for each in json.loads(capsys.readouterr().out)["outcomes"] if each["name"] == "differ"
    )
    assert outcome["upper"] == 0
    assert outcome["refinement"]["settled"] == [{"by": "exact reasoning", "cleared": 1, "confirmed": 0}]


def test_a_run_that_needs_no_solver_imports_none(c_main):
    source = c_main('amc_event("high", amc_any_int(0, 9) + uniform() > 9.5);')
    code = f"import amc_ir, sys; amc_ir.analyze({source!r}, trials=8, jobs=1); assert 'z3' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
