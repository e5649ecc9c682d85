"""The compiled builder against the interpreter, on random programs.

AMC_IR_PROGRAMS=100:600 in the environment runs those seeds in place of the usual ones.
"""

import os

import pytest

from amc_ir.adversaries.compiled.space import explore
from amc_ir.adversaries.solver import solve
from amc_ir.frontend import Build, load
from amc_ir.rare.cells.partition import Outcomes
from amc_ir.rare.ticks.markers import MarkedProgram
from tests.adversaries.expectimax import expectimax
from tests.programs.generator import generate

SEEDS = range(*map(int, os.environ.get("AMC_IR_PROGRAMS", "6:10").split(":")))
TARGETS = (None, "arm-none-eabi", None, "powerpc-linux-musl")
# A run makes only a few real choices, here and there, so that the interpreter can follow all runs.
DISCRETE = """\
#include <amc.h>
static unsigned met, made;
static int is_real(void) { return met++ % 3 != 1 && made < 4 && ++made; }
static int some(int low, int high) { return low + (int)(met % (high - low + 1u)); }
static int input(int low, int high) { return is_real() ? amc_any_int(low, high) : some(low, high); }
static int die(int low, int high) { return is_real() ? amc_uniform_int(low, high) : some(low, high); }
static int coin(double p) { return is_real() ? amc_bernoulli(p) : met / 2 % 2; }
#define amc_any_int input
#define amc_uniform_int die
#define amc_bernoulli coin
#define coin_flip() die(0, 1)
#define uniform() (0.75 * coin(0.1))
#define amc_uniform(low, high) (coin(0.5) ? (low) : (high))
#define amc_normal(mean, sd) ((mean) + (sd) * die(-1, 1))
#define amc_exponential(rate) (coin(0.3) / (rate))
static unsigned path;
static int taken(int condition) { path = path * 2654435761u + condition + 1; return condition; }
#define if(condition) if (taken(!!(condition)))
#define main generated
"""
# These tell apart runs whose own outcomes are the same.
PATHS = """
#undef main
int main(void) {
  int status = generated();
  amc_event("third", path % 3 == 0), amc_event("fifth", path % 5 == 0), amc_event("half", path % 14 < 7);
  return status;
}
"""


@pytest.mark.parametrize("seed", SEEDS)
def test_the_values_are_those_of_expectimax(seed, tmp_path):
    source = tmp_path / "program.c"
    source.write_text(DISCRETE + generate(seed, without={"heap", "real-inputs"}) + PATHS)
    program = load(Build((str(source),), target=TARGETS[seed % len(TARGETS)])).program
    expected = expectimax(program, runs=2000)
    space = explore(MarkedProgram(program, None), Outcomes(list(expected)), 20_000)
    for name, (least, most) in expected.items():
        lower, upper = (solve(space.process(name, upper=side)) for side in (False, True))
        assert lower.lower <= most and least <= upper.upper, name
        if space.is_complete:
            assert upper.upper - lower.lower < 1e-5, name
