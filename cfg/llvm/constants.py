"""Constants: their values as numbers or addresses, and the bytes that they put in memory."""

import copy
import operator
from collections.abc import Iterator
from typing import Literal

from amc_ir.cfg.instructions import Kind, Type
from amc_ir.cfg.llvm.layout import signed
from amc_ir.cfg.llvm.module import Module
from amc_ir.cfg.llvm.refusal import Unsupported
from amc_ir.cfg.llvm.syntax import (
    AddressExpression,
    Aggregate,
    BlockAddress,
    Number,
    Operation,
    Text,
    Undefined,
    Value,
    Zero,
)
from amc_ir.cfg.llvm.types import Vector, is_incomplete, lane
from amc_ir.cfg.program import Global, Symbol

_ARITHMETIC = {"add": operator.add, "sub": operator.sub, "mul": operator.mul, "xor": operator.xor}
_RESIZING = ("trunc", "bitcast", "ptrtoint", "ptrtoaddr", "inttoptr", "addrspacecast")


class Constants:
    def __init__(self, module: Module) -> None:
        self._module = module
        self._layout = module.layout
        self._target = module.layout.target
        self._order: Literal["big", "little"] = "big" if self._target.big_endian else "little"
        self._labels: dict[tuple[str, str], int] = {}
        self._globals: dict[str, Global] = {}

    def within(self, name: str) -> "Constants":
        """The same constants, under the data layout of this function or variable."""
        view = copy.copy(self)
        view._layout = self._module.layout_of(name)
        return view

    def symbol(self, name: str) -> Symbol:
        """What a name stands for, once aliases are resolved."""
        if name in self._module.aliases:
            aliasee = self.fold(self._module.aliasee(name))
            if not isinstance(aliasee, Symbol):
                raise Unsupported(f"the alias '{name}'", "use what it stands for")
            return aliasee
        if self._module.is_weak_reference(name):
            raise Unsupported(
                f"the weak reference '{name}', whose address may be null",
                "add a file that defines it, or declare it without the weak attribute",
            )
        return Symbol(name)

    def label(self, function: str, label: str) -> int:
        """The number that stands for a label's address."""
        return self._labels.setdefault((function, label), len(self._labels) + 1)

    def fold(self, value: Value) -> int | Symbol | None:
        """A scalar constant's value, unless it takes instructions to compute it."""
        match value:
            case Number(_, pattern):
                return pattern
            case AddressExpression(_, name):
                return self.symbol(name)
            case BlockAddress(_, function, label):
                return self.label(function, label)
            case Operation(type=Type(kind, bits)):
                folded = self._fold_expression(value)
                if isinstance(folded, Symbol):
                    holds_address = kind is not Kind.FLOAT and bits == self._target.pointer_bits
                    return Symbol(folded.name, signed(folded.offset, bits)) if holds_address else None
                return None if folded is None else folded % (1 << bits)
        return None

    def _fold_expression(self, expression: Operation) -> int | Symbol | None:
        operands = [self.fold(operand) for operand in expression.operands]
        if expression.opcode in _RESIZING:
            return operands[0]
        match expression.opcode, *operands:
            case opcode, int(left), int(right) if opcode in _ARITHMETIC:
                return int(_ARITHMETIC[opcode](left, right))
            case ("add", Symbol(name, offset), int(more)) | ("add", int(more), Symbol(name, offset)):
                return Symbol(name, offset + more)
            case "sub", Symbol(name, offset), int(less):
                return Symbol(name, offset - less)
            case "sub", Symbol(name, offset), Symbol(other, less) if name == other:
                return offset - less
            case "getelementptr", int() | Symbol() as base, *_:
                indices = [
                    signed(index, lane(operand.type).bits) if isinstance(index, int) else None
                    for index, operand in zip(operands[1:], expression.operands[1:], strict=True)
                ]
                distance, unknown = self._layout.path(expression.subject, indices)
                if not unknown:
                    return (
                        base + distance
                        if isinstance(base, int)
                        else Symbol(base.name, base.offset + distance)
                    )
        return None

    def variable(self, name: str) -> Global:
        if name not in self._globals:
            entry = self._module.globals[name]
            type, initialiser, align = self._module.variable(name)
            layout = self._module.layout_of(name)
            size = None if initialiser is None and is_incomplete(type) else layout.size(type)
            align = align or (1 if size is None else layout.align(type))
            unknown = "constant" not in entry.flags and (isinstance(initialiser, Undefined) or entry.retained)
            image = None if initialiser is None or unknown else self.within(name)._image(initialiser)
            self._globals[name] = Global(
                name,
                size,
                align,
                image,
                "constant" in entry.flags,
                entry.public,
                placed=entry.placed,
                declared_volatile=self._module.is_declared_volatile(name),
            )
        return self._globals[name]

    def string(self, address: Symbol) -> bytes | None:
        """The C string at an address, if it is constant and ends within its object."""
        entry = self._module.globals.get(address.name)
        if entry is None or "constant" not in entry.flags:
            return None
        variable = self.variable(address.name)
        if variable.image is None or variable.size is None or address.offset < 0:
            return None
        text = b""
        for offset, part in variable.image:
            position = address.offset + len(text)
            if offset > position or 0 in text:
                break
            if isinstance(part, bytes):
                text += part[position - offset :]
            elif position < offset + self._target.pointer.size:
                return None
        text = text.partition(b"\0")[0]
        return text if address.offset + len(text) < variable.size else None

    def _image(self, initialiser: Value) -> tuple[tuple[int, bytes | Symbol], ...]:
        runs: list[tuple[int, bytearray | Symbol]] = []
        for offset, part in self._parts(initialiser, 0):
            if isinstance(part, Symbol):
                runs.append((offset, part))
            elif runs and isinstance(last := runs[-1][1], bytearray) and runs[-1][0] + len(last) == offset:
                last.extend(part)
            else:
                runs.append((offset, bytearray(part)))
        return tuple((offset, run if isinstance(run, Symbol) else bytes(run)) for offset, run in runs)

    def _parts(self, value: Value, offset: int) -> Iterator[tuple[int, bytes | Symbol]]:
        match value:
            case Zero() | Undefined() | Number(_, 0):
                pass  # In static storage `undef` is padding, and C has it zeroed.
            case Text(_, data):
                if data := data.rstrip(b"\0"):
                    yield offset, data
            case Aggregate(type, members):
                if isinstance(type, Vector) and lane(type).bits % 8:
                    raise Unsupported("a static vector of bits", "use an integer")
                for index, member in enumerate(members):
                    yield from self._parts(member, offset + self._layout.offset(type, index))
            case _:
                folded = self.fold(value)
                if folded is None:
                    raise Unsupported(
                        "an initialiser that is neither a number nor a whole address plus an offset",
                        "assign the value at run time",
                    )
                if isinstance(folded, Symbol):
                    yield offset, folded
                elif folded:
                    yield offset, folded.to_bytes(lane(value.type).size, self._order)
