"""What holds at each block over all calls and rounds, in the user's terms."""

from collections.abc import Mapping

from amc_ir.cfg.instructions import Node
from amc_ir.domains import floats, integers, pointers, values
from amc_ir.domains.floats import Float
from amc_ir.domains.pointers import BlockId
from amc_ir.domains.values import Value
from amc_ir.semantics.context import Frame, Observer
from amc_ir.semantics.routine import Code
from amc_ir.semantics.state import Registers, State
from amc_ir.semantics.table import Key


class Invariants(Observer):
    def __init__(self, code: Code) -> None:
        self.code = code
        self._joined: dict[tuple[str, Node], Registers] = {}
        # Each iteration of a fixpoint replaces what the one before saw.
        self._provisional: dict[tuple[str, Node, Key], Registers] = {}
        self._names: dict[BlockId, str] = {}

    def entered(self, frame: Frame, node: Node, state: State) -> None:
        seen = [state.regs[reg] for reg, _ in frame.routine.shape(node)]
        for name in (name for value in seen for name in pointers.blocks(value)):
            if block := state.memory.blocks.get(name):
                self._names[name] = block.name
        if frame.run.nesting.fixpoints:
            self._provisional[frame.routine.name, node, frame.scope] = seen
        else:
            self._settle()
            self._add(frame.routine.name, node, seen)

    def _settle(self) -> None:
        for (function, node, _), seen in self._provisional.items():
            self._add(function, node, seen)
        self._provisional.clear()

    def _add(self, function: str, node: Node, seen: Registers) -> None:
        triples = zip(
            self._joined.get((function, node), seen), seen, self.code[function].shape(node), strict=True
        )
        self._joined[function, node] = [values.join(old, new, bits) for old, new, (_, bits) in triples]

    def values(self) -> Mapping[tuple[str, Node], Registers]:
        """The values of each block's live registers. A block that no run reaches has no entry."""
        self._settle()
        return self._joined

    def texts(self) -> Mapping[tuple[str, Node], str]:
        return {place: self._text(*place, seen) for place, seen in self.values().items()}

    def _text(self, function: str, node: Node, seen: Registers) -> str:
        routine = self.code[function]
        facts = (
            f"{name} = {show(value, bits, self._names)}"
            for (reg, bits), value in zip(routine.shape(node), seen, strict=True)
            if (name := routine.function.slots[reg].name)
        )
        return "; ".join(facts)


def show(value: Value, bits: int, names: Mapping[BlockId, str]) -> str:
    if isinstance(value, float | Float):
        return floats.show(value)
    targets, number = pointers.parts(value)
    places = {f"&{names.get(name) or '?'} + {offsets}": None for name, offsets in targets.items()}
    return " or ".join([*places, *([] if number is None else [integers.show(number, bits)])])
