"""The states at one loop's head, kept apart as far as a limit on their number allows."""

from dataclasses import dataclass
from typing import NamedTuple

from amc_ir.cfg.instructions import Kind, Node, Type
from amc_ir.domains.blocks import Life
from amc_ir.domains.contents import Reading
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import Address
from amc_ir.domains.values import Value
from amc_ir.semantics.activation import Activation
from amc_ir.semantics.findings import Moments
from amc_ir.semantics.fixpoint import States
from amc_ir.semantics.modes.distances import Feature, are_near, feature, is_union_convex, nearest
from amc_ir.semantics.modes.tuning import MAX_WATCHED
from amc_ir.semantics.state import State
from amc_ir.semantics.verdict import MERGED_PLACEMENTS
from amc_ir.tuning import WIDENING_DELAY


class Certainty(NamedTuple):
    """If it `holds`, the `moments` lead to a state whatever the other inputs. A join keeps that true."""

    holds: bool = False
    moments: Moments | None = None

    def either(self, other: "Certainty") -> "Certainty":
        return self if self.holds else other


@dataclass(slots=True, eq=False)
class Disjunct:
    """One mode. In a fixpoint, it `is_due` until a round has been run from it."""

    state: State
    features: list[Feature]
    certainty: Certainty
    widenings: int = -WIDENING_DELAY
    is_due: bool = True


@dataclass(slots=True)
class Watched:
    """A place that the loop has stored to. Modes can hardly differ anywhere else in memory."""

    address: Address
    type: Type
    is_recent: bool = True


def _value(memory: Memory, place: Watched) -> Value | None:
    """Reading it lets no block escape."""
    block, type = memory.blocks.get(place.address.block), place.type
    if not block or block.life is not Life.LIVE:
        return None
    reading = Reading(memory.reading.byte_order)
    return block.contents.read(place.address.offset, type.size, type.kind is Kind.FLOAT, reading)


class Disjunction:
    def __init__(self, frame: Activation, head: Node, entry: State, limit: int) -> None:
        self._frame, self._head, self._limit = frame, head, limit
        self._shape = frame.routine.shape(head)
        self._lattice = States(frame.run, self._shape)
        self._old_blocks = frozenset(entry.memory.blocks)
        self._watched: list[Watched] = []
        self.modes: list[Disjunct] = []

    def watch(self, memory: Memory, address: Address, type: Type) -> None:
        """Ahead of a store. What is there now is taken to be in the modes that have arrived, too."""
        if self._limit == 1:
            return
        for place in self._watched:
            if place.address == address:
                place.is_recent = True
                return
        if address.block in self._old_blocks and len(self._watched) < MAX_WATCHED:
            self._watched.append(place := Watched(address, type))
            for mode in self.modes:
                mode.features.append(self._read(memory, place))

    def _read(self, memory: Memory, place: Watched) -> Feature:
        value = _value(memory, place)
        return Feature(0.0, 0.0) if value is None else feature(value, place.type.bits, self._old_blocks)

    def _features(self, state: State) -> list[Feature]:
        registers = [feature(state.regs[reg], bits, self._old_blocks) for reg, bits in self._shape]
        return registers + [self._read(state.memory, place) for place in self._watched]

    def show(self, state: State, *, is_arriving: bool) -> None:
        """Let the pass's observer change what the rounds may have changed."""
        frame, memory = self._frame, state.memory
        if not (observer := frame.run.policy.observer):
            return
        for phi in frame.routine.function.blocks[self._head].phis:
            bits = frame.routine.type(phi).bits
            state.regs[phi] = observer.at_head(frame, state.regs[phi], bits, is_arriving=is_arriving)
        for place in self._watched:
            if (old := _value(memory, place)) is not None:
                new = observer.at_head(frame, old, place.type.bits, is_arriving=is_arriving)
                if new is not old:
                    memory.writable(place.address.block).write(place.address.offset, place.type.size, new)

    def includes(self, state: State) -> bool:
        return any(self.is_covered(state, mode) for mode in self.modes)

    def is_covered(self, state: State, by: Disjunct) -> bool:
        return self._lattice.includes(by.state, state)

    def add(self, state: State, certainty: Certainty, *, widens: bool = False) -> None:
        modes, new = self.modes, Disjunct(state, self._features(state), certainty)
        while partner := next((mode for mode in modes if self._is_free(mode, new)), None):
            modes.remove(partner)
            new = self._merged(partner, new, widens)
        modes.append(new)
        if len(modes) > self._limit:
            if (run := self._frame.run).code.program.placements and not run.nesting.fixpoints:
                run.found.losses.add(MERGED_PLACEMENTS)
            older, newer = (modes[n] for n in nearest([mode.features for mode in modes]))
            modes.remove(older)
            modes.remove(newer)
            modes.append(self._merged(older, newer, widens))

    def _is_free(self, a: Disjunct, b: Disjunct) -> bool:
        """Ranges that overlap say nothing of what a join would cost their affine forms."""
        run, cases = self._frame.run, self._frame.run.meter.budget.cases
        keeps_forms = run.policy.activation and not cases.renews_forms
        return cases.merges_early and (
            are_near(a.features, b.features) or (not keeps_forms and is_union_convex(a.features, b.features))
        )

    def _merged(self, older: Disjunct, newer: Disjunct, widens: bool) -> Disjunct:
        times = max(older.widenings, newer.widenings)
        if widens and times >= 0:
            state = self._lattice.widen(older.state, newer.state, times)
        else:
            nesting = self._frame.run.nesting
            nesting.merged_cells = [place.address for place in self._watched]
            state = self._frame.join(self._head, older.state, newer.state)
            nesting.merged_cells = None
        return Disjunct(state, self._features(state), older.certainty.either(newer.certainty), times + widens)

    def take(self) -> list[Disjunct]:
        """For the next round. If the list of places is full, those that lay idle leave it."""
        if len(self._watched) == MAX_WATCHED:
            self._watched = [place for place in self._watched if place.is_recent]
        for place in self._watched:
            place.is_recent = False
        modes, self.modes = self.modes, []
        return modes
