"""The integer operations and their inverses, against concrete arithmetic."""

from itertools import product

import pytest

from amc_ir.domains import integer_inverses as backward
from amc_ir.domains import integer_ops as forward
from amc_ir.domains import integers
from tests.domains import machine_integers as machine
from tests.domains.fuzzing import fuzz
from tests.domains.machine_integers import WIDTHS, containing, every_value, has, sample


def assert_canonical(a, bits):
    if isinstance(a, integers.Int):
        assert a == integers.from_ranges(a.spans, bits, a.facts)
        assert all(has(a, end) for span in a.spans for end in span)
    else:
        assert a is None or (type(a) is int and 0 <= a < 2**bits)


def assert_narrowed(narrowed, a, x, bits):
    assert has(narrowed, x), (narrowed, a, x, bits)
    assert integers.includes(a, narrowed, bits)
    assert narrowed is a or narrowed != a or isinstance(a, int)
    assert_canonical(narrowed, bits)


@pytest.mark.parametrize("bits", [1, 2, 3])
def test_the_lattice_is_exact_at_tiny_widths(bits):
    values = {a: set(members) for a, members in every_value(bits).items()}
    assert len({frozenset(members) for members in values.values()}) == len(values)
    for (a, xs), (b, ys) in product(values.items(), repeat=2):
        assert integers.includes(a, b, bits) == (xs >= ys)
        assert values.get(integers.meet(a, b, bits), set()) == xs & ys
        assert integers.join(a, b, bits) == integers.hull(xs | ys, bits)
    for a, xs in values.items():
        assert all(integers.contains(a, x, bits) == (x in xs) for x in range(2**bits))
        if len(xs) > 1:
            first, second = (values[part] for part in integers.bisect(a, bits))
            assert first | second == xs and not first & second


@pytest.mark.parametrize("bits", [1, 2, 3])
@pytest.mark.parametrize(("op", "nsw"), machine.OPERATORS)
def test_binary_on_all_tiny_values(op, nsw, bits):
    values, patterns = every_value(bits), range(2**bits)
    table = [[machine.binary(op, x, y, bits, nsw) for y in patterns] for x in patterns]
    for (a, xs), (b, ys) in product(values.items(), repeat=2):
        result, faults = forward.binary(op, a, b, bits, nsw)
        claimed = {*(() if result is None else values[result]), *faults}
        outcomes = {table[x][y] for x in xs for y in ys}
        assert outcomes <= claimed, (a, b)
        assert outcomes == claimed or len(xs) * len(ys) > 1, (a, b)


@pytest.mark.parametrize("bits", [1, 2])
@pytest.mark.parametrize(("op", "nsw"), machine.OPERATORS)
def test_inverse_on_all_tiny_values(op, nsw, bits):
    for (a, xs), (b, ys), (result, zs) in product(every_value(bits).items(), repeat=3):
        pair = backward.binary(op, result, a, b, bits, nsw)
        for x, y in product(xs, ys):
            if machine.binary(op, x, y, bits, nsw) in zs:
                assert pair and has(pair[0], x) and has(pair[1], y), (a, b, result)


@pytest.mark.parametrize("bits", [1, 2, 3])
@pytest.mark.parametrize("predicate", machine.PREDICATES)
def test_comparison_is_exact_on_all_tiny_values(predicate, bits):
    values, patterns = every_value(bits), range(2**bits)
    table = [[machine.holds(predicate, x, y, bits) for y in patterns] for x in patterns]
    for (a, xs), (b, ys) in product(values.items(), repeat=2):
        truths = every_value(1)[forward.compare(predicate, a, b, bits)]
        assert set(truths) == {table[x][y] for x in xs for y in ys}
        pair = backward.assume(predicate, a, b, bits)
        assert (pair is not None) == (1 in truths)
        if pair:
            left, right = values[pair[0]], values[pair[1]]
            assert all(x in left and y in right for x in xs for y in ys if table[x][y])


@pytest.mark.parametrize(("op", "nsw"), machine.OPERATORS)
@fuzz(500)
def test_binary_and_its_inverse(rng, op, nsw):
    bits = rng.choice(WIDTHS)
    (a, x), (b, y) = sample(rng, bits), sample(rng, bits)
    z = machine.binary(op, x, y, bits, nsw)
    result, faults = forward.binary(op, a, b, bits, nsw)
    assert_canonical(result, bits)
    if isinstance(z, str):
        assert z in faults
        assert forward.binary(op, x, y, bits, nsw) == (None, (z,))
        return
    assert has(result, z)
    assert forward.binary(op, x, y, bits, nsw) == (z, ())
    left, right = backward.binary(op, containing(rng, z, bits), a, b, bits, nsw)
    assert_narrowed(left, a, x, bits)
    assert_narrowed(right, b, y, bits)


@fuzz(2000)
def test_comparison_and_assumption(rng):
    bits, predicate = rng.choice(WIDTHS), rng.choice(machine.PREDICATES)
    a, x = sample(rng, bits)
    b, y = sample(rng, bits) if rng.random() < 0.7 else (containing(rng, x, bits), x)
    truth = machine.holds(predicate, x, y, bits)
    assert has(forward.compare(predicate, a, b, bits), truth)
    assert forward.compare(predicate, x, y, bits) == truth
    left, right = backward.assume(predicate if truth else backward.NEGATED[predicate], a, b, bits)
    assert_narrowed(left, a, x, bits)
    assert_narrowed(right, b, y, bits)


@fuzz(3000)
def test_casts_and_their_inverses(rng):
    narrow, wide = sorted(rng.sample(sorted(set(WIDTHS)), 2))
    op = rng.choice(("trunc", "zext", "sext"))
    source, target = (wide, narrow) if op == "trunc" else (narrow, wide)
    a, x = sample(rng, source)
    z = (machine.signed(x, source) if op == "sext" else x) % 2**target
    result = forward.cast(op, a, source, target)
    assert has(result, z)
    assert_canonical(result, target)
    assert_narrowed(backward.cast(op, containing(rng, z, target), a, source, target), a, x, source)


@pytest.mark.parametrize("function", machine.FUNCTIONS)
@fuzz(400)
def test_functions_and_their_inverses(rng, function):
    bits = rng.choice((16, 32, 48, 64) if function == "bswap" else WIDTHS)
    a, x = sample(rng, bits)
    z = machine.apply(function, x, bits)
    assert has(forward.apply(function, a, bits), z)
    assert forward.apply(function, x, bits) == z
    assert_narrowed(backward.apply(function, containing(rng, z, bits), a, bits), a, x, bits)


@fuzz(2000)
def test_square_complement_concat_and_extract(rng):
    bits, low_bits, nsw = rng.choice(WIDTHS), rng.choice(WIDTHS), rng.random() < 0.5
    (a, x), (b, y) = sample(rng, bits), sample(rng, low_bits)
    z = machine.binary("mul", x, x, bits, nsw)
    result, faults = forward.square(a, bits, nsw)
    assert z in faults if isinstance(z, str) else has(result, z)
    assert has(forward.complement(a, bits), 2**bits - 1 - x)
    assert has(forward.concat(a, b, bits, low_bits), x << low_bits | y)
    shift = rng.randrange(bits)
    width = rng.randint(1, bits - shift)
    assert has(forward.extract(a, bits, shift, width), (x >> shift) % 2**width)


def test_show():
    assert integers.show(255, 8) == "-1"
    assert integers.show(integers.signed_range(-3, 4, 8), 8) == "[-3, 4]"
    assert integers.show(integers.hull([0, 4, 8], 8), 8) == "[0, 8] with x & 0xf3 == 0x0"
