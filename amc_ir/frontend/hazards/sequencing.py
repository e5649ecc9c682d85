"""Expressions whose result hangs on an order of evaluation that C leaves open, and gcc chooses otherwise.

Clang goes from left to right, but takes the right side of an assignment first. gcc takes arguments from right
to left where it pushes them on the stack, often takes the left side of an assignment first, and moves a plain
variable to the right of an operator that allows it.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import combinations

import networkx as nx

from amc_ir.cfg.errors import ReadError
from amc_ir.cfg.instructions import Location
from amc_ir.cfg.llvm.module import Module
from amc_ir.cfg.llvm.refusal import Unsupported
from amc_ir.cfg.llvm.syntax import AddressExpression, Invocation, Local, Number, Operation, Statement, Value
from amc_ir.frontend.compile.targets import Triple
from amc_ir.frontend.hazards.footprints import Footprints, FunctionBody, Lvalue, MemoryAccess, conflict
from amc_ir.stop import poll

MAX_STATEMENTS = 256

_LEFT_TO_RIGHT = re.compile(r"arm|aarch64|riscv|powerpc|mips|xtensa|sparc|s390|loongarch|wasm")
_SWAPPABLE = frozenset({"add", "mul", "and", "or", "xor", "fadd", "fmul", "icmp", "fcmp"})
_CASTS = frozenset({"zext", "sext", "trunc"})
_CALL_WITH_RESULT = re.compile(r"= call |sret\(")


def order_warnings(
    texts: Sequence[str], checked: Collection[int], replaced: Collection[str]
) -> list[list[str]]:
    """For the IR of each file. Those whose positions are not `checked` only supply bodies."""
    modules = [Module(text) for text in texts]
    footprints = Footprints(modules, replaced)
    return [list(_in_module(m, footprints)) if n in checked else [] for n, m in enumerate(modules)]


def _in_module(module: Module, footprints: Footprints) -> Iterator[str]:
    reverses = not _LEFT_TO_RIGHT.match(Triple.recognise(module.layout.target.triple).processor)
    for name, text in module.functions.items():
        # Without a call among the operands, a clash is undefined behaviour and no matter of order.
        if text.body and _CALL_WITH_RESULT.search(text.body):
            with suppress(Unsupported, ReadError):  # The reader says so, if a run can get there.
                evaluations = Evaluations(FunctionBody(footprints, module, name))
                for at, what, place in evaluations.clashes(reverses=reverses):
                    yield (
                        f"{at}: the result may depend on the order in which {what} are evaluated, since one "
                        f"changes {_named(place)} and another uses it. Clang's order is analyzed, and gcc's "
                        "may differ: put each in a statement of its own"
                    )


def _named(place: Lvalue) -> str:
    if not place.root.startswith("@"):
        return "an object"
    name = place.root[1:].partition("\0")[0]
    return f"what {name} points to" if place.path else name


class Evaluations:
    """Recovers, from unoptimised code, the statements that evaluate an operand."""

    def __init__(self, body: FunctionBody) -> None:
        self._body = body
        self._positions = {s.result: n for n, s in enumerate(body.statements) if s.result}
        # For each block, the conditions of the branches that end it or lead to it, with their own blocks.
        self._conditions: dict[str, list[tuple[str, Value]]] = {}
        for label, block in body.blocks.items():
            match block[-1].operation:
                case Operation("br", (condition,), labels=labels):
                    for target in label, *labels:
                        self._conditions.setdefault(target, []).append((label, condition))
        self._named = {record.name for s in body.statements for record in s.records}
        # An assignment is no operand of anything, and nor is a call that fills a temporary struct.
        self._side_effects: dict[str, list[int]] = {}
        for position, statement in enumerate(body.statements):
            for name in self._owners(statement):
                self._side_effects.setdefault(name, []).append(position)

    def _owners(self, statement: Statement) -> Iterator[str]:
        """The values whose evaluation it is part of."""
        match statement.operation:
            case Operation("store", (Local(name=name), pointer)):
                yield name
                match self._operation(name):
                    case Operation("add" | "getelementptr", (Local(name=old), *_)):  # as in `i++`
                        yield old
                yield from self._temporaries(pointer)
            case Invocation(arguments=(first, *_)) if statement.result is None:
                yield from self._temporaries(first.value)

    def _temporaries(self, pointer: Value) -> Iterator[str]:
        roots = (place.root for place in self._body.places(pointer) if not place.path)
        return (root for root in roots if root.startswith("%") and root not in self._named)

    def _operation(self, name: str) -> Operation | Invocation | None:
        return self._body.definitions[name].operation if name in self._body.definitions else None

    def clashes(self, *, reverses: bool) -> Iterator[tuple[Location | None, str, Lvalue]]:
        for position, statement in enumerate(self._body.statements):
            poll()
            what, operands = self._unordered(statement, reverses=reverses)
            if sum(isinstance(operand, Local) for operand in operands) < 2:
                continue
            parts = [self.evaluation(operand, position) for operand in operands]
            if not any(isinstance(self._body.statements[n].operation, Invocation) for p in parts for n in p):
                continue
            for one, other in combinations(filter(self._is_shared, parts), 2):
                if place := conflict(self._accesses(one - other), self._accesses(other - one)):
                    yield statement.at, what, place
                    break

    def _is_shared(self, positions: Collection[int]) -> bool:
        """Whether they may touch what a call can. Most do not, which spares reading the callees."""
        for position in positions:
            match self._body.statements[position].operation:
                case Operation("load" | "store", (*_, Local(name=name))) if name in self._private:
                    pass
                case Invocation() | Operation("load" | "store" | "atomicrmw"):
                    return True
        return False

    @cached_property
    def _private(self) -> set[str]:
        """The variables whose addresses are never taken."""
        taken = set()
        for statement in self._body.statements:
            operation = statement.operation
            is_access = isinstance(operation, Operation) and operation.opcode in ("load", "store")
            operands = self._operands(operation)[: -1 if is_access else None]
            taken |= {operand.name for operand in operands if isinstance(operand, Local)}
        return self._named - taken

    def _unordered(self, statement: Statement, *, reverses: bool) -> tuple[str, Sequence[Value]]:
        """The operands that gcc may evaluate in another order."""
        match statement.operation:
            case Invocation(callee=AddressExpression(name=name)) if name.startswith("llvm."):
                pass
            case Invocation(arguments=arguments) if reverses:
                return "these arguments", [argument.value for argument in arguments]
            case Operation("store", operands):
                return "the two sides of this assignment", operands
            case Operation(opcode, (left, right)) if opcode in _SWAPPABLE and self._moves_right(left, right):
                return "these operands", (left, right)
        return "", ()

    def _moves_right(self, left: Value, right: Value) -> bool:
        if not (isinstance(left, Local) and isinstance(right, Local)):
            return False
        match self._operation(left.name):
            case Operation("load", (pointer,)) if self._is_variable(pointer):
                # A compound assignment reads its target last, under both compilers.
                return self._positions[left.name] < self._positions.get(right.name, 0)
            case Operation(opcode, (source,)) if opcode in _CASTS:
                return self._moves_right(source, right)
            case Operation("sub", (Number(pattern=0), _)) | Operation("fneg"):  # `-a + b` becomes `b - a`.
                return True
        return False

    def _is_variable(self, pointer: Value) -> bool:
        return isinstance(pointer, AddressExpression) or (
            isinstance(pointer, Local) and pointer.name in self._named
        )

    def evaluation(self, operand: Value, before: int) -> set[int]:
        """The positions of its statements."""
        found: set[int] = set()
        pending = [operand]
        while pending and len(found) < MAX_STATEMENTS:
            value = pending.pop()
            if not isinstance(value, Local) or value.name not in self._positions:
                continue
            for position in self._positions[value.name], *self._side_effects.get(value.name, ()):
                if position < before and position not in found:
                    found.add(position)
                    pending += self._operands(self._body.statements[position].operation)
        return found

    def _operands(self, operation: Operation | Invocation) -> list[Value]:
        if isinstance(operation, Invocation):
            return [argument.value for argument in operation.arguments]
        labels = operation.labels if operation.opcode == "phi" else ()
        # What leads to the block in which an expression starts is no part of it.
        tests = (
            condition
            for label in labels
            for source, condition in self._conditions.get(label, ())
            if source == label or not all(self._dominates(label, other) for other in labels)
        )
        return [*operation.operands, *tests]

    def _dominates(self, label: str, other: str) -> bool:
        while other != label and (above := self._dominators.get(other, other)) != other:
            other = above
        return other == label

    @cached_property
    def _dominators(self) -> dict[str, str]:
        graph: nx.DiGraph[str] = nx.DiGraph()
        graph.add_nodes_from(blocks := self._body.blocks)
        graph.add_edges_from((label, to) for label in blocks for to in blocks[label][-1].operation.labels)
        return dict(nx.immediate_dominators(graph, next(iter(blocks))))

    def _accesses(self, positions: Collection[int]) -> list[MemoryAccess]:
        return [access for n in positions for access in self._body.accesses(self._body.statements[n])]
