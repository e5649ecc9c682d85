"""Counts of leading and trailing zeros, which are undefined at 0.

Clang also counts first and tests afterwards, for `ffs` and wherever it optimises. That is no error.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import BOOL, Fault, Reach, Reg, Type
from amc_ir.cfg.llvm.control import require
from amc_ir.cfg.llvm.numeric import apply
from amc_ir.cfg.llvm.syntax import Invocation, Local, Number, Operation, Statement, Value, Zero

# These hand an undefined operand on to their result, and do no harm.
_PASSIVE = frozenset({"add", "sub", "mul", "and", "or", "xor", "shl", "trunc", "zext", "sext", "icmp"})
# For these clang defines `__builtin_clz(0)` as the width. gcc does not.
_DEFINED_BY_CLANG = re.compile(r"arm|thumb|aarch64|powerpc|ppc|wasm|mips|hexagon")


class ZeroCounts:
    def __init__(self, draft: Draft, body: Sequence[Statement], *, optimised: bool) -> None:
        self._draft = draft
        self._body = body
        self._optimised = optimised

    def lower(self, name: str, call: Invocation, result: str, lanes: Sequence[Reg]) -> list[Reg]:
        operand, flag = (argument.value for argument in call.arguments)
        discarded = self._is_discarded(result, operand)
        if isinstance(flag, Number) and flag.pattern:
            return [self._undefined_at_zero(name, lane, discarded) for lane in lanes]
        if not discarded and self._is_undefined_for_gcc(operand):
            self._may_fail(*lanes)
        return [apply(self._draft, name, lane) for lane in lanes]

    def _undefined_at_zero(self, name: str, value: Reg, discarded: bool) -> Reg:
        draft = self._draft
        if self._optimised and not discarded:  # The test may yet come, in a form that is not known here.
            self._may_fail(value)
            unknown = draft.input(draft.type_of(value), "poison", unassigned=True, vague=True)
            return draft.select(draft.nonzero(value), apply(draft, name, value), unknown)
        if not discarded:
            require(draft, draft.nonzero(value), Fault.INVALID_ARGUMENT)
        draft.site()  # The draws that follow are keyed by their sites, and a seed must keep its counts.
        # The count for 0 is not used, so it need not widen the range.
        return apply(draft, name, draft.binary("umax", value, draft.constant(draft.type_of(value), 1)))

    def _may_fail(self, value: Reg) -> None:
        draft = self._draft
        zero = draft.compare("eq", value, draft.constant(draft.type_of(value), 0))
        perhaps = draft.input(BOOL, "poison", unassigned=True, vague=True)
        draft.emit(Reach(Fault.INVALID_ARGUMENT.value, draft.binary("and", zero, perhaps)))

    def _is_undefined_for_gcc(self, operand: Value) -> bool:
        if self._optimised or not _DEFINED_BY_CLANG.match(self._draft.target.triple):
            return False
        match self._definitions.get(operand.name) if isinstance(operand, Local) else None:
            case Operation("select", [_, Local(_, inverted), original]):  # `__builtin_clrsb` makes this.
                inversion = self._definitions.get(inverted)
                if isinstance(inversion, Operation) and inversion.operands[:1] == (original,):
                    return False
        return isinstance(operand.type, Type)

    def _is_discarded(self, count: str, operand: Value) -> bool:
        """Whether all that is made of the count goes into selects that drop it where the operand is 0."""
        pending, seen, selected = [count], {count}, False
        while pending:
            for user, operation, position in self._uses[pending.pop()]:
                if not isinstance(operation, Operation):
                    return False
                if operation.opcode == "select" and self._rules_out_zero(operation, position, operand):
                    selected = True
                elif operation.opcode not in _PASSIVE:
                    return False
                elif user not in seen:
                    seen.add(user)
                    pending.append(user)
        return selected

    def _rules_out_zero(self, select: Operation, position: int, operand: Value) -> bool:
        condition = select.operands[0]
        if isinstance(condition, Number):  # Clang has folded the test of a constant operand.
            return position == (2 if condition.pattern else 1)
        match self._definitions.get(condition.name) if isinstance(condition, Local) else None:
            case Operation("icmp", [tested, Number(_, 0) | Zero()], variant=variant) if tested == operand:
                return (variant, position) in (("eq", 2), ("ne", 1))
        return False

    @cached_property
    def _definitions(self) -> dict[str | None, Operation | Invocation]:
        return {statement.result: statement.operation for statement in self._body}

    @cached_property
    def _uses(self) -> defaultdict[str, list[tuple[str, Operation | Invocation, int]]]:
        """For each value, the result and the operation of each user, and which operand it is there."""
        uses = defaultdict(list)
        for result, operation, _, _ in self._body:
            if isinstance(operation, Operation):
                operands = operation.operands
            else:
                operands = tuple(argument.value for argument in operation.arguments)
            for position, operand in enumerate(operands):
                if isinstance(operand, Local):
                    uses[operand.name].append((result or "", operation, position))
        return uses
