"""A guess at whether unrolling a long loop can do any good. Soundness does not rest on it."""

from amc_ir.cfg.instructions import Node, Reg
from amc_ir.cfg.iterator import Point
from amc_ir.cfg.order import Region
from amc_ir.domains import integers
from amc_ir.domains.integers import Int, Integer
from amc_ir.semantics.activation import Activation
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Frame, Observer, Pass, Policy
from amc_ir.semantics.state import State
from amc_ir.semantics.unrolling import Exhausted
from amc_ir.semantics.verdict import FAULTS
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


def is_hopeless(frame: Frame, loop: Region, state: State, rounds: int) -> bool:
    """Whether no run seems to end the loop within so many more rounds, in a way that matters."""
    routine, head = frame.routine, loop.start
    point: Point = head, 0, ()
    run = Pass(frame.run.code, Budget(PROBE_STEPS), Policy())
    run.meter.caps = frame.run.meter.caps
    trial = Activation(run, routine, frame.scope, frame.at)
    try:
        following = trial.iterate(loop, {point: state}).get(point)
        if following is None:
            return False
        ranges = {}
        for reg, bits in routine.shape(head):
            old, new = state.regs[reg], following.regs[reg]
            if isinstance(old, int) and isinstance(new, int) and old != new:
                step = integers.to_signed((new - old) % (1 << bits), bits)
                ranges[reg] = (
                    integers.covering([(min(old, old + step * rounds), max(old, old + step * rounds))], bits),
                    bits,
                )
        run.policy = Policy(observer=_Counters(trial, head, ranges))
        trial.scope += routine.stride
        if trial.solve(loop, {point: following}):
            return False
    except Exhausted:
        return False
    if run.found.blocked or "exit" in run.found.stops:
        return False
    # If the one outcome in sight is also the only end, it stays possible however long we unroll.
    return not run.found.stops or len({site.outcome for site in run.found.may} - FAULTS) == 1
