"""The forward semantics: for each instruction, a closure that updates a state."""

from amc_ir.cfg import instructions as ir
from amc_ir.semantics.routine import Leave, Routine, Step
from amc_ir.semantics.steps import arithmetic, calls, choices, control, interrupts, memory


def translate(routine: Routine, node: ir.Node) -> tuple[tuple[Step, ...], Leave]:
    block = routine.function.blocks[node]
    steps = tuple(_step(i, routine, node, index) for index, i in enumerate(block.instructions))
    return steps, control.leave(block.terminator, routine, node)


def computation(i: ir.Computation, routine: Routine) -> Step:
    match i:
        case ir.Binary():
            return arithmetic.binary(i, routine)
        case ir.Compare():
            return arithmetic.compare(i, routine)
        case ir.Cast():
            return arithmetic.cast(i, routine)
        case ir.Select():
            return arithmetic.select(i, routine)
        case ir.Apply():
            return arithmetic.apply(i, routine)


def _step(i: ir.Instruction, routine: Routine, node: ir.Node, index: int) -> Step:
    match i:
        case ir.Binary() | ir.Compare() | ir.Cast() | ir.Select() | ir.Apply():
            return computation(i, routine)
        case ir.Draw():
            return choices.draw(i, routine)
        case ir.Input():
            return choices.input(i, routine)
        case ir.Assume():
            return control.assume(i, routine, node, index)
        case ir.Split():
            return control.split(i, routine, node, index)
        case ir.Reach():
            return control.reach(i)
        case ir.Measurement():
            return control.record(i)
        case ir.Offset():
            return memory.offset(i, routine)
        case ir.Allocate():
            return memory.allocate(i, routine)
        case ir.Free():
            return memory.free(i, routine)
        case ir.Extent():
            return memory.extent(i, routine)
        case ir.Load():
            return memory.load(i, routine)
        case ir.Store():
            return memory.store(i, routine)
        case ir.Copy() | ir.Fill() | ir.Havoc():
            return memory.overwrite(i, routine)
        case ir.Call():
            return calls.call(i, routine)
        case ir.Outside():
            return calls.outside(i, routine)
        case ir.HandOver():
            return calls.hand_over(i)
        case ir.LateWrite():
            return calls.late_write(i)
        case ir.Interrupt():
            return interrupts.interrupt(i, routine)
        case ir.Move() | ir.SetJump() | ir.LongJump():
            raise AssertionError(f"only a draft may hold {i}")
