"""The claims in cases/*.c, which claims.h explains. An unsound verdict and a loose one fail apart.

A line may also end in `// reaches OUTCOME`, or in `// safe` if no fault should be reported there.
"""

import math
import re
from collections import Counter
from functools import cache
from pathlib import Path

import pytest

from amc_ir.frontend import Build, load
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget, Cycle
from amc_ir.semantics.context import Observer
from amc_ir.semantics.verdict import RUNTIME_ERROR

FOLDER = Path(__file__).with_name("cases")
TRIALS = 300
# Enough for every case's precision. The default only lets a first trial unroll in vain for longer.
AMPLE = Budget(40_000)
# A case's helpers come before it, so its lines run from the end of the case before.
CASE = re.compile(r"^CASE\((\w+)\) \{(?:[^\n]*\}$|.*?^\}$)", re.MULTILINE | re.DOTALL)


class Case(Observer):
    """Steers `main` into one case, so that a file is compiled once for all its cases."""

    def __init__(self, file, number, name, lines):
        self.file, self.number, self.name, self.lines = file, number, name, lines

    def choose(self, frame, input, value):
        return self.number if input.at and input.at.file.endswith("main.c") else value

    def marked(self, pattern):
        text = self.file.read_text().splitlines()
        return [(line, found[1]) for line in self.lines if (found := re.search(pattern, text[line - 1]))]


def cases_of(file):
    text, first = file.read_text(), 1
    for number, found in enumerate(CASE.finditer(text)):
        last = text.count("\n", 0, found.end()) + 1
        yield Case(file, number, found[1], range(first, last + 1))
        first = last + 1


CASES = [case for file in sorted(FOLDER.glob("*.c")) for case in cases_of(file)]
each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.file.stem}-{case.name}")


@pytest.fixture(scope="module")
def analyzer_of(tmp_path_factory):
    @cache
    def analyzer_of(file):
        calls = "".join(f"case {c.number}: case_{c.name}(); break;" for c in cases_of(file))
        main = tmp_path_factory.mktemp("cases") / "main.c"
        main.write_text(f'#include "{file}"\nint main(void) {{ switch (ANY(0, 99)) {{ {calls} }} }}\n')
        return Analyzer(load(Build((str(main),))).program)

    return analyzer_of


def claims(case, analyzer):
    found = [(name, *name.split()) for name in analyzer.outcomes if " " in name]
    mine = [(name, kind, float(p)) for name, kind, p, line in found if int(line) in case.lines]
    assert mine or case.marked(r"// (reaches|safe)")
    return mine


def verdicts(case, analyzer, budget, trials):
    """As in a real analysis, later trials are spared what earlier ones unrolled in vain."""
    random = any(0 < p < 1 for _, _, p in claims(case, analyzer))
    found = []
    for number in range(trials if random else 2):
        found.append(analyzer.trial(0, number, budget, case))
        budget = budget.after(found[-1].overruns, number + 1)
    return found


def counts(found):
    may = Counter(outcome for verdict in found for outcome in {site.outcome for site in verdict.may})
    return may, Counter(outcome for verdict in found for outcome in verdict.must)


def likely_counts(p, trials):
    spread = 4 * math.sqrt(trials * p * (1 - p))
    return trials * p - spread, trials * p + spread


def assert_sound(case, analyzer, found):
    may, must = counts(found)
    for name, _, p in claims(case, analyzer):
        least, most = likely_counts(p, len(found))
        assert may[name] >= least, name
        assert must[name] <= most, name
    for line, outcome in case.marked(r"// reaches ([\w-]+)"):
        for verdict in found:
            assert any(o == outcome and (at is None or at.line == line) for o, at in verdict.may), line


@pytest.fixture(scope="module")
def at_best(analyzer_of):
    @cache
    def at_best(case):
        analyzer = analyzer_of(case.file)
        return verdicts(case, analyzer, analyzer.pre_analyze(AMPLE, case).budget, TRIALS)

    return at_best


@each_case
def test_sound(case, analyzer_of, at_best):
    analyzer = analyzer_of(case.file)
    assert_sound(case, analyzer, at_best(case))
    assert_sound(case, analyzer, [analyzer.pre_analyze(AMPLE, case).verdict] * TRIALS)
    for rounds in (0, 1, 3):
        calls = {Cycle(name, None): rounds for name in analyzer.code.program.functions}
        assert_sound(case, analyzer, verdicts(case, analyzer, Budget(AMPLE.steps, rounds, calls), 40))
    for steps in (1, 60, 200, 2000):
        assert_sound(case, analyzer, verdicts(case, analyzer, Budget(steps), 30))


@each_case
def test_precise(case, analyzer_of, at_best):
    found = at_best(case)
    may, must = counts(found)
    for name, kind, p in claims(case, analyzer_of(case.file)):
        if kind != "true":
            assert may[name] <= likely_counts(p, len(found))[1], name
        if kind == "exact":
            assert must[name] == may[name], name
    faulty = {at.line for verdict in found for outcome, at in verdict.may if outcome == RUNTIME_ERROR}
    assert faulty.isdisjoint(line for line, _ in case.marked(r"// (safe)"))
