"""Variadic arguments.

clang expands `va_arg` into the target's own code, which looks in the saved registers first and then
on the stack. Here the caller lays all extra arguments out as if on the stack, and `va_start` says that
the registers are used up. On x86-64 the caller saves the registers too, below the stack's arguments.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import Kind, Move, Reg, Store, Type, integer
from amc_ir.cfg.llvm import registers
from amc_ir.cfg.llvm.layout import Layout, round_up
from amc_ir.cfg.llvm.memory import MemoryReader
from amc_ir.cfg.llvm.numeric import mask_pointer
from amc_ir.cfg.llvm.refusal import Unsupported
from amc_ir.cfg.llvm.syntax import Argument, Local
from amc_ir.cfg.llvm.types import Array, IRType, Vector

_ANY_ALIGN = 1 << 32
# Where the first offsets into the saved registers lie, counted down from the stack's arguments.
_COUNTERS = registers.SAVED_BYTES + 16


@dataclass(frozen=True, slots=True)
class Convention:
    """Arguments take whole slots, at their own alignment up to `max_align`.

    A `va_list` has `list_size` bytes, or else is one pointer. The pointer to the next argument lies at
    `cursor`, and `counters` are the offsets and values of the 32-bit fields that count registers. On a
    big-endian target a short scalar lies at the end of its slot. A scalar or a vector of more than
    `max_direct` bytes is passed by address. A `_BitInt` may be aligned less than an `__int128`.
    """

    slot: int
    max_align: int
    list_size: int | None = None
    cursor: int = 0
    counters: tuple[tuple[int, int], ...] = ()
    structs_by_address: bool = False
    address_aligned_as_struct: bool = False
    saves_registers: bool = False
    max_direct: int | None = None
    max_integer_align: int = 16
    max_bit_int_align: int = 8


def convention(layout: Layout) -> Convention:
    triple, word = layout.target.triple, layout.target.pointer.size
    windows = re.search("windows|mingw|cygwin|uefi", triple)
    apple = "-apple-" in triple
    match triple.partition("-")[0]:
        case "x86_64" if windows:
            return Convention(8, 8, max_direct=8)
        case "aarch64" if windows:
            return Convention(8, 8)
        case "x86_64":
            return Convention(8, _ANY_ALIGN, 8 + 2 * word, cursor=8, saves_registers=True)
        case "aarch64" | "arm64" | "arm64e" if apple:
            return Convention(8, 16, max_bit_int_align=16)
        case "aarch64" | "arm64" | "aarch64_be" if word == 8:
            return Convention(8, 16, 32, counters=((24, 0), (28, 0)), max_bit_int_align=16)
        case "i386" | "i486" | "i586" | "i686":
            return Convention(4, 4)
        case "riscv32" | "riscv64":
            return Convention(word, min(2 * word, layout.stack_align), max_direct=2 * word)
        case "loongarch64":
            return Convention(8, 16, max_bit_int_align=16)
        case "powerpc64" | "powerpc64le":
            return Convention(8, 16, max_integer_align=8)
        case "powerpc" if "linux" in triple:  # Its two counters are bytes, of which 8 means "none left".
            return Convention(
                4,
                _ANY_ALIGN,
                12,
                4,
                ((0, 0x08080000),),
                structs_by_address=True,
                address_aligned_as_struct=True,
            )
        case "msp430":
            return Convention(2, 2, structs_by_address=True)
        case "wasm32":
            return Convention(4, _ANY_ALIGN, structs_by_address=True)
        case arch if arch.startswith(("arm", "thumb")) and "eabi" in triple:
            return Convention(4, 8)
    raise Unsupported(
        f"the passing of variadic arguments on the target '{triple}'",
        "choose an x86, ARM, AArch64, RISC-V, PowerPC or WebAssembly --target with the same type sizes",
    )


class Variadic:
    def __init__(self, draft: Draft, layout: Layout, memory: MemoryReader) -> None:
        self._draft = draft
        self._layout = layout
        self._memory = memory

    @cached_property
    def _convention(self) -> Convention:
        return convention(self._layout)

    @cached_property
    def _saves_registers(self) -> bool:
        try:
            return self._convention.saves_registers
        except Unsupported:  # A call that has no variadic argument needs no convention.
            return False

    def pack(self, every: Sequence[Argument], arguments: Sequence[tuple[Argument, Sequence[Reg]]]) -> Reg:
        """A buffer for `Call.rest`, with the last `arguments` of `every` one. All take registers."""
        saved: Sequence[int | None] = [None] * len(arguments)
        first = None
        if self._saves_registers:
            saved, first = registers.assign(every, len(every) - len(arguments))
        placed, size, strictest = [], 0, self._draft.target.pointer.size
        for (argument, values), register in zip(arguments, saved, strict=True):
            if register is not None:
                placed.append((register - registers.SAVED_BYTES, argument, values))
                continue
            type = argument.byval or argument.value.type
            # On a plain pointer, `align` speaks of the object that it points to.
            stated = None if type == self._draft.target.pointer else argument.align
            align = self._align(type, stated)
            if argument.byval and self._convention.structs_by_address:
                values = [self._memory.duplicate(values[0], argument.byval, argument.align)]
                argument, type = Argument(argument.value), argument.value.type
                align = align if self._convention.address_aligned_as_struct else self._convention.slot
            elif not argument.byval and self._is_indirect(type):
                copy = self._draft.local(self._layout.size(type), self._layout.align(type))
                self._memory.store(copy, type, values)
                type, values, align = self._draft.target.pointer, [copy], self._convention.slot
                argument = Argument(Local(type, ""))
            elif not argument.byval and isinstance(type, Type) and type.kind is Kind.INTEGER:
                # `va_arg` loads all the bytes of a `_BitInt`.
                type = integer(8 * self._layout.size(type))
                argument, values = Argument(Local(type, "")), [self._draft.convert(values[0], type)]
            offset = round_up(size, align)
            placed.append((offset + self._padding(type), argument, values))
            size, strictest = offset + self._extent(type), max(strictest, align)

        buffer = self._buffer(size, strictest, first)
        for offset, argument, values in placed:
            address = self._draft.offset(buffer, offset)
            if argument.byval:
                self._memory.copy(address, values[0], self._layout.size(argument.byval))
            else:
                self._memory.store(address, argument.value.type, values)
        return buffer

    def pack_pointers(self, values: Sequence[Reg]) -> Reg:
        """A buffer from which outside code can reach all that the values point to."""
        draft, word = self._draft, self._draft.target.pointer
        wide = [v for v in values if draft.type_of(v) in (word, draft.target.size_type)]
        buffer = self._buffer(len(wide) * word.size, word.size, None)
        for index, value in enumerate(wide):
            draft.emit(Store(draft.offset(buffer, index * word.size), value))
        return buffer

    def _buffer(self, size: int, align: int, first: Mapping[registers.Bank, int] | None) -> Reg:
        """Room for the stack's arguments. `first` has the offset of each bank's first saved register."""
        draft = self._draft
        if not self._saves_registers:
            return draft.local(size, align, "...")
        below = round_up(_COUNTERS, align := max(align, 16))
        buffer = draft.offset(draft.local(below + size, align, "..."), below)
        for bank in registers.BANKS:
            offset = draft.constant(integer(32), first[bank] if first else bank.end)
            draft.emit(Store(draft.offset(buffer, bank.counter - _COUNTERS), offset))
        return buffer

    def start(self, va_list: Reg) -> None:
        draft = self._draft
        if draft.rest is None:
            raise Unsupported("va_start without variadic parameters", "end the parameter list with '...'")
        draft.emit(Store(draft.offset(va_list, self._convention.cursor), draft.rest))
        for offset, used_up in self._convention.counters:
            draft.emit(Store(draft.offset(va_list, offset), draft.constant(integer(32), used_up)))
        if self._saves_registers:
            self._memory.copy(va_list, draft.offset(draft.rest, -_COUNTERS), 8)
            draft.emit(Store(self._save_area(va_list), draft.offset(draft.rest, -registers.SAVED_BYTES)))

    def _save_area(self, va_list: Reg) -> Reg:
        return self._draft.offset(va_list, self._convention.cursor + self._draft.target.pointer.size)

    def copy(self, target: Reg, source: Reg) -> None:
        self._memory.copy(target, source, self._convention.list_size or self._draft.target.pointer.size)

    def next(self, va_list: Reg, type: IRType) -> list[Reg]:
        """The `va_arg` instruction."""
        draft = self._draft
        if self._is_indirect(type):
            return self._memory.load(self.next(va_list, draft.target.pointer)[0], type)
        if not (self._saves_registers and (needed := registers.demand(type))):
            return self._memory.load(self._next_on_stack(va_list, type), type)
        (bank, count), word = needed, integer(32)
        address, counter = draft.register(draft.target.pointer), draft.offset(va_list, bank.counter)
        offset = draft.load(counter, word)
        end = draft.binary("add", offset, draft.constant(word, count * bank.size))
        saved, stacked, done = draft.block(), draft.block(), draft.block()
        draft.branch(draft.compare("ule", end, draft.constant(word, bank.end)), saved, stacked)
        draft.node = saved
        area = draft.load(self._save_area(va_list), draft.target.pointer)
        draft.emit(Move(address, draft.offset(area, 0, [(draft.convert(offset, draft.target.size_type), 1)])))
        draft.emit(Store(counter, end))
        draft.jump(done)
        draft.node = stacked
        draft.emit(Move(address, self._next_on_stack(va_list, type)))
        draft.jump(done)
        draft.node = done
        return self._memory.load(address, type)

    def _next_on_stack(self, va_list: Reg, type: IRType) -> Reg:
        draft = self._draft
        cursor = draft.offset(va_list, self._convention.cursor)
        address = draft.load(cursor, draft.target.pointer)
        if (align := self._align(type, None)) > self._convention.slot:
            mask = draft.constant(draft.target.size_type, -align)
            address = mask_pointer(draft, draft.offset(address, align - 1), mask)
        draft.emit(Store(cursor, draft.offset(address, self._extent(type))))
        return draft.offset(address, self._padding(type))

    def _is_indirect(self, type: IRType) -> bool:
        most = self._convention.max_direct
        return most is not None and isinstance(type, Type | Vector) and self._layout.size(type) > most

    def _padding(self, type: IRType) -> int:
        if self._draft.target.big_endian and isinstance(type, Type):
            return max(0, self._convention.slot - type.size)
        return 0

    def _align(self, type: IRType, stated: int | None) -> int:
        slot, most = self._convention.slot, self._convention.max_align
        if most == 4 and (isinstance(type, Vector) or type == Type(Kind.FLOAT, 128) or (stated or 0) > most):
            # On i386 their alignment varies with the system and with the version of clang.
            raise Unsupported("a variadic argument of a vector or 128-bit type", "pass a pointer to it")
        if isinstance(type, Array) and (stated or 0) > self._layout.align(type) and self._extent(type) == 32:
            # On AArch64 it may be aligned to 16 bytes or to 32, and the call does not say which.
            raise Unsupported("a variadic struct of four over-aligned doubles", "pass a pointer to it")
        if isinstance(type, Type) and type.kind is Kind.INTEGER:
            most = min(most, self._convention.max_integer_align)
            most = min(most, self._convention.max_bit_int_align) if type.bits.bit_count() > 1 else most
        return max(slot, min(most, stated or self._layout.align(type)))

    def _extent(self, type: IRType) -> int:
        return round_up(self._layout.size(type), self._convention.slot)
