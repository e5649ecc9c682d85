"""Trials within a part of the draws: a walk picks a box by its mass, and a point in each of its cells."""

from array import array
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from amc_ir.rare.cells.axes import Cell
from amc_ir.rare.cells.partition import END, Paths, Shift
from amc_ir.rare.cells.points import Indices, Points, Reals, Words
from amc_ir.rare.tuning import PATIENCE, SPARE_LENGTH
from amc_ir.semantics.distributions import UNIT
from amc_ir.semantics.table import GAMMA, MULTIPLIERS, ROOT, SHIFTS, UNIT_BITS, Overrides, mix
from amc_ir.stop import poll

# A group of trials has about this many draws in all.
GROUP_DRAWS = 200_000
GROUP_TRIALS = range(8, 8193)


class TrialGroup(NamedTuple):
    """Consecutive trials. Those that are `unfit` have no table that speaks for them, and count as open."""

    numbers: range
    overrides: Overrides
    unfit: list[int]


class DrawRegion:
    """A trial's box is a function of the seed and its number. All is held in arrays, which pickle well."""

    def __init__(self, paths: Paths) -> None:
        self.length = paths.length
        self._size = max(GROUP_TRIALS[0], min(int(GROUP_DRAWS / (paths.length + 1)), GROUP_TRIALS[-1]))
        cells: dict[Cell | None, int] = {None: 0}
        shifts: dict[Shift | None, int] = {None: 0}
        limits: list[complex] = []
        turns: list[tuple[int, int, int]] = []
        for number, fork in enumerate(paths.forks):
            sums = list(accumulate(turn.weight for turn in fork.turns))
            limits += (complex(number, float(part / sums[-1])) for part in sums)
            for _, cell, target, shift in fork.turns:
                # A cell that is the whole axis asks for nothing.
                held = cell if cell and cell != cell.axis.whole else None
                turns.append(
                    (cells.setdefault(held, len(cells)), shifts.setdefault(shift, len(shifts)), target)
                )
        # Complex numbers are sorted by fork and then by chance, so one search serves all the walks.
        self._limits = np.array(limits)
        self._cells, self._shifts, self._targets = np.array(turns, np.intp).T.copy()
        self._offsets = np.array([fork.offset for fork in paths.forks], np.uint64)
        self._points = Points([cell for cell in cells if cell])

        moves = [shift or Shift(1, 0, ()) for shift in shifts]
        self._kept = np.array([move.kept for move in moves], np.intp)
        self._advances = np.array([move.advance for move in moves], np.uint64)
        self._depths = np.array([move.kept + len(move.entered) for move in moves], np.intp)
        self._firsts = np.cumsum([0, *(len(move.entered) for move in moves)])
        self._entered = np.array([pair for move in moves for pair in move.entered], np.uint64).reshape(-1, 2)

    def group(self, seed: int, number: int) -> TrialGroup:
        """The group that holds this trial."""
        first = number - number % self._size
        numbers = np.arange(first, first + self._size, dtype=np.uint64)
        streams = _mix(np.uint64(mix(seed + GAMMA)) + np.uint64(GAMMA) * numbers)
        dice = _mix(~streams)
        scopes = np.full((self._size, int(self._depths.max())), ROOT, np.uint64)
        unfit = np.zeros(self._size, bool)
        hashes, entries = [], []
        rows = np.arange(self._size)
        forks, depths = np.zeros(self._size, np.intp), np.ones(self._size, np.intp)
        for step in range(int(PATIENCE * self.length) + SPARE_LENGTH):
            poll()
            if not len(rows):
                break
            turns = np.searchsorted(self._limits, forks + 1j * _uniform(dice[rows], 2 * step), side="right")
            held = np.flatnonzero(self._cells[turns])
            own = rows[held]
            cells = self._cells[turns[held]] - 1
            entry, misses = self._points.pick(cells, _uniform(dice[own], 2 * step + 1))
            misses |= self._points.are_given_up(cells, _uniform(~dice[own], step))
            unfit[own[misses]] = True
            hashes.append(_mix(scopes[own, depths[held] - 1] + self._offsets[forks[held]] + streams[own]))
            entries.append(entry)
            going = np.flatnonzero(self._targets[turns] != END)
            rows, turns = rows[going], turns[going]
            forks, depths = self._targets[turns], self._shift(scopes, rows, self._shifts[turns])
        unfit[rows] = True
        order = np.argsort(all_hashes := np.concatenate(hashes))
        overrides = Overrides(
            array("Q", all_hashes[order].tobytes()), array("Q", np.concatenate(entries)[order].tobytes())
        )
        return TrialGroup(
            range(first, first + self._size), overrides, (first + np.flatnonzero(unfit)).tolist()
        )

    def _shift(self, scopes: Words, rows: Indices, shifts: Indices) -> Indices:
        """Bring the scopes to the next draw, and return their depths."""
        level, depths, at = self._kept[shifts], self._depths[shifts], self._firsts[shifts]
        scopes[rows, level - 1] += self._advances[shifts]
        limit = depths
        while len(more := np.flatnonzero(level < limit)):
            rows, level, limit, at = rows[more], level[more], limit[more], at[more]
            entry, gain = self._entered[at].T
            scopes[rows, level] = _mix(scopes[rows, level - 1] + entry) + gain
            level, at = level + 1, at + 1
        return depths


def _mix(z: Words) -> Words:
    """`table.mix`, for arrays."""
    z = (z ^ z >> np.uint64(SHIFTS[0])) * np.uint64(MULTIPLIERS[0])
    z = (z ^ z >> np.uint64(SHIFTS[1])) * np.uint64(MULTIPLIERS[1])
    return z ^ z >> np.uint64(SHIFTS[2])


def _uniform(dice: Words, position: int) -> Reals:
    words = _mix(dice + np.uint64(GAMMA * position % 2**64)) >> np.uint64(64 - UNIT_BITS)
    return words.astype(np.float64) * UNIT
