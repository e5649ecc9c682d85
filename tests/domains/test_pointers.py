"""Offsets against sets, and operations on addresses against random layouts of the blocks."""

from functools import reduce
from itertools import product

import pytest

from amc_ir.domains import integers, pointer_ops, pointers
from amc_ir.domains.access import NULL_PAGE
from amc_ir.domains.blocks import UNKNOWN, Life, MemoryBlock, Storage
from amc_ir.domains.integer_inverses import NEGATED
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import Address, Offsets
from tests.domains import machine_integers as machine
from tests.domains.fuzzing import fuzz
from tests.domains.machine_bytes import offsets_around

SMALL = [Offsets.of(at) for at in range(-3, 4)] + [
    Offsets(low, low + stride * steps, stride)
    for low in range(-3, 3)
    for stride in (1, 2, 3)
    for steps in (1, 2, 3)
]


def members(offsets):
    if offsets is None:
        return set()
    assert offsets.high in offsets.members and (offsets.stride == 0) == (offsets.low == offsets.high)
    assert offsets.number == len(offsets.members)
    return set(offsets.members)


def test_all_small_offsets():
    for a, b in product(SMALL, repeat=2):
        xs, ys = members(a), members(b)
        assert a.includes(b) == (xs >= ys)
        assert members(a.join(b)) >= xs | ys
        assert members(a.plus(b)) >= {x + y for x in xs for y in ys}
        assert members(a.within(b.low, b.high)) == {x for x in xs if b.low <= x <= b.high}
        assert xs - {b.low} <= members(a.without(b.low)) <= xs
        assert all(x in a.widen(b).members for x in xs | ys)
        assert all(integers.contains(a.as_integer(3), x, 3) for x in xs)


@fuzz(500)
def test_scaled(rng):
    bits, scale = rng.choice(machine.WIDTHS), rng.randint(-12, 12)
    index, x = machine.sample(rng, bits)
    offsets = Offsets.scaled(index, scale, bits)
    assert machine.signed(x, bits) * scale in offsets.members
    assert offsets.high in offsets.members


class Layout:
    """Four blocks, packed closely at one of the edges of the address space or across its middle."""

    def __init__(self, rng):
        self.rng, self.bits = rng, rng.choice((16, 32, 64))
        self.memory, self.objects = Memory({}, "little", ()), []
        margin = NULL_PAGE if self.bits > 16 else 1
        cursor = rng.choice((margin, 2 ** (self.bits - 1) - 24, 2**self.bits - margin - 256))
        for name in range(4):
            size, align = rng.choice((1, 4, 8, 16)), rng.choice((1, 4, 16))
            life, summary = rng.choice((Life.LIVE, *Life, Life.LIVE, Life.EITHER)), rng.random() < 0.2
            least, most = rng.choice(((size, size), (0, size), (size, 2**64)))
            if life is not Life.DEAD or rng.random() < 0.5:
                self.memory.blocks[name] = MemoryBlock(
                    "", Storage.HEAP, least, most, align, UNKNOWN, life, summary
                )
            else:
                summary = False
            for _ in range(1 + summary):
                cursor += -cursor % align
                self.objects.append((name, cursor, size))
                # The next object may take the place of a dead one.
                cursor += size if life is Life.LIVE else 0

    def sample(self):
        """A word, and one member as an address and the object that it was made from."""
        rng, choices = self.rng, []
        for _ in range(rng.choice((1, 1, 2))):
            name, base, size = source = rng.choice(self.objects[: rng.choice((1, 2, 8))])
            at = rng.choice((0, size, rng.randint(0, size)))
            if rng.random() < 0.2:
                x = rng.choice((0, base + at, machine.pattern(rng, self.bits)))
                choices.append((machine.containing(rng, x, self.bits), x, None))
            else:
                choices.append((pointers.make({name: offsets_around(rng, at)}, None), base + at, source))
        _, x, source = rng.choice(choices)
        return (
            reduce(lambda a, b: pointers.join(a, b, self.bits), (word for word, _, _ in choices)),
            x,
            source,
        )

    def has(self, word, x, source):
        targets, number = pointers.parts(word)
        if source is None:
            return machine.has(number, x)
        name, base, _ = source
        return name in targets and any(
            x - base + lap * 2**self.bits in targets[name].members for lap in (-1, 0, 1)
        )


@fuzz(2000)
def test_comparison(rng):
    layout, predicate = Layout(rng), rng.choice((*machine.PREDICATES, "eq", "eq"))
    memory, bits = layout.memory, layout.bits
    (a, x, p), (b, y, q) = layout.sample(), layout.sample()
    truth = machine.holds(predicate, x, y, bits)
    assert machine.has(pointer_ops.compare(memory, predicate, a, b, bits), truth)
    left, right = pointer_ops.assume(memory, predicate if truth else NEGATED[predicate], a, b, bits)
    assert layout.has(left, x, p) and layout.has(right, y, q)
    assert pointers.includes(a, left, bits) and pointers.includes(b, right, bits)


@fuzz(2000)
def test_arithmetic(rng):
    layout, op = Layout(rng), rng.choice(("add", "sub", "sub", "and", "urem", "or"))
    memory, bits = layout.memory, layout.bits
    (a, x, p), (b, y, q) = layout.sample(), layout.sample()
    assert machine.has(pointer_ops.as_number(memory, a, bits), x)
    if rng.random() < 0.7:
        y = rng.choice((1, 3, 4, 15, 16, -4, -16, -32, machine.pattern(rng, bits))) % 2**bits
        b, q = rng.choice((y, machine.containing(rng, y, bits))), None
    if rng.random() < 0.2:
        (a, x, p), (b, y, q) = (b, y, q), (a, x, p)
    z, result = machine.binary(op, x, y, bits), pointer_ops.binary(memory, op, a, b, bits)
    if result is not None and not isinstance(z, str):
        assert any(layout.has(result, z, source) for source in (None, p, q)), (op, a, b, result)


@fuzz(500)
def test_an_address_far_outside_its_block_may_be_any_number(rng):
    layout = Layout(rng)
    name, base, _ = rng.choice(layout.objects)
    x = machine.pattern(rng, layout.bits)
    assert machine.has(pointer_ops.degrade(layout.memory, Address(name, x - base), layout.bits), x)
    assert layout.memory.reading.escaped == {name}


@pytest.mark.parametrize(
    ("predicate", "a", "b", "truth"),
    [
        ("eq", Address(0, 0), 0, 0),
        ("eq", Address(0, 0), Address(1, 0), 0),
        ("eq", Address(0, 8), Address(1, 0), integers.top(1)),
        ("ult", Address(0, 4), Address(0, 8), 1),
    ],
)
def test_the_usual_comparisons_are_decided(predicate, a, b, truth):
    memory = Memory({name: MemoryBlock("", Storage.STACK, 8, 8, 4, UNKNOWN) for name in (0, 1)}, "little", ())
    assert pointer_ops.compare(memory, predicate, a, b, 64) == truth
