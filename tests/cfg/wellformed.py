"""What `cfg.program` and `cfg.instructions` promise of every normalised program."""

import networkx as nx

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.instructions import BOOL, BYTE, Kind
from amc_ir.cfg.operands import edges, read, written
from amc_ir.cfg.program import Function, Program, Symbol


def check(program: Program) -> None:
    symbols = [part for each in program.globals.values() for _, part in each.image or ()]
    for function in program.functions.values():
        symbols += (slot.constant for slot in function.slots)
        check_order(function.graph(), function.order)
        _check_function(program, function)
    for symbol in symbols:
        if isinstance(symbol, Symbol):
            assert symbol.name in program.globals or symbol.name in program.functions, symbol


def check_order(graph, region) -> None:
    """The definition of a weak topological order, on a graph numbered by it."""
    assert (region.start, region.end) == (0, len(graph))
    loops = {loop.start: loop for loop in region.all_loops()}
    for source, target in graph.edges:
        assert source < target or (target in loops and source in loops[target]), (source, target)
    for outer in (region, *loops.values()):
        end = outer.start if outer is region else outer.start + 1
        for loop in outer.loops:
            assert end <= loop.start < loop.end <= outer.end
            assert any(source in loop for source in graph.pred[loop.start])
            end = loop.end


def _check_function(program: Program, function: Function) -> None:
    graph = function.graph()
    assert len(nx.descendants(graph, 0)) == len(graph) - 1
    assert not graph.pred[0]
    assert sum(isinstance(block.terminator, ir.Return) for block in function.blocks) <= 1
    defined = [*function.parameters, *([] if function.rest is None else [function.rest])]
    assert set(function.blocks[0].live) <= set(defined)
    constants = {reg for reg, slot in enumerate(function.slots) if slot.constant is not None}
    sites = []
    for node, block in enumerate(function.blocks):
        defined += block.phis
        known = set(block.live)
        for index, step in enumerate((*block.instructions, block.terminator)):
            guard = function.guards.get((node, index), ())
            for reader in (step, *guard):
                assert set(read(reader)) - constants <= known, (function.name, node, reader)
            assert _is_typed(program, function, step), (function.name, step)
            known.update(written(step))
            defined += written(step)
            # A load may be copied onto ways that exclude each other. Nothing asks for a vague input's key.
            shares = isinstance(step, ir.Load) or (isinstance(step, ir.Input) and step.vague)
            sites += [step.site] if hasattr(step, "site") and not shares else []
        for edge in edges(block.terminator):
            target = function.blocks[edge.target]
            assert set(target.live) - set(target.phis) <= known
            assert _types(function, edge.arguments) == _types(function, target.phis)
    assert len(set(defined)) == len(defined)
    assert constants.isdisjoint(defined)
    assert len(set(sites)) == len(sites)
    assert all(0 <= site < function.sites for site in sites)


def _types(function: Function, regs) -> list[ir.Type]:
    return [function.slots[reg].type for reg in regs]


def _is_typed(program: Program, function: Function, step) -> bool:
    pointer, size = program.target.pointer, program.target.size_type
    given, made = _types(function, read(step)), _types(function, written(step))
    match step:
        case ir.Binary(op=op):
            return given == made * 2 and made[0].kind is (Kind.FLOAT if op[0] == "f" else Kind.INTEGER)
        case ir.Compare(predicate=predicate):
            floating = given[0].kind is Kind.FLOAT
            return made == [BOOL] and given[0] == given[1] and floating == (predicate[0] == "f")
        case ir.Cast(op=op):
            return _is_cast(op, *given, *made)
        case ir.Select():
            return given == [BOOL, *made, *made]
        case ir.Apply():
            return set(given) == set(made)
        case ir.Offset(terms=terms):
            return made == [pointer] and given == [pointer, *[size] * len(terms)]
        case ir.Assume() | ir.Reach() | ir.Branch():
            return given[0] == BOOL
        case ir.Allocate():
            return (made, given) == ([pointer], [size])
        case ir.Load() | ir.Store():
            return given[0] == pointer and (made or given[1:])[0].bits % 8 == 0
        case ir.Copy():
            return given == [pointer, pointer, size]
        case ir.Fill():
            return given == [pointer, BYTE, size]
        case ir.Havoc():
            return given == [pointer, size]
        case ir.Call() | ir.Free() | ir.Extent():
            return given[0] == pointer
        case ir.Return():
            return tuple(given) == function.results
    return not isinstance(step, ir.Move | ir.SetJump | ir.LongJump)


def _is_cast(op: str, source: ir.Type, result: ir.Type) -> bool:
    kinds = source.kind.value + result.kind.value
    match op:
        case "trunc":
            return kinds == "ii" and source.bits > result.bits
        case "zext" | "sext":
            return kinds == "ii" and source.bits < result.bits
        case "bitcast":
            return source.kind is not result.kind and source.bits == result.bits
    return kinds == {"fpcast": "ff", "fptosi": "fi", "fptoui": "fi", "sitofp": "if", "uitofp": "if"}[op]
