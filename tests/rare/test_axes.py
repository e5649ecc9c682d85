"""Cells against exact arithmetic, SciPy, and the values that trials give their entries."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

from amc_ir.domains import floats, integers, values
from amc_ir.rare.cells.axes import Cell, Die, Exponential, Normal, Uniform, axis_of, simplest
from amc_ir.rare.cells.masses import ALL, CELL_ERROR, CONTEXT, above, below
from amc_ir.rare.cells.points import Points
from amc_ir.semantics import distributions

DRAWS = [
    ("uniform", 64, [-3.0, 0.1]),
    ("uniform", 64, [floats.between(0.0, 0.3), floats.between(1.0, 2.0)]),
    ("normal", 64, [floats.between(9.5, 10.0), 0.3]),
    ("exponential", 64, [floats.between(0.5, 3.0)]),
    ("bernoulli", 32, [0.3]),
    ("bernoulli", 32, [floats.between(0.1, 0.6)]),
    ("uniform_int", 32, [2**32 - 7, 993]),
    ("uniform_int", 32, [1, integers.signed_range(6, 20, 32)]),
]


@pytest.mark.parametrize(("distribution", "bits", "parameters"), DRAWS)
@given(turns=st.lists(st.booleans(), max_size=30))
def test_halves_share_the_mass_and_cover_their_trials(distribution, bits, parameters, turns):
    cell = axis_of(distribution, bits, parameters).whole
    assert float(cell.mass) == pytest.approx(1, rel=CELL_ERROR)
    for turn in turns:
        if (at := cell.axis.middle(cell.lo, cell.hi)) is not None:
            halves = cell.cut(at)
            assert float(sum(half.mass for half in halves) / cell.mass) == pytest.approx(1, rel=CELL_ERROR)
            cell = halves[turn]
    shares = np.array([0, 0.3, 1 - distributions.UNIT])
    entries, misses = Points([cell]).pick(np.zeros(3, np.intp), shares)
    for entry in entries[~misses].tolist():
        sampled, _ = distributions.RULES[distribution]((entry, entry), bits, *parameters)
        assert values.includes(cell.value(parameters), sampled, bits)


@pytest.mark.parametrize("lo", [0.0, 0.7, 6.0, 20.0, 36.0])
@pytest.mark.parametrize("width", [1e-13, 1e-7, 2e-4, 3e-4, 7e-3, 9e-3, 0.5])
def test_the_mass_of_a_normal_cell_is_accurate_however_thin(lo, width):
    hi = lo + width
    scaled, _ = integrate.quad(lambda x: math.exp(-lo * x - x * x / 2), 0, hi - lo, epsabs=0, epsrel=1e-13)
    expected = math.log(scaled / math.sqrt(math.tau)) - lo * lo / 2
    for cell in Cell(Normal(), lo, hi), Cell(Normal(), -hi, -lo):
        assert float(cell.mass.ln()) == pytest.approx(expected, abs=CELL_ERROR / 2)


@pytest.mark.parametrize(
    "cell",
    [
        Cell(Normal(), 12.0, math.inf),
        Cell(Normal(), -9.0, -8.5),
        Cell(Normal(), -0.5, 2.0),
        Cell(Normal(), -math.inf, 1.0),
        Cell(Normal(), 0.0, 1e-30),
        Cell(Exponential(), 300.0, math.inf),
        Cell(Exponential(), 1e-40, 3e-40),
        Cell(Uniform(), 0.0, 2.0**-200),
    ],
    ids=str,
)
def test_points_are_spread_as_the_masses_are(cell):
    shares = (np.arange(1000) + 0.5) / 1000
    entries, misses = Points([cell]).pick(np.zeros(1000, np.intp), shares)
    assert not misses.any()
    points = np.sort(entries.view(np.float64))
    below = [float(cell._replace(hi=point).mass / cell.mass) for point in points.tolist()]
    assert below == pytest.approx(shares, abs=1e-9)


def test_far_tails_do_not_underflow():
    assert float(Cell(Normal(), 37.0, math.inf).mass.ln()) == pytest.approx(special.log_ndtr(-37), abs=1e-11)
    tail = Cell(Exponential(), 5000.0, math.inf).mass
    assert float(tail.ln()) == pytest.approx(-5000)
    assert (below(tail, 1e-9), above(tail, 1e-9)) == (0, math.ulp(0.0))


@given(st.integers(1, 10**30), st.integers(0, 340))
def test_floats_are_rounded_outward(digits, exponent):
    mass = min(ALL, CONTEXT.create_decimal(f"0.{digits}e-{exponent}"))
    assert Fraction(below(mass, 0)) <= Fraction(mass) <= Fraction(above(mass, 0))


@given(st.integers(2, 200), st.data())
def test_a_class_of_remainders_counts_its_faces(faces, data):
    period = data.draw(st.integers(1, faces))
    lo = data.draw(st.integers(0, period - 1))
    hi = data.draw(st.integers(lo + 1, period))
    members = sum(lo <= face % period < hi for face in range(faces))
    assert float(Cell(Die(32, 0, faces, period), lo, hi).mass) == pytest.approx(members / faces, rel=1e-15)


@given(st.floats(-1e6, 1e6), st.floats(-1e6, 1e6))
def test_a_cut_lies_strictly_inside(a, b):
    lo, hi = sorted((a, b))
    at = simplest(lo, hi)
    assert math.nextafter(lo, math.inf) >= hi if at is None else lo < at < hi
