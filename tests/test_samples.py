"""Every sample against the values in its comments. An unsound bound and a loose one fail apart."""

import io
import json
import math
from contextlib import redirect_stdout

import pytest

from amc_ir.cli import main
from samples.catalog import SAMPLES
from samples.exact import CHAINS

TRIALS = 600
# Its trials are long, and it claims only a probability of 0, which takes few to check.
FEWER_TRIALS = {"feedback/pid": 32}
ROUNDING = 1e-8  # the comments give ten decimals


@pytest.fixture(scope="module", params=SAMPLES.values(), ids=SAMPLES)
def findings(request):
    """Each of a sample's claims, with the outcome that was reported for it."""
    trials = FEWER_TRIALS.get(request.param.name, TRIALS)
    settings = ["--format", "json", "--trials", str(trials), "--confidence", "0.9999", "--jobs", "1"]
    with redirect_stdout(io.StringIO()) as output:
        assert main(["analyze", *settings, *request.param.arguments]) == 0
    outcomes = {outcome["name"]: outcome for outcome in json.loads(output.getvalue())["outcomes"]}
    assert request.param.claims
    return [(claim, outcomes[claim.outcome]) for claim in request.param.claims]


def test_sound(findings):
    for claim, outcome in findings:
        assert outcome["lower"] <= claim.probability * (1 + ROUNDING), claim
        assert outcome["upper"] >= claim.probability * (1 - ROUNDING), claim


def test_the_lower_bound_is_close(findings):
    for claim, outcome in findings:
        if claim.witnessed:
            mean = TRIALS * claim.probability
            assert outcome["must"] >= mean - 4 * math.sqrt(mean * (1 - claim.probability)), claim


def test_precise(findings):
    for claim, outcome in findings:
        if claim.tight:
            mean = TRIALS * claim.probability
            assert outcome["may"] <= mean + 4 * math.sqrt(mean * (1 - claim.probability)), claim


@pytest.mark.parametrize("chain", CHAINS, ids=lambda chain: chain.__name__)
def test_the_comments_agree_with_the_markov_chains(chain):
    claimed = {c.outcome: c.probability for c in SAMPLES[chain.__name__].claims if c.probability}
    assert claimed == pytest.approx(chain(), abs=1e-10)
