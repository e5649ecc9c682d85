"""Conditions as plain data, which outlive their pass and travel between processes."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple, TypeAlias

from amc_ir.domains.terms.algebra import Algebra
from amc_ir.domains.terms.operators import Sort
from amc_ir.domains.terms.parities import Atom, Bit, constant_of
from amc_ir.domains.terms.shared import Term

_Masks: TypeAlias = dict[tuple[Term, int], int]


class Columns(NamedTuple):
    """A word: the `constant`, XOR a mask for each atom that is set. An atom is a place and a bit there."""

    constant: int
    atoms: tuple[tuple[int, int, int], ...]


class FlatTerm(NamedTuple):
    """A term whose `args` are places in its formula. A word has `Columns` as its `data`."""

    op: str
    sort: Sort
    args: tuple[int, ...]
    data: Hashable
    most: int


class Formula(NamedTuple):
    """It holds if all the `conditions` do. An operation comes after its operands.

    The `size` counts operations, their operands, and their atoms.
    """

    operations: tuple[FlatTerm, ...]
    conditions: tuple[int, ...]
    size: int


def formula(terms: Algebra, conditions: Iterable[Term], most: int) -> Formula | None:
    """None if its size would be above `most`."""
    places: dict[Term, int] = {}
    operations: list[FlatTerm] = []
    roots, size = [], 0
    for condition in dict.fromkeys(conditions):
        work: list[tuple[Term, _Masks | None]] = [(condition, None)]
        while work:
            term, masks = work.pop()
            if term in places:
                continue
            if masks is None:
                masks = _masks(terms, term) if term.op == "word" else {}
                if (size := size + 1 + len(masks) + len(term.args)) > most:
                    return None
                work.append((term, masks))
                work += ((operand, None) for operand in dict.fromkeys([*term.args, *(t for t, _ in masks)]))
                continue
            data = term.data
            if term.op == "word":
                constant = sum(constant_of(bit) << n for n, bit in enumerate(term.bits))
                data = Columns(
                    constant, tuple((places[owner], n, mask) for (owner, n), mask in masks.items())
                )
            places[term] = len(operations)
            args = tuple(places[arg] for arg in term.args)
            operations.append(FlatTerm(term.op, term.sort, args, data, term.most))
        roots.append(places[condition])
    return Formula(tuple(operations), tuple(roots), size)


def _masks(terms: Algebra, word: Term) -> _Masks:
    masks: dict[Atom, int] = {}
    for place, bit in enumerate(word.bits):
        for atom in terms.parities.atoms(bit):
            masks[atom] = masks.get(atom, 0) | 1 << place
    return {terms.owner(atom): mask for atom, mask in masks.items()}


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
