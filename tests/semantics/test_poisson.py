"""Poisson draws: in the interpreter, in the kernel, and as cells."""

import math
from ctypes import c_uint64

import numpy as np
import pytest
from scipy import stats

from amc_ir.domains import integers
from amc_ir.rare.cells.axes import Cell, axis_of
from amc_ir.rare.cells.points import Points
from amc_ir.semantics import poisson
from amc_ir.semantics.distributions import EVERY_ENTRY, LAST, RULES, UNIT
from tests.native.numeric_runtime import call_plain

MEANS = [1e-15, 1e-3, 0.5, 1.0, 37.25, 999.9, 1000.0]


def drawn(entry, mean):
    return RULES["poisson"]((entry, entry), 32, mean)[0]


@pytest.mark.parametrize("mean", MEANS)
def test_the_count_rises_where_the_tail_says(mean):
    for count in range(drawn(LAST, mean) + 1):
        entries = stats.poisson.sf(count, mean) / UNIT
        below, above = LAST - math.ceil(entries * (1 + 1e-11)), LAST + 1 - math.floor(entries * (1 - 1e-11))
        assert below < 0 or drawn(below, mean) <= count
        assert above > LAST or drawn(above, mean) > count
        for entry in max(below, 0), min(above, LAST):
            assert call_plain("sample_poisson", c_uint64, entry, mean, 32) == drawn(entry, mean)


def test_the_kernel_has_room_for_the_longest_table():
    assert poisson.count(poisson.MAX_MEAN, 0.0) < poisson.MAX_TABLED


@pytest.mark.parametrize("mean", MEANS)
def test_the_whole_range(mean):
    assert RULES["poisson"](EVERY_ENTRY, 32, mean) == (integers.wrapped(0, poisson.MAX_COUNT, 32), False)


@pytest.mark.parametrize("mean", MEANS)
def test_cells_have_their_masses_far_into_the_tail(mean):
    axis = axis_of("poisson", 32, [mean])
    cell, total = axis.whole, 0
    while (at := axis.middle(cell.lo, cell.hi)) is not None:
        lower, cell = cell.cut(at)
        total += lower.mass
        assert at == int(at)
        assert float(cell.mass) == pytest.approx(stats.poisson.sf(at - 1, mean), rel=1e-10, abs=1e-305)
    assert float(total) == pytest.approx(1, abs=1e-15)
    assert 0 < cell.mass < 1e-298


def test_points_fall_in_a_cell_by_their_chances():
    axis, size = axis_of("poisson", 32, [0.5]), 10_000
    points = Points([Cell(axis, 0, 2), Cell(axis, 40, axis.whole.hi)])
    shares = (np.arange(size) + 0.5) / size
    entries, misses = points.pick(np.tile([0, 1], size), np.repeat(shares, 2))
    counts = [drawn(entry, 0.5) for entry in entries.tolist()]
    assert not misses.any()
    assert (counts.count(0), counts.count(1)) == (6667, 3333)
    assert counts.count(40) == round(size * stats.poisson.pmf(40, 0.5) / stats.poisson.sf(39, 0.5))
