"""Where the interrupts strike in one run, among the events that a replay can see."""

from collections.abc import Collection, Iterable, Sequence
from typing import Literal, NamedTuple, TypeAlias

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.instructions import Location, Node
from amc_ir.cfg.points_to import read_through, written_through
from amc_ir.cfg.timing import MASKED, TICK, runner
from amc_ir.domains.pointers import FAR
from amc_ir.frontend.names import RESERVED, source_name
from amc_ir.refinement.triggers import RunEvent
from amc_ir.semantics.activation import Activation
from amc_ir.semantics.context import Frame, Pass
from amc_ir.semantics.interrupts.usage import stretches
from amc_ir.semantics.routine import Routine, Step
from amc_ir.semantics.state import State
from amc_ir.semantics.table import Key

Occasion: TypeAlias = Literal["tick", "access", "mask", "torn"]


class Strike(NamedTuple):
    """A handler starts: with a tick, after or within an access, or as the mask lets it.

    The first tick is 1.
    """

    handler: str
    defined_at: Location | None
    tick: int
    occasion: Occasion


class StrikeLog:
    """Of one pass, up to an outcome. As its `Policy.activation`, it sees accesses and returns too."""

    def __init__(self, run: Pass, outcome: str, settable: Collection[str], *, sees_ticks: bool) -> None:
        program, names = run.code.program, run.code.statics.names
        self._program, self._found, self._outcome = program, run.found, outcome
        self._settable, self._sees_ticks = settable, sees_ticks
        self._handlers = {runner(handler): handler for handler in program.rates}
        self._variables = {names[name]: variable for name, variable in program.globals.items()}
        self._tick, self._is_torn = 1, False
        # What the main program did last, and then each handler that is running.
        self._occasions: list[Occasion] = ["tick"]
        self.events: list[RunEvent] = []

    def __call__(self, run: Pass, routine: Routine, scope: Key, at: Location | None) -> Activation:
        frame = _Logging(run, routine, scope, at)
        frame.log = self
        return frame

    def _add(self, event: RunEvent) -> None:
        if self._outcome not in self._found.must:
            self.events.append(event)

    def entered(self, frame: Frame) -> Strike | None:
        """A function has just been called."""
        if frame.routine.name == TICK:
            self._tick, self._occasions[-1] = self._tick + 1, "tick"
            if self._sees_ticks:
                self._add(RunEvent("tick"))
        if (handler := self._handlers.get(frame.routine.name)) is None:
            return None
        if self._is_torn:
            self._occasions[-1], self._is_torn = "torn", False
        self._add(RunEvent("strike"))
        self._occasions.append(occasion := self._occasions[-1])
        return Strike(source_name(handler), self._program.functions[handler].at, self._tick, occasion)

    def left(self, frame: Frame) -> None:
        if frame.routine.name in self._handlers:
            self._occasions.pop()
            self._add(RunEvent("return"))

    def tears(self) -> None:
        """The next strike falls within an access."""
        self._is_torn = True

    def gave_value(self, function: str) -> None:
        if function in self._settable:
            self._add(RunEvent("call", function, 0, FAR, writes=True))

    def note(self, i: ir.Instruction, routine: Routine, state: State) -> None:
        for pointer, writes in (read_through(i), False), (written_through(i), True):
            for block, start, end in () if pointer is None else stretches(i, pointer, routine, state):
                variable = self._variables.get(block)
                if variable and variable.name.startswith("<"):
                    if variable.name == MASKED and writes and routine.name not in self._handlers:
                        self._occasions[-1] = "mask"
                    continue
                self._occasions[-1] = "access"
                if variable is None:
                    self._add(RunEvent("access", block, start, end, writes))
                elif not variable.constant:
                    is_own = bool(i.at) and variable.image is not None and RESERVED not in variable.name
                    is_single = is_own and _is_one_instruction(i, end - start)
                    self._add(
                        RunEvent("access", _plain(variable.name), start, end, writes, is_own, is_single)
                    )


class _Logging(Activation):
    __slots__ = ("log",)
    log: StrikeLog

    def run_steps(self, node: Node, start: int, steps: Sequence[Step], state: State) -> None:
        for i, step in zip(self.routine.function.blocks[node].instructions[start:], steps, strict=False):
            self.log.note(i, self.routine, state)
            step(state.regs, state, self)

    def end(self, returned: Iterable[State]) -> None:
        super().end(returned)
        self.log.left(self)


def _is_one_instruction(i: ir.Instruction, size: int) -> bool:
    """On the machine of a replay. An atomic update may be one, or a loop."""
    is_plain = (isinstance(i, ir.Load) and not i.exclusive) or (isinstance(i, ir.Store) and not i.atomic)
    return is_plain and size in (1, 2, 4, 8)


def _plain(symbol: str) -> str:
    """Compilers and linkers tell statics apart in their own ways, so those of one name count as one."""
    return source_name(symbol).rpartition(".")[2]
