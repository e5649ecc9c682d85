"""The mode pass's steps, which show the loops in progress what may tell their modes apart.

That is each place that is stored to. But an element of an array must have been loaded too, or else the
entries of a log would count as much as the state.
"""

from amc_ir.cfg.instructions import Instruction, Load, Node, Store, Type
from amc_ir.domains.blocks import VARIABLES, Life
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import Address
from amc_ir.semantics import steps
from amc_ir.semantics.context import Frame
from amc_ir.semantics.modes.splits import indexed_pointers, is_watched
from amc_ir.semantics.modes.tuning import RECENT_LOADS
from amc_ir.semantics.routine import Leave, Routine, Step
from amc_ir.semantics.state import Registers, State


def translate(routine: Routine, node: Node) -> tuple[tuple[Step, ...], Leave]:
    plain, leave = steps.translate(routine, node)
    pairs = zip(routine.function.blocks[node].instructions, plain, strict=True)
    return tuple(_watching(i, routine, step) for i, step in pairs), leave


def _watching(i: Instruction, routine: Routine, plain: Step) -> Step:
    if not isinstance(i, Load | Store):
        return plain
    type = routine.type(i.dest if isinstance(i, Load) else i.value)
    is_indexed = i.pointer in indexed_pointers(routine.function)

    def step(regs: Registers, state: State, frame: Frame) -> None:
        address, nesting = regs[i.pointer], frame.run.nesting
        if isinstance(address, Address) and (slot := _slot(state.memory, address, type)) is not None:
            if isinstance(i, Load):
                nesting.loaded[slot] = address
            elif not is_indexed or nesting.loaded.get(slot) == address:
                for watch in nesting.watchers:
                    watch(state.memory, address, type)
        plain(regs, state, frame)

    return step if is_watched(type) and (is_indexed or isinstance(i, Store)) else plain


def _slot(memory: Memory, address: Address, type: Type) -> int | None:
    """In `Nesting.loaded`, for a place that is sure to be valid, and may change."""
    block = memory.blocks.get(address.block)
    if not block or block.life is not Life.LIVE or block.storage not in VARIABLES:
        return None
    return (
        (address.offset + block.least) % RECENT_LOADS
        if 0 <= address.offset <= block.least - type.size
        else None
    )
