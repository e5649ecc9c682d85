"""The firmware sample has its race, and its macro mends it. docs/firmware.md has the figures per hour."""

from dataclasses import replace

import pytest

from amc_ir import api
from amc_ir.batch import manifest
from samples.catalog import FIRMWARE


@pytest.mark.parametrize("is_mended", [False, True])
def test_the_race(is_mended):
    # One byte is in the ring, and the next tick's strikes as it is taken out.
    given = {"method": "sample", "horizon": 2, "interrupts": ("USART1_IRQHandler=1",), "trials": 2, "jobs": 1}
    (pump,) = manifest.read(str(FIRMWARE / manifest.NAME), given, pytest.fail)
    report = api.run(replace(pump.options, defines=pump.options.defines * is_mended, max={}))
    ring = report.outcome("fault_ring")
    assert ring.may == ring.must == (0 if is_mended else 2)
    assert report.outcome("runtime-error").proved
    assert not report.warnings
