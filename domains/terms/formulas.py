"""Conditions as plain data, which outlive their pass and travel between processes."""

from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple, TypeAlias

from amc_ir.domains.terms.algebra import Algebra
from amc_ir.domains.terms.operators import Sort
from amc_ir.domains.terms.parities import Bit, constant_of
from amc_ir.domains.terms.shared import Term

# A bit of a word: a constant, plus these bits of earlier operations.
Sum: TypeAlias = tuple[int, tuple[tuple[int, int], ...]]


class FlatTerm(NamedTuple):
    """A term whose `args` are places in its formula. The `data` of a word are a `Sum` for each bit."""

    op: str
    sort: Sort
    args: tuple[int, ...]
    data: Hashable

    @property
    def sums(self) -> tuple[Sum, ...]:
        assert self.op == "word" and isinstance(self.data, tuple)
        return self.data


class Formula(NamedTuple):
    """It holds if all the `conditions` do. An operation comes after its operands.

    The `size` counts operations, their operands, and the atoms of their sums.
    """

    operations: tuple[FlatTerm, ...]
    conditions: tuple[int, ...]
    size: int


def formula(terms: Algebra, conditions: Iterable[Term], most: int) -> Formula | None:
    """None if its size would be above `most`."""
    places: dict[Term, int] = {}
    operations: list[FlatTerm] = []
    roots, size = [], 0

    def atoms(bit: Bit) -> Iterator[tuple[Term, int]]:
        return map(terms.owner, terms.parities.atoms(bit))

    for condition in dict.fromkeys(conditions):
        work = [(condition, False)]
        while work:
            term, is_ready = work.pop()
            if term in places:
                continue
            if not is_ready:
                needed = [o for bit in term.bits for o, _ in atoms(bit)] if term.op == "word" else term.args
                if (size := size + 1 + len(needed)) > most:
                    return None
                work.append((term, True))
                work += ((operand, False) for operand in dict.fromkeys(needed))
                continue
            data = term.data
            if term.op == "word":
                data = tuple(
                    (constant_of(bit), tuple((places[owner], n) for owner, n in atoms(bit)))
                    for bit in term.bits
                )
            places[term] = len(operations)
            operations.append(FlatTerm(term.op, term.sort, tuple(places[arg] for arg in term.args), data))
        roots.append(places[condition])
    return Formula(tuple(operations), tuple(roots), size)


def consequence(terms: Algebra, condition: Term) -> Term:
    """A condition on the draws alone that follows from this one, by its conjunctions and disjunctions."""
    found: dict[Bit, Term] = {}
    work = [terms.bit(condition)]
    while work:
        bit = work[-1]
        is_negated = constant_of(bit)
        parts = [terms.bit(part) ^ is_negated for part in terms.conjuncts(bit)]
        if terms.parities.sample(bit) is not None:
            found[bit] = terms.word((bit,))
        elif not parts:
            found[bit] = terms.true
        elif missing := [part for part in parts if part not in found]:
            work += missing
            continue
        else:
            found[bit] = (terms.either if is_negated else terms.both)(*(found[part] for part in parts))
        work.pop()
    return found[terms.bit(condition)]
