"""One program's compiled trials: setting them up, running them, and reading their counters."""

import ctypes
import threading
from collections.abc import Collection, Iterator, Sequence
from ctypes import c_char_p, c_uint64, c_void_p
from typing import NamedTuple

import numpy as np

from amc_ir.analysis.budget import Budget
from amc_ir.analysis.unrolling import OPEN_ROUNDS
from amc_ir.errors import NotCompilable
from amc_ir.native.emit.module import block_numbers, generate
from amc_ir.native.jit import Library, check_host
from amc_ir.native.plan.plan import Plan
from amc_ir.native.plan.taint import LoadSite
from amc_ir.native.protocol import OFFSET_BITS, Finding, Reason, Row, Trait
from cfg.instructions import Location
from cfg.program import Global, Program, Symbol

_NO_CAP = 2**64 - 1
_MOST_HANDED_BACK = 4096
# How much of the C stack the analyzed program's calls may take. Other threads may have small stacks.
_MOST_STACK_BYTES = 4 << 20
_THREAD_STACK_BYTES = 128 << 10


class HandBack(NamedTuple):
    """A trial for the interpreter. `load` is the suspect, if the reason is an unforeseen input."""

    number: int
    reason: Reason
    at: Location | None
    load: LoadSite | None


class Count(NamedTuple):
    """In so many trials, something was found at a place, or (in rows MAY and MUST) anywhere."""

    place: Row | Location | None
    finding: str | Finding
    trials: int


class _Settings(ctypes.Structure):
    _fields_ = (
        *((name, c_uint64) for name in ("most_steps", "stack_bytes", "static_blocks", "columns")),
        *((name, c_void_p) for name in ("caps", "counters", "counted", "handed_back")),
        ("most_handed_back", c_uint64),
        *((name, c_void_p) for name in ("check_signals", "release_interpreter", "acquire_interpreter")),
    )


class Kernel:
    """Raises `NotCompilable`. `suspects` is as for `Taint`."""

    def __init__(
        self, program: Program, outcomes: Sequence[str], suspects: Collection[LoadSite] | None = ()
    ) -> None:
        check_host()
        if program.target.big_endian:
            raise NotCompilable("the native engine does not model big-endian memory")
        plan = Plan(program, suspects)
        source = generate(plan, outcomes)
        self._library = Library(source)
        self._define_statics(plan)
        self._run = self._library.function("run_trials", c_void_p, c_uint64, c_uint64, c_uint64)
        self._configure = self._library.function("configure", c_void_p)
        self._lock = threading.Lock()

        ledger = source.ledger
        self._cycles, self._loads = list(ledger.cycles), ledger.loads.inverse()
        self._places, self._columns = ledger.places.inverse(), ledger.columns.inverse()
        size = (Row.NOWHERE + len(ledger.places)) * len(ledger.columns)
        self._counters = np.zeros((size, 2), np.uint64)
        self._counted = np.zeros(size, np.uint32)
        self._caps = np.zeros((len(self._cycles), 2), np.uint64)
        self._handed_back = np.zeros((_MOST_HANDED_BACK, 3), np.uint64)
        buffers = self._caps, self._counters, self._counted, self._handed_back
        python = (
            ctypes.pythonapi[name]
            for name in ("PyErr_CheckSignals", "PyEval_SaveThread", "PyEval_RestoreThread")
        )
        self._settings = _Settings(
            0,
            0,
            len(program.globals) + len(program.functions) + len(plan.privacy.sizes),
            len(ledger.columns),
            *(buffer.ctypes.data for buffer in buffers),
            _MOST_HANDED_BACK,
            *(ctypes.cast(function, c_void_p).value for function in python),
        )
        self._budget: Budget | None = None

    def _define_statics(self, plan: Plan) -> None:
        program, function, blocks = plan.program, self._library.function, block_numbers(plan)
        define = function("define_static", c_uint64, c_uint64)
        define_bytes = function("define_bytes", c_uint64, c_char_p, c_uint64)
        define_address = function("define_address", c_uint64, c_uint64)
        function("begin_statics", c_uint64)(program.target.pointer_bits)
        shapes = [(min(g.size or 0, _NO_CAP), _traits(g)) for g in program.globals.values()]
        if not all(define(*shape) for shape in shapes + [(0, Trait.LIVE)] * len(program.functions)):
            raise NotCompilable("the program's static data is too large for the native engine")
        for name, variable in program.globals.items():
            for offset, part in variable.image or ():
                at = (blocks[name] << OFFSET_BITS) + offset
                if not isinstance(part, Symbol):
                    define_bytes(at, part, len(part))
                elif abs(part.offset) < 1 << OFFSET_BITS - 1:
                    define_address(at, (blocks[part.name] << OFFSET_BITS) + part.offset)
                else:
                    raise NotCompilable(f"{name} holds an address that is too far outside its object")

    def run(self, seed: int, numbers: range, budget: Budget) -> tuple[list[Count], list[HandBack]]:
        """What the trials that it finished found, and those that it did not finish."""
        handed_back: list[HandBack] = []
        with self._lock:
            self._prepare(budget)
            self._counters[:, 0] = 0
            first, length = numbers.start, _MOST_HANDED_BACK
            while length == _MOST_HANDED_BACK:
                length = self._run(self._library.entry, seed, first, numbers.stop)
                handed_back += (self._decode(*row) for row in self._handed_back[:length].tolist())
                first = handed_back[-1].number + 1 if handed_back else first
            return list(self._counts()), handed_back

    def _prepare(self, budget: Budget) -> None:
        if budget != self._budget:
            self._budget = budget
            for index, cycle in enumerate(self._cycles):
                rounds = budget.rounds.get(cycle, _NO_CAP)
                open_rounds = min(budget.rounds.get(cycle._replace(open=True), _NO_CAP), OPEN_ROUNDS)
                if budget.unroll is not None and cycle.head is not None:
                    rounds, open_rounds = min(rounds, budget.unroll), _NO_CAP
                self._caps[index] = min(rounds, _NO_CAP), open_rounds
        # Up to half of its steps, the interpreter gives up no cycle for want of them.
        self._settings.most_steps = budget.steps // 2
        self._settings.stack_bytes = _stack_bytes()
        self._configure(ctypes.addressof(self._settings))

    def _decode(self, number: int, reason: int, detail: int) -> HandBack:
        load = self._loads[detail >> 32] if reason == Reason.UNFORESEEN_INPUT else None
        return HandBack(number, Reason(reason), self._places[detail & 0xFFFFFFFF], load)

    def _counts(self) -> Iterator[Count]:
        counts = self._counters[:, 0]
        for index in np.flatnonzero(counts).tolist():
            row, column = divmod(index, len(self._columns))
            place = Row(row) if row < Row.NOWHERE else self._places[row]
            yield Count(place, self._columns[column], int(counts[index]))


def _traits(variable: Global) -> Trait:
    if variable.size is None:
        return Trait.LIVE | Trait.DEAD | Trait.EXTERN  # each access may fail, and is handed back
    if variable.image is None:
        return Trait.LIVE | Trait.EXTERN
    return Trait.LIVE | Trait.READ_ONLY if variable.constant else Trait.LIVE


def _stack_bytes() -> int:
    import resource  # only POSIX has it

    if threading.current_thread() is not threading.main_thread():
        return _THREAD_STACK_BYTES
    limit = resource.getrlimit(resource.RLIMIT_STACK)[0]
    return _MOST_STACK_BYTES if limit == resource.RLIM_INFINITY else min(_MOST_STACK_BYTES, limit // 2)
