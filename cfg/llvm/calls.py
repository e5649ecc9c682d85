"""Calls: of the program's own functions, through pointers, of outside code and of inline assembly."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import TypeAlias

from amc_ir.cfg import mask
from amc_ir.cfg.draft import Draft
from amc_ir.cfg.externals import ExternalCall, Externals
from amc_ir.cfg.instructions import BOOL, Assume, Call, HandOver, Kind, LateWrite, Outside, Reg, Return, Type
from amc_ir.cfg.llvm import intrinsics
from amc_ir.cfg.llvm.assembly import (
    BARRIER,
    calls_out,
    is_barrier,
    may_wait,
    only_returns,
    passed_on,
    symbols,
    tail_callee,
)
from amc_ir.cfg.llvm.context import Context
from amc_ir.cfg.llvm.mask_assembly import is_exact, mask_change, only_masks
from amc_ir.cfg.llvm.module import Module
from amc_ir.cfg.llvm.refusal import Unsupported
from amc_ir.cfg.llvm.syntax import AddressExpression, Argument, Assembly, Invocation, Prototype
from amc_ir.cfg.llvm.types import scalars
from amc_ir.cfg.program import Symbol

_Passed: TypeAlias = Sequence[tuple[Argument, Sequence[Reg]]]

# What clang makes of the attributes `const` and `pure`. Before version 16 it used the last two.
_PURE = frozenset(("willreturn", "readnone", "readonly"))


def is_external(module: Module, externals: Externals, name: str) -> bool:
    return module.functions[name].body is None or externals.overrides(name)


def lower(context: Context, call: Invocation, result: str) -> Sequence[Reg]:
    module, callee = context.module, call.callee
    if isinstance(callee, AddressExpression) and callee.name.startswith("llvm."):
        return intrinsics.lower(context, callee.name, call, result)
    passed = [(argument, context.operands.flatten(argument.value)) for argument in call.arguments]
    if isinstance(callee, Assembly):
        return _assembly(context, callee, call, passed)
    if (
        isinstance(callee, AddressExpression)
        and callee.name in module.aliases
        and context.externals.overrides(callee.name)
    ):
        return _external(context, callee.name, call, passed, call.flags)
    symbol = context.constants.fold(callee)
    if not isinstance(symbol, Symbol) or symbol.offset or symbol.name not in module.functions:
        return _indirect(context, context.operands.scalar(callee), call, passed)
    prototype = module.prototype(symbol.name)
    if is_external(module, context.externals, symbol.name):
        return _external(context, symbol.name, call, passed, call.flags | prototype.flags)
    return _direct(context, prototype, call, passed)


def wrapper(draft: Draft, prototype: Prototype, externals: Externals) -> None:
    """Give a body to an external function, for calls through pointers."""
    draft.parameters = [draft.register(type) for type in _parameter_types(prototype)]
    draft.results = scalars(prototype.result)
    arguments = list(draft.parameters)
    if prototype.variadic:
        draft.rest = draft.register(draft.target.pointer, "...")
        arguments.append(draft.rest)
    call = ExternalCall(_source_name(draft, prototype.name), arguments, draft.results, {}, wrapped=True)
    draft.end(Return(tuple(_hand_over(draft, externals, call, prototype.flags))))


def naked(context: Context, body: Sequence[Invocation]) -> None:
    """A function of assembly alone is read if it only returns, or only jumps to another."""
    draft, module = context.draft, context.module
    text = "\n".join(call.callee.template if isinstance(call.callee, Assembly) else "?" for call in body)
    callee = tail_callee(text)
    if callee not in module.functions:
        callee = None
    prototypes = [module.prototype(name) for name in (draft.name, callee) if name]
    passes_values = any(each.parameters or each.variadic or scalars(each.result) for each in prototypes)
    if passes_values or not (callee or only_returns(text)):
        raise Unsupported("a naked function", "replace it by a declaration or a --model")
    context.externals.enter(draft)
    if callee:
        _emit(draft, draft.address(callee), (), None, ())
    draft.end(Return(()))


def _external(
    context: Context, name: str, call: Invocation, passed: _Passed, flags: frozenset[str]
) -> Sequence[Reg]:
    draft = context.draft
    arguments = [
        context.memory.duplicate(reg, argument.byval, argument.align) if argument.byval else reg
        for argument, regs in passed
        for reg in regs
    ]
    strings = {
        position: text
        for position, reg in enumerate(arguments)
        if isinstance(address := draft.slots[reg].constant, Symbol)
        and (text := context.constants.string(address)) is not None
    }
    external = ExternalCall(_source_name(draft, name), arguments, scalars(call.type), strings)
    return _hand_over(draft, context.externals, external, flags)


def _hand_over(
    draft: Draft, externals: Externals, call: ExternalCall, flags: frozenset[str]
) -> Sequence[Reg]:
    emitted = draft.blocks[draft.node].instructions
    before = len(emitted)
    results = externals.lower(draft, replace(call, pure=not flags.isdisjoint(_PURE)))
    if "returns_twice" in flags and any(isinstance(each, Outside) for each in emitted[before:]):
        raise Unsupported(f"a call of '{call.name}', which may return twice", "use setjmp and longjmp")
    if "noreturn" in flags:  # An unknown `panic()` keeps its promise: the `unreachable` after it is no fault.
        draft.emit(Assume(draft.constant(BOOL, 0)))
    return results


def _source_name(draft: Draft, name: str) -> str:
    """Apple's headers rename some functions with assembler labels, such as `\\01_fopen$UNIX2003`."""
    if name.startswith("\1_") and "-apple-" in draft.target.triple:
        return name[2:].partition("$")[0]
    return name.removeprefix("\1")


def _direct(context: Context, callee: Prototype, call: Invocation, passed: _Passed) -> Sequence[Reg]:
    """The callee's definition says which arguments are variadic: an old-style call's type does not."""
    draft = context.draft
    fixed = len(callee.parameters) if callee.variadic else len(passed)
    rest = _pack(context, call, passed[fixed:]) if callee.variadic else None
    arguments = _flat(passed[:fixed])
    for position, type in enumerate(_parameter_types(callee)[: len(arguments)]):
        if _narrows(draft, draft.type_of(arguments[position]), type):
            arguments[position] = draft.convert(arguments[position], type)

    expected, returned = scalars(call.type), scalars(callee.result)
    converts = expected != returned and len(expected) == len(returned) == 1
    converts = converts and _is_readable(draft, returned[0], expected[0], callee.flags)
    results = _emit(draft, draft.address(callee.name), arguments, rest, returned if converts else expected)
    return [draft.convert(results[0], expected[0], signed="signext" in callee.flags)] if converts else results


def _narrows(draft: Draft, given: Type, wanted: Type) -> bool:
    """Whether a callee that wants one type finds its value in an argument that has the other."""
    if Kind.FLOAT in (given.kind, wanted.kind):
        return False
    return wanted.bits <= given.bits <= max(32, draft.target.pointer_bits)


def _is_readable(draft: Draft, returned: Type, expected: Type, flags: frozenset[str]) -> bool:
    """Whether a caller that expects one type, as after an implicit declaration, can read the other."""
    if Kind.FLOAT in (returned.kind, expected.kind):
        return False
    extended = expected.bits <= 32 and not flags.isdisjoint(("signext", "zeroext"))
    return extended or _narrows(draft, returned, expected)


def _indirect(context: Context, callee: Reg, call: Invocation, passed: _Passed) -> Sequence[Reg]:
    fixed = len(passed) if call.fixed is None else call.fixed
    arguments, rest = _flat(passed[:fixed]), None
    if fixed == len(passed) and context.module.has_unprototyped:
        # The wrapper of an `f()` has no parameters, and would not see the pointers that it is handed.
        rest = context.variadic.pack_pointers(arguments)
    elif call.fixed is not None:
        rest = _pack(context, call, passed[fixed:])
    return _emit(context.draft, callee, arguments, rest, scalars(call.type))


def _pack(context: Context, call: Invocation, extra: _Passed) -> Reg:
    if extra and not call.flags.isdisjoint(("win64cc", "x86_64_sysvcc")):
        raise Unsupported("a variadic call under a foreign calling convention", "remove ms_abi or sysv_abi")
    return context.variadic.pack(call.arguments, extra)


def _emit(
    draft: Draft, callee: Reg, arguments: Sequence[Reg], rest: Reg | None, types: Sequence[Type]
) -> Sequence[Reg]:
    dests = tuple(draft.register(type) for type in types)
    draft.emit(Call(dests, callee, tuple(arguments), rest, draft.site()))
    return dests


def _assembly(context: Context, assembly: Assembly, call: Invocation, passed: _Passed) -> Sequence[Reg]:
    draft, text = context.draft, assembly.template
    if not is_exact(text):
        context.externals.assembly(draft, text)
    firsts = [regs[0] for _, regs in passed if regs]
    values, copies = mask_change(draft, text, assembly.constraints.split(","), firsts, scalars(call.type))
    # What else it does may come under any of the values. A mere barrier is kept inside the critical section.
    before, after = list(values), list(values[-1:])
    if values and not is_barrier(text):
        before = [reduce(partial(draft.binary, "and"), values, mask.load(draft))]
    elif values and draft.slots[values[-1]].constant != 1:
        before.pop()
    else:
        after = []
    for value in before:
        mask.store(draft, value)
    results = _assembly_effects(context, assembly, call, passed)
    for value in after:
        mask.store(draft, value)
    return [copies.get(position, reg) for position, reg in enumerate(results)]


def _assembly_effects(
    context: Context, assembly: Assembly, call: Invocation, passed: _Passed
) -> Sequence[Reg]:
    draft, name, arguments = context.draft, "inline assembly", _flat(passed)
    if call.labels:  # The text decides where `asm goto` goes, so no way out of it is certain.
        draft.emit(Assume(draft.input(BOOL, name, vague=True)))
    constraints = assembly.constraints.split(",")
    if not assembly.template.strip() and not any(each.startswith("=") for each in constraints):
        return []
    # A variable that the text names is an operand too, though no constraint says so.
    arguments += (
        draft.address(word) for word in symbols(assembly.template) if word in context.module.globals
    )
    if calls_out(assembly.template):
        draft.emit(HandOver(tuple(arguments)))
    elif used := _flat([passed[position] for position in passed_on(assembly.template, constraints)]):
        draft.emit(HandOver(tuple(used), to_device=True))
    if may_wait(assembly.template):
        draft.emit(LateWrite())
    # An indirect operand ("=*m") is a pointer too.
    has_pointers = any(draft.type_of(reg).kind is Kind.POINTER for reg in arguments)
    if "~{memory}" in constraints or has_pointers:
        if is_barrier(assembly.template) and not has_pointers:
            name = mask.MASK_BARRIER if only_masks(assembly.template) else BARRIER
        dests = tuple(draft.register(type) for type in scalars(call.type))
        draft.emit(Outside(dests, name, tuple(arguments), draft.site(), vague=True))
        return dests
    return [draft.input(type, name, vague=True) for type in scalars(call.type)]


def _flat(passed: _Passed) -> list[Reg]:
    return [reg for _, regs in passed for reg in regs]


def _parameter_types(prototype: Prototype) -> list[Type]:
    return [type for parameter in prototype.parameters for type in scalars(parameter.value.type)]
