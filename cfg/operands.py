"""Which registers an instruction reads and writes, and where a terminator leads."""

from collections.abc import Callable, Iterator
from dataclasses import fields
from functools import cache
from typing import Any, TypeVar

from cfg.instructions import Branch, Edge, Instruction, Jump, Node, Reg, Terminator

I = TypeVar("I", bound=Instruction | Terminator)  # noqa: E741

# The instructions name their fields consistently, so the names tell the roles.
_READ = {
    "arguments", "base", "bounds", "buffer", "byte", "callee", "condition", "if_false", "if_true", "left",
    "parameters", "pointer", "rest", "right", "size", "source", "target", "terms", "value", "values", "edge",
}  # fmt: skip


@cache
def _fields(kind: type) -> tuple[tuple[str, ...], tuple[str, ...]]:
    names = tuple(field.name for field in fields(kind))
    return names, tuple(name for name in names if name in _READ)


def written(instruction: Instruction) -> tuple[Reg, ...]:
    dest: Reg | None = getattr(instruction, "dest", None)
    return getattr(instruction, "dests", ()) if dest is None else (dest,)


def read(instruction: Instruction | Terminator) -> list[Reg]:
    """The operands, the arguments of edges included."""
    found: list[Reg] = []
    for name in _fields(type(instruction))[1]:
        operand = getattr(instruction, name)
        if isinstance(operand, int):
            found.append(operand)
        elif isinstance(operand, Edge):
            found += operand.arguments
        elif name == "terms":
            found += (index for index, _ in operand)
        elif operand is not None:
            found += operand
    return found


def rename(instruction: I, use: Callable[[Reg], Reg], define: Callable[[Reg], Reg], **changes: Any) -> I:
    """Map the operands, then the results. Edges stay as they are, unless `changes` replaces them."""
    names, operands = _fields(type(instruction))
    parts = {name: getattr(instruction, name) for name in names}
    for name in operands:
        operand = parts[name]
        if isinstance(operand, int):
            parts[name] = use(operand)
        elif name == "terms":
            parts[name] = tuple((use(index), scale) for index, scale in operand)
        elif isinstance(operand, tuple):
            parts[name] = tuple(map(use, operand))
    if "dest" in parts:
        parts["dest"] = define(parts["dest"])
    elif "dests" in parts:
        parts["dests"] = tuple(map(define, parts["dests"]))
    return type(instruction)(**parts | changes)  # type: ignore[return-value]


def edges(terminator: Terminator | None) -> tuple[Edge, ...]:
    match terminator:
        case Jump():
            return (terminator.edge,)
        case Branch():
            return (terminator.if_true, terminator.if_false)
    return ()


def successors(terminator: Terminator | None) -> Iterator[Node]:
    return (edge.target for edge in edges(terminator))


def reroute(terminator: Terminator, route: Callable[[Edge], Edge]) -> Terminator:
    match terminator:
        case Jump():
            return Jump(route(terminator.edge), at=terminator.at)
        case Branch(condition, if_true, if_false):
            return Branch(condition, route(if_true), route(if_false), at=terminator.at)
    return terminator
