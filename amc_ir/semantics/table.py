"""The table of a trial's draws, and the keys that index it.

A key names one execution of one instruction: its call chain, the round of each enclosing loop, and
its site. No run meets a key twice. Keys are hashed as they are built, so each is one 64-bit number:

    key   = scope + GAMMA * site
    scope = mix(key of the call or loop) + GAMMA * round * (sites of the function)

Within a scope the keys are consecutive states of SplitMix64 (Steele, Lea and Flood, 2014), and a
call or a loop splits off a new generator. An entry is a pure function of the seed, the trial's number
and the key, so the table needs no storage, and every pass over a trial reads the same one.
"""

from array import array
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias
from zlib import crc32

Key: TypeAlias = int

MASK = (1 << 64) - 1
GAMMA = 0x9E3779B97F4A7C15
MULTIPLIERS = 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
SHIFTS = 30, 27, 31
# An entry is a multiple of 2^-53 in [0, 1), held as its numerator.
UNIT_BITS = 53
ROOT: Key = GAMMA


def mix(z: int) -> int:
    """SplitMix64's output function, which permutes the 64-bit numbers."""
    z &= MASK
    z = (z ^ z >> SHIFTS[0]) * MULTIPLIERS[0] & MASK
    z = (z ^ z >> SHIFTS[1]) * MULTIPLIERS[1] & MASK
    return z ^ z >> SHIFTS[2]


def salt(function: str, rank: int = 0) -> int:
    """Added to a call's key, so that the targets of one call through a pointer draw independently."""
    return mix(rank << 32 | crc32(function.encode("utf-8", "replace")))


def salts(functions: Iterable[str]) -> dict[str, int]:
    """No two are equal: names with one checksum differ in their rank, and `mix` is a permutation."""
    found: dict[str, int] = {}
    ranks: Counter[int] = Counter()
    for name in sorted(functions):
        found[name] = salt(name, ranks[salt(name)])
        ranks[salt(name)] += 1
    return found


class Overrides(NamedTuple):
    """Entries that are given for some keys of some trials, by the ascending `hashes` that they replace."""

    hashes: "array[int]"
    entries: "array[int]"


NO_OVERRIDES = Overrides(array("Q"), array("Q"))


class Table:
    __slots__ = ("overrides", "stream")

    def __init__(self, seed: int, number: int, overrides: Overrides | None = None) -> None:
        self.stream = mix(mix(seed + GAMMA) + GAMMA * number)
        self.overrides = overrides

    def __getitem__(self, key: Key) -> int:
        hashed = mix(key + self.stream)
        if self.overrides:
            hashes, entries = self.overrides
            if (index := bisect_left(hashes, hashed)) < len(hashes) and hashes[index] == hashed:
                return entries[index]
        return hashed >> 64 - UNIT_BITS
