"""Karr's join over the integers, which makes it Granger's: the least affine lattice around two others."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

from amc_ir.domains.relations.linear import Linear, Symbol, centred, combine
from amc_ir.domains.relations.simplex import Supply

# A sparse vector, with an entry for each variable.
Vector: TypeAlias = dict[int, int]


def generalise(first: Sequence[Linear], second: Sequence[Linear], supply: Supply) -> list[Linear]:
    """Terms over new symbols that can take the values of either side, and as few others as may be.

    They are in Hermite's normal form, so a variable that is free to vary gets a symbol to itself.
    """
    generators = [*_columns(first), *_columns(second)]
    gaps = (b.constant - a.constant for a, b in zip(first, second, strict=True))
    basis = _echelon([*generators, {row: gap for row, gap in enumerate(gaps) if gap}], supply)
    origin = _reduced({row: term.constant for row, term in enumerate(first) if term.constant}, basis, -1)
    forms: list[list[tuple[Symbol, int]]] = [[] for _ in first]
    for pivot, vector in basis.items():
        symbol = supply.symbol()
        for row, c in _reduced(vector, basis, pivot).items():
            forms[row].append((symbol, c))
    return [Linear(tuple(form), origin.get(row, 0)) for row, form in enumerate(forms)]


def match(general: Sequence[Linear], special: Sequence[Linear]) -> dict[Symbol, Linear] | None:
    """Terms for the symbols of `general`, if it is in echelon form, that turn it into `special`."""
    found: dict[Symbol, Linear] = {}
    for mine, theirs in zip(general, special, strict=True):
        known = ((found[symbol], -c) for symbol, c in mine.form if symbol in found)
        rest = combine(((theirs, 1), *known), -mine.constant)
        match [pair for pair in mine.form if pair[0] not in found]:
            case [] if rest == Linear():
                pass
            case [(symbol, c)] if not rest.constant % c and not any(k % c for _, k in rest.form):
                found[symbol] = Linear(tuple((s, k // c) for s, k in rest.form), rest.constant // c)
            case _:
                return None
    return found


def _columns(terms: Sequence[Linear]) -> Iterable[Vector]:
    columns: dict[Symbol, Vector] = {}
    for row, term in enumerate(terms):
        for symbol, c in term.form:
            columns.setdefault(symbol, {})[row] = c
    return columns.values()


def _echelon(vectors: Iterable[Vector], supply: Supply) -> dict[int, Vector]:
    """A basis of the same lattice, by the rising places of their first entries, which are positive."""
    basis: dict[int, Vector] = {}
    for vector in vectors:
        while vector:
            pivot = min(vector)
            kept = basis.get(pivot, {})
            while pivot in vector:
                supply.work += 1
                if kept:
                    vector = _less(vector, kept, vector[pivot] // kept[pivot])
                if pivot in vector:
                    kept, vector = vector, kept
            basis[pivot] = kept if kept[pivot] > 0 else {row: -c for row, c in kept.items()}
    return dict(sorted(basis.items()))


def _reduced(vector: Vector, basis: Mapping[int, Vector], after: int) -> Vector:
    for pivot, other in basis.items():
        if pivot > after and (c := vector.get(pivot)):
            vector = _less(vector, other, (c - centred(c, other[pivot])) // other[pivot])
    return vector


def _less(vector: Vector, other: Vector, times: int) -> Vector:
    total = vector.copy()
    for row, c in other.items():
        total[row] = total.get(row, 0) - times * c
    return {row: c for row, c in total.items() if c}
