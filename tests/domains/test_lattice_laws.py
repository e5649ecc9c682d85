"""The laws that the solver relies on, for every domain alike."""

from collections.abc import Callable
from typing import NamedTuple

import pytest

from amc_ir.domains import float_ops, floats, integer_ops, integers, pointers, values
from amc_ir.domains.blocks import Life, MemoryBlock, Storage
from amc_ir.domains.contents import Reading
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import Offsets
from amc_ir.domains.values import Thresholds
from tests.domains import machine_floats, machine_integers
from tests.domains.fuzzing import fuzz
from tests.domains.machine_bytes import offsets_around, scribbled

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
THRESHOLDS = Thresholds((-100, -1, 0, 1, 10, 1000), (-1.0, 0.1, 1.0, 1e6))


class Lattice(NamedTuple):
    draw: Callable
    join: Callable
    widen: Callable
    includes: Callable
    meet: Callable | None = None


def of_values(draw, bits, meet=None):
    return Lattice(
        draw,
        lambda a, b: values.join(a, b, bits),
        lambda a, b: values.join(a, b, bits, THRESHOLDS),
        lambda a, b: values.includes(a, b, bits),
        meet,
    )


def of_integers(rng):
    bits = rng.choice(machine_integers.WIDTHS)
    return of_values(
        lambda: machine_integers.sample(rng, bits)[0], bits, lambda a, b: integers.meet(a, b, bits)
    )


def of_floats(rng):
    bits = rng.choice(list(machine_floats.TYPES))
    return of_values(lambda: machine_floats.sample(rng, bits)[0], bits, floats.meet)


def some_offsets(rng):
    offsets = offsets_around(rng, rng.randint(-20, 40))
    if rng.random() < 0.3:
        # A loop goes on moving a pointer after its offsets have been widened.
        return offsets.widen(offsets_around(rng, 8)).plus(Offsets.of(rng.randint(-16, 16)))
    return offsets


def of_offsets(rng):
    return Lattice(lambda: some_offsets(rng), Offsets.join, Offsets.widen, Offsets.includes)


def of_words(rng):
    def draw():
        targets = {name: some_offsets(rng) for name in rng.sample(range(3), rng.randint(0, 2))}
        return pointers.make(
            targets, None if targets and rng.random() < 0.5 else machine_integers.sample(rng, 64)[0]
        )

    return of_values(draw, 64)


def related_contents(rng, order):
    """Most contents that meet in a join have a common past."""
    past = scribbled(rng, 24, order)
    return lambda: scribbled(rng, 24, order, rng.choice((past, past, None)))


def of_bytes(draw, order):
    """Contents and blocks are ordered only together with the set of blocks that have escaped."""

    def join(a, b, thresholds=None):
        reading = Reading(order, a[1] | b[1])
        return a[0].join(b[0], reading, thresholds), reading.escaped

    def includes(a, b):
        reading = Reading(order, set(b[1]))
        return a[0].includes(b[0], reading) and reading.escaped <= a[1]

    return Lattice(lambda: (draw(), set()), join, lambda a, b: join(a, b, THRESHOLDS), includes)


def of_contents(rng):
    order = rng.choice(("little", "big"))
    return of_bytes(related_contents(rng, order), order)


def some_block(rng, contents):
    least, most = sorted(rng.choices((8, 24, 24, 100), k=2))
    life = rng.choice((Life.LIVE, Life.LIVE, Life.DEAD, Life.EITHER))
    return MemoryBlock(
        "", Storage.HEAP, least, most, rng.choice((1, 8)), contents(), life, rng.random() < 0.2
    )


def of_blocks(rng):
    contents = related_contents(rng, "little")
    return of_bytes(lambda: some_block(rng, contents), "little")


def of_memories(rng):
    contents = related_contents(rng, "big")

    def draw():
        blocks = {name: some_block(rng, contents) for name in rng.sample(range(3), rng.randint(1, 2))}
        return Memory(blocks, "big", rng.sample(range(3), rng.randint(0, 1)))

    return Lattice(draw, Memory.join, lambda a, b: a.join(b, THRESHOLDS), Memory.includes)


every_domain = pytest.mark.parametrize(
    "domain", [of_integers, of_floats, of_offsets, of_words, of_contents, of_blocks, of_memories]
)


@every_domain
@fuzz(250)
def test_join_and_widening_include_their_operands(rng, domain):
    lattice = domain(rng)
    a, b = lattice.draw(), lattice.draw()
    assert lattice.includes(a, a)
    for bound in lattice.join(a, b), lattice.widen(a, b):
        assert lattice.includes(bound, a) and lattice.includes(bound, b) and lattice.includes(bound, bound)


@pytest.mark.parametrize("domain", [of_integers, of_floats, of_offsets, of_words])
@fuzz(250)
def test_join_is_least_and_meet_is_greatest(rng, domain):
    draw, join, widen, includes, meet = domain(rng)
    a, b, c = draw(), draw(), draw()

    def equal(x, y):
        return includes(x, y) and includes(y, x)

    assert equal(join(a, b), join(b, a))
    assert equal(join(join(a, b), c), join(a, join(b, c)))
    assert includes(a, b) == equal(join(a, b), a)
    assert includes(widen(join(a, c), join(b, c)), join(a, b))
    if meet:
        common = meet(join(a, c), join(b, c))
        assert includes(common, c) and includes(join(a, c), common) and includes(join(b, c), common)
        assert equal(meet(a, join(a, b)), a)


@every_domain
@fuzz(50)
def test_widening_ends(rng, domain):
    lattice = domain(rng)
    current, *arrivals = (lattice.draw() for _ in range(6))
    for _ in range(8):
        before = current
        for new in arrivals:
            if not lattice.includes(current, new):
                current = lattice.widen(current, new)
        if current is before:
            return
    pytest.fail("the widenings go round in circles")


@fuzz(250)
def test_widening_overtakes_a_loop_that_never_stops_growing(rng):
    bits, step = rng.choice((8, 32, 64)), rng.choice((1, -1, 3, 8, -12))
    op, real_op = rng.choice(("add", "mul", "xor")), rng.choice(("fadd", "fmul"))
    loops = [
        (
            machine_integers.sample(rng, bits)[0],
            bits,
            lambda a: integer_ops.binary(op, a, step % 2**bits, bits)[0],
        ),
        (machine_floats.sample(rng, 32)[0], 32, lambda a: float_ops.binary(real_op, a, float(step), 32)),
        (pointers.make({0: some_offsets(rng)}, None), 64, lambda a: pointers.shift(a, Offsets.of(step), 64)),
    ]
    for current, width, body in loops:
        rounds = 0
        while not values.includes(current, body(current), width):
            current, rounds = values.join(current, body(current), width, THRESHOLDS), rounds + 1
            assert rounds < 25
