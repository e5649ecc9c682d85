"""The AVR's status register as a byte of memory. One bit is the mask, and the others stay a device's."""

from dataclasses import replace

from amc_ir.cfg import instructions as ir
from amc_ir.cfg import mask
from amc_ir.cfg.draft import Draft, DraftProgram
from amc_ir.cfg.instructions import BYTE, Reg
from amc_ir.cfg.llvm.inventory import Inventory
from amc_ir.cfg.operands import read
from amc_ir.cfg.points_to import UNKNOWN, PointsTo, instructions, read_through, written_through
from amc_ir.cfg.program import Symbol
from amc_ir.frontend.masks.hardware import avr_core

# Where the I/O ports follow the registers in memory, and where they come first.
_AFTER_REGISTERS, _AT_START = 0x5F, 0x3F


def lower_sreg(program: DraftProgram, inventory: Inventory, points_to: PointsTo) -> None:
    core = avr_core(inventory)
    address = _AT_START if core in ("xmega", "reduced") else _AFTER_REGISTERS
    used = {
        draft.slots[reg].constant
        for draft in program.functions.values()
        for i in instructions(draft)
        for reg in (read_through(i), written_through(i))
        if reg is not None
    }
    # With no processor named, the code may be meant for either kind.
    doubtful = _AT_START if core == "unnamed" and address not in used else None
    is_taken = inventory.data_points_to(address) or _is_taken(program, address)
    for draft in program.functions.values():
        _Accesses(draft, points_to, address, doubtful, is_taken=is_taken).lower()


def _is_taken(program: DraftProgram, address: int) -> bool:
    """Whether the code may put the address in a pointer."""
    pointer = program.target.pointer
    return any(
        draft.slots[reg].constant == address and draft.type_of(reg) == pointer
        for draft in program.functions.values()
        for block in draft.blocks
        for i in filter(None, (*block.instructions, block.terminator))
        for reg in ([] if isinstance(i, ir.Load) else [i.value] if isinstance(i, ir.Store) else read(i))
    )


class _Accesses:
    """Those of one function."""

    def __init__(
        self, draft: Draft, points_to: PointsTo, address: int, doubtful: int | None, *, is_taken: bool
    ) -> None:
        self._draft, self._points_to = draft, points_to
        self._address, self._doubtful, self._is_taken = address, doubtful, is_taken
        self._bases = {i.dest: i.base for i in instructions(draft) if isinstance(i, ir.Offset)}
        self._locals = {i.dest for i in instructions(draft) if isinstance(i, ir.Allocate)}

    def lower(self) -> None:
        draft = self._draft
        for i in draft.rewritten():
            if isinstance(i, ir.Load) and draft.type_of(i.dest) == BYTE:
                self._load(i)
                continue
            draft.emit(i)
            if isinstance(i, ir.Store):
                self._store(i)
            elif self._is_taken and any(map(self._may_hit, self._written_by(i))):
                mask.may_enable(draft)

    def _written_by(self, i: ir.Instruction) -> list[Reg]:
        if isinstance(i, ir.Outside):
            return [reg for reg in i.arguments if self._draft.type_of(reg).kind is ir.Kind.POINTER]
        return [i.target] if isinstance(i, ir.Copy | ir.Fill | ir.Havoc) else []

    def _load(self, i: ir.Load) -> None:
        draft, is_direct = self._draft, self._draft.slots[i.pointer].constant == self._address
        if not (is_direct or (self._is_taken and i.volatile and self._may_hit(i.pointer))):
            draft.emit(i)
            return
        flags = draft.register(BYTE)
        draft.emit(replace(i, dest=flags))
        value = mask.to_sreg(draft, mask.load(draft), flags)
        draft.emit(ir.Move(i.dest, value if is_direct else draft.select(self._hits(i.pointer), value, flags)))

    def _store(self, i: ir.Store) -> None:
        draft = self._draft
        place, type = draft.slots[i.pointer].constant, draft.type_of(i.value)
        if place == self._address and type == BYTE:
            mask.store(draft, mask.from_sreg(draft, i.value))
        elif isinstance(place, int):
            if place == self._doubtful or place <= self._address < place + type.size:
                mask.may_enable(draft)
        elif (
            type == BYTE and i.volatile and self._may_hit(i.pointer) and (self._is_taken or self._is_port(i))
        ):
            now, written = mask.load(draft), mask.from_sreg(draft, i.value)
            # An unknown port is seldom this one. That it may enable interrupts is all that bounds need.
            then = written if self._is_taken else draft.binary("and", now, written)
            mask.store(draft, draft.select(self._hits(i.pointer), then, now))

    def _may_hit(self, pointer: Reg) -> bool:
        while pointer in self._bases:
            pointer = self._bases[pointer]
        return pointer not in self._locals and not isinstance(self._draft.slots[pointer].constant, Symbol)

    def _is_port(self, i: ir.Store) -> bool:
        targets = self._points_to.targets(self._draft.name, i.pointer)
        return not targets or UNKNOWN in targets

    def _hits(self, pointer: Reg) -> Reg:
        draft = self._draft
        return draft.compare("eq", pointer, draft.constant(draft.target.pointer, self._address))
