"""Systems of relations against all their integer solutions, and the laws of their lattice."""

from itertools import product
from math import inf

import pytest

from amc_ir.domains import integers
from amc_ir.domains.relations import joins, words
from amc_ir.domains.relations.linear import Linear, combine
from amc_ir.domains.relations.simplex import Empty, Supply
from amc_ir.domains.relations.system import StateVariable, System
from tests.domains.fuzzing import fuzz

VARIABLES = [StateVariable(0, 0, position, 0) for position in range(3)]
WIDENING = joins.Widening(True, (-10, 0, 10), lambda variable, bounds: (-100, 100))


def value(term, solution):
    return term.constant + sum(c * solution[symbol] for symbol, c in term.form)


def some_term(rng, symbols):
    parts = [(symbol, rng.choice((0, 0, 1, 1, -1, 2, -3, 16))) for symbol in symbols]
    return combine(parts, rng.randint(-5, 5))


def some_system(rng, supply):
    """With all its solutions, of which there is at least one."""
    system, ends = System(supply), [sorted(rng.sample(range(-3, 5), 2)) for _ in range(rng.randint(1, 3))]
    symbols = [system.fresh(*each) for each in ends]
    names = [symbol.form[0][0] for symbol in symbols]
    solutions = [dict(zip(names, at, strict=True)) for at in product(*(range(a, b + 1) for a, b in ends))]
    for _ in range(rng.randint(0, 4)):
        term = some_term(rng, symbols)
        lo, hi = sorted(value(term, each) for each in rng.choices(solutions, k=2))
        lo, hi = rng.choice(((lo, hi), (-inf, hi), (lo, inf)))
        system.constrain(term, lo, hi)
        if rng.random() < 0.3:
            system.note_test(term)
        solutions = [each for each in solutions if lo <= value(term, each) <= hi]
    system.terms = {variable: some_term(rng, symbols) for variable in VARIABLES}
    return system, symbols, solutions


def points(system, solutions):
    return {tuple(value(system.terms[variable], each) for variable in VARIABLES) for each in solutions}


def has(system, point):
    """False if the system is sure that it has no such point."""
    system = system.copy()
    try:
        for variable, number in zip(VARIABLES, point, strict=True):
            system.equate(system.terms[variable].shifted(-number))
    except Empty:
        return False
    return True


@fuzz(100)
def test_bounds_hold_all_solutions(rng):
    system, symbols, solutions = some_system(rng, Supply())
    for _ in range(4):
        term = some_term(rng, symbols)
        lo, hi = system.bounds(term)
        assert all(lo <= value(term, each) <= hi for each in solutions)
        assert -inf < lo <= hi < inf


@fuzz(50)
def test_the_bounds_of_differences_are_exact(rng):
    """Their matrix is totally unimodular, so the rational optimum is an integer solution."""
    system = System(Supply())
    symbols = [system.fresh(0, 3) for _ in range(4)]
    solutions = [dict(enumerate(at, 1)) for at in product(range(4), repeat=4)]
    for _ in range(6):
        a, b = rng.sample(symbols, 2)
        gap, most = a.minus(b), rng.randint(-2, 2)
        found = [value(gap, each) for each in solutions]
        assert system.bounds(gap) == (min(found), max(found))
        if most < min(found):
            with pytest.raises(Empty):
                system.copy().constrain(gap, -inf, most)
        else:
            system.constrain(gap, -inf, most)
            solutions = [each for each in solutions if value(gap, each) <= most]


@fuzz(50)
def test_solving_equations_keeps_every_point(rng):
    system, _, solutions = some_system(rng, Supply())
    before = points(system, solutions)
    system.solve_equations()
    assert all(has(system, point) for point in before)


@fuzz(50)
def test_join_and_widening_include_their_operands(rng):
    supply = Supply()
    (a, _, mine), (b, _, theirs) = some_system(rng, supply), some_system(rng, supply)
    members = sorted(points(a, mine) | points(b, theirs))
    assert joins.includes(a, a)
    for bound in joins.join(a, b), joins.join(a, b, WIDENING):
        assert joins.includes(bound, a) and joins.includes(bound, b) and joins.includes(bound, bound)
        assert all(has(bound, point) for point in rng.sample(members, min(len(members), 8)))


@fuzz(50)
def test_inclusion_is_of_the_points(rng):
    supply = Supply()
    (a, _, _), (b, _, _), (c, _, solutions) = (some_system(rng, supply) for _ in range(3))
    big = joins.join(a, b, rng.choice((None, WIDENING)))
    assert not joins.includes(big, c) or all(has(big, point) for point in points(c, solutions))


@fuzz(100)
def test_a_join_keeps_each_equality_of_both_sides(rng):
    supply, weights = Supply(), [rng.randint(-3, 3) for _ in range(2)]
    sides = [some_system(rng, supply)[0] for _ in range(2)]
    for side in sides:
        side.terms[VARIABLES[2]] = combine(zip(map(side.terms.get, VARIABLES), weights, strict=False), 7)
    for joined in joins.join(*sides), joins.join(*sides[::-1]), joins.join(*sides, WIDENING):
        assert combine(zip(map(joined.terms.get, VARIABLES), [*weights, -1], strict=True)) == Linear((), -7)


@fuzz(25)
def test_widening_ends(rng):
    supply = Supply()
    current, *arrivals = (some_system(rng, supply)[0] for _ in range(6))
    for new in arrivals * 8:
        if not joins.includes(current, new):
            current = joins.join(current, new, WIDENING._replace(is_first=False))
    assert all(joins.includes(current, new) for new in arrivals)


@fuzz(100)
def test_a_reading_can_equal_each_member(rng):
    system, _, solutions = some_system(rng, Supply())
    bits, signed, term = rng.choice((3, 4, 6)), rng.random() < 0.5, system.terms[VARIABLES[0]]
    solutions = rng.sample(solutions, min(len(solutions), 4))
    patterns = [value(term, each) % 2**bits for each in solutions]
    narrowed = words.reduce(system, term, integers.hull([*patterns, rng.randrange(2**bits)], bits), bits)
    system.terms[VARIABLES[1]] = words.read(system, term, narrowed, bits, signed=signed)
    system.terms[VARIABLES[2]] = Linear()
    for each, pattern in zip(solutions, patterns, strict=True):
        assert integers.contains(narrowed, pattern, bits)
        assert has(system, (value(term, each), integers.to_signed(pattern, bits) if signed else pattern, 0))
