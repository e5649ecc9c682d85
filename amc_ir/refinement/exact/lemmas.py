"""What one trial's proof says of others, and which trials of a group it speaks of."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from amc_ir.counts.marks import Numbers
from amc_ir.domains.terms import operators
from amc_ir.domains.terms.formulas import Columns, FlatTerm, Formula
from amc_ir.domains.terms.shared import Unknown
from amc_ir.refinement.open_trials import OpenTrials
from amc_ir.semantics.distributions import EVERY_ENTRY, LAST
from amc_ir.semantics.symbolic.draws import INNER_ENTRIES, DrawInstance, has_few_values
from amc_ir.semantics.symbolic.tuning import PROBE_TRIALS
from amc_ir.semantics.table import GAMMA, MASK, MULTIPLIERS, SHIFTS, UNIT_BITS, Key, Overrides, mix
from amc_ir.stop import poll

Flags: TypeAlias = NDArray[np.bool_]

# The most values that are held at once.
MAX_VALUES = 1 << 23
_ONE = np.uint64(1)


class Lemma(NamedTuple):
    """No input reaches the `outcomes`, if draws meet the `premise` and the `bounded` have inner entries."""

    outcomes: tuple[str, ...]
    premise: Formula
    bounded: tuple[Key, ...]

    @property
    def is_usable(self) -> bool:
        return all(operation.sort.bits <= 64 for operation in self.premise.operations)


class Tables:
    """The tables of some trials, a column for each key."""

    def __init__(self, seed: int, numbers: Numbers, overrides: Overrides | None) -> None:
        self._streams = _mix(np.uint64(mix(seed + GAMMA)) + np.uint64(GAMMA) * numbers)
        self._overrides = overrides and [np.array(column, np.uint64) for column in overrides]

    def __len__(self) -> int:
        return len(self._streams)

    def __getitem__(self, key: Key) -> Numbers:
        hashed = _mix(self._streams + np.uint64(key & MASK))
        entries = hashed >> np.uint64(64 - UNIT_BITS)
        if self._overrides and len(hashes := self._overrides[0]):
            places = np.minimum(np.searchsorted(hashes, hashed), len(hashes) - 1)
            return np.where(hashes[places] == hashed, self._overrides[1][places], entries)
        return entries


def _mix(z: Numbers) -> Numbers:
    for shift, multiplier in zip(SHIFTS, MULTIPLIERS, strict=False):
        z = (z ^ z >> np.uint64(shift)) * np.uint64(multiplier)
    return z ^ z >> np.uint64(SHIFTS[2])


def keep(trials: OpenTrials, row: int, step: str, lemma: Lemma, rank: tuple[int, ...]) -> None:
    """For later epochs, by how many of some other trials it covers. `rank` tells one trial's lemmas apart."""
    number = int(trials.numbers[row])
    probes = np.arange(number + 1, number + 1 + PROBE_TRIALS, dtype=np.uint64)
    trials.spent[row] += len(lemma.premise.operations)
    if lemma.is_usable and (count := int(covers(lemma, trials.seed, probes, None).sum())):
        trials.profile.keep(step, (-count, number, *rank), lemma)


def covers(lemma: Lemma, seed: int, numbers: Numbers, overrides: Overrides | None) -> Flags:
    """For each trial, whether the lemma speaks of it."""
    # A few trials cost nearly as much as a thousand, and slow trials come in many small chunks.
    blocks, places = np.divmod(numbers, np.uint64(PROBE_TRIALS))
    if blocks.min() == blocks.max() and not (overrides and overrides.hashes):
        return covered_in_block(lemma, seed, int(blocks[0]))[places]
    return _covers_any(lemma, seed, numbers, overrides)


@lru_cache(maxsize=256)
def covered_in_block(lemma: Lemma, seed: int, block: int) -> Flags:
    numbers = np.arange(block * PROBE_TRIALS, (block + 1) * PROBE_TRIALS, dtype=np.uint64)
    return _covers_any(lemma, seed, numbers, None)


def _covers_any(lemma: Lemma, seed: int, numbers: Numbers, overrides: Overrides | None) -> Flags:
    length = max(MAX_VALUES // (len(lemma.premise.operations) + 1), 1)
    parts = (numbers[start : start + length] for start in range(0, len(numbers), length))
    return np.concatenate([_covers(lemma, Tables(seed, part, overrides)) for part in parts])


def _covers(lemma: Lemma, tables: Tables) -> Flags:
    holds = np.ones(len(tables), bool)
    operations, values = lemma.premise.operations, list[Numbers]()
    for condition in lemma.premise.conditions:
        for operation in operations[len(values) : condition + 1]:
            poll()
            values.append(_column(operation, operations, values, tables))
        holds &= values[condition] != 0
        if not holds.any():
            return holds
    for key in lemma.bounded:
        entries = tables[key]
        holds &= (entries >= INNER_ENTRIES[0]) & (entries <= INNER_ENTRIES[1])
    return holds


def _column(
    operation: FlatTerm, all: Sequence[FlatTerm], values: Sequence[Numbers], tables: Tables
) -> Numbers:
    op, sort, args, data, _ = operation
    operands = [values[arg] for arg in args]
    if isinstance(data, Unknown):
        assert isinstance(data.origin, DrawInstance)
        return _drawn(data.origin, tables[data.origin.key])
    if isinstance(data, Columns):
        word = np.full(len(tables), data.constant, np.uint64)
        for owner, bit, mask in data.atoms:
            word ^= (values[owner] >> np.uint64(bit) & _ONE) * np.uint64(mask)
        return word
    match op:
        case "constant":
            return np.broadcast_to(np.array(data, np.uint64), len(tables))
        case "and":
            return operands[0] & operands[1]
        case "eq":
            return np.asarray(operands[0] == operands[1], np.uint64)
    source = all[args[0]].sort
    return _each_once(lambda row: operators.evaluate(op, sort, source, row, data), operands)


def _each_once(function: Callable[[tuple[int, ...]], int], columns: Sequence[Numbers]) -> Numbers:
    rows = list(zip(*(column.tolist() for column in columns), strict=True))
    results = {row: function(row) for row in set(rows)}
    return np.fromiter(map(results.__getitem__, rows), np.uint64, len(rows))


def _drawn(draw: DrawInstance, entries: Numbers) -> Numbers:
    steps = _steps(draw._replace(key=0))
    if steps and entries.max() <= LAST:
        starts, patterns = steps
        return patterns[np.searchsorted(starts, entries, side="right") - 1]
    return _each_once(lambda row: _pattern(draw, row[0]), [entries])


def _pattern(draw: DrawInstance, entry: int) -> int:
    value = draw.values((entry, entry))
    assert isinstance(value, int | float)
    return value if isinstance(value, int) else operators.encode(value, draw.bits)


@lru_cache(maxsize=1024)
def _steps(draw: DrawInstance) -> tuple[Numbers, Numbers] | None:
    """If it has few values: the entries at which they start, and the values. Each has one stretch."""
    if (whole := draw.values(EVERY_ENTRY)) is None or not has_few_values(whole, draw.bits):
        return None
    starts = [0]
    while (value := _pattern(draw, starts[-1])) != _pattern(draw, LAST):
        starts.append(
            bisect_left(range(LAST + 1), True, starts[-1], key=lambda e: _pattern(draw, e) != value)
        )
    return np.array(starts, np.uint64), np.array([_pattern(draw, start) for start in starts], np.uint64)
