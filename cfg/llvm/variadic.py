"""Variadic arguments.

clang expands `va_arg` into the target's own code, which looks in the saved registers first and then
on the stack. Here the caller lays all extra arguments out as if on the stack, and `va_start` says that
the registers are used up.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import Kind, Reg, Store, Type, integer
from amc_ir.cfg.llvm.layout import Layout, round_up
from amc_ir.cfg.llvm.memory import Memory
from amc_ir.cfg.llvm.numeric import mask_pointer
from amc_ir.cfg.llvm.refusal import Unsupported
from amc_ir.cfg.llvm.syntax import Argument
from amc_ir.cfg.llvm.types import IRType, Vector


@dataclass(frozen=True, slots=True)
class Convention:
    """Arguments take whole slots, at their own alignment up to `most_align`.

    A `va_list` has `list_size` bytes, or else is one pointer. The pointer to the next argument lies at
    `cursor`, and `counters` are the offsets and values of the 32-bit fields that count registers. On a
    big-endian target a short scalar lies at the end of its slot.
    """

    slot: int
    most_align: int
    list_size: int | None = None
    cursor: int = 0
    counters: tuple[tuple[int, int], ...] = ()
    structs_by_address: bool = False
    address_aligned_as_struct: bool = False


def convention(layout: Layout) -> Convention:
    triple, word = layout.target.triple, layout.target.pointer.size
    windows = re.search("windows|mingw|cygwin|uefi", triple)
    apple = "-apple-" in triple
    match triple.partition("-")[0]:
        case "x86_64" | "aarch64" if windows:
            return Convention(8, 8)
        case "x86_64":
            return Convention(8, 64, 8 + 2 * word, cursor=8, counters=((0, 48), (4, 304)))
        case "aarch64" | "arm64" | "arm64e" if apple:
            return Convention(8, 16)
        case "aarch64" | "arm64" | "aarch64_be" if word == 8:
            return Convention(8, 16, 32, counters=((24, 0), (28, 0)))
        case "i386" | "i486" | "i586" | "i686":
            return Convention(4, 4)
        case "riscv32" | "riscv64" | "loongarch64":
            return Convention(word, min(2 * word, layout.stack_align))
        case "powerpc64" | "powerpc64le":
            return Convention(8, 16)
        case "powerpc" if "linux" in triple:  # Its two counters are bytes, of which 8 means "none left".
            return Convention(
                4, 64, 12, 4, ((0, 0x08080000),), structs_by_address=True, address_aligned_as_struct=True
            )
        case "msp430":
            return Convention(2, 2, structs_by_address=True)
        case "wasm32":
            return Convention(4, 16, structs_by_address=True)
        case arch if arch.startswith(("arm", "thumb")) and "eabi" in triple:
            return Convention(4, 8)
    raise Unsupported(
        f"the passing of variadic arguments on the target '{triple}'",
        "choose an x86, ARM, AArch64, RISC-V, PowerPC or WebAssembly --target with the same type sizes",
    )


class Variadic:
    def __init__(self, draft: Draft, layout: Layout, memory: Memory) -> None:
        self._draft = draft
        self._layout = layout
        self._memory = memory

    @cached_property
    def _convention(self) -> Convention:
        return convention(self._layout)

    def pack(self, arguments: Sequence[tuple[Argument, Sequence[Reg]]]) -> Reg:
        """A buffer that holds the arguments, for `Call.rest`."""
        placed, size, strictest = [], 0, self._draft.target.pointer.size
        for argument, values in arguments:
            type = argument.byval or argument.value.type
            # On a plain pointer, `align` speaks of the object that it points to.
            stated = None if type == self._draft.target.pointer else argument.align
            align = self._align(type, stated)
            if argument.byval and self._convention.structs_by_address:
                values = [self._memory.duplicate(values[0], argument.byval, argument.align)]
                argument, type = Argument(argument.value), argument.value.type
                align = align if self._convention.address_aligned_as_struct else self._convention.slot
            offset = round_up(size, align)
            placed.append((offset + self._padding(type), argument, values))
            size, strictest = offset + self._extent(type), max(strictest, align)

        buffer = self._draft.local(size, strictest, "...")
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
        buffer = draft.local(len(wide) * word.size, word.size, "...")
        for index, value in enumerate(wide):
            draft.emit(Store(draft.offset(buffer, index * word.size), value))
        return buffer

    def start(self, va_list: Reg) -> None:
        draft = self._draft
        if draft.rest is None:
            raise Unsupported("va_start without variadic parameters", "end the parameter list with '...'")
        draft.emit(Store(draft.offset(va_list, self._convention.cursor), draft.rest))
        for offset, used_up in self._convention.counters:
            draft.emit(Store(draft.offset(va_list, offset), draft.constant(integer(32), used_up)))

    def copy(self, target: Reg, source: Reg) -> None:
        self._memory.copy(target, source, self._convention.list_size or self._draft.target.pointer.size)

    def next(self, va_list: Reg, type: IRType) -> list[Reg]:
        """The `va_arg` instruction."""
        draft = self._draft
        cursor = draft.offset(va_list, self._convention.cursor)
        address = draft.load(cursor, draft.target.pointer)
        if (align := self._align(type, None)) > self._convention.slot:
            mask = draft.constant(draft.target.size_type, -align)
            address = mask_pointer(draft, draft.offset(address, align - 1), mask)
        draft.emit(Store(cursor, draft.offset(address, self._extent(type))))
        return self._memory.load(draft.offset(address, self._padding(type)), type)

    def _padding(self, type: IRType) -> int:
        if self._draft.target.big_endian and isinstance(type, Type):
            return max(0, self._convention.slot - type.size)
        return 0

    def _align(self, type: IRType, stated: int | None) -> int:
        slot, most = self._convention.slot, self._convention.most_align
        if most == 4 and (isinstance(type, Vector) or type == Type(Kind.FLOAT, 128) or (stated or 0) > most):
            # On i386 their alignment varies with the system and with the version of clang.
            raise Unsupported("a variadic argument of a vector or 128-bit type", "pass a pointer to it")
        return max(slot, min(most, stated or self._layout.align(type)))

    def _extent(self, type: IRType) -> int:
        return round_up(self._layout.size(type), self._convention.slot)
