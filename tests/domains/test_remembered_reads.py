"""A read of many elements is remembered, but only until the next write."""

import pytest

from amc_ir.domains import integers
from amc_ir.domains.contents import Contents, Reading
from amc_ir.domains.pointers import Address, Offsets

ALL = Offsets(0, 12, 4)
WRITES = {
    "in place": lambda contents, _: contents.write(4, 4, 9),
    "a part": lambda contents, _: contents.write(4, 1, 9),
    "a copy": lambda contents, _: contents.paste(4, 4, Contents.repeating(9, 4)),
    "anywhere": lambda contents, reading: contents.paste_maybe(ALL, 4, Contents.repeating(9, 4), reading),
}


@pytest.mark.parametrize("write", WRITES.values(), ids=WRITES)
def test_a_write_shows_in_the_next_read(write):
    contents, reading = Contents.repeating(0), Reading("little")
    for offset in ALL.members:
        contents.write(offset, 4, offset // 4)
    assert not integers.includes(contents.read_any(ALL, 4, False, reading), 9, 32)
    write(contents, reading)
    assert integers.includes(contents.read_any(ALL, 4, False, reading), 9, 32)


def test_each_read_of_addresses_as_numbers_lets_them_escape():
    contents = Contents.repeating(Address(7, 0), 8)
    for reading in Reading("little"), Reading("little"):
        contents.read_any(ALL, 4, False, reading)
        assert reading.escaped == {7}
