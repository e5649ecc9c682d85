"""The names that the runtime's objects define, and those that they take from each other."""

import struct
import sys
from collections import Counter

import networkx as nx
import pytest

from amc_ir.engines.native import toolchain

SYMBOL_TABLE, GLOBAL = 2, 1

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it reads ELF objects")


def symbols(elf, *, defined):
    (start,), (size, count) = struct.unpack_from("=Q", elf, 0x28), struct.unpack_from("=HH", elf, 0x3A)
    sections = [struct.unpack_from("=4xI16xQQI", elf, start + n * size) for n in range(count)]
    for kind, offset, length, link in sections:
        if kind == SYMBOL_TABLE:
            for name, info, section in struct.iter_unpack("=IBxH16x", elf[offset : offset + length]):
                if info >> 4 == GLOBAL and bool(section) == defined:
                    at = sections[link][1] + name
                    yield elf[at : elf.index(0, at)].decode()


def test_the_runtime_defines_each_name_once():
    """The JIT does not mind two definitions of one name: it calls either, with the other's arguments."""
    counts = Counter(name for elf in toolchain.runtime().objects for name in symbols(elf, defined=True))
    assert "run_trials" in counts
    assert not [name for name, count in counts.items() if count > 1]


def test_no_files_of_the_runtime_call_each_other_in_a_circle():
    objects = dict(enumerate(toolchain.runtime().objects))
    homes = {name: n for n, elf in objects.items() for name in symbols(elf, defined=True)}
    calls = nx.DiGraph()
    for n, elf in objects.items():
        calls.add_edges_from((n, homes[s], {"name": s}) for s in symbols(elf, defined=False) if s in homes)
    assert calls.number_of_edges() > 20
    circle = next(nx.simple_cycles(calls), [])
    assert not [name for *_, name in calls.subgraph(circle).edges(data="name")]
