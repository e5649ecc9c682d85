"""A guess at whether unrolling a long loop can do any good. Soundness does not rest on it."""

from collections.abc import Iterator

from amc_ir.cfg.instructions import Binary, Call, Node, Reg
from amc_ir.cfg.iterator import Continuation, Point, Sweep
from amc_ir.cfg.operands import edges
from amc_ir.cfg.order import Region
from amc_ir.cfg.program import Function
from amc_ir.domains import integers
from amc_ir.domains.integers import Int, Integer
from amc_ir.semantics.activation import Activation
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Frame, Observer, Pass, Policy
from amc_ir.semantics.findings import Findings
from amc_ir.semantics.state import State
from amc_ir.semantics.unrolling import Exhausted
from amc_ir.semantics.verdict import FAULTS, HORIZON
from amc_ir.tuning import PROBE_STEPS


class _Counters(Observer):
    """Holds each counter of a loop to the values that it can reach in time."""

    def __init__(self, frame: Frame, head: Node, ranges: dict[Reg, tuple[Integer, int]]) -> None:
        self._frame, self._head, self._ranges = frame, head, ranges

    def entered(self, frame: Frame, node: Node, state: State) -> None:
        if frame is self._frame and node == self._head:
            for reg, (reachable, bits) in self._ranges.items():
                if isinstance(value := state.regs[reg], int | Int):
                    held = integers.meet(value, reachable, bits)
                    state.regs[reg] = reachable if held is None else held


def _reachable(start: int, step: int, rounds: int, bits: int) -> Integer:
    end = start + rounds * integers.to_signed(step % (1 << bits), bits)
    return integers.covering([(min(start, end), max(start, end))], bits)


def _increments(function: Function, loop: Region) -> Iterator[tuple[Reg, int]]:
    """The phis to which each round adds the same constant."""
    blocks = function.blocks[loop.start : loop.end]
    sums = {i.dest: i for b in blocks for i in b.instructions if isinstance(i, Binary) and i.op == "add"}
    back = [edge.arguments for b in blocks for edge in edges(b.terminator) if edge.target == loop.start]
    for phi, *arguments in zip(blocks[0].phis, *back, strict=True):
        added = sums.get(arguments[0]) if len(set(arguments)) == 1 else None
        if added and added.left == phi and isinstance(step := function.slots[added.right].constant, int):
            yield phi, step


def _counts_to_its_end(trial: Activation, loop: Region, state: State, rounds: int) -> bool:
    """Whether the test at its head can end it in time. That spares most loops the fixpoint of their body."""
    function, state = trial.routine.function, state.fork()
    if any(isinstance(i, Call) for i in function.blocks[loop.start].instructions):
        return False
    for phi, step in _increments(function, loop):
        if isinstance(value := state.regs[phi], int):
            state.regs[phi] = _reachable(value, step, rounds, function.slots[phi].type.bits)
    following = trial.transfer((loop.start, 0, ()), state)
    trial.run.found = Findings()
    assert not isinstance(following, Sweep | Continuation)
    return any(node not in loop for node, _ in following)


def is_hopeless(frame: Frame, loop: Region, state: State, rounds: int) -> bool:
    """Whether no run seems to end the loop within so many more rounds, in a way that matters."""
    routine, head = frame.routine, loop.start
    point: Point = head, 0, ()
    run = Pass(frame.run.code, Budget(PROBE_STEPS), Policy())
    run.meter.caps = frame.run.meter.caps
    trial = Activation(run, routine, frame.scope, frame.at)
    try:
        if _counts_to_its_end(trial, loop, state, rounds):
            return False
        following = trial.iterate(loop, {point: state}).get(point)
        if following is None:
            return False
        ranges = {}
        for reg, bits in routine.shape(head):
            old, new = state.regs[reg], following.regs[reg]
            if isinstance(old, int) and isinstance(new, int) and old != new:
                ranges[reg] = _reachable(old, new - old, rounds, bits), bits
        run.policy = Policy(observer=_Counters(trial, head, ranges))
        trial.scope += routine.stride
        if trial.solve(loop, {point: following}):
            return False
    except Exhausted:
        return False
    if run.found.blocked or "exit" in run.found.stops:
        return False
    if HORIZON in run.found.stops and frame.run.meter.budget.follows_ticks:
        return False
    # If the one outcome in sight is also the only end, it stays possible however long we unroll.
    in_sight = {site.outcome for site in run.found.may} - FAULTS - {HORIZON}
    return run.found.stops <= {HORIZON} or len(in_sight) == 1
