"""Whole runs at the default options."""

import pytest

import amc_ir
from amc_ir.semantics.decisions import Decisions

CHARGER = """
double volts = amc_any_double(3.5, 4.5);
for (int step = 0, on = 0; step < 60; step++) {
  double reading = volts + amc_uniform(-0.3, 0.3);
  if (reading < 3) on = 1;
  if (reading > 5) on = 0;
  volts = 0.98 * volts - 0.1 + (!amc_bernoulli(0.1) && on ? 0.6 : 0) + amc_any_double(-0.03, 0.03);
  amc_event("seen", volts < 2.45);
}"""
HASH = """
unsigned tag = amc_uniform_int(0, 1023), key = %s;
for (int round = 0; round < 3; round++) key = (key ^ key >> 3) * 157 %% 256;
amc_event("seen", key * key == tag * tag %% 65536);"""


def test_hysteresis_is_settled_in_every_trial(c_main):
    outcome = amc_ir.analyze([c_main(CHARGER)], trials=200, engine="native", jobs=1).outcome("seen")
    assert 10 < outcome.must == outcome.may < 100
    assert outcome.witness


def test_the_engines_count_alike(c_main):
    path = c_main(CHARGER.replace("60", "16").replace("2.45", "2.7"))
    python, native = (amc_ir.analyze([path], trials=12, engine=e, jobs=1) for e in ("python", "native"))
    assert python.outcomes == native.outcomes
    assert 0 < python.outcome("seen").must < 12


@pytest.mark.parametrize("key", ["amc_any_int(0, 255)", "0; amc_any_bytes(&key, 1)"])
def test_few_inputs_are_all_tried(c_main, key):
    outcome = amc_ir.analyze([c_main(HASH % key)], trials=300, engine="native", jobs=1).outcome("seen")
    assert 30 < outcome.must == outcome.may < 270
    assert outcome.witness


def test_what_modes_clear_in_every_trial_is_proved(c_main):
    path = c_main(
        "for (int open = 0, handle = 0;;) {"
        "  if (amc_bernoulli(0.5) && amc_any_int(0, 1)) open = 1, handle = amc_any_int(1, 9) * 1000;"
        "  else if (amc_any_int(0, 1)) open = 0, handle = -1;"
        '  amc_event("seen", open && (handle & 7)); }'
    )
    assert amc_ir.analyze([path], trials=100, jobs=1).outcome("seen").proved


def test_a_program_with_no_draws_has_its_inputs_tried_in_a_kernel(c_main, monkeypatch):
    paths = []
    monkeypatch.setattr(
        Decisions, "next_path", lambda self, inner=Decisions.next_path: paths.append(1) or inner(self)
    )
    path = c_main(
        "unsigned key = amc_any_int(0, 65535);"
        "for (int round = 0; round < 6; round++) key = (key ^ key >> 7) * 40503 % 65536;"
        'amc_event("seen", key * key % 4 == 3);'
    )
    assert amc_ir.analyze([path], jobs=1).outcome("seen").proved
    assert len(paths) < 8192
