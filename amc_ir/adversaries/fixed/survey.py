"""Which inputs a pass meets: where, in which round, with what range, and what it takes of that."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from amc_ir.adversaries.fixed import tuning
from amc_ir.cfg.instructions import BYTE, Havoc, Input, Kind, Load, Location, Node, Outside
from amc_ir.cfg.order import Region
from amc_ir.cfg.timing import is_dispatching
from amc_ir.domains.contents import ANY_BYTE
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import Address
from amc_ir.domains.values import Value
from amc_ir.refinement.witness import DEVICE
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Frame
from amc_ir.semantics.inputs import SCALAR, InputInstance, InputRestriction, Inputs, Number, site_name
from amc_ir.semantics.state import State


class Execution(NamedTuple):
    """One execution of an input, or one byte of it. `site` names all executions of that instruction.

    A `plain` one has the key that it has in every run, and no pass moves it to another round.
    """

    instance: InputInstance
    site: InputInstance
    range: Number
    taken: Number
    name: str
    at: Location | None
    called_at: Location | None
    rounds: tuple[int, ...]
    is_moment: bool
    is_plain: bool
    path: tuple[Node, ...]  # the block of each call in progress


@dataclass(slots=True)
class _Level:
    frame: Frame
    node: Node = 0
    loops: list[tuple[Region, int]] = field(default_factory=list)  # with the round of each


class _Surveyor(InputRestriction):
    def __init__(self, inputs: Inputs, found: dict[InputInstance, Execution]) -> None:
        super().__init__(inputs)
        self._found = found
        self._stack: list[_Level] = []

    def _levels(self, frame: Frame) -> list[_Level]:
        depth = frame.run.nesting.depth
        del self._stack[depth:]
        if len(self._stack) < depth or self._stack[-1].frame is not frame:
            self._stack[depth - 1 :] = [_Level(frame)]
        return self._stack

    def entered(self, frame: Frame, node: Node, state: State) -> None:
        level = self._levels(frame)[-1]
        level.node, loops = node, level.loops
        while loops and node not in loops[-1][0]:
            loops.pop()
        if loops and node == loops[-1][0].start:
            loops[-1] = loops[-1][0], loops[-1][1] + 1
        while inner := (loops[-1][0] if loops else frame.routine.function.order).loop_of(node):
            loops.append((inner, 1))

    def _note(
        self, frame: Frame, i: Input | Load | Outside | Havoc, cell: InputInstance, *numbers: Number
    ) -> None:
        run, levels = frame.run, self._levels(frame)
        if (
            run.nesting.fixpoints
            or cell in self._found
            or len(self._found) >= tuning.MAX_SURVEYED
            or len(levels) > tuning.MAX_SURVEYED_DEPTH
        ):
            return
        program = run.code.program
        # Placements drop a round that changes nothing, though the next would have other inputs.
        repeated = program.placements.loops if program.placements else frozenset()
        is_plain = not run.nesting.unknown_scopes and not any(
            is_dispatching(name := level.frame.routine.name)
            or name in program.handlers
            or any((name, loop.start) in repeated for loop, _ in level.loops)
            for level in levels
        )
        is_moment = isinstance(i, Input) and (i.moment or frame.routine.name.startswith("<offer"))
        own = (level for level in levels if not level.frame.routine.name.startswith("<offer"))
        self._found[cell] = Execution(
            cell,
            cell._replace(key=site_name(frame, i.site)),
            numbers[0],
            numbers[1],
            DEVICE if isinstance(i, Load) else i.name,
            frame.at if is_moment else i.at or frame.at,
            frame.at,
            tuple(round for level in own for _, round in level.loops),
            is_moment,
            is_plain and not is_moment,
            tuple(level.node for level in levels),
        )

    def choose(self, frame: Frame, input: Input | Load | Outside, value: Value) -> Value:
        type = frame.routine.type(input.dests[0] if isinstance(input, Outside) else input.dest)
        if type.kind is Kind.POINTER or type.bits > 64:
            return super().choose(frame, input, value)
        assert isinstance(value, int | Int | float | Float)
        taken = super().choose(frame, input, value)
        assert isinstance(taken, int | Int | float | Float)
        self._note(frame, input, InputInstance(frame.key(input.site), SCALAR, type), value, taken)
        return taken

    def fill(self, frame: Frame, havoc: Havoc, memory: Memory, start: Address, size: int) -> None:
        super().fill(frame, havoc, memory, start, size)
        contents, key = memory.blocks[start.block].contents, frame.key(havoc.site)
        for offset in range(0 if havoc.unassigned else min(size, tuning.MAX_BYTES)):
            byte = contents.read(start.offset + offset, 1, False, memory.reading)
            taken = byte if isinstance(byte, int | Int) else ANY_BYTE
            self._note(frame, havoc, InputInstance(key, offset, BYTE), ANY_BYTE, taken)


def in_order(executions: Iterable[Execution]) -> list[Execution]:
    """Those that have a choice. Sites with many executions come last, so a buffer does not hide a length."""
    found = [each for each in executions if isinstance(each.range, Int | Float)]
    sizes = Counter(each.site.key for each in found)
    return sorted(found, key=lambda each: sizes[each.site.key] > tuning.MAX_VALUES)


def survey(
    analyzer: Analyzer, seed: int, numbers: Iterable[int], budget: Budget, inputs: Inputs
) -> dict[InputInstance, Execution]:
    """In the order in which they were first met. It is always interpreted, so it is short."""
    found: dict[InputInstance, Execution] = {}
    left = tuning.MAX_SURVEY_STEPS
    for number in numbers:
        run = analyzer.start(seed, number, budget, _Surveyor(inputs, found))
        run.meter.limit = min(run.meter.limit, left)
        if run.is_single_run:
            run.meter.unrolling_limit = min(run.meter.unrolling_limit, left)
        analyzer.complete(run)
        if (left := left - run.meter.steps) <= 0:
            break
    return found
