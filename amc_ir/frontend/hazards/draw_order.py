"""Expressions in which C leaves it open whether a draw or an input comes first.

An input that is chosen from the past sees the draw in the one order, and not in the other.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import permutations

import networkx as nx

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.draft import Draft, DraftProgram
from amc_ir.cfg.errors import ReadError
from amc_ir.cfg.llvm.module import Module
from amc_ir.cfg.llvm.refusal import Unsupported
from amc_ir.cfg.llvm.syntax import AddressExpression, Invocation, Local, Operation, Statement, Value
from amc_ir.cfg.normal.calls import call_graph
from amc_ir.cfg.points_to import instructions
from amc_ir.frontend.hazards.footprints import Footprints, FunctionBody
from amc_ir.frontend.hazards.sequencing import Evaluations
from amc_ir.frontend.names import source_name
from amc_ir.stop import poll

# Their operands are evaluated in order, or only one of them is.
_SEQUENCED = frozenset({"phi", "select"})


def draw_order_warnings(text: str, program: DraftProgram, functions: Iterable[str]) -> Iterator[str]:
    """`text` is the IR that the program was drafted from."""
    drawing, choosing = _leading_to(program, _is_draw), _leading_to(program, _is_input)
    if not (drawing and choosing):
        return
    module = Module(text)
    footprints = Footprints([module], ())
    for name in functions:
        # In optimised code, a value no longer shows which expression it was computed in.
        if source_name(name) in drawing & choosing and not module.is_optimised(name):
            with suppress(Unsupported, ReadError):
                yield from _in_function(FunctionBody(footprints, module, name), drawing, choosing)


def _is_draw(_: Draft, i: ir.Instruction) -> bool:
    return isinstance(i, ir.Draw)


def _is_input(draft: Draft, i: ir.Instruction) -> bool:
    match i:
        case ir.Input() | ir.Havoc():
            return not (i.vague or i.unassigned)
        case ir.Outside():
            return bool(i.dests) and not i.vague
        case ir.Load(pointer=pointer, volatile=True):  # of a device
            return isinstance(draft.slots[pointer].constant, int)
    return False


def _leading_to(program: DraftProgram, is_wanted: Callable[[Draft, ir.Instruction], bool]) -> set[str]:
    """The functions whose calls may come to such an instruction. One with no body is named in it."""
    found = [(d, i) for d in program.functions.values() for i in instructions(d) if is_wanted(d, i)]
    owners, calls = {draft.name for draft, _ in found}, call_graph(program.functions)
    callers = owners.union(*(nx.ancestors(calls, name) for name in owners))
    bodiless = (i.name for _, i in found if isinstance(i, ir.Draw | ir.Input | ir.Havoc | ir.Outside))
    return {*map(source_name, callers), *bodiless}


def _in_function(body: FunctionBody, drawing: Collection[str], choosing: Collection[str]) -> Iterator[str]:
    evaluations = Evaluations(body)
    callees = {n: name for n, statement in enumerate(body.statements) if (name := _callee(statement))}
    draws, inputs = ({n for n in callees if callees[n] in names} for names in (drawing, choosing))
    for position, statement in enumerate(body.statements):
        poll()
        operands = [operand for operand in _unsequenced(statement) if isinstance(operand, Local)]
        parts = [evaluations.evaluation(each, position) for each in operands] if len(operands) > 1 else []
        for one, other in permutations(parts, 2):
            if (drawn := draws & one - other) and (chosen := inputs & other - one):
                draw, input = callees[min(drawn)], callees[min(chosen)]
                order = "after" if min(chosen) > min(drawn) else "before"
                yield (
                    f"{statement.at}: C leaves it open whether the input of {input} is chosen before or "
                    f"after the draw of {draw}, and so whether it may depend on that. It is analyzed as "
                    f"chosen {order}, and compilers may differ: put each call in a statement of its own"
                )
                break


def _callee(statement: Statement) -> str | None:
    match statement.operation:
        case Invocation(callee=AddressExpression(name=name)):
            return source_name(name)
    return None


def _unsequenced(statement: Statement) -> Sequence[Value]:
    operation = statement.operation
    if isinstance(operation, Operation):
        return () if operation.opcode in _SEQUENCED else operation.operands
    pointer = [operation.callee] if isinstance(operation.callee, Local) else []
    return [*pointer, *(argument.value for argument in operation.arguments)]
