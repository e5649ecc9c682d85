"""The named variables of a state, as text for the report."""

import ctypes
import struct
from collections.abc import Iterator

from amc_ir.adversaries.compiled.frame import ResumePoint
from amc_ir.adversaries.compiled.layout import OFFSET_BITS
from amc_ir.adversaries.compiled.machine import LiveBlock, SearchMachine
from amc_ir.cfg.instructions import Kind, Type
from amc_ir.domains.integers import to_signed

# As in runtime/memory.c.
_SHOWN_BYTES, _SIZE = 64, 0xF
_KINDS = {0: Kind.INTEGER, 0x10: Kind.FLOAT, 0x20: Kind.POINTER}
UNASSIGNED = "?"


def saved_calls(machine: SearchMachine) -> list[tuple[ResumePoint, dict[int, int | None]]]:
    """Outermost first, each with the words in its live registers. An unknown one has none."""
    words, calls = machine.run.saved[: machine.run.count], []
    while words:
        point = machine.parts.points[words.pop()]
        if point.has_locals:
            words.pop()
        values: dict[int, int | None] = {}
        for reg in reversed(point.live):
            is_unknown, value = reg in point.doubtful and words.pop(), words.pop()
            values[reg] = None if is_unknown else value
        calls.append((point, values))
    return calls


def named_variables(machine: SearchMachine) -> tuple[tuple[str, str], ...]:
    """Of two with one name, the inner or later one. Memory shows the members that any run has assigned."""
    found = {}
    for block in machine.memory.blocks[: machine.memory.count]:
        if members := list(_members(machine, block)):
            members += ["..."] * (block.size > _SHOWN_BYTES)
            text = members[0] if len(members) == 1 else f"{{{', '.join(members)}}}"
            found[machine.parts.origins[block.origin].rpartition(".")[2]] = text
    for point, values in saved_calls(machine):
        for reg in point.live:
            slot, value = point.function.slots[reg], values[reg]
            text = UNASSIGNED if value is None else _text(machine, slot.type, value)
            # The register that holds a local's address has the local's name.
            if text != f"&{slot.name}":
                found[slot.name] = text
    return tuple((name, text) for name, text in found.items() if name.isidentifier())


def _members(machine: SearchMachine, block: LiveBlock) -> Iterator[str]:
    shapes = ctypes.string_at(machine.call("shape_of", block.origin), min(block.size, _SHOWN_BYTES))
    is_big = machine.parts.layout.program.target.big_endian
    offset = 0
    while offset < len(shapes):
        size, start = shapes[offset] & _SIZE, block.start + offset
        if size and offset + size <= block.size:
            pattern = int.from_bytes(
                machine.memory.bytes[start : start + size], "big" if is_big else "little"
            )
            kind = _KINDS[shapes[offset] & ~_SIZE]
            if target := machine.call("block_at", start):
                yield _text(
                    machine, Type(Kind.POINTER, 64), (target << OFFSET_BITS) + to_signed(pattern, 8 * size)
                )
            elif any(machine.memory.tags[start : start + size]) or (kind is Kind.POINTER and pattern):
                yield UNASSIGNED
            else:
                yield _text(machine, Type(kind, 8 * size), pattern)
        offset += size or 1


def _text(machine: SearchMachine, type: Type, pattern: int) -> str:
    if type.kind is Kind.FLOAT:
        return f"{struct.unpack('>f' if type.bits == 32 else '>d', pattern.to_bytes(type.size))[0]:.7g}"
    if type.kind is Kind.INTEGER:
        return str(pattern if type.bits == 1 else to_signed(pattern % (1 << type.bits), type.bits))
    offset = to_signed(pattern % (1 << OFFSET_BITS), OFFSET_BITS)
    name = machine.parts.origins[machine.memory.blocks[pattern - offset >> OFFSET_BITS].origin]
    if not name:
        return UNASSIGNED if pattern else "null"
    return f"&{name}{offset:+}" if offset else f"&{name}"
