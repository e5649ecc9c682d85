"""The search, the measurement and branch and bound, held to known values."""

import math
import random
from fractions import Fraction

import pytest

import amc_ir
from amc_ir import stop
from amc_ir.adversaries.fixed import copies
from amc_ir.adversaries.fixed.adversary import FixedInputs
from amc_ir.adversaries.fixed.places import PLACE_BITS
from amc_ir.adversaries.fixed.survey import survey
from amc_ir.options import Options
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.inputs import ZERO, InputRestriction, Inputs
from amc_ir.statistics.bounds import Statistics
from amc_ir.study import Study
from tests.adversaries.fixed_programs import program

SURE = Statistics("clopper-pearson", 1 - 1e-6)
DIE = 'int x = amc_any_int(1, 6); amc_event("e", x == amc_uniform_int(1, 6));'


def prepared(path, trials=4000, jobs=1, **options):
    study = Study(Options.checked(files=[path], trials=trials, jobs=jobs, **options))
    return FixedInputs(study.analyzer, study.tracked, study.options, study.settings, jobs)


def counts(path, trials=4000, **options):
    fixed = prepared(path, trials, **options)
    candidate = fixed.best("e")
    below = fixed.measure("e", candidate, trials)
    return candidate, below, fixed.bound("e", trials, floor=below.hits / below.trials)


def holds(count, p):
    return count.trials >= 1000 and SURE.lower(*count) <= p <= SURE.upper(*count)


@pytest.mark.parametrize(
    "seed", [*range(2), *(pytest.param(seed, marks=pytest.mark.sweep) for seed in range(2, 120))]
)
def test_the_value_by_enumeration_lies_between_the_bounds(c_main, seed):
    body, p = program(seed)
    _, below, above = counts(c_main(body))
    assert SURE.lower(*below) <= p <= SURE.upper(*above), body
    assert holds(below, p), body


@pytest.mark.parametrize(
    ("body", "p"),
    [
        # The value 1 is in every range, but no one place gives it in all.
        ('int n = amc_uniform_int(1, 4); amc_event("e", amc_any_int(0, n) == 1);', 3 / 4),
        # And one place is the end of every range, which no one value is.
        ('int n = amc_uniform_int(1, 4); amc_event("e", amc_any_int(0, n) == n * coin_flip());', 1 / 2),
        ('double x = amc_any_double(0, amc_uniform_int(1, 4)); amc_event("e", x > 0.8 && x < 1.2);', 1 / 2),
        (
            "unsigned char a[2]; int ok = 1;"
            "for (int i = 0; i < 2; i++) { know(a[i] >= 5 && a[i] <= 7);"
            "ok &= a[i] == amc_uniform_int(5, 7); }"
            'amc_event("e", ok);',
            1 / 9,
        ),
        ('int f(void); amc_event("e", f() == amc_uniform_int(40000, 40003));', 1 / 4),
    ],
    ids=["value", "end", "double", "unassigned array", "needle from outside"],
)
def test_both_counts_are_within_sampling_error(c_main, body, p):
    _, below, above = counts(c_main(body))
    assert holds(below, p)
    assert holds(above, p)


def test_many_rounds_are_searched_by_site_and_not_cut(c_main):
    body = """int n = 0;
    for (int i = 0; i < 100; i++) {
      int x; know(x >= 10 && x <= 25);
      n += x == 17 + amc_uniform_int(0, 1) * amc_uniform_int(-7, 8);
    }
    amc_event("e", n > 53);"""
    candidate, below, above = counts(c_main(body), trials=1000, effort=2, refine=False)
    hit = 17 / 32
    assert holds(below, sum(math.comb(100, k) * hit**k * (1 - hit) ** (100 - k) for k in range(54, 101)))
    assert [move[1:] for move in candidate.play.moves] == [("x", "", "17")]
    assert not above.trials


def test_moments_follow_one_rule_for_all_trials(tmp_path):
    """The handler must strike just after the round that a later draw names, which a trial's placement can."""
    path = tmp_path / "moments.c"
    path.write_text("""#include <amc.h>
    static volatile int now, seen;
    void handler(void) { seen = now; }
    int main(void) {
      for (int i = 1; i <= 4; i++) now = i;
      amc_interrupts(0);
      amc_event("e", seen == amc_uniform_int(1, 4));
      amc_tick();
    }""")
    _, below, above = counts(str(path), trials=1000, interrupts=["handler=1"], effort=4)
    assert holds(below, 1 / 4)
    assert SURE.upper(*above) >= 1 / 4


def test_places_give_the_values_of_their_rule(c_main):
    every = "amc_any_int(-2147483647 - 1, 2147483647)"
    body = f'int lo = {every}, hi = {every}, x = amc_any_int(lo, hi); amc_event("e", x == {every});'
    original = Study(Options.checked(files=[c_main(body)])).analyzer.program
    varying = copies.varying_ranges(original, Budget())
    above, below = (Analyzer(copies.with_places(original, varying, cover=cover)) for cover in (True, False))
    instances = list(survey(above, 0, [0], Budget(), Inputs()))

    def verdict(analyzer, *numbers):
        box = {each: number % (1 << each.type.bits) for each, number in zip(instances, numbers, strict=True)}
        return analyzer.trial(0, 0, Budget(), InputRestriction(Inputs.of(box)))

    rng, unit = random.Random(1), 1 << PLACE_BITS
    for _ in range(200):
        size = rng.choice([1, 2, 3, 7, 1000, 2**15, 2**15 + 1, 10**9, 2**32])
        low = rng.randint(-(2**31), 2**31 - size)
        ends, place = (low, low + size - 1), rng.choice([0, unit, rng.randrange(unit)])
        assert "e" in verdict(below, *ends, place, low + min(size - 1, place * size // unit)).must
        # Just at a change of value, and just ahead of one.
        real = Fraction(rng.randrange(size), size) + rng.choice([0, Fraction(1, size) - Fraction(1, 2**70)])
        near = {math.floor(real * unit), min(unit - 1, math.ceil(real * unit))}
        found = [verdict(above, *ends, place, low + math.floor(real * size)).may for place in near]
        assert any(site.outcome == "e" for may in found for site in may)


def test_a_range_that_only_the_round_decides_needs_no_place(c_main):
    body = 'int s = 0; for (int i = 0; i < 3; i++) s += amc_any_int(0, i); amc_event("e", amc_any_int(0, s));'
    original = Study(Options.checked(files=[c_main(body)])).analyzer.program
    assert len(copies.varying_ranges(original, Budget())) == 1


def test_a_limit_of_a_site_holds_where_a_key_has_none(c_main):
    body = """int s = 0; unsigned char b;
    for (int i = 0; i < 3; i++) { amc_any_bytes(&b, 1); s = s * 100 + 10 * amc_any_int(0, 9) + b; }
    amc_event("e", s == 724172 + amc_uniform_int(0, 0));"""
    for engine in "python", "native":
        fixed = prepared(c_main(body), engine=engine)
        analyzer = Study(Options.checked(files=[c_main(body)])).analyzer
        _, _, byte, number, *_ = survey(analyzer, 0, [0], Budget(), Inputs()).values()
        box = {byte.site: 2, number.site: 7, byte.instance: 1, number.instance: 4}
        candidate = fixed.best("e", deadline=stop.Deadline(0))._replace(inputs=Inputs.of(box, ZERO))
        assert fixed.measure("e", candidate, 5) == (5, 5)


def test_counts_do_not_depend_on_the_engine(c_main):
    path = c_main(DIE)
    assert counts(path, 40, effort=2, engine="python") == counts(path, 40, effort=2, engine="native")


def test_trials_beyond_those_that_cut_the_boxes_go_through_them(c_main, monkeypatch):
    fixed = prepared(c_main(DIE), engine="native")
    whole = fixed.bound("e", 4000)
    monkeypatch.setattr("amc_ir.adversaries.fixed.tuning.MAX_OPEN_TRIALS", 500)
    monkeypatch.setattr("amc_ir.parallel.dispatch.FORK_SECONDS", 0)
    assert holds(whole, 1 / 6)
    assert fixed.bound("e", 4000) == whole == prepared(c_main(DIE), jobs=2, engine="native").bound("e", 4000)


@pytest.mark.parametrize(
    ("error", "reason"), [(KeyboardInterrupt, "interrupt"), (stop.TimeIsUp, "time-limit")]
)
def test_a_stop_leaves_a_valid_count(c_main, error, reason):
    fixed, polls = prepared(c_main(DIE), engine="native"), []
    whole = fixed.bound("e", 4000)
    with stop.sampled_by(polls.append):
        fixed.bound("e", 4000)
    found = set()
    for last in range(0, len(polls), max(1, len(polls) // 20)):
        left = iter(range(last, -(10**6), -1))

        def sampler(_, left=left):
            if next(left) <= 0:
                raise error

        fixed.stopped = None
        with stop.sampled_by(sampler):
            found.add(count := fixed.bound("e", 4000))
        assert fixed.stopped == reason
        assert not count.trials or (count.trials == whole.trials and count.hits >= whole.hits)
    assert len(found) > 2


@pytest.mark.parametrize("seeds", [3, pytest.param(200, marks=pytest.mark.sweep)])
def test_bounds_miss_no_more_often_than_their_confidence_allows(c_main, seeds):
    """Many choices are equally good, so the best on any trials seems better there than it is."""
    path = c_main(
        "double secret = uniform(), x = amc_any_double(0, 1);"
        'amc_event("e", x - secret < 0.1 && secret - x < 0.1);'
    )
    risk, low, high = 0.1, 0, 0
    for seed in range(seeds):
        report = amc_ir.analyze(
            path, adversary="fixed", trials=300, seed=seed, confidence=1 - risk, jobs=1, budget=1000
        )
        outcome = report.outcome("e")
        low, high = low + (outcome.upper < 0.2), high + (outcome.lower > 0.2)
        assert outcome.upper < 0.4
        assert outcome.lower > 0.08
    assert Statistics("clopper-pearson", 0.999).lower(max(low, high), seeds) <= risk
