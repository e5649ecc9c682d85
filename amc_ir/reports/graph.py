"""A program's control-flow graphs, as a listing or for Graphviz."""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple, TypeAlias

from amc_ir.cfg import printer
from amc_ir.cfg.instructions import Draw, Location, Node
from amc_ir.cfg.operands import successors
from amc_ir.cfg.program import Function, Program

Invariants: TypeAlias = Mapping[tuple[str, Node], str]

# Source lines start in this column, unless the code is longer.
_CODE_WIDTH = 64
_DOT_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
# Graphviz reads no quoted string of more than 16,384 bytes, and an escaped character takes up to five.
_DOT_PIECE = 2000


class _Listing(NamedTuple):
    """One block, as lines of text that hold no control characters."""

    lines: list[str]
    is_head: bool
    draws: bool
    unreachable: bool


def render(program: Program, invariants: Invariants | None, format: Literal["text", "dot"]) -> str:
    """If there are `invariants`, by function name and node, a block that has none is unreachable."""
    functions = sorted(program.functions.values(), key=lambda f: (f.at is None, f.at or (), f.name))
    if format == "text":
        return "\n\n".join("\n".join(_text(function, invariants)) for function in functions) + "\n"
    lines = [
        "digraph program {",
        '  graph [fontname="monospace"];',
        '  node [shape=box, fontname="monospace"];',
    ]
    for index, function in enumerate(functions):
        lines += _cluster(function, f"f{index}", invariants)
    return "\n".join([*lines, "}\n"])


def _text(function: Function, invariants: Invariants | None) -> Iterator[str]:
    yield _located(f"function {printer.signature(function)}", function.at)
    for listing in _listings(function, invariants):
        yield from (f"  {line}" for line in listing.lines)


def _cluster(function: Function, prefix: str, invariants: Invariants | None) -> Iterator[str]:
    """Nodes are named by numbers alone, so the user's text appears nowhere but in labels."""
    title = printer.signature(function) + (f"  {function.at}" if function.at else "")
    yield f"  subgraph cluster_{prefix} {{"
    yield f"    label={_dot_label([_printable(title)])};"
    for node, listing in enumerate(_listings(function, invariants)):
        style = ", peripheries=2" * listing.is_head
        if listing.unreachable:
            style += ", style=dashed, color=gray50, fontcolor=gray50"
        elif listing.draws:
            style += ", style=filled, fillcolor=lightyellow"
        yield f"    {prefix}_{node} [label={_dot_label(listing.lines)}{style}];"
    for node, block in enumerate(function.blocks):
        targets = list(successors(block.terminator))
        ways = (" [label=true]", " [label=false]") if len(targets) == 2 else ("",)
        for target, way in zip(targets, ways, strict=False):
            yield f"    {prefix}_{node} -> {prefix}_{target}{way};"
    yield "  }"


def _listings(function: Function, invariants: Invariants | None) -> Iterator[_Listing]:
    loops = {loop.start: loop for loop in function.order.all_loops()}
    for node, block in enumerate(function.blocks):
        invariant = "" if invariants is None else invariants.get((function.name, node))
        draws = any(isinstance(instruction, Draw) for instruction in block.instructions)
        marks = []
        if node in loops:
            marks.append(f"loop head, to {printer.label(loops[node].end - 1)}")
        if draws:
            marks.append("draws")
        if invariant is None:
            marks.append("unreachable")
        lines = [_printable(printer.heading(function, node)) + ":" + "".join(f" [{mark}]" for mark in marks)]
        lines += (f"  {{ {_printable(line)} }}" for line in (invariant or "").splitlines())
        lines += (_located(f"  {printer.instruction(function, i)}", i.at) for i in block.instructions)
        lines.append(_located(f"  {printer.terminator(function, block.terminator)}", block.terminator.at))
        yield _Listing(lines, node in loops, draws, invariant is None)


def _located(code: str, at: Location | None) -> str:
    return _printable(f"{code:{_CODE_WIDTH}} ; {at}" if at else code)


def _printable(text: str) -> str:
    """The names of files and events may hold line breaks, or a terminal's escape sequences."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _dot_label(lines: list[str]) -> str:
    """Left-justified lines."""
    text = "".join(f"{line}\n" for line in lines)
    pieces = (text[start : start + _DOT_PIECE] for start in range(0, len(text), _DOT_PIECE))
    return " + ".join('"' + piece.translate(_DOT_ESCAPES).replace("\n", "\\l") + '"' for piece in pieces)
