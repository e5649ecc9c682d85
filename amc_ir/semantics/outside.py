"""Code that we cannot see. It keeps what it is handed, writes all that it can reach, and calls back."""

from collections.abc import Iterable

from amc_ir.cfg.instructions import Kind, Location, Outside, Type
from amc_ir.cfg.program import Function
from amc_ir.domains import pointers, values
from amc_ir.domains.memory import Memory
from amc_ir.domains.values import Value
from amc_ir.semantics.context import Frame
from amc_ir.semantics.recursion import invoke, summarise
from amc_ir.semantics.state import State

# No C function can have this name.
_OUTSIDE = "<outside>"


def anything(type: Type) -> Value:
    return values.top(type.bits, type.kind is Kind.FLOAT)


def is_idle_in_witness(call: Outside, function: Function) -> bool:
    return not call.vague or all(function.slots[reg].type.kind is not Kind.POINTER for reg in call.arguments)


def callbacks(frame: Frame, memory: Memory) -> list[str]:
    """The functions whose addresses outside code may hold."""
    functions = frame.run.code.statics.functions
    return [functions[name] for name in memory.exposed() if name in functions]


def run_outside(
    frame: Frame, memory: Memory, handed: Iterable[Value], site: int, at: Location | None
) -> Memory:
    """The memory that outside code may leave behind.

    It acts like one recursive function: write anything, then return, or call back and start again.
    A callback that itself calls outside code is one more recursive call.
    """
    run = frame.run
    memory.escape(name for value in handed for name in pointers.blocks(value))
    memory.clobber()
    if not callbacks(frame, memory):
        return memory

    def body(state: State) -> State:
        state.memory.clobber()
        result = state
        for name in callbacks(frame, state.memory):
            routine = run.code[name]
            entry = State([anything(type) for type in routine.signature], state.memory.fork())
            run.found.splits += 1
            if returned := invoke(frame, routine, entry, site, at):
                returned.memory.escape(block for value in returned.regs for block in pointers.blocks(value))
                if later := run.nesting.summaries[_OUTSIDE].call(State([], returned.memory)):
                    result = result.join(later, ())
        return result

    if _OUTSIDE in run.nesting.summaries:
        after = run.nesting.summaries[_OUTSIDE].call(State([], memory))
    else:
        after = summarise(run, _OUTSIDE, ((), ()), State([], memory), body)
    # Nothing returns only in an early iteration of the summary, and doing nothing is always possible.
    return after.memory if after else memory
