"""The registers that hold each of a function's values."""

from collections.abc import Sequence

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import BOOL, BYTE, Fault, Reach, Reg
from amc_ir.cfg.llvm.constants import Constants
from amc_ir.cfg.llvm.operations import Operations
from amc_ir.cfg.llvm.syntax import Aggregate, Local, Operation, Text, Undefined, Value, Zero
from amc_ir.cfg.llvm.types import check_count, lane, scalars
from amc_ir.cfg.program import Symbol

# clang folds `1 / 0`, `INT_MIN / -1`, `1 << 40` and `(int)1e30` to the same `poison`.
_FOLDED = (Fault.DIVISION_BY_ZERO, Fault.SIGNED_OVERFLOW, Fault.INVALID_SHIFT, Fault.INVALID_CONVERSION)

# The operands that are `poison` merely because their value does not matter.
_FILLERS = {"insertvalue": (0,), "insertelement": (0,), "shufflevector": (0, 1, 2), "freeze": (0,)}


class Operands:
    """Two values may share a register: in SSA form a copy is never used once its source is stale."""

    def __init__(
        self, draft: Draft, constants: Constants, operations: Operations, *, optimised: bool
    ) -> None:
        self.locals: dict[str, Sequence[Reg]] = {}
        self._draft = draft
        self._constants = constants
        self._operations = operations
        self._optimised = optimised

    def scalar(self, value: Value) -> Reg:
        (reg,) = self.flatten(value)
        return reg

    def flatten(self, value: Value, *, filler: bool = False) -> Sequence[Reg]:
        """A value's registers. Constants that need instructions get them at the cursor."""
        if isinstance(value, Local):
            return self.locals[value.name]
        draft = self._draft
        check_count(value.type)
        folded = self._constants.fold(value)
        if isinstance(folded, int):
            return [draft.constant(lane(value.type), folded)]
        if isinstance(folded, Symbol):
            return [draft.convert(draft.constant(draft.target.pointer, folded), lane(value.type))]
        match value:
            case Zero(type):
                return [draft.constant(each, 0) for each in scalars(type)]
            case Text(_, data):
                return [draft.constant(BYTE, byte) for byte in data]
            case Aggregate(_, members):
                return [reg for member in members for reg in self.flatten(member, filler=filler)]
            case Undefined(type, poison):
                if poison and not (filler or self._optimised):
                    self._folded_fault()
                return [draft.input(each, "undef", unassigned=True, vague=poison) for each in scalars(type)]
        assert isinstance(value, Operation), "every other constant folds"
        return self.evaluate(value)

    def evaluate(self, operation: Operation) -> Sequence[Reg]:
        fillers = _FILLERS.get(operation.opcode, ())
        operands = [self.flatten(value, filler=i in fillers) for i, value in enumerate(operation.operands)]
        return self._operations.compute(operation, operands)

    def _folded_fault(self) -> None:
        happened = self._draft.input(BOOL, "poison", unassigned=True, vague=True)
        for fault in _FOLDED:
            self._draft.emit(Reach(fault.value, happened))
