"""The bytes of one block, against sets of concrete byte strings."""

from unittest import mock

import pytest

from amc_ir.domains import contents as module
from amc_ir.domains import integers
from amc_ir.domains.contents import Contents, Reading
from amc_ir.domains.pointers import Address, Offsets
from amc_ir.domains.values import Thresholds
from amc_ir.tuning import MAX_ELEMENTWISE
from tests.domains.fuzzing import fuzz
from tests.domains.machine_bytes import SIZES, assert_holds, covers, filling, offsets_around, scalar

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
LENGTH = 32


class Model:
    """Abstract contents, and some of the byte strings that they must stand for."""

    def __init__(self, rng, reading, contents, strings):
        self.rng, self.reading, self.contents, self.strings = rng, reading, contents, strings

    def fork(self):
        return Model(self.rng, self.reading, self.contents.copy(), [data.copy() for data in self.strings])

    def place(self, size):
        return self.rng.randint(0, LENGTH - size) & self.rng.choice((-1, -4, -8))

    def places(self, size):
        at = self.place(size)
        dense = Offsets(at % size, at + size, size)
        return self.rng.choice((dense, offsets_around(self.rng, at))).within(0, LENGTH - size)

    def source(self, size):
        """Something to copy, and a function from a byte string to the bytes copied in that run."""
        if self.rng.random() < 0.3:
            at = self.place(size)
            return self.contents.slice(at, size), lambda data: data[at : at + size]
        source, member = filling(self.rng, size, self.reading.byte_order)
        return source, lambda data: member()

    def write(self):
        size = self.rng.choice(SIZES)
        at, (value, member) = self.place(size), scalar(self.rng, size, self.reading.byte_order)
        self.contents.write(at, size, value)
        assert self.contents.read(at, size, isinstance(value, float | module.Float), self.reading) is value
        for data in self.strings:
            data[at : at + size] = member()

    def paste(self):
        size = self.rng.randint(1, 20)
        at, (source, member) = self.place(size), self.source(size)
        self.contents.paste(at, size, source)
        for data in self.strings:
            data[at : at + size] = member(data)

    def paste_maybe(self):
        size, unit = self.rng.choice((*SIZES, 3, 12, 16)), self.rng.choice((0, 0, 0, 1, 4))
        offsets, (source, member) = self.places(size), self.source(size)
        self.contents.paste_maybe(offsets, size, source, self.reading, unit)
        for data in self.strings:
            at, length = (
                self.rng.choice(offsets.members),
                self.rng.choice((*range(0, size, unit or size), size, size)),
            )
            data[at : at + length] = member(data)[:length]

    def read_any(self):
        size = self.rng.choice(SIZES)
        offsets, real = self.places(size), size > 1 and self.rng.random() < 0.3
        value = self.contents.read_any(offsets, size, real, self.reading)
        for data in self.strings:
            assert all(covers(value, data[at : at + size], self.reading) for at in offsets.members)

    def branch(self):
        other = self.fork()
        for side in self.rng.choices((self, other), k=3):
            self.rng.choice((side.write, side.paste, side.paste_maybe))()
        for big, small in (self, other), (other, self):
            scratch = Reading(self.reading.byte_order, set(self.reading.escaped))
            if big.contents.includes(small.contents, scratch):
                for data in small.strings:
                    assert_holds(self.rng, big.contents, data, scratch)
        thresholds = self.rng.choice((None, Thresholds((-1, 10), (1.0,))))
        self.contents = self.contents.join(other.contents, self.reading, thresholds)
        self.strings = self.rng.sample(self.strings + other.strings, len(self.strings))


@pytest.mark.parametrize("detail", [2, MAX_ELEMENTWISE])
@pytest.mark.parametrize("order", ["little", "big"])
@fuzz(125)
def test_random_operations(rng, order, detail):
    contents, member = filling(rng, LENGTH, order)
    model = Model(rng, Reading(order), contents, [member() for _ in range(3)])
    # A low limit on detail brings the rules for huge arrays within reach of 32 bytes.
    with mock.patch.object(module, "MAX_ELEMENTWISE", detail):
        for _ in range(rng.randint(1, 7)):
            rng.choice((model.write, model.paste, model.paste_maybe, model.read_any, model.branch))()
            for data in model.strings:
                assert_holds(rng, model.contents, data, model.reading)


def test_a_weak_write_may_change_half_of_a_wider_element():
    reading = Reading("little")
    contents = Contents.repeating(0xFF00, 2)
    contents.paste_maybe(Offsets(0, 7, 1), 1, Contents.repeating(0x0F), reading)
    assert integers.contains(contents.read(0, 2, False, reading), 0xFF0F, 16)
    assert integers.contains(contents.read(0, 2, False, reading), 0x0F00, 16)


def test_a_huge_array_of_pointers_stays_small_and_nothing_escapes():
    reading = Reading("little")
    contents, everywhere = Contents.repeating(0), Offsets(0, 8 * 10**9, 8)
    contents.paste_maybe(everywhere, 8, Contents.repeating(Address(7, 0), 8), reading)
    found = contents.read_any(everywhere, 8, False, reading)
    assert (found.targets, found.number) == ({7: Offsets.of(0)}, 0)
    assert len(contents.runs) == 2 and not reading.escaped


def test_a_table_is_read_entry_by_entry():
    table = Contents.repeating(bytes([0, 4, 0, 12, 0, 8, 1, 1]), 8)
    assert table.read_any(Offsets(0, 4, 2), 2, False, Reading("big")) == integers.hull([4, 8, 12], 16)
