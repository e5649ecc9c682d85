"""What exists before the program starts: its globals, its functions' addresses and its constants."""

from typing import Literal

from amc_ir.cfg.instructions import Kind
from amc_ir.cfg.program import Global, Program, Slot, Symbol
from amc_ir.domains import floats
from amc_ir.domains.blocks import UNKNOWN, MemoryBlock, Storage
from amc_ir.domains.contents import Contents
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import Address, BlockId
from amc_ir.domains.values import Value


class Statics:
    """Static blocks are numbered from 0. Those that a run allocates are named by their keys."""

    def __init__(self, program: Program) -> None:
        self._pointer_size = program.target.pointer.size
        self.names: dict[str, BlockId] = {n: i for i, n in enumerate([*program.globals, *program.functions])}
        self.functions = {self.names[name]: name for name in program.functions}
        blocks = {self.names[name]: self._block(variable) for name, variable in program.globals.items()}
        # The low bits of a function's address may be flags, as on Thumb: no alignment is known.
        blocks |= {i: MemoryBlock(name, Storage.CODE, 0, 0, 1, UNKNOWN) for i, name in self.functions.items()}
        order: Literal["little", "big"] = "big" if program.target.big_endian else "little"
        public = (self.names[name] for name, variable in program.globals.items() if variable.public)
        self.memory = Memory(blocks, order, public)

    def address(self, symbol: Symbol) -> Address:
        return Address(self.names[symbol.name], symbol.offset)

    def constant(self, slot: Slot) -> Value | None:
        if isinstance(slot.constant, Symbol):
            return self.address(slot.constant)
        if slot.constant is not None and slot.type.kind is Kind.FLOAT:
            return floats.from_bits(slot.constant, slot.type.bits)
        return slot.constant

    def _block(self, variable: Global) -> MemoryBlock:
        if variable.size is None:
            least, most = 0, 1 << 8 * self._pointer_size
        else:
            least = most = variable.size
        if variable.image is None:
            storage = Storage.EXTERN_CONSTANT if variable.constant else Storage.EXTERN
            return MemoryBlock(
                variable.name, storage, least, most, variable.align, UNKNOWN, volatile=variable.volatile
            )
        contents = Contents.repeating(0)
        for offset, part in variable.image:
            if isinstance(part, Symbol):
                contents.write(offset, self._pointer_size, self.address(part))
            elif part:
                contents.paste(offset, len(part), Contents.repeating(part, len(part)))
        storage = Storage.CONSTANT if variable.constant else Storage.STATIC
        return MemoryBlock(variable.name, storage, least, most, variable.align, contents)
