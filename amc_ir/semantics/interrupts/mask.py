"""The interrupt mask in a state, and the handlers that it lets run."""

from amc_ir.cfg.timing import MASKED
from amc_ir.domains.affine.values import without_form
from amc_ir.domains.memory import Memory
from amc_ir.domains.values import Value
from amc_ir.semantics.routine import Code


def _value(code: Code, memory: Memory) -> Value | None:
    """The memory of a closure lacks the mask if its handlers leave that alone."""
    block = memory.blocks.get(code.statics.names[MASKED])
    return None if block is None else without_form(block.contents.read(0, 1, False, memory.reading))


def is_enabled(code: Code, memory: Memory) -> bool:
    """Whether interrupts surely are."""
    return _value(code, memory) == 0


def admitted(code: Code, handlers: tuple[str, ...], memory: Memory) -> tuple[str, ...]:
    """Those that may run now."""
    if _value(code, memory) != 1:
        return handlers
    return tuple(name for name in handlers if name in code.program.unmaskable)


def enter(code: Code, handler: str, memory: Memory) -> None:
    if handler not in code.program.unmaskable:
        _set(code, memory, int(handler in code.program.entered_masked))


def leave(code: Code, handler: str, memory: Memory) -> None:
    if handler in code.program.entered_masked:
        _set(code, memory, 0)


def _set(code: Code, memory: Memory, value: int) -> None:
    if _value(code, memory) not in (None, value):
        memory.writable(code.statics.names[MASKED]).write(0, 1, value)
