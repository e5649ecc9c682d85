"""One program's compiled trials: setting them up, running them, and reading their counters."""

import ctypes
import math
import struct
import time
from collections.abc import Iterator, Sequence
from ctypes import c_char_p, c_uint64, c_void_p
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from amc_ir.cfg.instructions import Location
from amc_ir.cfg.program import Global, Program, Symbol
from amc_ir.counts.marks import LOWER, MAY, UPPER, Hints, Marks, Numbers
from amc_ir.domains import floats
from amc_ir.domains.floats import Float
from amc_ir.engines.native import layout, machine_code, stack, toolchain
from amc_ir.engines.native.cycles import CycleTable
from amc_ir.engines.native.emit.ledger import Column
from amc_ir.engines.native.emit.module import block_numbers, generate
from amc_ir.engines.native.jit import LoadedKernel, check_host, python_function, quick_code
from amc_ir.engines.native.plan.plan import Forecast, Plan
from amc_ir.engines.native.plan.taint import Suspect
from amc_ir.engines.native.protocol import (
    AFFINE_BYTES,
    FEWEST_RING_WORDS,
    MAX_FIXPOINTS,
    MAX_RING_WORDS,
    NO_OUTCOME,
    OFFSET_BITS,
    UNTRACKED,
    Reason,
    Row,
    Trait,
)
from amc_ir.engines.native.questions import Answerer
from amc_ir.engines.native.scores import KernelScores
from amc_ir.errors import NotCompilable
from amc_ir.semantics.budget import Budget, Cycle
from amc_ir.semantics.inputs import Inputs
from amc_ir.semantics.table import Overrides
from amc_ir.tuning import MAX_TERMS

_MAX_WORD = 2**64 - 1
_MAX_FALLBACKS = 4096
# Optimising takes about this long, and this much longer for each second that the quick code took.
_OPTIMISING_SECONDS = 0.2
_OPTIMISING_FACTOR = 15
_OPTIMISING_GAIN = 0.5  # the part of a trial's time that it saves


class Fallback(NamedTuple):
    """A trial for the interpreter. It may name the `suspect` that met an input, or a `cycle`."""

    position: int
    reason: Reason
    at: Location | None
    suspect: Suspect | None
    cycle: Cycle | None


class Count(NamedTuple):
    """In so many trials, something was found at a place, or (in rows MAY and MUST) anywhere."""

    place: Row | Location | None
    finding: Column
    trials: int


class _Settings(ctypes.Structure):
    _fields_ = (
        *((name, c_uint64) for name in ("stack_bytes", "functions", "columns", "tracked", "cycle_count")),
        *((name, c_uint64) for name in ("narrows", "is_pinned", "aim", "amount", "limits")),
        ("box", c_void_p),
        ("corner_size", c_uint64),
        ("corner", c_void_p),
        ("script_size", c_uint64),
        ("script", c_void_p),
        *((name, c_uint64) for name in ("paths", "modes", "round_paths", "merges_early", "renews_forms")),
        *((name, c_uint64) for name in ("has_splits", "has_placements")),
        *((name, c_void_p) for name in ("wanted", "affine_state")),
        ("override_count", c_uint64),
        *((name, c_void_p) for name in ("override_hashes", "override_entries", "numbers", "steps", "wasted")),
        *((name, c_void_p) for name in ("marks", "track", "cycles", "counters", "counted", "fallbacks")),
        ("max_fallbacks", c_uint64),
        *((name, c_void_p) for name in ("check_signals", "release_interpreter", "acquire_interpreter")),
        ("measures", c_uint64),
        *((name, c_void_p) for name in ("ranges", "earlier_ranges")),
    )


class Kernel:
    """For one thread at a time. Marks are kept of the `tracked` outcomes.

    It starts with quick code, and optimises that after `patience` more seconds of work. Raises
    `NotCompilable`.
    """

    def __init__(
        self,
        program: Program,
        outcomes: Sequence[str],
        tracked: Sequence[str],
        forecast: Forecast,
        *,
        affine: bool = False,
        conditioned: bool = False,
    ) -> None:
        check_host()
        if program.target.big_endian:
            raise NotCompilable("the native engine does not model big-endian memory")
        self._program, self._runtime, start = program, toolchain.runtime(), time.thread_time()
        self.plan = Plan(program, forecast)
        self._source = source = generate(self.plan, outcomes, affine=affine, conditioned=conditioned)

        ledger = source.ledger
        self.cycles, self._suspects = CycleTable(ledger), ledger.suspects.inverse()
        self._answerer = Answerer(program, ledger.questions.inverse())
        self._places, self._columns = ledger.places.inverse(), ledger.columns.inverse()
        size = (Row.NOWHERE + len(ledger.places)) * len(ledger.columns)
        self._counters = np.zeros((size, 2), np.uint64)
        self._counted = np.zeros(size, np.uint32)
        self._fallbacks = np.zeros((_MAX_FALLBACKS, 3), np.uint64)
        self._track = np.array([_track(column, tracked) for column in ledger.columns], np.int64)
        self._settings = settings = _Settings(
            functions=len(program.functions),
            columns=len(ledger.columns),
            tracked=len(tracked),
            cycle_count=len(ledger.cycles),
            cycles=self.cycles.address,
            max_fallbacks=_MAX_FALLBACKS,
            measures=len(ledger.measures),
        )
        self._tracked = tracked
        self._wanted = np.zeros(len(tracked), np.uint8)
        self._earlier_ranges = np.zeros((MAX_FIXPOINTS + 1, len(ledger.measures), 2))
        for name in "track", "counters", "counted", "fallbacks", "wanted", "earlier_ranges":
            setattr(settings, name, getattr(self, f"_{name}").ctypes.data)
        settings.release_interpreter = python_function("PyEval_SaveThread")
        settings.acquire_interpreter = python_function("PyEval_RestoreThread")
        self._affine = np.zeros(AFFINE_BYTES // 8 * affine, np.uint64)
        settings.affine_state = self._affine.ctypes.data if affine else None
        self._ring_words, self._corners = FEWEST_RING_WORDS, np.empty((0, 0, 1), np.uint64)
        self.scores = KernelScores(program) if program.scores else None
        code = quick_code(source.text)
        optimising = _OPTIMISING_SECONDS + _OPTIMISING_FACTOR * (time.thread_time() - start)
        self.patience = optimising / _OPTIMISING_GAIN
        self._load(code, first_serial=0)

    def optimise(self) -> bool:
        """Go on with faster code, which is slow to make. Says whether that could be had."""
        self.patience = math.inf
        if code := machine_code.optimise(self._source.text, self._runtime.bitcode):
            self._load(code, first_serial=1 << 63)
        return code is not None

    def _load(self, code: bytes, first_serial: int) -> None:
        """Our buffers remember trials by their serial numbers, so two libraries must not share any."""
        library = LoadedKernel(self._source, code, self._runtime)
        self._define_statics(library)
        python = map(python_function, ("PyObject_CallNoArgs", "Py_DecRef"))
        bind = library.function("bind_answerer", c_void_p, c_void_p, c_void_p)
        self._answerer.given(bind(*python, id(self._answerer)))
        self._settings.check_signals = library.poll
        library.function("number_trials_from", c_uint64)(first_serial)
        self._library, self._run, self._configure = (
            library,
            library.function("run_trials", c_void_p, c_uint64, c_uint64, c_uint64),
            library.function("configure", c_void_p),
        )

    def _define_statics(self, library: LoadedKernel) -> None:
        program, function, blocks = self._program, library.function, block_numbers(self._program)
        define = function("define_static", c_uint64, c_uint64, c_uint64, c_uint64)
        define_bytes = function("define_bytes", c_uint64, c_char_p, c_uint64)
        define_address = function("define_address", c_uint64, c_uint64)
        define_volatile = function("define_volatile", c_uint64, c_uint64, c_uint64)
        function("begin_statics", c_uint64)(program.target.pointer_bits)
        shapes = [
            (min(g.size or 0, _MAX_WORD), g.size is not None, g.align, _traits(g) | Trait.ESCAPED * g.public)
            for g in program.globals.values()
        ]
        if not all(define(*shape) for shape in shapes + [(0, True, 1, Trait.LIVE)] * len(program.functions)):
            raise NotCompilable("the program's static data is too large for the native engine")
        for name, variable in program.globals.items():
            if span := variable.volatile:
                define_volatile(blocks[name], span.start, min(span.stop, _MAX_WORD))
            for offset, part in variable.image or ():
                at = (blocks[name] << OFFSET_BITS) + offset
                if not isinstance(part, Symbol):
                    define_bytes(at, part, len(part))
                elif abs(part.offset) < 1 << OFFSET_BITS - 1:
                    define_address(at, (blocks[part.name] << OFFSET_BITS) + part.offset)
                else:
                    raise NotCompilable(f"{name} holds an address that is too far outside its object")

    def override(self, overrides: Overrides) -> None:
        """For the runs that follow, of a kernel that is `conditioned`."""
        settings, self._overrides = self._settings, overrides
        settings.override_hashes, settings.override_count = overrides.hashes.buffer_info()
        settings.override_entries = overrides.entries.buffer_info()[0]

    def run(
        self, seed: int, numbers: Numbers, budget: Budget, inputs: Inputs, marks: Marks
    ) -> list[Fallback]:
        """Fill in the marks of the trials that it finishes, and return the others. See `counts` too."""
        if self.patience < 0:
            self.optimise()
        start = time.thread_time()
        settings, box = self._settings, _encode(inputs)
        self.cycles.prepare(budget, pinned=inputs.pin is not None)
        settings.stack_bytes = stack.allowance()
        program, script = self._program, np.array(inputs.script, np.uint32)
        cases = budget.cases.with_placements() if program.placements else budget.cases
        settings.has_splits, settings.has_placements = program.has_splits, bool(program.placements)
        settings.narrows, settings.is_pinned = inputs != Inputs() or cases.enumerates, inputs.pin is not None
        settings.paths, settings.modes, settings.round_paths = cases.paths, cases.modes, cases.round_paths
        settings.merges_early, settings.renews_forms = cases.merges_early, cases.renews_forms
        if cases.paths:
            self._wanted[:] = [name in cases.wanted for name in self._tracked]
        settings.script_size, settings.script = len(script), script.ctypes.data
        settings.aim, settings.amount = (inputs.pin.aim, inputs.pin.parameter) if inputs.pin else (0, 0)
        settings.limits, settings.box = len(inputs.box), ctypes.cast(c_char_p(box), c_void_p)
        settings.numbers, settings.steps = numbers.ctypes.data, marks.steps.ctypes.data
        corner = np.array(inputs.corner, np.uint64)
        settings.corner_size, settings.corner = len(corner), corner.ctypes.data
        settings.marks, settings.wasted = marks.outcomes.ctypes.data, marks.wasted.ctypes.data
        assert marks.ranges.shape == (len(numbers), settings.measures, 2)
        settings.ranges = marks.ranges.ctypes.data
        self._configure(ctypes.addressof(settings))
        if self.scores:  # Only a trial's first pass is scored.
            self.scores.prepare(self._library, 0 if settings.narrows or budget.cases.modes else len(numbers))
        self._counters[:, 0] = 0
        fallbacks: list[Fallback] = []
        length = _MAX_FALLBACKS
        while length == _MAX_FALLBACKS:
            first = fallbacks[-1].position + 1 if fallbacks else 0
            length = self._run(self._library.entry, seed, first, len(numbers))
            fallbacks += (self._decode(*row) for row in self._fallbacks[:length].tolist())
        self.patience -= time.thread_time() - start
        return fallbacks

    def run_affine(
        self, seed: int, numbers: Numbers, budget: Budget, inputs: Inputs, marks: Marks
    ) -> tuple[list[Fallback], Hints]:
        """`run`, for an affine kernel. Its rings start small enough for the cache, and grow if they must."""
        steps = marks.steps.copy()
        while True:
            fallbacks, hints = self._run_affine(seed, numbers, budget, inputs, marks)
            if self._ring_words == MAX_RING_WORDS or all(b.reason != Reason.CAPACITY for b in fallbacks):
                return fallbacks, hints
            self._ring_words *= 8
            marks.steps[:], marks.outcomes[:], marks.wasted[:], marks.ranges[:] = steps, 0, 0, 0
            marks.corners.clear()

    def _run_affine(
        self, seed: int, numbers: Numbers, budget: Budget, inputs: Inputs, marks: Marks
    ) -> tuple[list[Fallback], Hints]:
        tracked = len(self._tracked)  # The measures have the columns after these.
        rooms = np.zeros((len(numbers), tracked + self._settings.measures))
        rooms[:, :tracked] = -1.0
        # Most of it is never touched, so it is kept and not cleared.
        if len(self._corners) < len(rooms):
            self._corners = np.empty((*rooms.shape, MAX_TERMS + 1), np.uint64)
        corner = self._corners[: len(rooms)]
        corner[:, :, 0] = 0
        self._affine[:3] = rooms.ctypes.data, corner.ctypes.data, self._ring_words
        fallbacks = self.run(seed, numbers, budget, inputs, marks)
        marks.corners.update(
            _corners(corner[:, tracked:], marks.ranges[..., LOWER] < marks.ranges[..., UPPER])
        )
        return fallbacks, _corners(corner, marks.outcomes == MAY)

    def _decode(self, position: int, reason: int, detail: int) -> Fallback:
        suspect = self._suspects[detail >> 32] if reason == Reason.UNFORESEEN_INPUT else None
        cycle = self.cycles[detail >> 32] if reason == Reason.FIXPOINT else None
        return Fallback(position, Reason(reason), self._places[detail & 0xFFFFFFFF], suspect, cycle)

    def counts(self) -> Iterator[Count]:
        """What the trials that the last `run` finished have found."""
        counts = self._counters[:, 0]
        for index in np.flatnonzero(counts).tolist():
            row, column = divmod(index, len(self._columns))
            place = Row(row) if row < Row.NOWHERE else self._places[row]
            yield Count(place, self._columns[column], int(counts[index]))


def accepts(inputs: Inputs) -> bool:
    """Whether a kernel can narrow its inputs so. It leaves unassigned memory as it is."""
    return not (inputs.pin and inputs.pin.everything) and all(
        choice.type.bits <= 64 and not choice.unassigned for choice, _ in inputs.box
    )


def _corners(written: Numbers, wanted: NDArray[np.bool_]) -> Hints:
    """Each is written as its length, and then its keys."""
    hints: Hints = {}
    for row, column in np.argwhere(wanted).tolist():
        found = written[row, column]
        hints[row, column] = tuple(sorted(found[1 : 1 + int(found[0])].tolist()))
    return hints


def _track(column: Column, tracked: Sequence[str]) -> int:
    if not isinstance(column, str):
        return NO_OUTCOME
    return tracked.index(column) if column in tracked else UNTRACKED


def _encode(inputs: Inputs) -> bytes:
    """The box as an array of `Limit`."""
    limits = []
    for choice, value in inputs.box:
        real = isinstance(value, float | Float)
        limits.append(struct.pack("=QqQQ", choice.key, choice.offset, choice.type.bits, real))
        if isinstance(value, float | Float):
            limits.append(struct.pack("=ddQ", *floats.parts(value)).ljust(layout.INT_BYTES, b"\0"))
        else:
            limits.append(np.array(layout.words(value, choice.type.bits), np.uint64).tobytes())
    return b"".join(limits)


def _traits(variable: Global) -> Trait:
    traits = Trait.LIVE | Trait.READ_ONLY if variable.constant else Trait.LIVE
    if variable.volatile:
        traits |= Trait.VOLATILE
    return traits | Trait.EXTERN if variable.image is None else traits
