"""Looking a loop up among those that have run before, and recording it if it is new: runtime/repeats.c."""

from collections.abc import Callable
from functools import partial

from amc_ir.cfg.instructions import Kind, Node, Reg
from amc_ir.cfg.operands import written
from amc_ir.cfg.order import Region
from amc_ir.cfg.program import Symbol
from amc_ir.engines.native.emit.builder import FALSE, TRUE, Label, Value, word
from amc_ir.engines.native.emit.frame import KernelFrame, Representation
from amc_ir.engines.native.emit.pending import PendingStates, register_type
from amc_ir.engines.native.plan.divergence import Position
from amc_ir.engines.native.plan.repetition import LoopInputs

# What `recall_loop` returns.
_RECORDING, _AT_EXITS, _RUNNING_ON = 1, 2, 3


def can_key(f: KernelFrame, inputs: LoopInputs) -> bool:
    plain = Representation.NUMBER, Representation.ADDRESS
    return all(
        register_type(f.type(r), f.forms[r]) or (f.forms[r] in plain and f.type(r).bits <= 64)
        for r in inputs.registers
    )


class Repeats:
    """For one loop. `cross` does what an edge does for the loops around it."""

    def __init__(
        self,
        f: KernelFrame,
        pending: PendingStates,
        loop: Region,
        inputs: LoopInputs,
        cross: Callable[[Node, Node], None],
    ) -> None:
        self._f, self._pending, self._loop, self._inputs, self._cross = f, pending, loop, inputs, cross
        self._schedule = f.unit.plan.taint.divergence[f.function.name].schedule
        self._back = self._schedule.position[loop]
        self._waiting, self._is_recording = pending.waiting(loop), f.variable("i1")
        self._recorded = f.label()
        blocks = f.function.blocks[loop.start : loop.end]
        self._touched = {*inputs.registers, *(phi for block in blocks for phi in block.phis)}
        self._touched.update(reg for block in blocks for i in block.instructions for reg in written(i))

    def _is_untouched(self, position: Position, reg: Reg) -> bool:
        return (
            reg not in self._touched
            and reg not in self._f.function.blocks[self._schedule.node(position)].phis
        )

    def look_up(self, cycle: Value, entrance: Callable[[Position], Label]) -> None:
        """At the loop's turn. The code that follows runs it."""
        f, pending, loop = self._f, self._pending, self._loop
        running, recalled, over = f.label(), f.label(), f.label()
        f.store(FALSE, self._is_recording)
        f.leave_unless(f.nonzero(f.call("i64", "begin_key", cycle, f.place)), running)
        self._write_key()
        pending.describe(loop, self._waiting, self._is_untouched)
        exits = sorted({to for _, to in self._schedule.exits(loop)})
        may_run_on = f.cast("zext", pending.is_next(exits[0]), "i64") if len(exits) == 1 else word(0)
        answer = f.call("i64", "recall_loop", self._waiting, f.load("i64", f.steps), may_run_on)
        missed = f.label()
        f.branch(f.compare("ult", answer, word(_AT_EXITS)), missed, recalled)
        f.begin(missed)
        f.leave_unless(f.compare("eq", answer, word(_RECORDING)), running)
        f.store(TRUE, self._is_recording)
        f.call("i64", "expect_round", self._waiting, word(1))
        pending.expect(self._back)
        f.jump(running)

        f.begin(recalled)
        f.spend(f.binary("lshr", answer, word(2)))
        if len(exits) == 1:
            with f.when(f.compare("eq", f.binary("and", answer, word(3)), word(_RUNNING_ON))):
                pending.take_up(exits[0], lambda reg: not self._is_untouched(exits[0], reg))
                self._cross(loop.start, self._schedule.node(exits[0]))
                f.jump(entrance(exits[0]))
                f.begin(f.label())
        for position in exits:
            with f.when(pending.is_taken(position)):
                pending.keep(position, partial(self._is_untouched, position))
                self._cross(loop.start, self._schedule.node(position))
        f.jump(over)

        f.begin(self._recorded)
        pending.describe(loop, self._waiting, self._is_untouched)
        f.call("void", "end_recording", self._waiting, f.load("i64", f.steps))
        f.jump(over)
        f.begin(over)
        first = f.call("i64", "join_exits", self._waiting)
        pending.go_on_from(first, self._back, self._schedule.around[loop.start][:-1])
        f.begin(running)

    def _write_key(self) -> None:
        f, phis = self._f, self._f.function.blocks[self._loop.start].phis
        for reg in self._inputs.registers:
            if type := register_type(f.type(reg), f.forms[reg]):
                f.call(
                    "void",
                    "key_value",
                    self._pending.incoming(reg) if reg in phis else f.cell(reg),
                    word(type),
                )
            elif f.is_address(reg):
                f.call("void", "key_address", f.address(reg))
            else:
                scalar = f.scalar(reg)
                is_real = f.type(reg).kind is Kind.FLOAT
                f.call("void", "key_number", f.cast("bitcast", scalar, "i64") if is_real else scalar)
        for name in self._inputs.statics:
            f.call("void", "key_address", word(f.unit.address(Symbol(name)) or 0))

    def after_round(self) -> None:
        """At the way back. The code that follows begins the next round."""
        f = self._f
        with f.when(f.load("i1", self._is_recording)):
            f.leave_unless(f.nonzero(f.call("i64", "expect_round", self._waiting, word(0))), self._recorded)
            self._pending.expect(self._back)

    def after_fixpoint(self) -> None:
        f = self._f
        f.leave_unless(f.binary("xor", f.load("i1", self._is_recording), TRUE), self._recorded)
