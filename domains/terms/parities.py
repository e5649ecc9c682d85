"""Bits as sums modulo 2 of *atoms*, which are the bits of terms that are not linear themselves.

A bit is one number, so equal sums are equal numbers:

    0 or 1            a constant
    ~(2 * atom + c)   one atom, plus the constant c
    2 * mask + c      two or more atoms, each of which has a place in the mask

In all three, `bit ^ 1` is the complement, and `bit >> 1` is what a bit shares with its complement. An atom
gets a place only when it is first summed with another, so casts and shifts make no mask any longer.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias

Bit: TypeAlias = int
Atom: TypeAlias = int


def of_atom(atom: Atom) -> Bit:
    return ~(2 * atom)


def atom_of(bit: Bit) -> Atom:
    return ~bit >> 1


def constant_of(bit: Bit) -> int:
    """The constant in the sum."""
    return (~bit if bit < 0 else bit) & 1


class Parities:
    """`sample` gives an atom's value in the trial at hand, or None if an input has a say in it."""

    def __init__(self, sample: Callable[[Atom], int | None]) -> None:
        self._sample = sample
        self._masks: dict[Atom, int] = {}
        self._atoms: list[Atom] = [-1]  # by their places, of which the first is the constant's
        self._open, self._ones = 0, 1
        self.length = 0  # of all the masks that were made, in bits

    def xor(self, a: Bit, b: Bit) -> Bit:
        if not a >> 1 or not b >> 1 or a >> 1 == b >> 1:
            return a ^ b
        return self._of_mask((a if a > 0 else self._mask(a)) ^ (b if b > 0 else self._mask(b)))

    def _of_mask(self, mask: int) -> Bit:
        self.length += mask.bit_length()
        if (mask >> 1).bit_count() == 1:
            return of_atom(self._atoms[mask.bit_length() - 1]) ^ mask & 1
        return mask

    def _mask(self, bit: Bit) -> int:
        if bit >= 0:
            return bit
        if (mask := self._masks.get(atom := atom_of(bit))) is None:
            mask = self._masks[atom] = 1 << len(self._atoms)
            self._atoms.append(atom)
            if (value := self._sample(atom)) is None:
                self._open |= mask
            elif value:
                self._ones |= mask
        return mask | ~bit & 1

    def sample(self, bit: Bit) -> int | None:
        if bit >= 0:
            return None if bit & self._open else (bit & self._ones).bit_count() & 1
        value = self._sample(atom_of(bit))
        return None if value is None else value ^ ~bit & 1

    def atoms(self, bit: Bit) -> Iterator[Atom]:
        if bit < 0:
            yield atom_of(bit)
            return
        mask = bit & ~1
        while mask:
            place = mask.bit_length() - 1
            yield self._atoms[place]
            mask ^= 1 << place

    def eliminate(self, bits: Iterable[Bit]) -> list[Bit] | None:
        """Bits that are all 0 just when these are, in reduced echelon form. None if they never are.

        Inputs are eliminated first, so what follows for the draws alone has bits of its own.
        """
        rows: dict[int, int] = {}
        for mask in [self._mask(bit) for bit in bits]:
            for pivot, row in rows.items():
                mask ^= row if mask >> pivot & 1 else 0
            if mask == 1:
                return None
            if mask:
                pivot = (mask & self._open or mask).bit_length() - 1
                rows = {other: row ^ mask if row >> pivot & 1 else row for other, row in rows.items()}
                rows[pivot] = mask
        return [self._of_mask(rows[pivot]) for pivot in sorted(rows)]
