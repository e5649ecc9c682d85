"""The JIT does not mind two definitions of one name: it calls either, with the other's arguments."""

import struct
import sys
from collections import Counter

import pytest

from amc_ir.engines.native import toolchain

SYMBOL_TABLE, GLOBAL = 2, 1


def definitions(elf):
    (start,), (size, count) = struct.unpack_from("=Q", elf, 0x28), struct.unpack_from("=HH", elf, 0x3A)
    sections = [struct.unpack_from("=4xI16xQQI", elf, start + n * size) for n in range(count)]
    for kind, offset, length, link in sections:
        if kind == SYMBOL_TABLE:
            for name, info, section in struct.iter_unpack("=IBxH16x", elf[offset : offset + length]):
                if info >> 4 == GLOBAL and section:
                    at = sections[link][1] + name
                    yield elf[at : elf.index(0, at)].decode()


@pytest.mark.skipif(sys.platform != "linux", reason="it reads ELF objects")
def test_the_runtime_defines_each_name_once():
    counts = Counter(name for elf in toolchain.runtime().objects for name in definitions(elf))
    assert "run_trials" in counts
    assert not [name for name, count in counts.items() if count > 1]
