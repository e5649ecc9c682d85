"""Cells against exact arithmetic, SciPy, and the values that trials give their entries."""

import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

from amc_ir.analysis import laws
from amc_ir.rare.axes import Cell, Die, Exponential, Normal, axis_of, simplest
from amc_ir.rare.masses import ALL, CELL_ERROR, CONTEXT, above, below
from domains import floats, integers, values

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


@pytest.mark.parametrize(("law", "bits", "parameters"), DRAWS)
@given(turns=st.lists(st.booleans(), max_size=30))
def test_halves_share_the_mass_and_cover_their_trials(law, bits, parameters, turns):
    cell = axis_of(law, bits, parameters).whole
    assert float(cell.mass) == pytest.approx(1, rel=CELL_ERROR)
    for turn in turns:
        if (at := cell.axis.middle(cell.lo, cell.hi)) is not None:
            halves = cell.cut(at)
            assert float(sum(half.mass for half in halves) / cell.mass) == pytest.approx(1, rel=CELL_ERROR)
            cell = halves[turn]
    start, count, fringe, faces, _, _ = cell.axis.entries(cell.lo, cell.hi)
    for entry in (start + fringe, start + count - 1 - fringe) if count > 2 * fringe else ():
        entry = (2 * entry + 1 << 52) // faces if faces else entry
        sampled, _ = laws.RULES[law]((entry, entry), bits, *parameters)
        assert values.includes(cell.value(parameters), sampled, bits)


@pytest.mark.parametrize("lo", [0.0, 0.7, 6.0, 20.0, 36.0])
@pytest.mark.parametrize("width", [1e-13, 1e-7, 2e-4, 3e-4, 7e-3, 9e-3, 0.5])
def test_the_mass_of_a_normal_cell_is_accurate_however_thin(lo, width):
    hi = lo + width
    scaled, _ = integrate.quad(lambda x: math.exp(-lo * x - x * x / 2), 0, hi - lo, epsabs=0, epsrel=1e-13)
    expected = math.log(scaled / math.sqrt(math.tau)) - lo * lo / 2
    for cell in Cell(Normal(), lo, hi), Cell(Normal(), -hi, -lo):
        assert float(cell.mass.ln()) == pytest.approx(expected, abs=CELL_ERROR / 2)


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
