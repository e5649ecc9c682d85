"""Damaged IR gives a report or a clean error. AMC_IR_FUZZ=100:600 selects other seeds."""

import os
import random
from functools import cache
from pathlib import Path

import pytest

import amc_ir
from amc_ir.errors import WorkerDied
from amc_ir.frontend import include_dir
from amc_ir.frontend.compile.clang import run_bundled
from amc_ir.parallel.pool import spawn
from tests.frontend.mutation import Verify, mutated

SEEDS = range(*map(int, os.environ.get("AMC_IR_FUZZ", "0:10").split(":")))
PROGRAM = """
#include <amc.h>
typedef int pair __attribute__((vector_size(8)));
struct node { char tag; double weight; struct node *next; } ring[2] = {{1, .5, ring + 1}, {2, 2, ring}};
static int sum(int n, ...) {
  __builtin_va_list list;
  __builtin_va_start(list, n);
  int total = 0;
  while (n--) total += __builtin_va_arg(list, int);
  return total;
}
int (*chosen)(int, ...) = sum;
int main(void) {
  struct node copy = ring[coin_flip()];
  int n = amc_any_int(1, 3), cells[n];
  pair both = {n, 2};
  switch (copy.tag) { case 1: cells[0] = (both + both)[1]; break; default:
    cells[0] = copy.weight * uniform(); }
  amc_event("large", chosen(2, cells[0], n << 2) / n > 5 && __builtin_fabs(copy.next->weight) < 1);
}
"""


@cache
def original(level):
    path = Path("original.c")
    path.write_text(PROGRAM)
    done = run_bundled(["-S", "-emit-llvm", "-g", level, "-I", str(include_dir()), "-o", "-", str(path)])
    return done.stdout


@pytest.fixture(scope="module")
def is_valid():
    def start():
        worker = spawn()
        worker.send(None)
        return worker

    workers = [start()]

    def is_valid(text):
        workers[-1].send(Verify(text))
        try:
            return workers[-1].receive()
        except WorkerDied:
            workers.append(start())
            return False

    yield is_valid
    workers[-1].close()


@pytest.mark.parametrize("seed", SEEDS)
def test_mutants(write, is_valid, seed):
    chance = random.Random(seed)
    text = original(chance.choice(["-O0", "-O1"]))
    # LLVM rejects most damage, so three cases in four keep only that which gets as far as our reader.
    for _ in range(chance.randint(1, 30)):
        if is_valid(mutant := mutated(text, chance)) or seed % 4 == 0:
            text = mutant
    try:
        report = amc_ir.analyze(write(text, "mutant.ll"), trials=2, steps=20_000, jobs=1, engine="python")
    except amc_ir.AmcError as error:
        assert len(str(error).split()) > 3
    else:
        assert all(0 <= outcome.lower <= outcome.upper <= 1 for outcome in report.outcomes)
