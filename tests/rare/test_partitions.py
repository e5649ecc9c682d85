"""What a partition says of a table of draws, against the ordinary trial on that table.

This holds the keys of merged paths, the merging itself and the narrowing of boxes to the interpreter.
"""

import os

import pytest

from amc_ir.frontend import Build, load
from amc_ir.rare.boxes.explore import Boxes
from amc_ir.rare.boxes.passes import BoxPasses
from amc_ir.rare.cells.axes import Die, Exponential, Normal
from amc_ir.rare.cells.masses import ALL
from amc_ir.rare.cells.partition import END, Outcomes
from amc_ir.rare.chains.cases import CaseMachine
from amc_ir.rare.chains.explore import ChainExplorer
from amc_ir.rare.chains.machine import Machine
from amc_ir.rare.sampling.region import DrawRegion
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.distributions import point, standard_exponential, standard_normal
from amc_ir.semantics.inputs import HIGHEST, LOWEST, InputRestriction, Inputs
from amc_ir.semantics.table import MASK, ROOT, Table, mix
from tests.programs.generator import generate

BUDGET = Budget(12_000)
STEPS = 30_000
TRIALS = 24
SEEDS = range(*map(int, os.environ.get("AMC_IR_PROGRAMS", "0:9").split(":")))

PROGRAMS = {
    "remainders in nested loops": """
        int bad = 0;
        for (int i = 0; i < 3; i++) while (rand() % 3 == 0) bad += (random() & 5) == 4;
        amc_event("e", bad >= 1);""",
    "remainders behind casts and shifts": """
        unsigned char a = rand();
        int r = rand(), n = 2 + coin_flip();
        amc_event("e", a % 6 == 1 || (signed char)random() % 4 == -1 || (rand() >> 3) % 3 == 2);
        amc_event("f", r % 4 == 1 && r / 2 % 3 == rand() % n);""",
    "a vote on a bit that the inputs set": """
        for (int i = 0; i < 3; i++) {
          int bit = amc_any_int(0, 1), votes = 0;
          for (int k = 0; k < 3; k++) votes += bit ^ amc_bernoulli(0.2);
          amc_event("e", (votes >= 2) != bit);
        }""",
    "cases that fall out of step": """
        int n = amc_any_int(0, 2), sum = coin_flip();
        if (n == 0) { amc_event("f", sum); return 0; }
        while (n--) sum += coin_flip();
        amc_event("e", sum == 2);""",
    "a draw on one side of an input": """
        int x = amc_any_int(0, 1) ? uniform() > 0.7 : amc_bernoulli(0.3);
        amc_event("e", x);""",
    "an outcome ahead of a draw": """
        amc_event("e", coin_flip());
        amc_event("e", amc_normal(0, 1) > 1);""",
    "a list on the heap": """
        struct cell { struct cell *next; int mark; } *top = 0;
        for (int i = 0; i < 6; i++)
          if (coin_flip()) {
            struct cell *c = malloc(sizeof *c);
            *c = (struct cell){top, coin_flip()};
            top = c;
          } else if (top) { struct cell *c = top; top = c->next; free(c); }
        amc_event("e", top && top->next && top->next->mark);""",
    "pointers that may be the same": """
        int *a = calloc(1, sizeof *a), *b = coin_flip() ? a : calloc(1, sizeof *b);
        *a = coin_flip();
        amc_event("e", *b);""",
    "a parameter that was drawn": """
        double x = 0;
        for (int i = 0; i < 3; i++) x = amc_normal(0.7 * x, 1) + amc_exponential(3);
        amc_event("e", amc_bernoulli(x > 2 ? 0.9 : 0.1));""",
    "floats in memory": """
        static float level[2];
        for (int i = 0; i < 4; i++) level[i % 2] += (float)amc_uniform(0, 0.7);
        amc_event("e", level[0] > level[1] + 0.2f);""",
    "a loop that the inputs may never leave": """
        int last = 0;
        while (amc_any_int(0, 1)) last = coin_flip();
        amc_event("e", last);""",
}


def holds(cell, entry):
    axis, lo, hi = cell
    if isinstance(axis, Die):
        return lo <= (entry * axis.faces >> 53) % axis.period < hi
    if isinstance(axis, Normal):
        return lo <= standard_normal(entry) < hi
    return lo <= (standard_exponential(entry) if isinstance(axis, Exponential) else point(entry)) < hi


def contains(paths, table):
    """None if the walk does not end."""
    work = [(0, [ROOT])]
    for _ in range(300 + 2 * len(paths.forks)):
        if not work:
            return False
        number, scopes = work.pop()
        offset, turns = paths.forks[number]
        for _, cell, target, shift in turns:
            if cell is None or holds(cell, table[scopes[-1] + offset & MASK]):
                if target == END:
                    return True
                after = scopes[: shift.kept]
                after[-1] += shift.advance
                for entry, gain in shift.entered:
                    after.append(mix(after[-1] + entry) + gain)
                work.append((target, after))
    return None


def verdicts(analyzer, number):
    """The outcomes that may be reached in a trial, and some that are."""
    free = analyzer.trial(0, number, BUDGET)
    pinned = (
        analyzer.trial(0, number, BUDGET, InputRestriction(Inputs(pin=pin))) for pin in (HIGHEST, LOWEST)
    )
    return {site.outcome for site in free.may}, free.must.union(*(verdict.must for verdict in pinned))


class AllBoxes(Boxes):
    def __init__(self, *arguments):
        self.failed = []
        super().__init__(*arguments)

    def _fail(self, box):
        self.failed.append(box)
        super()._fail(box)


def check(source, trials):
    """Returns how often a partition put a trial outside its open part."""
    analyzer = Analyzer(load(Build((str(source),))).program)
    names = sorted({site.outcome for site in analyzer.pre_analyze(BUDGET).verdict.may})
    wanted, decided = dict.fromkeys(names, ALL), 0
    truths = [(Table(0, number), *verdicts(analyzer, number)) for number in range(trials)]
    passes = BoxPasses(analyzer, BUDGET)
    outcomes = Outcomes(names)
    chains = [
        ChainExplorer(Machine(analyzer.code, outcomes, BUDGET), outcomes),
        ChainExplorer(CaseMachine(analyzer.code, outcomes, BUDGET), outcomes),
        ChainExplorer(
            Machine(analyzer.code, outcomes, BUDGET, InputRestriction(Inputs(pin=HIGHEST))),
            outcomes,
            one_sided=True,
        ),
    ]
    for explorer in *chains, *(AllBoxes(passes, name) for name in names[:3]):
        for name, split in explorer.advance(wanted, STEPS):
            opened, failing = (split.paths(bool(n)) if mass else None for n, mass in enumerate(split[1::-1]))
            for table, possible, reached in truths:
                is_open = opened and contains(opened, table)
                if isinstance(explorer, Boxes):
                    fails = any(all(holds(c, table[k]) for k, c in box.items()) for box in explorer.failed)
                else:
                    fails = failing and contains(failing, table)
                assert not (fails and is_open)
                assert not fails or name in possible
                is_safe = not fails and (not opened or is_open is False)
                assert not (is_safe and name in reached) or explorer.one_sided
                decided += bool(fails or is_safe)
            for paths in filter(None, (opened, failing)):
                if paths.length < 100:
                    block = DrawRegion(paths).group(0, 0)
                    fit = [number for number in block.numbers[:8] if number not in block.unfit]
                    assert all(contains(paths, Table(0, n, block.overrides)) for n in fit)
    return decided


@pytest.mark.parametrize("body", PROGRAMS.values(), ids=PROGRAMS)
def test_chosen_programs(body, tmp_path):
    source = tmp_path / "program.c"
    source.write_text(f"#include <amc.h>\n#include <stdlib.h>\nint main(void) {{{body}\nreturn 0;\n}}\n")
    assert check(source, 2 * TRIALS)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_programs(seed, tmp_path):
    source = tmp_path / "program.c"
    source.write_text(generate(seed))
    check(source, TRIALS // 2)
