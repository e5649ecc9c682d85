"""What becomes of a mode when its tick ends."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from amc_ir.domains.integers import to_signed, top
from amc_ir.domains.pointers import BlockId
from amc_ir.rare.cells.axes import Cell
from amc_ir.rare.slices.arrivals import serial_number
from amc_ir.rare.ticks.modes import Member, ModeEdge, ModeGraph
from amc_ir.rare.ticks.positions import DrawName
from amc_ir.rare.ticks.reductions import Reduction, Total
from amc_ir.rare.ticks.variables import TickState, Variables
from amc_ir.rare.ticks.widening import Census, WidenedVariables

# Copying a pause, and each of its variables.
END_STEPS, VARIABLE_STEPS = 60, 8
_MODULUS = 1 << 64

# The cells in which some draws are known to lie.
KnownCells: TypeAlias = frozenset[tuple[DrawName, Cell]]


class Amounts(NamedTuple):
    """For each reduction: the most that it took in any run, and the least in those that are certain."""

    most: tuple[int, ...]
    least: tuple[int, ...]


class _Serial(NamedTuple):
    """The number of a handler's next run, which is the scope of its draws.

    Only the differences between the members of a set matter. Where the inputs decide how many runs a tick
    has, each tick's numbers begin a `stride` after the last one's.
    """

    handler: str
    block: BlockId
    stride: int


class TickEnds:
    def __init__(
        self,
        graph: ModeGraph,
        variables: Variables,
        reductions: Sequence[Reduction],
        widening: WidenedVariables,
    ) -> None:
        self.reductions, self.widening, self.census = reductions, widening, Census(variables)
        self._graph, self._variables = graph, variables
        names = graph.machine.code.statics.names
        self._serials = [
            _Serial(handler, names[name], int(rate.parameters[1]) if rate.distribution == "any_int" else 0)
            for handler, rate in sorted(variables.program.rates.items())
            if (name := serial_number(variables.program, handler))
        ]
        self._ended: dict[tuple[int, tuple[int, ...]], tuple[int, Amounts]] = {}
        self._resumed: dict[tuple[int, int], ModeEdge] = {}

    def outlasts_tick(self, name: DrawName) -> bool:
        """Whether one run may come to this key in a later tick than another."""
        return any(name.callee == serial.handler for serial in self._serials)

    def end(
        self, members: frozenset[Member], known: KnownCells
    ) -> tuple[frozenset[Member], KnownCells, Amounts]:
        """The same members and cells as the next tick sees them."""
        numbers = [[self._serial(mode, serial) for mode, _ in members] for serial in self._serials]
        firsts = [min((n for n in each if n is not None), default=0) for each in numbers]
        bases = tuple(serial.stride or first for serial, first in zip(self._serials, firsts, strict=True))
        kept = frozenset(
            (name._replace(value=(name.value - base) % _MODULUS), cell)
            for serial, first, base in zip(self._serials, firsts, bases, strict=True)
            for name, cell in known
            if name.callee == serial.handler and name.value is not None and to_signed(name.value, 64) >= first
        )
        ended = [(*self._end(mode, bases), rounds) for mode, rounds in sorted(members)]
        most = tuple(map(max, zip(*(amounts.most for _, amounts, _ in ended), strict=True)))
        certain = [amounts.least for mode, amounts, _ in ended if self._graph.modes[mode].pause.whole]
        least = tuple(map(min, zip(*certain, strict=True))) or (0,) * len(most)
        return frozenset((mode, rounds) for mode, _, rounds in ended), kept, Amounts(most, least)

    def _serial(self, number: int, serial: _Serial) -> int | None:
        memory = self._graph.modes[number].pause.place.state.memory
        value = memory.blocks[serial.block].contents.read(0, 8, False, memory.reading)
        return to_signed(value, 64) if isinstance(value, int) else None

    def _end(self, number: int, bases: tuple[int, ...]) -> tuple[int, Amounts]:
        if (key := (number, bases)) not in self._ended:
            mode, variables = self._graph.modes[number], self._variables
            state = TickState(mode.pause, variables)
            for serial, base in zip(self._serials, bases, strict=True):
                value = self._serial(number, serial)
                state.memory.writable(serial.block).write(
                    0, 8, top(64) if value is None else (value - base) % _MODULUS
                )
            most = tuple(reduction.apply(state) for reduction in self.reductions)
            least = tuple(max(0, each.least) if isinstance(each, Total) else 0 for each in self.reductions)
            self.widening.apply(state)
            self.census.count(state)
            self._graph.machine.steps += END_STEPS + VARIABLE_STEPS * len(variables.all)
            self._ended[key] = self._graph.number(state.pause, blurred=mode.blurred), Amounts(most, least)
        return self._ended[key]

    def resumed(self, number: int, value: int) -> ModeEdge:
        if (number, value) not in self._resumed:
            graph, mode = self._graph, self._graph.modes[number]
            self._resumed[number, value] = graph.edge(
                graph.machine.choose(mode.pause, value), blurred=mode.blurred
            )
        return self._resumed[number, value]
