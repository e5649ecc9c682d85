"""The compiled part of the solver, in `native/`: bounds for each state, which go back tick by tick."""

import ctypes
import weakref
from collections.abc import Callable
from ctypes import c_double, c_int, c_int64, c_void_p
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amc_ir.adversaries.library import LinkedLibrary
from amc_ir.adversaries.process import GOAL, START, DecisionProcess, Values
from amc_ir.adversaries.solver.tuning import MAX_BASE_WORK, MAX_ERROR, MAX_TRANSITIONS, MAX_WORK_EACH

ROUNDING = 2.0**-53
# Of a smaller mass, nothing else is known.
LEAST_MASS = 1e-300

_EXPORTS: dict[str, tuple[Any, ...]] = {
    "open_solver": (c_void_p, c_void_p),
    "close_solver": (None, c_void_p),
    "build_quotient": (c_int, c_void_p),
    "go_back": (c_int, c_void_p, c_void_p, c_double, c_double, c_int64, c_int64),
    "lift_strategy": (c_int, c_void_p, c_void_p),
    "count_visits": (c_int, c_void_p, c_void_p, c_double, c_void_p),
}


class _NativeProcess(ctypes.Structure):
    _fields_ = (
        ("states", c_int64),
        *((name, c_void_p) for name in ("actions", "transitions", "targets", "masses", "ticks")),
        ("error", c_double),
    )


class _SolverHead(ctypes.Structure):
    _fields_ = (
        ("nodes", c_int64),
        ("work", c_int64),
        ("node_of", ctypes.POINTER(ctypes.c_int32)),
        ("values", ctypes.POINTER(c_double)),
    )


@cache
def _library() -> LinkedLibrary:
    return LinkedLibrary(Path(__file__).with_name("native"), _EXPORTS)


@cache
def _function(name: str) -> Callable[..., Any]:
    return _library().function(name, *_EXPORTS[name])


def checked(process: DecisionProcess) -> DecisionProcess:
    """With the arrays that the C code takes. It trusts them, so a malformed process raises `ValueError`."""
    actions, transitions = (np.ascontiguousarray(a, np.int64) for a in (process.actions, process.transitions))
    targets, masses = np.asarray(process.targets), np.ascontiguousarray(process.masses, np.float64)
    for starts, count in (actions, len(transitions) - 1), (transitions, len(targets)):
        if len(starts) < 2 or starts[0] or starts[-1] != count or (starts[1:] <= starts[:-1]).any():
            raise ValueError("each state needs a range of actions, and each action one of transitions")
    if len(targets) > MAX_TRANSITIONS:
        raise MemoryError
    if targets.min() < GOAL or targets.max() >= process.states:
        raise ValueError("a transition leads to no state")
    if len(masses) != len(targets) or not (masses.min() >= 0 and masses.max() <= 2):
        raise ValueError("each transition needs a probability")
    if not 0 <= process.error <= MAX_ERROR:
        raise ValueError(f"the error of the masses must be from 0 to {MAX_ERROR}")
    ticks, horizon = None, process.horizon
    if horizon is not None and process.ticks is not None:
        ticks = np.ascontiguousarray(process.ticks, np.bool_)
        if len(ticks) != len(targets) or horizon < 1:
            raise ValueError("a horizon needs at least one tick, and a mark for each transition")
    if ticks is None or not (ticks & (targets >= 0)).any():
        ticks = horizon = None
    targets = np.ascontiguousarray(targets, np.int32)
    return DecisionProcess(actions, transitions, targets, masses, process.error, ticks, horizon)


class NativeSolver:
    """The C code's hold on a process that is `checked`."""

    def __init__(self, process: DecisionProcess) -> None:
        self.process = process
        arrays = process.actions, process.transitions, process.targets, process.masses, process.ticks
        # The stated error is relative to the true mass. Scaling an action's masses adds a rounding.
        error = process.error / (1 - process.error) * (1 + 8 * ROUNDING) + 2 * ROUNDING
        native = _NativeProcess(process.states, *(a if a is None else a.ctypes.data for a in arrays), error)
        self.address: int = _function("open_solver")(ctypes.byref(native))
        if not self.address:
            raise MemoryError
        weakref.finalize(self, _function("close_solver"), self.address).atexit = False

    def call(self, name: str, *arguments: object) -> None:
        # A poll's exception has been raised by now.
        if _function(name)(self.address, *arguments):
            raise MemoryError


class Quotient:
    """Certified bounds for each state, with some number of ticks to go. At first that is none."""

    def __init__(self, process: DecisionProcess) -> None:
        self._solver = NativeSolver(process)
        self._solver.call("build_quotient")
        self._head = head = _SolverHead.from_address(self._solver.address)
        self._node_of = np.ctypeslib.as_array(head.node_of, (process.states,))
        self._values = np.ctypeslib.as_array(head.values, (2, head.nodes, 2))[1]
        self._max_tick_work = MAX_BASE_WORK + MAX_WORK_EACH * len(process.targets)

    @property
    def work(self) -> int:
        return int(self._head.work)

    def go_back(self, ticks: int, precision: float, max_work: int = 0) -> int:
        """Gives the number of ticks that it went back: at least one, and all unless the work ran out."""
        left, limit = c_int64(ticks), self.work + max_work
        tolerance = precision / (16 * ticks)
        self._solver.call("go_back", ctypes.byref(left), precision, tolerance, limit, self._max_tick_work)
        return ticks - left.value

    def start(self) -> tuple[float, float]:
        lower, upper = self._values[self._node_of[START]].tolist()
        return lower, upper

    def bounds(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        return self._values[self._node_of, 0], self._values[self._node_of, 1]

    def assume(self, values: NDArray[np.float64]) -> None:
        """Go on from exactly these values, which lie from 0 to 1 and agree within each end component."""
        self._values[self._node_of] = values[:, None]

    def strategy(self) -> NDArray[np.int64]:
        strategy = np.empty(len(self._node_of), np.int64)
        self._solver.call("lift_strategy", strategy.ctypes.data)
        return strategy

    def values(self) -> Values:
        lower, upper = self.bounds()
        # Where the bounds are far apart, the lower is the one that the strategy attains.
        estimates = np.where(upper <= 2 * lower, (lower + upper) / 2, lower)
        return Values(*self.start(), estimates, self.strategy())


def unbounded(process: DecisionProcess, precision: float) -> Quotient:
    """As if there were no horizon."""
    quotient = Quotient(process._replace(ticks=None, horizon=None))
    quotient.go_back(1, precision)
    return quotient
