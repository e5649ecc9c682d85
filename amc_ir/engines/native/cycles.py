"""A kernel's table of loops and recursions: their caps going in, and their overruns coming out."""

import numpy as np

from amc_ir.engines.native.emit.ledger import Ledger, Numbering
from amc_ir.semantics.budget import Budget, Cycle
from amc_ir.tuning import OPEN_ROUNDS

_NO_CAP = 2**64 - 1
# `Cycle` of runtime/trial.h. Each pair is for all rounds, and for the open ones.
_CYCLE = np.dtype(
    [
        *((name, "u8", 2) for name in ("budget", "overruns")),
        *((name, "u8") for name in ("user_cap", "is_solvable", "budget_number", "hits", "misses")),
        ("runtime", "u8", 8),
    ]
)


class CycleTable:
    def __init__(self, ledger: Ledger) -> None:
        self._cycles = list(ledger.cycles)
        self._table = np.zeros(len(self._cycles), _CYCLE)
        self._table["is_solvable"] = [cycle in ledger.solvable for cycle in self._cycles]
        self._budgets: Numbering[bytes] = Numbering()
        self.address = self._table.ctypes.data
        self._capped_for: tuple[Budget, bool] | None = None

    def __getitem__(self, number: int) -> Cycle:
        return self._cycles[number]

    def prepare(self, budget: Budget, *, pinned: bool) -> None:
        table = self._table
        table["overruns"] = _NO_CAP
        if (budget, pinned) == self._capped_for:
            return
        self._capped_for = budget, pinned
        table["budget"] = table["user_cap"] = _NO_CAP
        for index, cycle in enumerate(() if pinned else self._cycles):
            rounds = budget.rounds.get(cycle, _NO_CAP)
            open_rounds = min(budget.rounds.get(cycle._replace(open=True), _NO_CAP), OPEN_ROUNDS + 1)
            if cycle in budget.main_loops:
                open_rounds = _NO_CAP
            if budget.unroll is not None and cycle.head is not None:
                table["user_cap"][index] = min(budget.unroll, _NO_CAP)
                rounds, open_rounds = min(rounds, budget.unroll), _NO_CAP
            table["budget"][index] = min(rounds, _NO_CAP), open_rounds
        table["budget_number"] = self._budgets[table["budget"].tobytes() + table["user_cap"].tobytes()]

    def look_ups(self) -> tuple[int, int]:
        """How often a loop was recalled, and how often it had to be run."""
        return int(self._table["hits"].sum()), int(self._table["misses"].sum())

    def overruns(self) -> dict[Cycle, int]:
        """Of the trials that were finished since `prepare`."""
        found = self._table["overruns"]
        return {
            self._cycles[index]._replace(open=bool(is_open)): int(found[index, is_open])
            for index, is_open in np.argwhere(found != _NO_CAP).tolist()
        }
