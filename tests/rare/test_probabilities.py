"""Both bounds against exact probabilities, and the coverage of those that rest on samples."""

import math
from dataclasses import replace

import pytest
from scipy import special

import amc_ir
from amc_ir.options import Options
from amc_ir.rare.boxes.explore import Boxes
from amc_ir.rare.boxes.passes import BoxPasses
from amc_ir.rare.cells.masses import ALL
from amc_ir.rare.chains import chain
from amc_ir.rare.outcomes import OpenOutcomes
from amc_ir.rare.run import RareRun
from amc_ir.rare.sampler import Sampling
from amc_ir.stop import NEVER
from amc_ir.study import Study
from samples.catalog import SAMPLES

ROUNDING = 1e-8
RARE = {name: sample for name, sample in SAMPLES.items() if name.startswith("rare/")}


def at_least(hits, trials, p):
    return special.bdtrc(hits - 1, trials, p)


def counting(condition, rounds, hits):
    return f'int n = 0; for (int i = 0; i < {rounds}; i++) n += {condition}; amc_event("e", n >= {hits});'


def summing(draw, rounds, test):
    return f'double s = 0; for (int i = 0; i < {rounds}; i++) s += {draw}; amc_event("e", s {test});'


CERTAIN = {
    "thresholds": (counting("uniform() < 1e-3", 12, 4), at_least(4, 12, 1e-3)),
    "a write ahead of the draw, which a look ahead must not repeat": (
        "static int n; for (int i = 0; i < 2; i++) {"
        'n += 2; int d = amc_bernoulli(1e-6); amc_event("e", d & (n == 2)); }',
        1e-6,
    ),
    "remainders": (
        "int rand(void);" + counting("rand() % 100 < 2", 12, 7),
        at_least(7, 12, 42949674 / 2**31),
    ),
    "bytes": ("int rand(void);" + counting("(unsigned char)rand() == 7", 4, 4), 2.0**-32),
    "a remainder that is used twice": (
        "int rand(void), n = 0; for (int i = 0; i < 5; i++) {"
        "int r = rand(); if (r % 8 == 0) n += r % 64 == 8; }"
        'amc_event("e", n == 5);',
        64.0**-5,
    ),
    "two large remainders": (
        'int rand(void), a = rand() % 65536, b = rand() % 65536; amc_event("e", a == 5 && b == 7);',
        2.0**-32,
    ),
    "votes on bits that the inputs set": (
        "for (int i = 0; i < 20; i++) { int bit = amc_any_int(0, 1), votes = 0;"
        "for (int k = 0; k < 3; k++) votes += bit ^ amc_bernoulli(1e-4);"
        'amc_event("e", (votes >= 2) != bit); }',
        1 - (1 - at_least(2, 3, 1e-4)) ** 20,
    ),
    "rates that inputs set": (
        counting("amc_bernoulli(amc_any_double(0.001, 0.002))", 8, 4),
        at_least(4, 8, 0.002),
    ),
    "dice": (counting("amc_uniform_int(1, 6)", 14, 83), 15 / 6**14),
    "retries with no limit": ('int n = 0; while (amc_bernoulli(0.1)) n++; amc_event("e", n >= 9);', 1e-9),
    "1e-300": (
        'for (int i = 0; i < 10; i++) if (!amc_bernoulli(1e-30)) return 0; amc_event("e", 1);',
        1e-300,
    ),
    "twelve sigma": ('amc_event("e", amc_normal(amc_any_double(-1, 0), 1) > 12);', special.ndtr(-12)),
    "a long life": ('amc_event("e", amc_exponential(0.5) > 400);', math.exp(-200)),
    "a race that never ends otherwise": (
        'while (!amc_bernoulli(1e-21)) if (amc_bernoulli(1e-12)) return 0; amc_event("e", 1);',
        1e-21 / (1e-21 + 1e-12),
    ),
}
SAMPLED = {
    "normals": (summing("amc_normal(1, 0.3)", 3, "> 6"), special.ndtr(-10 / math.sqrt(3))),
    "uniforms": (summing("uniform()", 7, "> 6.75"), 0.25**7 / math.factorial(7)),
    "beyond the table": (summing("amc_normal(0, 1)", 2, "> 18"), special.ndtr(-18 / math.sqrt(2))),
    "bits below the table": (
        'double u = uniform(); amc_event("e", u < 0x1p-40 && (long long)(u * 0x1p70) % 2);',
        2.0**-41,
    ),
    "logarithms": ("double log(double);" + summing("-log(1 - uniform())", 2, "> 20"), 21 * math.exp(-20)),
}


def assert_close(outcome, exact, ratio=1.25):
    assert outcome.lower <= exact * (1 + ROUNDING) and outcome.upper >= exact * (1 - ROUNDING)
    assert outcome.upper <= ratio * outcome.lower
    assert outcome.partition.ending == "ratio"


@pytest.mark.parametrize("sample", RARE.values(), ids=RARE)
def test_the_rare_samples(sample):
    report = amc_ir.analyze(sample.arguments, method="rare", confidence=0.9999, jobs=1)
    for claim in sample.claims:
        assert_close(report.outcome(claim.outcome), claim.probability)


@pytest.mark.parametrize(("body", "exact"), CERTAIN.values(), ids=CERTAIN)
def test_bounds_that_need_no_sample(body, exact, c_main):
    report = amc_ir.analyze(c_main(body), method="rare", jobs=1)
    assert_close(report.outcome("e"), exact)
    assert report.certain and not report.trials


@pytest.mark.parametrize(("body", "exact"), SAMPLED.values(), ids=SAMPLED)
def test_tails_of_sums(body, exact, c_main):
    report = amc_ir.analyze(c_main(body), method="rare", confidence=0.9999, ratio=1.5, jobs=1)
    assert_close(report.outcome("e"), exact, 1.5)


@pytest.mark.parametrize("name", ["goto_die", "irreducible", "never_ends", "retry", "ruin", "runtime_errors"])
def test_samples_of_common_outcomes_stay_sound(name):
    sample = SAMPLES[f"scalars/{name}"]
    report = amc_ir.analyze(sample.arguments[0], method="rare", confidence=0.9999, budget=300_000, jobs=1)
    for claim in sample.claims:
        outcome = report.outcome(claim.outcome)
        assert outcome.lower - ROUNDING <= claim.probability <= outcome.upper + ROUNDING


@pytest.mark.parametrize("test", ["> 0.905", "<= 0.905"])
def test_a_draw_whose_parameter_was_rounded_outward(test, c_main):
    body = f"""double x = coin_flip() ? 0.01 : 0;
        x += amc_uniform(0, 0.9);
        amc_event("e", amc_uniform(0, x) {test});"""
    above = 0.5 / 0.9 * (0.005 - 0.905 * math.log(0.91 / 0.905))
    outcome = amc_ir.analyze(c_main(body), method="rare", budget=300_000, jobs=1).outcome("e")
    assert outcome.lower <= (above if test[0] == ">" else 1 - above) <= outcome.upper


@pytest.mark.parametrize(
    ("condition", "exact"),
    [
        ("amc_uniform(-1, 0) > -1e-17", 1e-17),
        ("amc_uniform(-1, 0) > -1e-20", 1e-20),
        ("__builtin_fabs(amc_uniform(-1, 1)) < 1e-18", 1e-18),
        ("__builtin_fabs(amc_normal(1, 1)) < 1e-18", 2e-18 * math.exp(-0.5) / math.sqrt(math.tau)),
        ("wide() == 0", 2.0**-63),
        ("(x = wide()) >= 1 && x <= 500", 500 * 2.0**-63),
    ],
)
def test_an_event_between_two_points_is_not_sampled_away(condition, exact, c_main):
    source = c_main(f'long long wide(void), x; amc_event("e", {condition});')
    models = [f"wide=uniform_int(0,{2**63 - 1})"] * ("wide" in condition)
    outcome = amc_ir.analyze(source, method="rare", models=models, budget=2 * 10**6, jobs=1).outcome("e")
    assert outcome.lower <= exact <= outcome.upper < 1e-15


def test_a_coin_whose_odds_differ_in_the_last_bits(c_main):
    body = """unsigned h = amc_uniform_int(0, 65535) * 2654435761u;
        amc_event("e", !amc_bernoulli(1 - ((h ^ h >> 15) & 3) * 0x1p-53));"""
    hashes = (n * 2654435761 % 2**32 for n in range(65536))
    exact = sum((h ^ h >> 15) & 3 for h in hashes) * 2.0**-69
    outcome = amc_ir.analyze(c_main(body), method="rare", budget=30_000, ratio=1.02, jobs=1).outcome("e")
    assert outcome.lower <= exact <= outcome.upper


def test_a_thin_region_is_not_cut_up_for_nothing(c_main):
    source = c_main('long long wide(void), x = wide(); amc_event("e", x < 1 << 30 && x & 1);')
    models = [f"wide=uniform_int(0,{2**63 - 1})"]
    outcome = amc_ir.analyze(source, method="rare", models=models, budget=2 * 10**6, jobs=1).outcome("e")
    assert outcome.lower <= 2.0**-34 <= outcome.upper <= 1.25 * outcome.lower


def test_a_region_too_thin_for_the_ratio_is_given_up_early(c_main):
    body = """double a = amc_uniform(0, 1); unsigned h = amc_uniform_int(0, 65535) * 2654435761u;
        amc_event("e", a > 1 - 1e-12 && (h ^ h >> 15) & 1);"""
    share = sum((h ^ h >> 15) & 1 for h in range(0, 65536 * 2654435761, 2654435761)) / 65536
    report = amc_ir.analyze(c_main(body), method="rare", budget=2 * 10**6, jobs=1)
    assert report.outcome("e").lower <= share * 1e-12 <= report.outcome("e").upper < 1e-12
    assert report.outcome("e").partition.ending == "imprecise" and report.trials < 100_000


def test_a_thin_region_is_sampled_on_while_that_can_show_a_limit(c_main):
    body = """double u = uniform(); unsigned h = amc_uniform_int(0, (1 << 30) - 1) * 2654435761u;
        h = (h ^ h >> 15) * 2246822519u; amc_event("e", u > 1 - 0x1p-37 && (h ^ h >> 13) % 16 == 0);"""
    outcome = amc_ir.analyze(
        c_main(body), method="rare", max={"e": 8.2e-13}, budget=2 * 10**6, jobs=1
    ).outcome("e")
    assert 2.0**-41 <= outcome.upper <= 8.2e-13


def test_a_loop_whose_mean_length_is_beyond_all_floats(c_main):
    body = """while (!(amc_bernoulli(1e-200) && amc_bernoulli(1e-200))) {}
        if (amc_bernoulli(0.1)) amc_event("e", amc_uniform_int(0, 1 << 30) * 2654435761u >> 15 & 1);"""
    report = amc_ir.analyze(c_main(body), method="rare", budget=200_000, steps=2000, trials=10, jobs=1)
    assert report.outcome("e").lower <= 0.05 <= report.outcome("e").upper


def test_the_budget_bounds_the_search_for_one_threshold(c_main):
    body = """int bad = uniform() < 1e-6;
        unsigned h = 1;
        for (int i = 0; i < 2000; i++) h = h * 31 + i;
        amc_event("e", bad && h != 7);"""
    options = Options.checked(files=c_main(body), method="rare", budget=100_000, trials=10)
    study = Study(options)
    rare_run = RareRun(study.analyzer, study.tracked, options, study.settings, 1)
    rare_run.run(NEVER)
    assert rare_run._chains.steps < 1.5 * chain.LEAST_CUTTING_STEPS
    assert rare_run.estimates["e"].lower <= 1e-6 <= rare_run.estimates["e"].upper


def test_a_probability_below_all_floats_is_not_called_impossible(c_main):
    body = 'for (int i = 0; i < 9; i++) if (!amc_bernoulli(1e-200)) return 0; amc_event("e", 1);'
    outcome = amc_ir.analyze(c_main(body), method="rare", jobs=1).outcome("e")
    assert (outcome.lower, outcome.upper, outcome.proved) == (0, math.ulp(0.0), False)


def test_what_follows_a_loop_that_the_inputs_hold_open_is_not_missed(c_main):
    body = 'int n = 0; while (amc_any_int(0, 1)) n = amc_bernoulli(1e-9); amc_event("e", n);'
    report = amc_ir.analyze(c_main(body), method="rare", budget=200_000, refine=False, jobs=1)
    assert report.outcome("e").upper == 1


def test_a_chain_stops_growing_at_its_limit_and_stays_sound(c_main, monkeypatch):
    monkeypatch.setattr(chain, "MAX_BYTES", 200_000)
    options = Options.checked(files=c_main(counting("coin_flip()", 60, 40)), method="rare", budget=500_000)
    study = Study(options)
    rare_run = RareRun(study.analyzer, study.tracked, options, study.settings, 1)
    rare_run.run(NEVER)
    assert rare_run._chains.is_full and len(rare_run._chains._chain._states) < 200
    assert rare_run.estimates["e"].lower <= at_least(40, 60, 0.5) <= rare_run.estimates["e"].upper < 0.1


def test_a_sample_starts_although_another_has_overdrawn_the_budget(c_main):
    body = """int a = amc_bernoulli(1e-6), b = amc_bernoulli(1e-7), rand(void);
        if (!a && !b) return 0;
        unsigned x = rand();
        for (int i = 0; i < 200; i++) x *= 2654435761u, x ^= x >> 15;
        amc_event("a", a && x & 1), amc_event("b", b && x & 2);"""
    report = amc_ir.analyze(c_main(body), method="rare", budget=10_000, jobs=1)
    for name, about in ("a", 5e-7), ("b", 5e-8):
        assert report.outcome(name).lower <= about <= report.outcome(name).upper


def test_coverage_over_many_seeds(c_main):
    """Each run takes the best of all its looks at the plain sample and at two of its own."""
    exact, confidence, seeds = 0.02**3 / 6, 0.8, 60
    source = c_main(summing("uniform()", 3, "> 2.98"))
    options = Options.checked(files=source, refine=False, confidence=confidence, ratio=1.001, trials=64)
    study = Study(options)
    boxes = Boxes(BoxPasses(study.analyzer, study.settings.budget), "e")
    splits = [split for steps in (2000, 40_000) for _, split in boxes.advance({"e": ALL}, steps)]
    too_low = too_high = hits = trials = 0
    for seed in range(seeds):
        open_outcomes = OpenOutcomes(("e",), options)
        sampling = Sampling(
            study.analyzer, open_outcomes, replace(options, seed=seed, engine="python"), study.settings, 1
        )
        estimate = open_outcomes.estimates["e"]
        sampling.ensure_plain()
        for split in splits:
            estimate.learn(split, one_sided=False)
            for steps in 40, 120:
                sampling.advance([estimate], steps, steps)
        too_low, too_high = too_low + (estimate.upper < exact), too_high + (estimate.lower > exact)
        assert estimate.upper < estimate.most and not estimate.is_certain
        last = sampling._own["e"]
        assert last.risk == 1 / 12
        hits, trials = hits + last.tally.must["e"], trials + last.tally.trials
    assert max(too_low, too_high) <= (1 - confidence) * seeds
    # Wide bounds would hide a biased sampler.
    rate = (exact - float(split.failing)) / float(split.open)
    assert abs(hits / trials - rate) < 4 * math.sqrt(rate * (1 - rate) / trials)
