import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import betainccinv, betaincinv

from amc_ir.statistics.bounds import BOUNDS, MAX_TRIALS, Statistics

CLOPPER_PEARSON = Statistics("clopper-pearson", 0.99)
HOEFFDING = Statistics("hoeffding", 0.99)


def chance(counts: range, trials: int, p: float) -> Fraction:
    """In rational arithmetic, so that a bound that is rounded inward fails."""
    hit, whole = p.as_integer_ratio()
    ways = sum(math.comb(trials, k) * hit**k * (whole - hit) ** (trials - k) for k in counts)
    return Fraction(ways, whole**trials)


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize("confidence", [0.3, 0.9, 0.99, 1 - 1e-12])
@pytest.mark.parametrize("trials", [1, 2, 7, 60])
def test_coverage_at_every_probability(bound, confidence, trials):
    """The chance of a wrong bound peaks just beyond each of its values, so these are the worst cases."""
    statistics, risk = Statistics(bound, confidence), 1 - Fraction(confidence)
    for hits in range(trials + 1):
        upper, lower = statistics.upper(hits, trials), statistics.lower(hits, trials)
        assert upper == 1 or chance(range(hits + 1), trials, upper) <= risk
        assert lower == 0 or chance(range(hits, trials + 1), trials, lower) <= risk


@pytest.mark.parametrize(("hits", "trials"), [(1, 10), (1040, 10**4), (3, 10**9), (10**8, 10**9)])
def test_clopper_pearson_is_no_wider_than_the_beta_quantiles(hits, trials):
    upper, lower = betainccinv(hits + 1, trials - hits, 0.01), betaincinv(hits, trials - hits + 1, 0.01)
    assert CLOPPER_PEARSON.upper(hits, trials) == pytest.approx(upper, rel=1e-6)
    assert CLOPPER_PEARSON.lower(hits, trials) == pytest.approx(lower, rel=1e-6)


def test_hoeffding_has_the_margin_of_its_formula():
    assert HOEFFDING.upper(5000, 10_000) == pytest.approx(0.5 + math.sqrt(math.log(100) / 20_000))


@given(st.integers(1, 10**10).flatmap(lambda n: st.tuples(st.integers(0, n - 1), st.just(n))))
def test_bounds_are_nested_and_rise_with_the_hits(counts):
    hits, trials = counts
    chain = [
        HOEFFDING.lower(*counts),
        CLOPPER_PEARSON.lower(*counts),
        hits / trials,
        CLOPPER_PEARSON.upper(*counts),
        HOEFFDING.upper(*counts),
    ]
    assert [0, *chain, 1] == sorted([0, *chain, 1])
    for statistics in (HOEFFDING, CLOPPER_PEARSON):
        assert statistics.upper(hits, trials) <= statistics.upper(hits + 1, trials)
        assert statistics.lower(hits, trials) <= statistics.lower(hits + 1, trials)


def test_no_count_gives_certainty():
    assert CLOPPER_PEARSON.upper(0, MAX_TRIALS) > 0
    assert CLOPPER_PEARSON.lower(MAX_TRIALS, MAX_TRIALS) < 1


def test_trials_for_a_margin():
    assert HOEFFDING.trials_for_margin(0.01) == 23_026
    assert HOEFFDING.trials_for_margin(5e-324) is None


def test_trials_to_show_a_limit():
    assert CLOPPER_PEARSON.trials_to_show(1e-6, Fraction(0)) == 4_700_000
    assert CLOPPER_PEARSON.trials_to_show(0.1, Fraction(1, 10)) is None
