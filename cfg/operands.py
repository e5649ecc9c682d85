"""Which registers an instruction reads and writes, and where a terminator leads."""

from collections.abc import Callable, Iterator
from dataclasses import fields
from typing import Any, NamedTuple, TypeVar, assert_never, get_args

from amc_ir.cfg.instructions import (
    Branch,
    Edge,
    Instruction,
    Interrupt,
    Jump,
    Location,
    Node,
    Reg,
    Return,
    Stop,
    Terminator,
)

I = TypeVar("I", bound=Instruction | Terminator)  # noqa: E741


class _Shape(NamedTuple):
    """The positional fields of a kind of instruction, and which are operands. Results come first."""

    names: tuple[str, ...]
    operands: tuple[tuple[int, str], ...]
    has_results: bool


def _shape(kind: Any) -> _Shape:
    """The fields' types tell which hold registers. Those are read, but for a leading `dest` or `dests`."""
    names, types = kind.__match_args__, {field.name: field.type for field in fields(kind)}
    has_results = bool(names) and names[0] in ("dest", "dests")
    registers = tuple((position, name) for position, name in enumerate(names) if _has_registers(types[name]))
    return _Shape(names, registers[has_results:], has_results)


def _has_registers(annotation: object) -> bool:
    return annotation in (Reg, Edge) or any(map(_has_registers, get_args(annotation)))


_SHAPES: dict[type, _Shape] = {kind: _shape(kind) for kind in get_args(Instruction | Terminator)}


def written(instruction: Instruction) -> tuple[Reg, ...]:
    dest: Reg | None = getattr(instruction, "dest", None)
    return getattr(instruction, "dests", ()) if dest is None else (dest,)


def read(instruction: Instruction | Terminator) -> list[Reg]:
    """The operands, the arguments of edges included."""
    if isinstance(instruction, Interrupt):
        return read(instruction.access) if instruction.access else []
    found: list[Reg] = []
    for _, name in _SHAPES[type(instruction)].operands:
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


def rename(
    instruction: I,
    use: Callable[[Reg], Reg],
    define: Callable[[Reg], Reg],
    *,
    first_site: int = 0,
    otherwise_at: Location | None = None,
) -> I:
    """Map the operands, then the results, and count sites from `first_site`. Edges stay as they are."""
    kind: Callable[..., I] = type(instruction)
    names, operands, has_results = _SHAPES[type(instruction)]
    parts = [getattr(instruction, name) for name in names]
    for position, name in operands:
        operand = parts[position]
        if isinstance(operand, int):
            parts[position] = use(operand)
        elif name == "terms":
            parts[position] = tuple((use(index), scale) for index, scale in operand)
        elif isinstance(operand, tuple):
            parts[position] = tuple(map(use, operand))
    if has_results:
        parts[0] = define(parts[0]) if isinstance(parts[0], int) else tuple(map(define, parts[0]))
    for name in ("site", "ordinal") if first_site else ():
        if name in names:
            parts[names.index(name)] += first_site
    return kind(*parts, at=instruction.at or otherwise_at)


def placed(instruction: I, at: Location | None) -> I:
    """`dataclasses.replace(instruction, at=at)`, at a fraction of its cost."""
    kind: Callable[..., I] = type(instruction)
    return kind(*[getattr(instruction, name) for name in _SHAPES[type(instruction)].names], at=at)


def edges(terminator: Terminator | None) -> tuple[Edge, ...]:
    match terminator:
        case Jump():
            return (terminator.edge,)
        case Branch():
            return (terminator.if_true, terminator.if_false)
        case Return() | Stop() | None:
            return ()
    assert_never(terminator)


def successors(terminator: Terminator | None) -> Iterator[Node]:
    return (edge.target for edge in edges(terminator))


def reroute(terminator: Terminator, route: Callable[[Edge], Edge]) -> Terminator:
    match terminator:
        case Jump():
            return Jump(route(terminator.edge), at=terminator.at)
        case Branch(condition, if_true, if_false):
            return Branch(condition, route(if_true), route(if_false), at=terminator.at)
        case Return() | Stop():
            return terminator
    assert_never(terminator)
