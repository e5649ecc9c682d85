"""Random programs, run at once on an abstract memory and on one concrete heap."""

import pytest

from amc_ir.domains import access, integers, pointer_ops, pointers
from amc_ir.domains.blocks import UNKNOWN, Life, MemoryBlock, Storage
from amc_ir.domains.contents import Contents
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import Address
from amc_ir.domains.values import Thresholds
from tests.domains.fuzzing import fuzz
from tests.domains.machine_bytes import (
    SIZES,
    Object,
    assert_holds,
    covers,
    decode,
    encode,
    filling,
    offsets_around,
    scalar,
)

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
ELDERS = 10


class Machine:
    """`words[i]` is an abstract register. It stands for `places[i]`: an object or None, and an offset."""

    def __init__(self, rng, memory):
        self.rng, self.memory, self.order = rng, memory, memory.reading.byte_order
        self.words, self.places = [0] * 3, [(None, 0)] * 3
        self.names, self.live, self.escaped = {}, {}, set()

    def fork(self):
        other = Machine(self.rng, self.memory.fork())
        other.words, other.places = self.words.copy(), self.places.copy()
        other.names, other.escaped = self.names.copy(), self.escaped.copy()
        other.live = {source: data.copy() for source, data in self.live.items()}
        return other

    def register(self):
        return self.rng.randrange(len(self.words))

    def bytes_of(self, register):
        source, at = self.places[register]
        return encode(source.base + at if source else at, 8, self.order, source)

    def check(self, memory=None):
        memory = memory or self.memory
        for register, word in enumerate(self.words):
            assert covers(word, self.bytes_of(register), memory.reading, self.names.get)
        assert {self.names[source] for source in self.escaped} <= memory.reading.escaped
        for source, data in self.live.items():
            # A block that nothing names may be dropped. The other checks show that nothing did.
            if (name := self.names[source]) is not None:
                block = memory.blocks[name]
                assert Life.LIVE in block.life and block.least <= len(data) <= block.most
                assert block.summary or list(self.names.values()).count(name) == 1
                assert_holds(self.rng, block.contents, data, memory.reading, self.names.get)

    def allocate(self, register=None):
        register, name = self.register() if register is None else register, self.rng.randrange(3)
        if self.rng.random() < 0.7:
            self.retire(name)
        size = self.rng.choice((8, 16, 24))
        contents, member = filling(self.rng, size, self.order, objects=())
        self.memory.allocate(name, MemoryBlock("", Storage.HEAP, size, size, 8, contents))
        source = Object(name, self.rng.randrange(2**20, 2**60) * 8)
        self.names[source], self.live[source] = name, member()
        self.words[register], self.places[register] = Address(name, 0), (source, 0)

    def retire(self, name):
        names, held = {name: name + ELDERS}, {block for word in self.words for block in pointers.blocks(word)}
        named = name in held | self.memory.referents() | self.memory.reading.escaped
        self.memory.retire(names, held)
        assert name not in self.memory.blocks.keys() | self.memory.referents()
        self.words = [pointers.rename(word, names) for word in self.words]
        for source in [source for source, old in self.names.items() if old == name]:
            self.names[source] = name + ELDERS if named else None

    def move(self):
        register = self.register()
        source, at = self.places[register]
        distance = self.rng.choice((0, 8, 8, 16, 4, 1, -4)) - at
        offsets = offsets_around(self.rng, distance)
        self.words[register] = pointers.shift(self.words[register], offsets, 64)
        self.places[register] = source, at + distance

    def select(self):
        first, second = self.register(), self.register()
        self.words[first] = pointers.join(self.words[first], self.words[second], 64)
        self.places[first] = self.places[self.rng.choice((first, second))]

    def resolve(self, least, size, most, write):
        """The abstract access and the concrete bytes with their offset, or None if the run faults."""
        register = self.register()
        source, at = self.places[register]
        found = access.resolve(self.memory, self.words[register], least, most, 64, write=write)
        if source not in self.live or not 0 <= at <= len(self.live[source]) - size:
            assert found.faulty
            return None
        assert found.possible
        return found, self.live[source], at

    def store(self):
        size, register = self.rng.choice((*SIZES, 8, 8)), self.register()
        value, member = scalar(self.rng, size, self.order, objects=())
        if size == 8 and self.rng.random() < 0.8:
            value, member = self.words[register], lambda: self.bytes_of(register)
        if target := self.resolve(size, size, size, write=True):
            found, data, at = target
            found.scatter(Contents.repeating(value, size), size, size)
            data[at : at + size] = member()

    def load(self):
        size, real = self.rng.choice(((8, False), (8, False), (8, True), (4, True), (1, False)))
        if target := self.resolve(size, size, size, write=False):
            found, data, at = target
            value, data = found.load(size, real), data[at : at + size]
            assert covers(value, data, self.memory.reading, self.names.get)
            source = data[0][1]
            if (
                source
                and size == 8
                and not real
                and abs(offset := decode(data, self.order) - source.base) < 64
            ):
                register = self.register()
                self.words[register], self.places[register] = value, (source, offset)

    def copy(self):
        unit = self.rng.choice((1, 4, 8))
        least, size, most = sorted(unit * self.rng.randint(0, 16 // unit) for _ in range(3))
        least, most = self.rng.choice(((least, most), (size, size)))
        origin, target = (self.resolve(least or 1, size or 1, most or 1, write) for write in (False, True))
        if most and origin and target:
            target[0].scatter(origin[0].gather(most), least, most, unit)
            target[1][target[2] : target[2] + size] = origin[1][origin[2] : origin[2] + size]

    def free(self):
        register = self.register()
        source, at = self.places[register]
        valid = at == 0 and (source is None or source in self.live)
        succeeds, fails = access.free(
            self.memory if valid else self.memory.fork(), self.words[register], 64, Storage.HEAP
        )
        assert succeeds if valid else fails
        if valid:
            self.live.pop(source, None)

    def measure(self):
        register = self.register()
        source, at = self.places[register]
        if source in self.live:
            extent = access.extent(self.memory, self.words[register], 64)
            assert integers.contains(extent, len(self.live[source]) - at, 64)

    def degrade(self):
        register = self.register()
        self.words[register] = pointer_ops.degrade(self.memory, self.words[register], 64)
        self.escaped |= {self.places[register][0]} - {None}

    def call_outside(self):
        self.memory.clobber()
        work = list(self.escaped)
        while work:
            reached = {source for _, source in self.live.get(work.pop(), ()) if source} - self.escaped
            self.escaped |= reached
            work += reached
        for source, data in self.live.items():
            if source in self.escaped:
                data[:] = [(byte, None) for byte in self.rng.randbytes(len(data))]

    def step(self):
        usual = (
            self.allocate,
            self.move,
            self.select,
            self.store,
            self.store,
            self.store,
            self.load,
            self.copy,
        )
        self.rng.choice((*usual, *usual, self.free, self.measure, self.degrade, self.call_outside))()

    def branch(self):
        other = self.fork()
        for side in self.rng.choices((self, other), k=4):
            side.step()
        # Neither side has seen the other's writes.
        self.check()
        other.check()
        if self.memory.includes(other.memory):
            other.check(self.memory)
        thresholds = self.rng.choice((None, Thresholds()))
        joined = self.memory.join(other.memory, thresholds)
        assert joined.includes(self.memory) and joined.includes(other.memory)
        words = [
            pointers.join(a, b, 64, thresholds and ()) for a, b in zip(self.words, other.words, strict=True)
        ]
        taken = self.rng.choice((self, other))
        result = taken.fork()
        result.memory, result.words = joined, words
        # Nor does the join see what happens to its operands later.
        self.step()
        other.step()
        return result


@pytest.mark.parametrize("order", ["little", "big"])
@fuzz(75)
def test_random_programs(rng, order):
    machine = Machine(rng, Memory({}, order, ()))
    for register in range(3):
        machine.allocate(register)
    for _ in range(16):
        if rng.random() < 0.15:
            machine = machine.branch()
        else:
            machine.step()
        machine.check()


def block(storage=Storage.HEAP, value=0):
    return MemoryBlock("", storage, 8, 8, 8, Contents.repeating(value, 8))


def faulty(memory, pointer, **how):
    return access.resolve(memory, pointer, 8, 8, 64, **{"write": False, **how}).faulty


def test_a_block_made_on_one_side_only_is_live():
    made, never = Memory({1: block()}, "little", ()), Memory({}, "little", ())
    assert not faulty(made.join(never), Address(1, 0))
    assert not faulty(never.join(made), Address(1, 0))


def test_a_block_dropped_on_one_side_may_be_dead():
    kept = Memory({0: block(value=Address(1, 0)), 1: block()}, "little", ())
    dropped = kept.fork()
    dropped.drop(1)
    assert not kept.includes(dropped)
    for joined in kept.join(dropped), dropped.join(kept):
        assert faulty(joined, Address(1, 0))
        assert joined.includes(kept) and joined.includes(dropped)


def test_the_first_elder_is_one_object_and_the_next_makes_a_summary():
    memory = Memory({}, "little", ())
    for summary in False, True:
        memory.allocate(1, block())
        memory.retire({1: 2}, held={1})
        assert memory.blocks.keys() == {2} and memory.blocks[2].summary == summary


def test_retiring_does_not_revive_elders_that_were_dropped():
    memory = Memory({1: block()}, "little", ())
    memory.retire({1: 2}, held={1, 2})
    assert faulty(memory, Address(2, 0))


def test_constants_are_never_written():
    memory = Memory({0: block(Storage.CONSTANT), 1: block(Storage.STATIC)}, "little", (0, 1))
    assert faulty(memory, Address(0, 0), write=True) and not faulty(memory, Address(0, 0))
    memory.clobber()
    assert memory.blocks[0].contents is not UNKNOWN and memory.blocks[1].contents is UNKNOWN


def test_a_device_may_hold_anything():
    memory = Memory({0: block(Storage.EXTERN)}, "little", ())
    for pointer in Address(0, 0), 0x4000_0000:
        found = access.resolve(memory, pointer, 4, 4, 64, write=False, volatile=True)
        assert not found.faulty and found.load(4, False) == integers.top(32)


def test_a_join_does_not_see_later_writes_to_its_operands():
    first, second = Memory({0: block()}, "little", ()), Memory({1: block()}, "little", ())
    first.writable(0).write(0, 8, 1)
    second.writable(1).write(0, 8, 1)
    joined = first.join(second)
    first.writable(0).write(0, 8, 2)
    second.writable(1).write(0, 8, 2)
    assert [b.contents.read(0, 8, False, joined.reading) for b in joined.blocks.values()] == [1, 1]
