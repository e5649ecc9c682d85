"""The instructions that compute values from values, lane by lane."""

from collections.abc import Sequence
from typing import cast

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import BOOL, Binary, BinaryOp, Cast, CastOp, Predicate, Reg, Type
from amc_ir.cfg.llvm import vectors
from amc_ir.cfg.llvm.grammar import BINARY, CASTS
from amc_ir.cfg.llvm.layout import Layout, signed
from amc_ir.cfg.llvm.numeric import apply
from amc_ir.cfg.llvm.refusal import Unsupported
from amc_ir.cfg.llvm.syntax import Operation
from amc_ir.cfg.llvm.types import check_count, lane


class Operations:
    def __init__(self, draft: Draft, layout: Layout, *, optimised: bool) -> None:
        self._draft = draft
        self._layout = layout
        self._optimised = optimised

    def compute(self, operation: Operation, operands: Sequence[Sequence[Reg]]) -> Sequence[Reg]:
        draft, opcode = self._draft, operation.opcode
        if opcode in BINARY:
            return [self._binary(operation, *pair) for pair in zip(*operands, strict=True)]
        if opcode == "bitcast":
            check_count(operation.type)
            return vectors.bitcast(draft, operands[0], lane(operation.type))
        if opcode in CASTS:
            return [self._cast(opcode, source, lane(operation.type)) for source in operands[0]]
        checked = not self._optimised
        match opcode:
            case "icmp" | "fcmp":
                return [self._compare(operation, *pair) for pair in zip(*operands, strict=True)]
            case "getelementptr":
                return [self._offset(operation, *each) for each in _broadcast(operands)]
            case "select":
                return [draft.select(*each) for each in _broadcast(operands)] if operands[1] else []
            case "fneg":
                return [apply(draft, "fneg", each) for each in operands[0]]
            case "freeze":  # A register never holds two values at once, so it is frozen already.
                return operands[0]
            case "extractvalue":
                return operands[0][vectors.span(operation.operands[0].type, operation.indices)]
            case "insertvalue":
                whole, part = operands
                span = vectors.span(operation.operands[0].type, operation.indices)
                return [*whole[: span.start], *part, *whole[span.stop :]]
            case "extractelement":
                lanes, (index,) = operands
                return [vectors.extract(draft, lanes, index, checked=checked)]
            case "insertelement":
                lanes, (value,), (index,) = operands
                return vectors.insert(draft, lanes, value, index, checked=checked)
            case "shufflevector":
                first, second, mask = operands
                return [self._shuffled([*first, *second], index) for index in mask]
        raise Unsupported(f"the instruction '{opcode}'")

    def _binary(self, operation: Operation, left: Reg, right: Reg) -> Reg:
        draft, op = self._draft, operation.opcode
        if op == "frem":
            return apply(draft, "fmod", left, right)
        nsw, type, amount = "nsw" in operation.flags, draft.type_of(left), draft.slots[right].constant
        # An optimiser writes a signed product so. C's own shifts come without the flag.
        if op == "shl" and nsw and self._optimised and isinstance(amount, int) and amount < type.bits - 1:
            op, right = "mul", draft.constant(type, 1 << amount)
        nsw = nsw and op != "shl"
        # A division is never moved ahead of its test, since it traps on the machine too.
        speculative = self._optimised and (nsw or op in ("shl", "lshr", "ashr"))
        dest = draft.register(type)
        draft.emit(Binary(dest, cast(BinaryOp, op), left, right, nsw, speculative))
        return dest

    def _compare(self, operation: Operation, left: Reg, right: Reg) -> Reg:
        if operation.variant in ("true", "false"):
            return self._draft.constant(BOOL, int(operation.variant == "true"))
        prefix = "f" if operation.opcode == "fcmp" else ""
        return self._draft.compare(cast(Predicate, prefix + operation.variant), left, right)

    def _cast(self, opcode: str, source: Reg, type: Type) -> Reg:
        draft = self._draft
        if opcode in ("fptrunc", "fpext", "ptrtoint", "ptrtoaddr", "inttoptr", "addrspacecast"):
            return draft.convert(source, type, signed=False)
        dest = draft.register(type)
        speculative = self._optimised and opcode in ("fptosi", "fptoui")
        draft.emit(Cast(dest, cast(CastOp, opcode), source, speculative))
        return dest

    def _offset(self, operation: Operation, base: Reg, *indices: Reg) -> Reg:
        draft = self._draft
        known: list[int | None] = []
        unknown = []
        for index in indices:
            slot = draft.slots[index]
            if isinstance(slot.constant, int):
                known.append(signed(slot.constant, slot.type.bits))
            else:
                known.append(None)
                unknown.append(self._index(index))
        constant, scales = self._layout.path(operation.subject, known)
        return draft.offset(base, constant, [term for term in zip(unknown, scales, strict=True) if term[1]])

    def _index(self, index: Reg) -> Reg:
        draft, type = self._draft, self._draft.target.size_type
        # An index is signed even if it is an `i1`, which `convert` would read as 0 or 1.
        return draft.cast("sext", index, type) if draft.type_of(index) == BOOL else draft.convert(index, type)

    def _shuffled(self, lanes: Sequence[Reg], index: Reg) -> Reg:
        draft = self._draft
        position = draft.slots[index].constant
        if isinstance(position, int):
            return lanes[position]
        return draft.input(draft.type_of(lanes[0]), "undef", unassigned=True, vague=True)


def _broadcast(operands: Sequence[Sequence[Reg]]) -> list[list[Reg]]:
    """The operands of each lane, where a scalar serves for all lanes."""
    width = max(map(len, operands))
    return [[operand[position % len(operand)] for operand in operands] for position in range(width)]
