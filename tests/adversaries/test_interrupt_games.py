"""The bounds on random firmware, against every strategy on every interleaving."""

import pytest

import amc_ir
from tests.adversaries.interrupt_games import Gamble, fixed_value, past_value

# The seeds whose games have few positions. Others take a minute.
SMALL = 0, 4, 6, 9, 10, 11, 15, 16, 17, 21, 25, 29, 30, 36, 40, 42, 45, 49, 50, 52, 54, 57, 58


def seeds(quick, more):
    return [*quick, *(pytest.param(seed, marks=pytest.mark.sweep) for seed in more)]


def bounds(firmware, path, adversary, *, wide=False):
    path.write_text(firmware.source)
    report = amc_ir.analyze(
        [str(path)],
        adversary=adversary,
        interrupts=[f"{name}={rate}" for name, rate in firmware.rates.items()],
        horizon=firmware.horizon,
        target="avr" if wide else None,
        trials=400,
        confidence=0.9999,
        jobs=1,
    )
    return report.outcome("won").lower, report.outcome("won").upper


@pytest.mark.parametrize("seed", seeds([26, 35, 53, 55], SMALL))
def test_past_has_the_value_of_the_best_strategy(tmp_path, seed):
    firmware = Gamble(seed)
    lower, upper = bounds(firmware, tmp_path / "firmware.c", "past")
    assert upper - 1e-9 < lower <= past_value(firmware) <= upper, firmware.source


@pytest.mark.parametrize("seed", seeds([2], [0, 1, 6, 9, 10]))
def test_past_is_enclosed_where_accesses_are_torn(tmp_path, seed):
    """Upper bounds also let the parts come in the order that no compiler uses."""
    firmware = Gamble(seed, wide=True)
    lower, upper = bounds(firmware, tmp_path / "firmware.c", "past", wide=True)
    value = past_value(firmware)
    assert value - 1e-9 < lower <= value <= upper, firmware.source


@pytest.mark.parametrize("seed", seeds([26], SMALL[2:11]))
def test_fixed_lies_between_simple_choices_and_past(tmp_path, seed):
    firmware = Gamble(seed)
    lower, upper = bounds(firmware, tmp_path / "firmware.c", "fixed")
    assert fixed_value(firmware, 2 if len(firmware.source) < 500 else 1) <= upper, firmware.source
    assert lower <= past_value(firmware), firmware.source
