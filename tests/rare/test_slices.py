"""A slice keeps the keys of its draws, so each of its trials must agree with the program's."""

import os

import pytest

from amc_ir.cfg.instructions import Draw, Store
from amc_ir.cfg.points_to import instructions
from amc_ir.frontend import Build, load
from amc_ir.rare.slices.slicer import Slicer
from amc_ir.rare.slices.survey import Survey
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.verdict import is_hidden
from tests.programs.generator import generate

SEEDS = range(*map(int, os.environ.get("AMC_IR_PROGRAMS", "0:4").split(":")))
BUDGET, TRIALS = Budget(30_000), 6

PROGRAMS = {
    "an address that escapes in code that is otherwise idle": """
        void keep(int *), later(void); static int x, y;
        if (coin_flip()) keep(&x); else keep(&y);
        x = 0; later(); amc_event("e", x);""",
    "a block that is freed": """
        void *malloc(unsigned long), free(void *); int *p = malloc(4);
        if (coin_flip()) free(p);
        *p = 1; amc_event("e", coin_flip());""",
    "a block that is always freed": """
        void *malloc(unsigned long), free(void *); int *p = malloc(4);
        free(p); amc_event("e", 1); *p = 1;""",
    "a draw whose round depends on what is skipped": """
        for (int i = 0, n = 0; i < 9; i++) { if (i % 3) continue; amc_event("e", coin_flip() && n++); }""",
    "a loop that may never end": """
        unsigned n = coin_flip();
        while (n) n += 2;
        amc_event("e", 1);""",
    "an end that two ways lead to": """
        void exit(int); if (coin_flip()) goto out;
        amc_event("e", 1);
        out: exit(0);""",
    "members that overlap": """
        static union { int whole; char bytes[4]; } u;
        u.bytes[amc_uniform_int(0, 3)] = 1; amc_event("e", u.whole == 256);""",
    "a handler with no rate": """
        extern volatile int flag; amc_event("e", coin_flip() && flag); return 0; }
        volatile int flag, beats; void SysTick_Handler(void) { flag = beats++ > 3; } int unused(void) {""",
}


def slicer_of(path):
    analyzer = Analyzer(load(Build((str(path),))).program)
    survey = Survey(analyzer, Budget())
    return analyzer, Slicer(survey) if survey.is_complete else None


def verdicts(analyzer):
    found = (analyzer.trial(0, number, BUDGET) for number in range(TRIALS))
    return [({site.outcome for site in verdict.may}, verdict.must) for verdict in found]


def compare(path):
    """Gives the verdicts of the program and of its exact slice."""
    analyzer, slicer = slicer_of(path)
    if not slicer:
        return [], []
    names, whole = {name for name in analyzer.outcomes if not is_hidden(name)}, verdicts(analyzer)
    exact = verdicts(Analyzer(slicer.exact(names).program))
    for (may, must), (sliced_may, sliced_must) in zip(whole, exact, strict=True):
        assert must & names <= sliced_may and sliced_must & names <= may
    for name in sorted(name for name in names if slicer.sites([name])):
        part = slicer.least(slicer.sites([name]))
        for (may, must), (sliced_may, sliced_must) in zip(
            whole, verdicts(Analyzer(part.program)), strict=True
        ):
            assert name in sliced_may or name not in must
            assert name not in sliced_must or part.may_hang or may & {name, *part.dropped}
    return [may & names for may, _ in whole], [may & names for may, _ in exact]


@pytest.mark.parametrize("body", PROGRAMS.values(), ids=PROGRAMS)
def test_what_must_stay(body, c_main):
    whole, exact = compare(c_main(body))
    assert whole == exact
    assert any("e" in may for may in whole)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_programs(seed, tmp_path):
    (path := tmp_path / "program.c").write_text(generate(seed))
    compare(path)


def test_statistics_go_member_by_member(c_main):
    body = """
        static struct { unsigned waited; int losses; } clients[4];
        for (int i = 0; i < 4; i++)
          clients[i].losses += coin_flip(), clients[i].waited += amc_uniform_int(1, 9);
        amc_event("e", clients[amc_any_int(0, 3)].losses);"""
    main = slicer_of(c_main(body))[1].exact(["e"]).program.functions["main"]
    assert [sum(isinstance(i, kind) for i in instructions(main)) for kind in (Draw, Store)] == [1, 1]
