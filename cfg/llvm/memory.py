"""Loads and stores of any type, as accesses of scalars that are whole bytes wide."""

from collections.abc import Iterator, Sequence
from typing import cast

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import BOOL, BinaryOp, Copy, Load, Reg, Store, Type, integer
from amc_ir.cfg.llvm import vectors
from amc_ir.cfg.llvm.layout import Layout
from amc_ir.cfg.llvm.numeric import apply
from amc_ir.cfg.llvm.refusal import Unsupported
from amc_ir.cfg.llvm.types import (
    Array,
    IRType,
    Struct,
    Vector,
    check_count,
    lane,
    member,
    scalars,
    unsupported,
)

_UPDATES = {op: op for op in ("add", "sub", "and", "or", "xor", "umin", "umax", "fadd", "fsub")}
_UPDATES |= {"min": "smin", "max": "smax"}
_FLOAT_UPDATES = {"fmin": "fmin", "fmax": "fmax", "fminimum": "minimum", "fmaximum": "maximum"}


class MemoryReader:
    def __init__(self, draft: Draft, layout: Layout) -> None:
        self._draft = draft
        self._layout = layout

    def _is_packed(self, type: Type, align: int | None) -> bool:
        return align is not None and align < min(type.size, self._draft.target.pointer.size)

    def load(
        self,
        pointer: Reg,
        type: IRType,
        *,
        volatile: bool = False,
        align: int | None = None,
        atomic: bool = False,
    ) -> list[Reg]:
        draft = self._draft
        if isinstance(type, Type):
            whole = integer(8 * type.size) if type.bits % 8 else type
            value = draft.load(
                pointer, whole, volatile=volatile, packed=self._is_packed(type, align), atomic=atomic
            )
            return [value if whole is type else draft.cast("trunc", value, type)]
        check_count(type)
        if packed := _packed(type):
            return vectors.bitcast(draft, self.load(pointer, packed, volatile=volatile), lane(type))
        return [
            reg
            for address, part in self._members(pointer, type)
            for reg in self.load(address, part, volatile=volatile, align=align)
        ]

    def store(
        self,
        pointer: Reg,
        type: IRType,
        values: Sequence[Reg],
        *,
        volatile: bool = False,
        align: int | None = None,
        atomic: bool = False,
    ) -> None:
        draft = self._draft
        if isinstance(type, Type):
            value = draft.cast("zext", values[0], integer(8 * type.size)) if type.bits % 8 else values[0]
            draft.emit(Store(pointer, value, volatile, self._is_packed(type, align), atomic))
        elif packed := _packed(type):
            self.store(pointer, packed, vectors.bitcast(draft, values, packed), volatile=volatile)
        else:
            end = 0
            for address, part in self._members(pointer, type):
                start, end = end, end + len(scalars(part))
                self.store(address, part, values[start:end], volatile=volatile, align=align)

    def copy(self, target: Reg, source: Reg, size: int) -> None:
        self._draft.emit(Copy(target, source, self._draft.constant(self._draft.target.size_type, size)))

    def duplicate(self, source: Reg, type: IRType, align: int | None, name: str = "") -> Reg:
        """A copy of an object that lasts until the function returns."""
        size = self._layout.size(type)
        target = self._draft.local(size, align or self._layout.align(type), name)
        self.copy(target, source, size)
        return target

    def _load_exclusive(self, pointer: Reg, type: Type, *, volatile: bool) -> Reg:
        draft = self._draft
        dest = draft.register(type)
        draft.emit(Load(dest, pointer, volatile, draft.site(), atomic=True, exclusive=True))
        return dest

    def update(self, op: str, pointer: Reg, operand: Reg, *, volatile: bool) -> list[Reg]:
        """`atomicrmw`."""
        draft, type = self._draft, self._draft.type_of(operand)
        old = self._load_exclusive(pointer, type, volatile=volatile)
        if op == "xchg":
            new = operand
        elif op == "nand":
            new = draft.binary("xor", draft.binary("and", old, operand), draft.constant(type, -1))
        elif op in _UPDATES:
            new = draft.binary(cast(BinaryOp, _UPDATES[op]), old, operand)
        elif op in _FLOAT_UPDATES:
            new = apply(draft, _FLOAT_UPDATES[op], old, operand)
        else:
            raise Unsupported(f"the instruction 'atomicrmw {op}'")
        self.store(pointer, type, [new], volatile=volatile, atomic=True)
        return [old]

    def exchange(self, pointer: Reg, expected: Reg, desired: Reg, *, volatile: bool, weak: bool) -> list[Reg]:
        """`cmpxchg`. A weak one may fail although the values are equal."""
        draft, type = self._draft, self._draft.type_of(expected)
        old = self._load_exclusive(pointer, type, volatile=volatile)
        equal = draft.compare("eq", old, expected)
        if weak:
            equal = draft.binary("and", equal, draft.input(BOOL, "weak compare-and-exchange"))
        self.store(pointer, type, [draft.select(equal, desired, old)], volatile=volatile, atomic=True)
        return [old, equal]

    def _members(self, pointer: Reg, type: IRType) -> Iterator[tuple[Reg, IRType]]:
        if not isinstance(type, Struct | Array | Vector):
            raise unsupported(type)
        for index in range(len(type.fields) if isinstance(type, Struct) else type.count):
            yield self._draft.offset(pointer, self._layout.offset(type, index)), member(type, index)


def _packed(type: IRType) -> Type | None:
    """A vector whose lanes are not whole bytes lies in memory as one integer."""
    if isinstance(type, Vector) and lane(type).bits % 8:
        return integer(type.count * lane(type).bits)
    return None
