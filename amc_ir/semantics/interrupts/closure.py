"""The fixpoint of some handlers' runs, on the memory that they can reach.

It is solved by a pass of its own, with every draw and input abstract. So it depends on that memory alone,
and holds in any trial and at any place.
"""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import NamedTuple

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.instructions import Node
from amc_ir.cfg.llvm.assembly import BARRIERS
from amc_ir.domains import pointers
from amc_ir.domains.blocks import UNKNOWN, Life, MemoryBlock, Storage
from amc_ir.domains.contents import Reading
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import FAR, BlockId
from amc_ir.semantics.activation import Activation
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Frame, Pass, Policy
from amc_ir.semantics.fixpoint import States, solve
from amc_ir.semantics.interrupts.mask import admitted, enter, leave
from amc_ir.semantics.interrupts.usage import Stretch, Usage, add
from amc_ir.semantics.outside import anything
from amc_ir.semantics.recursion import invoke, summarise
from amc_ir.semantics.routine import Code, Step
from amc_ir.semantics.state import State
from amc_ir.semantics.table import Key
from amc_ir.semantics.unrolling import Exhausted
from amc_ir.semantics.verdict import Cause, Loss, OutcomeSite
from amc_ir.tuning import MAX_CLOSURE_STEPS, MAX_NESTED_HANDLERS

# No C function can have this name.
SUMMARY = "<interrupts>"
# The blocks that a handler allocates have the same names wherever it interrupts.
_KEY: Key = 1
_UNSEEN = (Cause.OUTSIDE_CODE, Cause.UNKNOWN_POINTER)
_READ_ONLY = (Storage.CONSTANT, Storage.CODE)
_DEAD = MemoryBlock("", Storage.STACK, 0, 0, 1, UNKNOWN, Life.DEAD)


class Closure(NamedTuple):
    """`changed` has the blocks that differ from the start, new ones included.

    If it is `wild`, the handlers may reach any block that has escaped. `steps` has its own cost, and
    that of each closure within it, under numbers that tell them apart.
    """

    changed: Mapping[BlockId, MemoryBlock]
    escaped: frozenset[BlockId]
    usage: Usage
    wild: bool
    may: frozenset[OutcomeSite]
    losses: frozenset[Loss]
    assumptions: frozenset[str]
    steps: Mapping[int, int]
    greatest: Mapping[str, float]


class HandlerPass(Pass):
    def __init__(self, code: Code) -> None:
        super().__init__(code, Budget(MAX_CLOSURE_STEPS), Policy(activation=_Noting))
        self.usage = Usage()
        self.wild = False


class _Noting(Activation):
    __slots__ = ()

    def run_steps(self, node: Node, start: int, steps: Sequence[Step], state: State) -> None:
        run, routine = self.run, self.routine
        assert isinstance(run, HandlerPass)
        for i, step in zip(routine.function.blocks[node].instructions[start:], steps, strict=False):
            if isinstance(i, ir.Outside) and i.name in BARRIERS:
                # In the main program it allows for what others have written. A handler writes nothing by it.
                for dest in i.dests:
                    state.regs[dest] = anything(routine.type(dest))
                continue
            run.usage.note(i.access if isinstance(i, ir.Interrupt) and i.access else i, routine, state)
            run.wild |= isinstance(i, ir.Free) and pointers.parts(state.regs[i.pointer])[1] not in (None, 0)
            step(state.regs, state, self)


def close(code: Code, handlers: tuple[str, ...], start: Memory, number: int) -> Closure | None:
    """None if it takes too many steps. `number` is for `Closure.steps`."""
    run = HandlerPass(code)
    frame = Frame(run, code[code.program.start], _KEY, None)
    is_simple = len(handlers) <= MAX_NESTED_HANDLERS and code.program.reentrant.isdisjoint(handlers)
    fixpoint = _nested if is_simple else _summarised
    try:
        end = fixpoint(frame, handlers, State([], start.fork())).memory
    except Exhausted:
        return None
    _note_wild(run, end)
    reading = Reading(end.reading.byte_order, set(end.reading.escaped))
    changed = {
        name: block
        for name, block in end.blocks.items()
        if (old := start.blocks.get(name)) is not block and not (old and old.includes(block, reading))
    }
    if changed or run.found.may or run.found.greatest:
        run.found.losses.update(Loss(Cause.INTERRUPT, name, code[name].function.at) for name in handlers)
    inner = run.meter.closure_steps
    steps = {**inner, number: run.meter.steps - sum(inner.values())}
    findings = frozenset(run.found.may), frozenset(run.found.losses), frozenset(run.found.assumptions)
    return Closure(
        changed, frozenset(reading.escaped), run.usage, run.wild, *findings, steps, run.found.greatest
    )


def _note_wild(run: HandlerPass, memory: Memory) -> None:
    run.wild |= any(loss.cause in _UNSEEN for loss in run.found.losses)
    if run.wild:
        writable = (name for name in memory.exposed() if memory.blocks[name].storage not in _READ_ONLY)
        everything = [Stretch(name, 0, FAR) for name in writable]
        add(run.usage.reads, everything)
        add(run.usage.writes, everything)


def _nested(frame: Frame, handlers: tuple[str, ...], start: State) -> State:
    run = frame.run

    def iterate(invariant: State) -> tuple[State, State]:
        after = invariant
        for name in handlers:
            run.nesting.handlers = tuple(other for other in handlers if other != name)
            if returned := _run_once(frame, name, invariant):
                after = returned if after is invariant else after.join(returned, ())
        return after, invariant

    return solve(run, States(run, ()), start, iterate)


def _summarised(frame: Frame, handlers: tuple[str, ...], start: State) -> State:
    """The handlers act like one recursive function, which each `Interrupt` calls."""
    run = frame.run

    def body(state: State) -> State:
        result = state
        for name in handlers:
            returned = _run_once(frame, name, state)
            if returned and (later := run.nesting.summaries[SUMMARY].call(returned)):
                result = result.join(later, ())
        return result

    # Which accesses are torn depends on the usage, so that must be stable too.
    assert isinstance(run, HandlerPass)
    while True:
        usage = deepcopy(run.usage)
        end = summarise(run, SUMMARY, ((), ()), start.fork(), body) or start
        _note_wild(run, end.memory)
        if usage == run.usage:
            return end


def _run_once(frame: Frame, handler: str, state: State) -> State | None:
    code = frame.run.code
    if not admitted(code, (handler,), state.memory):
        return None
    routine = code[handler]
    entry = State([anything(type) for type in routine.signature], state.memory.fork())
    enter(code, handler, entry.memory)
    if not (returned := invoke(frame, routine, entry, 0, routine.function.at)):
        return None
    leave(code, handler, returned.memory)
    # A pointer to one of its variables must not pass for a pointer to that of its next run.
    memory = returned.memory
    memory.blocks.update(dict.fromkeys(memory.referents() - memory.blocks.keys() - _dangling(state), _DEAD))
    return State([], memory)


def _dangling(state: State) -> set[BlockId]:
    return state.memory.referents() - state.memory.blocks.keys()
