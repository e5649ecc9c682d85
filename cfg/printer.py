"""Instructions as text, for people to read. Nothing parses it."""

import math
import struct
from collections.abc import Iterable

from amc_ir.cfg.instructions import (
    BOOL,
    Allocate,
    Apply,
    Assume,
    Binary,
    Branch,
    Call,
    Cast,
    Compare,
    Copy,
    Draw,
    Edge,
    Extent,
    Fill,
    Free,
    HandOver,
    Havoc,
    Input,
    Instruction,
    Interrupt,
    Jump,
    Kind,
    LateWrite,
    Load,
    LongJump,
    Measurement,
    Move,
    Node,
    Offset,
    Outside,
    Reach,
    Reg,
    Return,
    Select,
    SetJump,
    Split,
    Stop,
    Store,
    Terminator,
    Type,
)
from amc_ir.cfg.operands import written
from amc_ir.cfg.program import Function, Symbol

_FLOAT_CODES = {16: ">e", 32: ">f", 64: ">d"}


def label(node: Node) -> str:
    return f"b{node}"


def operand(function: Function, reg: Reg) -> str:
    """A constant's value, or a register: `%7`, or `x.7` if it holds a value of the variable `x`."""
    slot = function.slots[reg]
    match slot.constant:
        case None:
            return f"{slot.name}.{reg}" if slot.name.isidentifier() else f"%{reg}"
        case Symbol(name, offset):
            return f"@{name}{offset:+}" if offset else f"@{name}"
        case pattern:
            return _number(slot.type, pattern)


def signature(function: Function) -> str:
    parameters = [_typed(function, reg) for reg in function.parameters]
    if function.rest is not None:
        parameters.append(f"...{operand(function, function.rest)}")
    results = ", ".join(map(str, function.results))
    return f"{function.name}({', '.join(parameters)})" + (f" -> {results}" if results else "")


def heading(function: Function, node: Node) -> str:
    """A block's label, with its phis as parameters."""
    phis = ", ".join(_typed(function, phi) for phi in function.blocks[node].phis)
    return f"{label(node)}({phis})" if phis else label(node)


def instruction(function: Function, instruction: Instruction) -> str:
    dests = ", ".join(_typed(function, dest) for dest in written(instruction))
    return (f"{dests} = " if dests else "") + _operation(function, instruction)


def terminator(function: Function, terminator: Terminator) -> str:
    match terminator:
        case Jump(edge):
            return f"jump {_edge(function, edge)}"
        case Branch(condition, if_true, if_false):
            ways = f"then {_edge(function, if_true)} else {_edge(function, if_false)}"
            return f"if {operand(function, condition)} {ways}"
        case Return(values):
            return f"return {_list(function, values)}".rstrip()
        case Stop(outcome):
            return f'stop "{outcome}"'


def _operation(function: Function, instruction: Instruction) -> str:
    def show(*regs: Reg) -> str:
        return _list(function, regs)

    match instruction:
        case Binary(_, op, left, right, nsw, speculative):
            return f"{op}{' nsw' * nsw}{' speculative' * speculative} {show(left, right)}"
        case Compare(_, predicate, left, right):
            return f"{predicate} {show(left, right)}"
        case Cast(_, op, source, speculative):
            return f"{op}{' speculative' * speculative} {show(source)}"
        case Select(_, condition, if_true, if_false):
            return f"select {show(condition, if_true, if_false)}"
        case Apply(_, name, arguments):
            return f"{name}({show(*arguments)})"
        case Offset(_, base, constant, terms):
            parts = [show(base), *(f"{show(index)} * {scale}" for index, scale in terms)]
            shift = f" {'-' if constant < 0 else '+'} {abs(constant)}" if constant else ""
            return f"offset {' + '.join(parts)}{shift}"
        case Draw(_, distribution, parameters, name):
            return f'draw {distribution}({show(*parameters)}) "{name}"'
        case Input(_, bounds, name, _, unassigned):
            within = f" [{show(*bounds)}]" if bounds else ""
            return f'{"unassigned" if unassigned else "input"}{within} "{name}"'
        case Assume(condition):
            return f"assume {show(condition)}"
        case Split(condition):
            return f"split {show(condition)}"
        case Reach(outcome, condition):
            return f'reach "{outcome}" if {show(condition)}'
        case Measurement(measure, value):
            return f'record "{measure}" {show(value)}'
        case Allocate(_, size, align, heap):
            return f"allocate {'heap' if heap else 'stack'} {show(size)} align {align}"
        case Free(pointer, heap):
            return f"free {'heap' if heap else 'stack'} {show(pointer)}"
        case Extent(_, pointer):
            return f"extent {show(pointer)}"
        case Load(_, pointer, volatile):
            return f"load{' volatile' * volatile} {show(pointer)}"
        case Store(pointer, value, volatile):
            return f"store{' volatile' * volatile} {show(pointer)} <- {_typed(function, value)}"
        case Copy(target, source, size, volatile):
            return f"copy{' volatile' * volatile} {show(target)} <- {show(source)} size {show(size)}"
        case Fill(target, byte, size, volatile):
            return f"fill{' volatile' * volatile} {show(target)} <- {show(byte)} size {show(size)}"
        case Havoc(target, size, name, _, unassigned):
            return f'{"unassign" if unassigned else "havoc"} {show(target)} size {show(size)} "{name}"'
        case Call(_, callee, arguments, rest):
            passed = [*map(show, arguments), *([] if rest is None else [f"...{show(rest)}"])]
            return f"call {show(callee)}({', '.join(passed)})"
        case Outside(_, name, arguments):
            return f'outside "{name}"({show(*arguments)})'
        case HandOver(values, to):
            return f"hand over ({show(*values)})" + ("" if to is None else f" to {show(to)}")
        case LateWrite():
            return "late write"
        case Interrupt(_, access):
            return f"interrupt during {_operation(function, access)}" if access else "interrupt"
        case Move() | SetJump() | LongJump():
            raise ValueError(f"only drafts hold a {type(instruction).__name__}")


def _list(function: Function, regs: Iterable[Reg]) -> str:
    return ", ".join(operand(function, reg) for reg in regs)


def _typed(function: Function, reg: Reg) -> str:
    return f"{operand(function, reg)}: {function.slots[reg].type}"


def _edge(function: Function, edge: Edge) -> str:
    return label(edge.target) + (f"({_list(function, edge.arguments)})" if edge.arguments else "")


def _number(type: Type, pattern: int) -> str:
    if type == BOOL:
        return "true" if pattern else "false"
    if type.kind is Kind.INTEGER:
        return str(pattern - (pattern >> (type.bits - 1) << type.bits))
    if type.kind is Kind.POINTER:
        return hex(pattern) if pattern else "null"
    if type.bits not in _FLOAT_CODES:  # No float of Python's holds it.
        return f"bits({pattern:#x})"
    code, data = _FLOAT_CODES[type.bits], pattern.to_bytes(type.size)
    (value,) = struct.unpack(code, data)
    if not math.isfinite(value):
        return repr(value)
    # The fewest digits that name this value in its own precision: 0.1, and not 0.10000000149011612.
    shortened = (float(f"{value:.{digits}g}") for digits in range(1, 18))
    return repr(next(short for short in shortened if _rounds_to(short, code, data)))


def _rounds_to(value: float, code: str, data: bytes) -> bool:
    try:
        return struct.pack(code, value) == data
    except OverflowError:
        return False
