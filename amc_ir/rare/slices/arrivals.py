"""What a slice must know of the code that runs the interrupts with rates."""

import networkx as nx

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.operands import successors, written
from amc_ir.cfg.points_to import instructions
from amc_ir.cfg.program import Function, Program, Symbol
from amc_ir.cfg.timing import TEARING, runner


def pending_count(handler: str) -> Symbol:
    return Symbol(f"<state of {handler}>")


def serial_number(program: Program, handler: str) -> str | None:
    """The variable that numbers the handler's runs, if it draws."""
    name, body = f"<serial {handler}>", instructions(program.functions[runner(handler)])
    assert name in program.globals or not any(isinstance(i, ir.Call) and i.scope is not None for i in body)
    return name if name in program.globals else None


def is_internal(name: str) -> bool:
    """Of a function or a variable that no file has. Each loop in such a function ends with the arrivals."""
    return name.startswith("<")


def waiting_handler(program: Program, function: Function, node: ir.Node) -> str | None:
    """The one whose arrivals must be pending for a run to enter the block.

    An assumption there only drops a run that has let all its moments pass.
    """
    sources = [block for block in function.blocks if node in successors(block.terminator)]
    if (
        len(sources) != 1
        or not isinstance(end := sources[0].terminator, ir.Branch)
        or end.if_true.target != node
    ):
        return None
    definitions = {reg: i for i in sources[0].instructions for reg in written(i)}
    test = definitions.get(end.condition)
    load = definitions.get(test.left) if isinstance(test, ir.Compare) and test.predicate == "ne" else None
    count = function.slots[load.pointer].constant if isinstance(load, ir.Load) else None
    return next((handler for handler in program.rates if pending_count(handler) == count), None)


def torn_blocks(function: Function) -> set[ir.Node]:
    """Those that take an access apart. Their assumptions only choose among the ways of doing that."""
    moments = {i.dest for i in instructions(function) if isinstance(i, ir.Input) and i.name == TEARING}
    if not moments:
        return set()
    graph = function.graph()
    ends = (block.terminator for block in function.blocks)
    firsts = (end.if_true.target for end in ends if isinstance(end, ir.Branch) and end.condition in moments)
    torn = {node for node in firsts if graph.in_degree(node) == 1}
    for node, parent in sorted(nx.immediate_dominators(graph, 0).items()):
        torn.update([node] if parent in torn else [])
    return torn


def torn_values(function: Function, assume: ir.Assume) -> set[ir.Reg]:
    """If it drops the torn loads that give what whole ones do: the values that it compares."""
    definitions = {reg: i for i in instructions(function) for reg in written(i)}
    compared, reg = set[ir.Reg](), assume.condition
    while isinstance(either := definitions.get(reg), ir.Binary) and either.op == "or":
        test, reg = definitions.get(either.right), either.left
        compared.update((test.left, test.right) if isinstance(test, ir.Compare) else ())
    return compared
