"""Concrete bytes, and abstract values and contents around them.

A concrete byte is a pair: its number, and the object whose address it is part of, if any. That is how
a test can tell that an address has turned into a plain number without its block escaping.
"""

from dataclasses import dataclass

from amc_ir.domains import floats, pointers
from amc_ir.domains.contents import ANY_BYTE, Contents, Reading
from amc_ir.domains.pointers import Address, Offsets
from tests.domains import machine_floats, machine_integers

SIZES = (1, 2, 4, 8)


@dataclass(frozen=True)
class Object:
    name: int
    base: int


OBJECTS = [Object(name, 0x7123_4567_8900 + 0x0101_0101_0100 * name) for name in range(3)]


def encode(number, size, order, source=None):
    return [(byte, source) for byte in (number % 2 ** (8 * size)).to_bytes(size, order)]


def decode(data, order):
    return int.from_bytes(bytes(byte for byte, _ in data), order)


def covers(value, data, reading, name_of=lambda source: source.name):
    """Whether a value stands for these concrete bytes."""
    number, bits = decode(data, reading.byte_order), 8 * len(data)
    sources = {source for _, source in data if source}
    if isinstance(value, float | floats.Float):
        as_number = machine_floats.has(value, machine_floats.from_pattern(number, bits))
    else:
        targets, numbers = pointers.parts(value)
        if any(number - s.base in targets[name_of(s)].members for s in sources if name_of(s) in targets):
            return True
        as_number = machine_integers.has(numbers, number)
    return as_number and {name_of(source) for source in sources} <= reading.escaped


def assert_holds(rng, contents, data, reading, name_of=lambda source: source.name):
    """Read each whole element as what it is, and a few places as anything."""
    assert contents.starts[0] == 0 and contents.starts == sorted(set(contents.starts))
    places = [
        (at, size, isinstance(value, float | floats.Float))
        for start, stop, (origin, size, value) in contents.pieces(0, len(data))
        for size in [1 if isinstance(value, bytes) else size]
        for at in range(start + (origin - start) % size, stop - size + 1, size)
    ]
    for size in rng.choices([size for size in SIZES if size <= len(data)], k=4):
        places.append((rng.randint(0, len(data) - size), size, size > 1 and rng.random() < 0.3))
    for at, size, real in places:
        scratch = Reading(reading.byte_order, set(reading.escaped))
        value = contents.read(at, size, real, scratch)
        assert isinstance(value, float | floats.Float) == real
        assert covers(value, data[at : at + size], scratch, name_of), (at, size, value, data, contents.runs)


def offsets_around(rng, offset):
    stride = rng.choice((0, 1, 2, 3, 4, 8, 12))
    low, high = offset - stride * rng.randint(0, 3), offset + stride * rng.randint(0, 3)
    return Offsets(low, high, stride if low < high else 0)


def scalar(rng, size, order, objects=OBJECTS):
    """A value, and a function that gives the bytes of some member."""
    kind, bits = rng.random(), 8 * size
    if size == 8 and kind < 0.3 and objects:
        choices = [(rng.choice(objects), 4 * rng.randint(0, 3)) for _ in range(rng.randint(1, 2))]
        members = [encode(source.base + at, 8, order, source) for source, at in choices]
        words = [Address(source.name, at) for source, at in choices]
        if rng.random() < 0.2:
            words, members = [*words, 0], [*members, encode(0, 8, order)]
        return pointers.join(
            pointers.join(words[0], words[-1], 64), words[len(words) // 2], 64
        ), lambda: rng.choice(members)
    if size > 1 and kind > 0.8:
        xs = [machine_floats.number(rng, bits) for _ in range(rng.randint(1, 2))]
        return floats.hull([float(x) for x in xs]), lambda: encode(
            machine_floats.pattern(rng.choice(xs), bits), size, order
        )
    a, _ = machine_integers.sample(rng, bits)
    return a, lambda: encode(machine_integers.member(rng, a, bits), size, order)


def filling(rng, length, order, objects=OBJECTS):
    """Contents, and a function that gives their first `length` bytes in some run."""
    kind = rng.random()
    if kind < 0.1:
        return Contents.repeating(ANY_BYTE), lambda: [(byte, None) for byte in rng.randbytes(length)]
    if kind < 0.3:
        table = bytes(
            rng.choice((0, 0, 1, 255, rng.randrange(256))) for _ in range(rng.choice((3, 4, 8, length)))
        )
        return Contents.repeating(table, len(table)), lambda: [
            (byte, None) for byte in (table * length)[:length]
        ]
    size = rng.choice(SIZES)
    value, member = (0, lambda: encode(0, size, order)) if kind < 0.4 else scalar(rng, size, order, objects)
    return (
        Contents.repeating(value, size),
        lambda: [byte for _ in range(0, length, size) for byte in member()][:length],
    )


def scribbled(rng, length, order, start=None):
    """Contents with a few writes in them, at any alignment."""
    contents = start.copy() if start else filling(rng, length, order)[0]
    for _ in range(rng.randint(0, 4)):
        size = rng.choice(SIZES)
        at = rng.randint(0, length - size) & rng.choice((-1, -size))
        if rng.random() < 0.7:
            contents.write(at, size, scalar(rng, size, order)[0])
        else:
            contents.paste(at, length - at, contents.slice(rng.choice((0, at)), length - at))
    return contents
