"""One run that reaches an outcome, as the list of its draws, inputs and interrupts."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from amc_ir.cfg.instructions import Draw, Havoc, Input, Kind, Load, Location, Node, Outside, Type
from amc_ir.cfg.timing import ARRIVALS, TEARING
from amc_ir.domains import integers
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import Address
from amc_ir.domains.values import Value
from amc_ir.refinement.placement import find_placement, without_tearing
from amc_ir.refinement.strikes import Strike, StrikeLog
from amc_ir.refinement.triggers import Trigger, find_triggers
from amc_ir.semantics.affine.forward import Affine
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Frame, Pass
from amc_ir.semantics.inputs import MIDDLE, ZERO, InputRestriction, Inputs
from amc_ir.semantics.table import Key
from amc_ir.semantics.unrolling import Exhausted

DEVICE = "a device register"
MAX_BYTES = 1 << 16


class WitnessEntry(NamedTuple):
    """An integer is given as signed, and filled memory as bytes, with no type."""

    kind: Literal["draw", "input", "unassigned", "interrupt"]
    name: str
    at: Location | None
    type: Type | None
    value: int | float | bytes | Strike


@dataclass(frozen=True, slots=True)
class WitnessRun:
    """`lacking` has the inputs that the run rests on, and that no replay can set.

    A run that is not `single` stands for several, because some value was not known exactly. Each interrupt
    has one of the `triggers`, unless none has.
    """

    trial: int
    entries: tuple[WitnessEntry, ...]
    lacking: tuple[WitnessEntry, ...]
    single: bool
    triggers: tuple[Trigger, ...] = ()


class _Tape(InputRestriction):
    """Writes down a run, up to the outcome. Given `settable`, it leaves all other inputs open."""

    def __init__(
        self, inputs: Inputs, outcome: str, settable: Collection[str] | None, moments: Mapping[Key, bool]
    ) -> None:
        super().__init__(inputs)
        self._outcome, self._settable, self._moments = outcome, settable, moments
        self.entries: list[WitnessEntry] = []
        self.single = True
        self.log: StrikeLog | None = None

    def log_strikes(self, run: Pass, settable: Collection[str], *, sees_ticks: bool) -> None:
        if run.code.program.rates:
            self.log = StrikeLog(run, self._outcome, settable, sees_ticks=sees_ticks)
            run.policy = replace(run.policy, activation=self.log)

    def entered(self, frame: Frame, node: Node, state: object) -> None:
        if self._outcome in frame.run.found.must:
            raise Exhausted
        if self.log and not node and (strike := self.log.entered(frame)):
            self._write(frame, WitnessEntry("interrupt", strike.handler, None, None, strike))

    def _write(self, frame: Frame, entry: WitnessEntry) -> None:
        # The strikes say how many interrupts arrived.
        if self._outcome not in frame.run.found.must and frame.routine.name != ARRIVALS:
            self.entries.append(entry._replace(at=entry.at or frame.at))
            self.single &= not frame.run.found.splits
            if self.log and entry.kind in ("draw", "input"):
                self.log.gave_value(entry.name)

    def _number(self, value: Value, type: Type) -> int | float:
        """A range here comes from the error that math.h is allowed, and any value in it will do."""
        assert isinstance(value, int | Int | float | Float)
        point = MIDDLE.point(value, type.bits, 0, 0)
        if isinstance(point, int):
            return integers.to_signed(point, type.bits) if type.bits > 1 else point
        return point if isinstance(point, float) else float("nan")

    def drew(self, frame: Frame, draw: Draw, value: Value) -> None:
        type = frame.routine.type(draw.dest)
        self._write(frame, WitnessEntry("draw", draw.name, draw.at, type, self._number(value, type)))

    def choose(self, frame: Frame, input: Input | Load | Outside, value: Value) -> Value:
        type = frame.routine.type(input.dests[0] if isinstance(input, Outside) else input.dest)
        if isinstance(input, Input) and input.moment:
            strikes = self._moments.get(frame.key(input.site))
            value = super().choose(frame, input, value) if strikes is None else int(strikes)
            if self.log and input.name == TEARING and value == 1:
                self.log.tears()
            return value
        name = DEVICE if isinstance(input, Load) else input.name
        unassigned = isinstance(input, Input) and input.unassigned
        if type.kind is Kind.POINTER or self._leaves_open(name, unassigned):
            return value
        value = super().choose(frame, input, value)
        kind: Literal["input", "unassigned"] = "unassigned" if unassigned else "input"
        self._write(frame, WitnessEntry(kind, name, input.at, type, self._number(value, type)))
        return value

    def fill(self, frame: Frame, havoc: Havoc, memory: Memory, start: Address, size: int) -> None:
        if self._leaves_open(havoc.name, havoc.unassigned):
            return
        super().fill(frame, havoc, memory, start, size)
        contents = memory.blocks[start.block].contents
        read = (
            contents.read(start.offset + n, 1, False, memory.reading) for n in range(min(size, MAX_BYTES))
        )
        found = list(read)
        if any(isinstance(byte, int) for byte in found):
            kind: Literal["input", "unassigned"] = "unassigned" if havoc.unassigned else "input"
            data = bytes(byte if isinstance(byte, int) else 0 for byte in found)
            self._write(frame, WitnessEntry(kind, havoc.name, havoc.at, None, data))
            self.single &= size <= MAX_BYTES

    def _leaves_open(self, name: str, unassigned: bool) -> bool:
        return self._settable is not None and (unassigned or name not in self._settable)


def find_witness(
    analyzer: Analyzer,
    seed: int,
    trial: int,
    steps: int,
    inputs: Inputs,
    outcome: str,
    settable: Collection[str],
    ticks: Collection[str] = (),
) -> WitnessRun | None:
    """Repeat a pass that reached the outcome in so many steps. `settable` names what a replay can define.

    The run is tried with all else left open first: if it still gets there, it rests on none of that.
    A replay sees the ticks end only if it defines all those functions.
    """
    inputs = inputs._replace(pin=inputs.pin or ZERO)
    moments = find_placement(analyzer, seed, trial, steps, inputs, outcome)
    sees_ticks = all(name in settable for name in ticks)

    def follow(only: Collection[str] | None, *, affine: bool) -> _Tape | None:
        tape = _Tape(inputs, outcome, only, moments)
        run = analyzer.start(seed, trial, Budget(steps), tape)
        tape.log_strikes(run, settable, sees_ticks=sees_ticks)
        if affine:
            Affine(run)
        analyzer.complete(run)
        return tape if outcome in run.found.must else None

    for only in settable, None:
        tape = follow(only, affine=False)
        triggers = find_triggers(tape.log.events) if tape and tape.log else ()
        if not tape and inputs.corner:  # it may have taken an affine pass to confirm
            tape = follow(only, affine=True)
        if tape:
            values = (e for e in tape.entries if e.kind != "interrupt")
            unsettable = (e for e in values if e.kind == "unassigned" or e.name not in settable)
            lacking = tuple(e for e in unsettable if only is None or e.kind == "draw")
            found = WitnessRun(trial, tuple(tape.entries), lacking, tape.single, tuple(triggers))
            if not any(isinstance(e.value, Strike) and e.value.occasion == "torn" for e in found.entries):
                return found
            # A replay cannot tear an access, and the outcome may not need that.
            whole = Analyzer(without_tearing(analyzer.program), analyzer.overrides)
            return find_witness(whole, seed, trial, steps, inputs, outcome, settable, ticks) or found
    return None
