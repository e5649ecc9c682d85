"""Terms that are shared: one that is built twice is the same object."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from amc_ir.domains import integers
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int
from amc_ir.domains.known_bits import low_mask
from amc_ir.domains.terms.operators import BIT, Sort, evaluate
from amc_ir.domains.terms.parities import Atom, Bit, Parities, atom_of, of_atom

# The widest integer that has a term. Its products, which show an overflow, are twice as wide.
MAX_WIDTH = 128
_ATOMS_A_TERM = 2 * MAX_WIDTH


class Unknown(NamedTuple):
    """Any of the `values`. The `origin` says which input or draw it is, if any."""

    values: Int | Float
    origin: Hashable


class Term:
    """A `constant` has its pattern as `data`, a `variable` a `Unknown`, and a `word` its `bits` alone.

    A term in which no input has a say has a `sample`: its value in the trial at hand. As an unsigned
    number it is at `most` so much, whatever the variables.
    """

    __slots__ = ("args", "bits", "data", "most", "number", "op", "sample", "sort")

    def __init__(self, number: int, op: str, sort: Sort, args: tuple["Term", ...], data: Hashable) -> None:
        self.number, self.op, self.sort, self.args, self.data = number, op, sort, args, data
        self.sample: int | None = None
        self.most = low_mask(sort.bits)
        self.bits: tuple[Bit, ...] = ()

    @property
    def constant(self) -> int | None:
        return self.sample if self.op == "constant" else None


class SharedTerms:
    """The terms of one pass. Nothing is simplified here but operations on constants."""

    def __init__(self) -> None:
        self._all: list[Term] = []
        self._known: dict[Hashable, Term] = {}
        self._words: dict[tuple[Bit, ...], Term] = {}
        self.parities = Parities(self._sample)
        self.operands = 0  # of all terms together
        self.false, self.true = self.constant(0, BIT), self.constant(1, BIT)

    def __len__(self) -> int:
        return len(self._all)

    def _new(self, op: str, sort: Sort, args: tuple[Term, ...] = (), data: Hashable = None) -> Term:
        self._all.append(term := Term(len(self._all), op, sort, args, data))
        self.operands += len(args)
        return term

    def constant(self, pattern: int, sort: Sort) -> Term:
        pattern &= low_mask(sort.bits)
        if (term := self._known.get((pattern, sort))) is None:
            term = self._known[pattern, sort] = self._new("constant", sort, data=pattern)
            term.sample = term.most = pattern
        return term

    def variable(
        self, values: Int | Float, bits: int, origin: Hashable = None, sample: int | None = None
    ) -> Term:
        """A new one. Only a draw has a `sample`."""
        term = self._new("variable", Sort(bits, isinstance(values, Float)), data=Unknown(values, origin))
        term.sample = sample
        if isinstance(values, Int):
            term.most = integers.unsigned_bounds(values, bits)[1]
        return term

    def node(self, op: str, sort: Sort, *args: Term, data: Hashable = None) -> Term:
        if (term := self._known.get(key := (op, sort, args, data))) is None:
            samples = [arg.sample for arg in args if arg.sample is not None]
            sample = evaluate(op, sort, args[0].sort, samples, data) if len(samples) == len(args) else None
            if sample is not None and all(arg.op == "constant" for arg in args):
                return self.constant(sample, sort)
            term = self._known[key] = self._new(op, sort, args, data)
            term.sample, term.most = sample, _most(op, args, term.most)
        return term

    def word(self, bits: Sequence[Bit]) -> Term:
        """The integer with these bits, the lowest first."""
        if (term := self._words.get(bits := tuple(bits))) is not None:
            return term
        if min(bits) >= 0 and max(bits) <= 1:
            return self.constant(sum(bit << place for place, bit in enumerate(bits)), Sort(len(bits)))
        term = self._words[bits] = self._new("word", Sort(len(bits)))
        term.bits, term.most = bits, int("".join(["1" if bit else "0" for bit in reversed(bits)]), 2)
        sample = 0
        for place, bit in enumerate(bits):
            if (value := self.parities.sample(bit) if bit >> 1 else bit) is None:
                return term
            sample |= value << place
        term.sample = sample
        return term

    def bits(self, term: Term) -> tuple[Bit, ...]:
        if not term.bits:
            places = range(term.sort.bits)
            known, pattern = -1 << term.most.bit_length(), 0
            if term.constant is not None:
                known, pattern = -1, term.constant
            elif isinstance(term.data, Unknown) and isinstance(term.data.values, Int):
                known, pattern = integers.known_bits(term.data.values, term.sort.bits)
            first = term.number * _ATOMS_A_TERM
            term.bits = tuple(pattern >> n & 1 if known >> n & 1 else of_atom(first + n) for n in places)
            if min(term.bits) < 0:
                self._words[term.bits] = term
        return term.bits

    def bit(self, term: Term) -> Bit:
        """The lowest, which is all of a condition."""
        return self.bits(term)[0]

    def owner(self, atom: Atom) -> tuple[Term, int]:
        """The term that an atom is a bit of, and which."""
        number, place = divmod(atom, _ATOMS_A_TERM)
        return self._all[number], place

    def conjuncts(self, bit: Bit) -> tuple[Term, ...]:
        """The two conditions, if the bit is their conjunction or its complement."""
        if bit < 0 and (term := self.owner(atom_of(bit))[0]).op == "and" and term.sort == BIT:
            return term.args
        return ()

    def _sample(self, atom: Atom) -> int | None:
        term, place = self.owner(atom)
        return None if term.sample is None else term.sample >> place & 1


def _most(op: str, args: Sequence[Term], full: int) -> int:
    """A bound that needs no path condition. The zeros that it shows let a value pass through a cast."""
    if op in ("ite", "lookup"):
        return max(arg.most for arg in args[1:])
    if len(args) != 2:
        return full
    (a, b), divisor = args, args[1].constant
    if op in ("sdiv", "srem") and max(a.most, b.most) > full >> 1:
        return full
    match op:
        case "add":
            return min(a.most + b.most, full)
        case "mul":
            return min(a.most * b.most, full)
        case "and":
            return min(a.most, b.most)
        case "udiv" | "sdiv" if divisor:
            return a.most // divisor
        case "urem" | "srem" if divisor:
            return min(a.most, divisor - 1)
    return full
