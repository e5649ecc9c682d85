"""Variables that take too many values at the ends of ticks, and the ranges that stand for all of them."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.points_to import instructions
from amc_ir.domains import integers, values
from amc_ir.domains.contents import Contents
from amc_ir.domains.pointers import Address, Pointer
from amc_ir.domains.values import Thresholds, Value
from amc_ir.rare.slices.arrivals import is_internal
from amc_ir.rare.ticks.variables import Field, StateVariable, TickState, Variables
from amc_ir.semantics.fixpoint import MAGNITUDES


class Census:
    """The values that each variable has had at the end of a tick."""

    def __init__(self, variables: Variables) -> None:
        self._variables = [
            variable for variable in variables.all if not is_internal(variables.name(variable))
        ]
        self.seen: defaultdict[StateVariable, set[Hashable]] = defaultdict(set)
        self.most = 0

    def count(self, state: TickState) -> None:
        for variable in self._variables:
            held: Sequence[Any] = state.read(variable)
            if isinstance(variable, Field) and not variable.type:
                held = [
                    run
                    for _, _, part in _parts(state, variable)
                    for run in (*part.starts, *(r.value for r in part.runs))
                ]
            if held and not any(isinstance(value, Address | Pointer) for value in held):
                self.seen[variable].add(hash(tuple(held)))
                self.most = max(self.most, len(self.seen[variable]))

    def ranking(self) -> list[StateVariable]:
        """Of those that have changed, by their numbers of values."""
        return sorted((v for v, seen in self.seen.items() if len(seen) > 1), key=lambda v: -len(self.seen[v]))


class WidenedVariables:
    """Each of the `widened` variables gets one range, which grows until it holds at the end of every tick."""

    def __init__(self, variables: Variables, widened: Sequence[StateVariable]) -> None:
        self.widened = widened
        self._hulls: dict[StateVariable, Value] = {}
        self._contents: dict[tuple[StateVariable, int], Contents] = {}
        numbers, reals = set[int](), set(MAGNITUDES)
        for name, function in variables.program.functions.items() if widened else ():
            for i in instructions(function):
                is_test = isinstance(i, ir.Compare) or (
                    isinstance(i, ir.Binary) and i.op in ("and", "urem", "srem")
                )
                for reg in (i.left, i.right) if is_test and isinstance(i, ir.Compare | ir.Binary) else ():
                    if isinstance(constant := variables.survey.code[name].registers[reg], int):
                        signed = integers.to_signed(constant, function.slots[reg].type.bits)
                        numbers.update((signed - 1, signed, signed + 1))
                    elif isinstance(constant, float) and constant == constant:
                        reals.add(constant + 0.0)
        self._thresholds = Thresholds(sorted(numbers | {0}), sorted(reals))

    def apply(self, state: TickState) -> None:
        for variable in self.widened:
            if variable.type:
                self._widen_values(state, variable, variable.type.bits)
            elif isinstance(variable, Field):
                self._widen_bytes(state, variable)

    def _widen_values(self, state: TickState, variable: StateVariable, bits: int) -> None:
        if (held := state.read(variable)) and not any(isinstance(value, Address | Pointer) for value in held):
            new = values.join_all(held, bits)
            hull = self._hulls.setdefault(variable, new)
            if not values.includes(hull, new, bits):
                hull = self._hulls[variable] = values.join(hull, new, bits, self._thresholds)
            state.write(variable, [hull] * len(held))

    def _widen_bytes(self, state: TickState, field: Field) -> None:
        reading = state.memory.reading
        for name, size, new in list(_parts(state, field)):
            if not new.referents():
                hull = self._contents.setdefault((field, size), new)
                if not hull.includes(new, reading):
                    hull = self._contents[field, size] = hull.join(new, reading, self._thresholds, end=size)
                state.memory.writable(name).paste(max(0, field.part.offsets.low), size, hull)


def _parts(state: TickState, field: Field) -> Iterator[tuple[int, int, Contents]]:
    """Each of its blocks, with the size and the contents of the part that it spans."""
    _, offsets, size = field.part
    for name in state.blocks(field):
        block, first = state.memory.blocks[name], max(0, offsets.low)
        if (length := min(block.most, offsets.high + size) - first) > 0:
            yield name, length, block.contents.slice(first, length)
