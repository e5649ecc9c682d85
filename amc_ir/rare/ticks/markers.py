"""The program as a chain over ticks runs it: nothing counts them, and an `Input` marks each one's end."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.normal.finish import finish
from amc_ir.cfg.operands import read, reroute
from amc_ir.cfg.order import Region
from amc_ir.cfg.points_to import instructions
from amc_ir.cfg.program import Block, Function, Global, Program, Slot, Symbol
from amc_ir.cfg.timing import TICK
from amc_ir.domains.integers import to_signed
from amc_ir.rare.slices.arrivals import is_internal
from amc_ir.rare.slices.counted import CountedLoop, counted
from amc_ir.rare.slices.survey import Survey
from amc_ir.rare.tuning import LEAST_COUNTED_ROUNDS, SURVEYED_ROUNDS
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget, Cycle

# Marks the head of a loop, as a rule one within which a tick may end.
ROUND = "<round>"
# A byte that is set once a tick has ended.
TICKED = "<ticked>"


class MarkedProgram(NamedTuple):
    """If it `has_sequel`, a run does not end with its last tick, but goes on with a marker's value of 1."""

    program: Program
    horizon: int | None
    has_sequel: bool = False


def is_marker(i: ir.Instruction, name: str = TICK) -> bool:
    return isinstance(i, ir.Input) and i.name == name


def _marker(dest: ir.Reg, name: str) -> ir.Input:
    return ir.Input(dest, None, name, 0, vague=True)


def with_markers(program: Program) -> MarkedProgram:
    """A program that counts no ticks may have a long loop, whose rounds then serve for them."""
    if not (tick := program.functions.get(TICK)):
        return _by_rounds(program) or MarkedProgram(program, None)
    body = Block((), (_marker(0, TICK),), ir.Return(()), tick.blocks[0].site)
    tick = finish(replace(tick, slots=(Slot(ir.BOOL),), blocks=(body,), order=Region(0, 1, ())))
    return MarkedProgram(replace(program, functions={**program.functions, TICK: tick}), program.horizon)


def _by_rounds(program: Program) -> MarkedProgram | None:
    best: tuple[range, Function, Region, CountedLoop] | None = None
    for function in _called_once(program):
        for loop in function.order.loops:
            if (count := counted(function, loop)) and (values := _values(function, count)):
                best = best if best and len(best[0]) >= len(values) else (values, function, loop, count)
    if not best or len(best[0]) < LEAST_COUNTED_ROUNDS:
        return None
    functions = {**program.functions, best[1].name: _without_counter(*best)}
    # What comes ahead of the loop is a tick too.
    return MarkedProgram(replace(program, functions=functions), len(best[0]) + 1, has_sequel=True)


def _called_once(program: Program) -> Iterator[Function]:
    uses = [
        symbol.name
        for function in program.functions.values()
        for block in function.blocks
        for i in (*block.instructions, block.terminator)
        for reg in read(i)
        if isinstance(symbol := function.slots[reg].constant, Symbol)
    ]
    uses += (
        p.name for each in program.globals.values() for _, p in each.image or () if isinstance(p, Symbol)
    )
    for function in (work := [program.functions[program.start]]):
        yield function
        for node in sorted({0, *function.order.own}):
            for i in function.blocks[node].instructions:
                callee = callee_name(function, i)
                if callee in program.functions and uses.count(callee) == 1 and callee not in program.handlers:
                    work.append(program.functions[callee])


def callee_name(function: Function, i: ir.Instruction) -> str:
    """Empty for all but a direct call."""
    symbol = function.slots[i.callee].constant if isinstance(i, ir.Call) else None
    return symbol.name if isinstance(symbol, Symbol) else ""


def _values(function: Function, count: CountedLoop) -> range | None:
    """Of the counter within the loop, if its ends are constants that are not negative."""
    slots = [function.slots[reg] for reg in (*count.firsts, count.limit)]
    ends = [to_signed(slot.constant, slot.type.bits) for slot in slots if isinstance(slot.constant, int)]
    return range(*ends) if len(ends) == len(slots) == 2 and min(ends) >= 0 else None


def _without_counter(values: range, function: Function, loop: Region, count: CountedLoop) -> Function:
    """In each round the counter is any of its values, so it no longer tells the rounds apart."""
    slots, type = list(function.slots), function.slots[count.counter].type

    def register(slot: Slot) -> ir.Reg:
        slots.append(slot)
        return len(slots) - 1

    head = function.blocks[loop.start]
    position, end = head.phis.index(count.counter), head.terminator
    assert isinstance(end, ir.Branch)
    is_last, some = register(Slot(ir.BOOL)), register(Slot(type))
    ends = register(Slot(type, constant=values[0])), register(Slot(type, constant=values[-1]))
    prefix = (
        _marker(is_last, TICK),
        ir.Input(some, ends, "", 0, vague=True),
        ir.Select(count.counter, is_last, count.limit, some),
    )

    def route(edge: ir.Edge) -> ir.Edge:
        kept = (reg for n, reg in enumerate(edge.arguments) if n != position or edge.target != loop.start)
        return ir.Edge(edge.target, tuple(kept))

    blocks = list(function.blocks)
    blocks[loop.start] = Block(
        tuple(phi for phi in head.phis if phi != count.counter),
        prefix + head.instructions,
        ir.Branch(is_last, end.if_false, end.if_true, at=end.at),
        head.site,
    )
    routed = (replace(block, terminator=reroute(block.terminator, route)) for block in blocks)
    return finish(replace(function, slots=tuple(slots), blocks=tuple(routed)))


class Leading:
    """Tells which instructions are of some kind, or may run one in a call that is `followed`."""

    def __init__(
        self,
        program: Program,
        is_wanted: Callable[[ir.Instruction], bool],
        is_followed: Callable[[ir.Call], bool] = lambda _: True,
    ) -> None:
        self._is_wanted, self._is_followed = is_wanted, is_followed
        self._functions: set[str] = set()
        while more := {
            name
            for name, function in program.functions.items()
            if name not in self._functions and any(self.leads(function, i) for i in instructions(function))
        }:
            self._functions |= more

    def leads(self, function: Function, i: ir.Instruction) -> bool:
        if isinstance(i, ir.Call) and self._is_followed(i):
            return name in self._functions if (name := callee_name(function, i)) else bool(self._functions)
        return self._is_wanted(i)

    def loops(self, function: Function) -> Iterator[Region]:
        for loop in function.order.all_loops():
            blocks = function.blocks[loop.start : loop.end]
            if any(self.leads(function, i) for block in blocks for i in block.instructions):
                yield loop


def _waits(function: Function) -> Iterator[Region]:
    """The loops that only wait for a handler. Where none comes, the second round shows that nothing will."""
    for loop in function.order.all_loops():
        blocks = function.blocks[loop.start : loop.end]
        if not blocks[0].phis and all(
            isinstance(i, ir.Computation | ir.Offset | ir.Load) or is_internal(callee_name(function, i))
            for block in blocks
            for i in block.instructions
        ):
            yield loop


def with_rounds(program: Program, *, in_all_loops: bool = False) -> Program:
    """Adds `ROUND` and `TICKED`. A loop in which a pass stops in each round is never solved by a fixpoint."""
    ticks, placed = Leading(program, is_marker), program.placements.loops if program.placements else ()

    def marked(function: Function) -> Function:
        loops = function.order.all_loops() if in_all_loops else (*ticks.loops(function), *_waits(function))
        flag, heads = len(function.slots), {loop.start for loop in loops}
        # The inputs may keep these going round with no tick, even if the slice never ticks.
        heads.update(
            loop.start for loop in function.order.all_loops() if (function.name, loop.start) in placed
        )
        if not heads and not any(map(is_marker, instructions(function))):
            return function
        slots = [
            *function.slots,
            Slot(program.target.pointer, constant=Symbol(TICKED)),
            Slot(ir.BYTE, constant=1),
        ]
        blocks = []
        for node, block in enumerate(function.blocks):
            body: list[ir.Instruction] = []
            if node in heads:
                body.append(_marker(len(slots), ROUND))
                slots.append(Slot(ir.BOOL))
            for i in block.instructions:
                body += [ir.Store(flag, flag + 1), i] if is_marker(i) else [i]
            blocks.append(replace(block, instructions=tuple(body)))
        return finish(replace(function, slots=tuple(slots), blocks=tuple(blocks)))

    functions = {name: marked(function) for name, function in program.functions.items()}
    return replace(
        program, functions=functions, globals={**program.globals, TICKED: Global(TICKED, 1, 1, ())}
    )


def surveyed(ticking: MarkedProgram, budget: Budget) -> Survey:
    """With no end to its ticks, the survey soon goes on to a fixpoint."""
    program, ticks = ticking.program, Leading(ticking.program, is_marker)
    loops = (Cycle(f.name, loop.start) for f in program.functions.values() for loop in ticks.loops(f))
    rounds = {**budget.rounds, **dict.fromkeys(loops, SURVEYED_ROUNDS)}
    # The loops over arrivals are all as long as the inputs like, and there is one at each moment.
    for name in filter(is_internal, program.functions):
        rounds |= {Cycle(name, loop.start): 0 for loop in program.functions[name].order.all_loops()}
    for unroll in budget.unroll, SURVEYED_ROUNDS:
        if (survey := Survey(Analyzer(program), Budget(budget.steps, unroll, rounds), TICKED)).is_complete:
            break
    return survey
