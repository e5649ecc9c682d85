"""Calls of `llvm.*` functions."""

import re
from collections.abc import Sequence
from functools import partial, reduce

from amc_ir.cfg import mask
from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import BYTE, Copy, Fault, Fill, Havoc, LateWrite, Move, Reg, Type
from amc_ir.cfg.llvm import control, masks, numeric
from amc_ir.cfg.llvm.context import Context
from amc_ir.cfg.llvm.refusal import Unsupported
from amc_ir.cfg.llvm.syntax import AddressExpression, Aggregate, Invocation, Operation, Text, Value
from amc_ir.cfg.llvm.types import Struct, scalars

_OVERLOADS = re.compile(r"(\.(v\d+)?(i|f|bf|ppcf|p)\d+)*$")

# fmt: off
_NO_EFFECT = frozenset({
    "va_end", "prefetch", "donothing", "sideeffect", "var.annotation", "codeview.annotation",
    "experimental.noalias.scope.decl", "invariant.end", "fake.use", "pseudoprobe", "clear_cache",
    "arm.dmb", "arm.dsb", "arm.isb", "aarch64.dmb", "aarch64.dsb", "aarch64.isb",
})
_FIRST_ARGUMENT = frozenset({
    "expect", "expect.with.probability", "annotation", "ptr.annotation", "threadlocal.address", "ssa.copy",
    "launder.invariant.group", "strip.invariant.group", "arithmetic.fence", "canonicalize",
})
# fmt: on
_ANY_RESULT = frozenset({"readcyclecounter", "readsteadycounter", "returnaddress", "frameaddress"})


def lower(context: Context, callee: str, call: Invocation, result: str) -> Sequence[Reg]:
    draft = context.draft
    name = _OVERLOADS.sub("", callee).removeprefix("llvm.")
    values = [argument.value for argument in call.arguments]
    types = scalars(call.type)
    if name in _NO_EFFECT:
        return []
    if name in _FIRST_ARGUMENT:
        return context.operands.flatten(values[0])
    if name in _ANY_RESULT:
        return [draft.input(types[0], callee, unassigned=True)]
    if name == "load.relative":
        return [_relative_load(context, *values)]

    operands = [context.operands.flatten(value) for value in values]
    if name in ("ctlz", "cttz"):
        return context.zeros.lower(name, call, result, operands[0])
    if rule := _rule(context, name, types):
        return _by_lane(context, rule, call, operands)
    if name.startswith("vector.reduce.") and (step := numeric.REDUCTIONS.get(name.rpartition(".")[2])):
        lanes = [lane for operand in operands for lane in operand]
        return [reduce(lambda left, right: step(draft, types[0], left, right)[0], lanes)]

    if name in masks.ACCESSES:
        return masks.access(draft, context.memory, name, operands)
    if name == "experimental.cttz.elts":
        return [masks.first_set(draft, types[0], operands[0])]

    regs = [reg for operand in operands for reg in operand]
    match name:
        case "memcpy" | "memcpy.inline" | "memmove":
            target, source, size, volatile = regs
            size, is_volatile = _size(context, size), bool(draft.slots[volatile].constant)
            # The flag may be for either side. Only if it is surely the source's may a witness pick the bytes.
            if is_volatile and _is_fixed(draft, source) and context.is_plain_local(values[0]):
                draft.emit(Havoc(target, size, "volatile read", draft.site()))
            else:
                draft.emit(Copy(target, source, size, is_volatile))
        case "memset" | "memset.inline":
            target, byte, size, volatile = regs
            is_volatile = bool(draft.slots[volatile].constant)
            draft.emit(Fill(target, draft.convert(byte, BYTE), _size(context, size), is_volatile))
        case "lifetime.start" | "lifetime.end":  # Outside its lifetime, a local reads as anything.
            context.stack.forget(regs[-1])
        case "stacksave":
            return [context.stack.save(result)]
        case "stackrestore":
            context.stack.restore(values[0])
        case "va_start":
            context.variadic.start(*regs)
        case "va_copy":
            context.variadic.copy(*regs)
        case "arm.hint" | "aarch64.hint":  # `wfi`, `nop` and their kin
            draft.emit(LateWrite())
        case "read_register" | "read_volatile_register" if _names_primask(context, call):
            return [mask.to_primask(draft, mask.load(draft), types[0])]
        case "write_register" if _names_primask(context, call):
            mask.barrier(draft)
            mask.store(draft, mask.from_primask(draft, regs[-1]))
        case "assume":
            control.require(draft, regs[0], Fault.UNREACHABLE)
        case "trap" | "debugtrap" | "ubsantrap":
            draft.stop("abort")
        case "is.constant" | "invariant.start":
            return [draft.constant(types[0], 0)]
        case "objectsize":  # "Unknown" is always a right answer: 0 for a least size, and -1 for a greatest.
            return [draft.constant(types[0], 0 if draft.slots[regs[1]].constant else -1)]
        case "get.rounding":
            return [draft.constant(types[0], 1)]
        case _ if name.startswith("experimental.constrained."):
            raise Unsupported(
                "access to the floating-point environment",
                "compile without FENV_ACCESS, -frounding-math and -ffp-model=strict",
            )
        case _:
            raise Unsupported(f"the intrinsic '{callee}'")
    return []


def _names_primask(context: Context, call: Invocation) -> bool:
    node = call.arguments[0].value
    name = context.module.debug.string(node.data.decode()) if isinstance(node, Text) else None
    return name is not None and name.lower() == "primask"


def _rule(context: Context, name: str, types: Sequence[Type]) -> numeric.Rule | None:
    if name == "abs":
        return partial(numeric.absolute, speculative=context.optimised)
    if name == "frexp":
        return partial(numeric.frexp, exponent_type=types[-1])
    return numeric.RULES.get(name)


def _by_lane(
    context: Context, rule: numeric.Rule, call: Invocation, operands: list[Sequence[Reg]]
) -> list[Reg]:
    """A scalar argument serves for all lanes, and a pair of results is a pair of vectors."""
    first = call.type.fields[0] if isinstance(call.type, Struct) else call.type
    lanes = [
        rule(context.draft, type, *(operand[position % len(operand)] for operand in operands))
        for position, type in enumerate(scalars(first))
    ]
    return [reg for vector in zip(*lanes, strict=True) for reg in vector]


def _size(context: Context, size: Reg) -> Reg:
    draft = context.draft
    known = draft.slots[size].constant
    if isinstance(known, int):
        return draft.constant(draft.target.size_type, known)
    return draft.convert(size, draft.target.size_type, signed=False)


def _is_fixed(draft: Draft, pointer: Reg) -> bool:
    address = draft.slots[pointer].constant
    return isinstance(address, int) and address != 0


def _relative_load(context: Context, table: Value, offset: Value) -> Reg:
    """Look up a table of 32-bit distances from the table itself, which no memory image can hold."""
    draft = context.draft
    entries = (
        context.module.variable(table.name).initialiser if isinstance(table, AddressExpression) else None
    )
    if not isinstance(entries, Aggregate):
        raise Unsupported("a relative load from an unknown table", "compile with -O0 or -fno-pic")
    nodes = {4 * index: draft.block() for index in range(len(entries.members))}
    invalid = control.stop_block(draft, Fault.INVALID_MEMORY_ACCESS)
    control.switch(draft, context.operands.scalar(offset), nodes, invalid)
    result, done = draft.register(draft.target.pointer), draft.block()
    for draft.node, entry in zip(nodes.values(), entries.members, strict=True):
        match entry:
            case Operation("trunc", [Operation("sub", [Operation(_, [target]), Operation(_, [base])])]) if (
                base == table
            ):
                draft.emit(Move(result, context.operands.scalar(target)))
                draft.jump(done)
            case _:
                raise Unsupported("a relative load from an unknown table", "compile with -O0 or -fno-pic")
    draft.node = done
    return result
