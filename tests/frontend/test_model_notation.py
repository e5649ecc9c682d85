"""The parameters of `--model`, as people type them."""

import pytest

from amc_ir.errors import UsageError
from amc_ir.frontend.models.user import parse_models


@pytest.mark.parametrize(
    ("distribution", "parameters"),
    [
        ("bernoulli(5%)", (0.05,)),
        ("bernoulli( 99.9 % )", (0.999,)),
        ("uniform_int(-1e3, 1e6)", (-1000, 10**6)),
        ("any_int(-0x10, 1_000)", (-16, 1000)),
        ("normal(-.5, 2.)", (-0.5, 2.0)),
    ],
)
def test_accepted(distribution, parameters):
    assert parse_models([f"x={distribution}"])["x"].parameters == parameters


@pytest.mark.parametrize(
    ("distribution", "reason"),
    [
        ("bernoulli(5)", "as in 5%"),
        ("bernoulli(101%)", "between 0 and 1"),
        ("normal(20, 5%)", "not a finite number"),
        ("uniform_int(0, 010)", "not a signed 64-bit integer"),
        ("uniform_int(0, 1.5)", "not a signed 64-bit integer"),
        ("uniform_int(0, inf)", "not a signed 64-bit integer"),
        ("uniform_int(0, 10.000)", "thousands or decimals"),
    ],
)
def test_refused(distribution, reason):
    with pytest.raises(UsageError, match=reason):
        parse_models([f"x={distribution}"])
