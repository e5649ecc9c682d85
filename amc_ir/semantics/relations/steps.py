"""The plain steps, each wrapped so that it keeps the relations of its state true, and profits from them.

A state with no relations, such as a handler's, gets the plain step alone.
"""

from collections.abc import Iterable, Sequence
from functools import partial

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.instructions import Node, Reg
from amc_ir.cfg.operands import read, written
from amc_ir.cfg.program import Guard as Definitions
from amc_ir.cfg.registers import NO_REGISTERS, RegisterSet
from amc_ir.domains.pointers import BlockId
from amc_ir.domains.relations.linear import Linear
from amc_ir.domains.relations.simplex import Empty, Supply
from amc_ir.domains.relations.states import CELL, REGISTER, Relations
from amc_ir.semantics import steps
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Frame, Halt, Pass, Policy
from amc_ir.semantics.guards import Guard
from amc_ir.semantics.interrupts import run_handlers
from amc_ir.semantics.interrupts.tearing import part_size
from amc_ir.semantics.outside import callbacks
from amc_ir.semantics.relations import arithmetic, comparisons, memory, summaries
from amc_ir.semantics.relations.arithmetic import Plain
from amc_ir.semantics.relations.operands import RelatedRegisters
from amc_ir.semantics.routine import Code, Leave, Routine, Step
from amc_ir.semantics.state import Registers, State
from amc_ir.semantics.unrolling import Exhausted
from amc_ir.tuning import SPLIT_STEPS


class RelationalPass(Pass):
    """Its steps, and its work on relations, may together come to `allowance`.

    The `contested` blocks are those that a handler has been seen to write. Their cells get no terms.
    """

    def __init__(self, code: Code, budget: Budget, policy: Policy, allowance: int) -> None:
        super().__init__(code, budget, policy)
        self.supply, self.allowance = Supply(), allowance
        self.contested: set[BlockId] = set()

    @property
    def cost(self) -> int:
        return self.meter.steps + self.supply.work


def translate(routine: Routine, node: Node) -> tuple[tuple[Step, ...], Leave]:
    block, (plain, leave) = routine.function.blocks[node], steps.translate(routine, node)
    guards = routine.function.guards
    wrapped = (
        _step(i, step, routine, guards.get((node, index), ()))
        for index, (i, step) in enumerate(zip(block.instructions, plain, strict=True))
    )
    return tuple(wrapped), _leave(leave, routine, node)


def _step(i: ir.Instruction, step: Step, routine: Routine, guard: Definitions) -> Step:
    sources, dests = [reg for reg in read(i) if not routine.is_constant(reg)], written(i)

    def plain(state: State, frame: Frame, *, is_safe: bool = False) -> None:
        found = frame.run.found
        may = found.may
        if is_safe:
            found.may = set()
        try:
            step(state.regs, state, frame)
        finally:
            if is_safe:
                found.may = may

    def relational(regs: Registers, state: State, frame: Frame) -> None:
        if not isinstance(relations := state.memory.relations, Relations):
            return step(regs, state, frame)
        operands = RelatedRegisters(routine, state, relations)
        relations.supply.work += 2
        try:
            for reg in sources:
                operands.reduce(reg)
            for reg in dests:
                operands.forget(reg)
            if term := _rule(i, operands, partial(plain, state, frame), frame, guard):
                operands.define(dests[0], term)
        except Empty:
            raise Halt from None
        return None

    return relational


def _rule(
    i: ir.Instruction, operands: RelatedRegisters, plain: Plain, frame: Frame, guard: Definitions
) -> Linear | None:
    """Runs the step. Gives the term of its result, if there is one."""
    run = frame.run
    assert isinstance(run, RelationalPass)
    match i:
        case ir.Binary():
            return arithmetic.binary(i, operands, plain)
        case ir.Cast():
            return arithmetic.cast(i, operands, plain)
        case ir.Offset():
            return arithmetic.offset(i, operands, plain)
        case ir.Select():
            return arithmetic.select(i, operands, plain)
        case ir.Input() | ir.Draw():
            return arithmetic.choice(i, operands, plain)
        case ir.Load():
            return memory.load(i, operands, plain, run.contested)
        case ir.Compare():
            arithmetic.compare(i, operands, plain)
        case ir.Store():
            memory.store(i, operands, plain, run.contested)
        case ir.Copy() | ir.Fill() | ir.Havoc():
            memory.overwrite(i, operands, plain)
        case ir.Allocate():
            memory.allocate(i, operands, plain)
        case ir.Assume():
            plain()
            comparisons.assume(i.condition, guard, operands)
        # A block that is dead or shared is not `is_plain`, so its cells are never asked for again.
        case ir.Apply() | ir.Reach() | ir.Extent() | ir.Free() | ir.HandOver() | ir.LateWrite():
            plain()
        case ir.Measurement():
            plain()
        case _:
            _run_unseen(i, operands, plain, frame)
    return None


def _run_unseen(i: ir.Instruction, operands: RelatedRegisters, plain: Plain, frame: Frame) -> None:
    """Other code runs within this step, with no relations of ours. It leaves our registers alone."""
    state, relations, run = operands.state, operands.relations, frame.run
    assert isinstance(run, RelationalPass)
    state.memory.relations = None
    changed: Iterable[BlockId] = {each.owner for each in relations.terms if each.space == CELL}
    if isinstance(i, ir.Interrupt):
        run.contested.update(run_handlers(frame, state.memory).writes)
        if not _may_write_meanwhile(i, operands):
            changed = run.contested
    plain()
    summary = state.memory.relations
    if isinstance(i, ir.Outside) and not callbacks(frame, state.memory):
        changed = state.memory.exposed()
    for name in changed:
        relations.overwrite(name)
    state.memory.relations = relations
    if isinstance(i, ir.Call) and isinstance(summary, Relations):
        summaries.apply(summary, i, operands)


def _may_write_meanwhile(i: ir.Interrupt, operands: RelatedRegisters) -> bool:
    """Whether the step writes too, and lets the handlers see that half done."""
    if not isinstance(store := i.access, ir.Store):
        return not (i.access is None or isinstance(i.access, ir.Load))
    size, target = operands.routine.type(store.value).size, operands.routine.code.program.target
    return (
        part_size(target, operands.state.memory, operands.regs[store.pointer], size, packed=store.packed)
        < size
    )


def _leave(leave: Leave, routine: Routine, node: Node) -> Leave:
    blocks = routine.function.blocks
    end, place = blocks[node].terminator, (node, len(blocks[node].instructions))
    guard = Guard(routine, end.condition, *place) if isinstance(end, ir.Branch) else None

    def follow(edge: ir.Edge, operands: RelatedRegisters, frame: Frame) -> Iterable[tuple[Node, State]]:
        target = blocks[edge.target]
        move(operands, edge.arguments, target.phis, target.live_in)
        return leave(operands.regs, operands.state, frame)

    def relational(regs: Registers, state: State, frame: Frame) -> Iterable[tuple[Node, State]]:
        run = frame.run
        if not isinstance(relations := state.memory.relations, Relations):
            return leave(regs, state, frame)
        assert isinstance(run, RelationalPass)
        if run.cost > run.allowance:
            raise Exhausted
        operands = RelatedRegisters(routine, state, relations)
        match end:
            case ir.Return(values):
                move(operands, values, range(len(values)), NO_REGISTERS)
            case ir.Jump(edge):
                return follow(edge, operands, frame)
            case ir.Branch(condition, if_true, if_false) if type(regs[condition]) is int:
                return follow(if_true if regs[condition] else if_false, operands, frame)
            case ir.Branch(condition, if_true, if_false):
                assert guard
                run.meter.steps += SPLIT_STEPS
                both = (state.fork(), if_false), (state, if_true)
                sides = [
                    (edge, narrowed)
                    for outcome, (side, edge) in enumerate(both)
                    if guard.narrow(side, outcome) and (narrowed := _assume(routine, condition, place, side))
                ]
                run.found.splits += len(sides) == 2
                return [successor for edge, side in sides for successor in follow(edge, side, frame)]
        return leave(regs, state, frame)

    return relational


def _assume(
    routine: Routine, condition: Reg, place: tuple[Node, int], state: State
) -> RelatedRegisters | None:
    assert isinstance(state.memory.relations, Relations)
    operands = RelatedRegisters(routine, state, state.memory.relations)
    try:
        comparisons.assume(condition, routine.function.guards[place], operands)
    except Empty:
        return None
    return operands


def move(operands: RelatedRegisters, sources: Sequence[Reg], dests: Sequence[Reg], live: RegisterSet) -> None:
    """Assign all at once, and forget the other registers that are not live."""
    relations, passed = operands.relations, [operands.passed(reg) for reg in sources]
    relations.forget(
        each
        for each in relations.terms
        if each.space == REGISTER and each.owner == relations.depth and each.position not in live
    )
    for dest, found in zip(dests, passed, strict=True):
        if found:
            relations.assign(relations.register(dest, found[0]), found[1])
    if len(relations.groups) + len(relations.remainders) > 4 * len(relations.terms) + 32:
        relations.collect()
