"""The whole program as LLVM IR: its functions, their control flow and their calls."""

from collections.abc import Set
from typing import NamedTuple, assert_never

from amc_ir.adversaries.compiled import accesses, choices
from amc_ir.adversaries.compiled.computations import compute
from amc_ir.adversaries.compiled.flow import RegisterFlow
from amc_ir.adversaries.compiled.frame import PausingFrame, SharedParts
from amc_ir.adversaries.compiled.layout import MemoryLayout
from amc_ir.adversaries.compiled.tuning import MAX_HOST_STACK_BYTES, REGISTER_BYTES
from amc_ir.cfg import instructions as ir
from amc_ir.cfg.points_to import instructions
from amc_ir.cfg.program import Function, Symbol
from amc_ir.engines.native.emit.builder import FALSE, METADATA, TRUE, Value, word
from amc_ir.rare.cells.partition import Outcomes
from amc_ir.rare.cells.remainders import Remainders
from amc_ir.rare.ticks.markers import MarkedProgram
from amc_ir.semantics.routine import Code
from amc_ir.semantics.steps import translate
from amc_ir.stop import poll


class PausingSource(NamedTuple):
    text: str
    parts: SharedParts


def write_source(marked: MarkedProgram, outcomes: Outcomes) -> PausingSource:
    """Raises `NotCompilable`. Arguments and results are passed as words, in `@passed`."""
    layout, code, remainders = MemoryLayout(marked.program), Code(marked.program, translate), Remainders()
    parts = SharedParts(layout, outcomes, marked.horizon is not None, [block.name for block in layout.blocks])
    functions = [
        _function(PausingFrame(parts, RegisterFlow(code[function.name], remainders)))
        for function in layout.functions
    ]
    words = max(max(len(each.parameters) + 1, len(each.results)) for each in layout.functions)
    entry = f"""define void @proceed(i64 %resumes) {{
      %flag = trunc i64 %resumes to i1
      call i1 {_name(layout, marked.program.start)}(i1 %flag, i64 0)
      ret void
    }}"""
    variables = [f"@{name} = external global i64" for name in ("answer", "fuel", "place")]
    variables.append(f"@passed = private global [{words} x i64] zeroinitializer")
    lines = *variables, *parts.constants, *parts.declared.values(), *functions, entry, *METADATA
    return PausingSource("\n".join(lines), parts)


def _name(layout: MemoryLayout, function: str) -> str:
    return f"@f.{layout.numbers[function]}"


def _passed(position: int) -> Value:
    return f"ptr getelementptr (i64, ptr @passed, i64 {position})"


def _has_checkpoint(layout: MemoryLayout, function: Function) -> bool:
    """At its start, since calls alone can keep a run going for long."""
    return bool(layout.calls.succ[function.name])


def _may_pause(layout: MemoryLayout, function: Function) -> bool:
    return (
        _has_checkpoint(layout, function)
        or bool(function.order.loops)
        or any(isinstance(i, ir.Draw | ir.Input) for i in instructions(function))
    )


def _function(f: PausingFrame) -> str:
    function, layout = f.function, f.parts.layout
    f.branch("i1 %resumes", "resume", "call")
    f.begin("call")
    f.locate(function.at)
    if function.name in layout.recursive:
        f.give_up_if(f.compare("ugt", "i64 %depth", word(MAX_HOST_STACK_BYTES)))
    for position, reg in enumerate((*function.parameters, function.rest)):
        if reg is not None:
            f.define_word(reg, f.load("i64", _passed(position)))
    if f.outer_blocks:
        f.store(f.call("i64", "block_count"), f.outer_blocks)
    f.jump("n0")
    heads = {loop.start for loop in function.order.all_loops()}
    for node, (block, body) in enumerate(zip(function.blocks, f.flow.bodies, strict=True)):
        poll()
        f.begin(f"n{node}")
        at_start, *live = f.flow.live(node)
        if node in heads or (not node and _has_checkpoint(layout, function)):
            f.locate(next((i.at for i in (*body, block.terminator) if i.at), None))
            _checkpoint(f, at_start)
        for i, later in zip(body, live, strict=True):
            f.locate(i.at)
            _instruction(f, i, later)
        f.locate(block.terminator.at)
        _terminator(f, block.terminator)
    f.begin("resume")
    cases = " ".join(f"{word(number)}, label %{label}" for number, label in f.resumptions.items())
    f.do(f"switch {f.call('i64', 'restore')}, label %nowhere [{cases}]")
    f.begin("nowhere")
    f.do("unreachable")
    return f"define private i1 {_name(layout, function.name)}(i1 %resumes, i64 %depth) {{\n{f.text()}\n}}"


def _checkpoint(f: PausingFrame, live: Set[ir.Reg]) -> None:
    fuel = f.binary("sub", f.load("i64", "ptr @fuel"), word(1))
    f.store(fuel, "ptr @fuel")
    with f.when(f.compare("slt", fuel, word(0))):
        f.checked("void", "at_checkpoint")
        f.pause(live)


def _instruction(f: PausingFrame, i: ir.Instruction, live: Set[ir.Reg]) -> None:
    match i:
        case ir.Binary() | ir.Compare() | ir.Cast() | ir.Select() | ir.Apply():
            compute(f, i)
        case ir.Draw():
            choices.draw(f, i, live)
        case ir.Input():
            choices.input(f, i, live)
        case ir.Assume():
            with f.rarely(f.binary("xor", f.number(i.condition), TRUE)):
                f.end_run(0)
        case ir.Reach():
            if outcomes := f.parts.mask(i.outcome):
                with f.when(f.number(i.condition)):
                    f.call("void", "reach", word(outcomes))
        case ir.Measurement():
            pass  # A process has outcomes alone.
        case ir.Offset():
            accesses.offset(f, i)
        case (
            ir.Allocate()
            | ir.Free()
            | ir.Extent()
            | ir.Load()
            | ir.Store()
            | ir.Copy()
            | ir.Fill()
            | ir.Havoc()
        ):
            accesses.access(f, i)
        case ir.HandOver():
            accesses.hand_over(f, i)
        case ir.Split() | ir.LateWrite():
            pass
        case ir.Call():
            _call(f, i, live)
        case ir.Outside():
            f.refuse(f"{i.name} has no body")
        case ir.Interrupt():
            f.refuse("a handler may run any number of times")
        case ir.Move() | ir.SetJump() | ir.LongJump():
            raise AssertionError(f"only a draft may hold {i}")
        case _:
            assert_never(i)


def _pass(f: PausingFrame, regs: tuple[ir.Reg, ...]) -> list[Value]:
    f.require(*regs)
    return [f.to_word(f.passed(reg)) for reg in regs]


def _call(f: PausingFrame, i: ir.Call, live: Set[ir.Reg]) -> None:
    layout, end = f.parts.layout, f.label()
    for position, value in enumerate(_pass(f, i.arguments if i.rest is None else (*i.arguments, i.rest))):
        f.store(value, _passed(position))
    frame_bytes = REGISTER_BYTES * (len(f.function.slots) + 1) * (f.function.name in layout.recursive)

    def enter(callee: Function, resumes: Value) -> Value:
        depth = f.binary("add", "i64 %depth", word(frame_bytes))
        return f.let("i1", f"call i1 {_name(layout, callee.name)}({resumes}, {depth})")

    pointer = f.address(i.callee)
    for callee in layout.callees(f.function, i):
        with f.rarely(f.compare("eq", pointer, word(layout.address(Symbol(callee.name))))):
            if _may_pause(layout, callee):
                paused = f.label()
                f.branch(enter(callee, FALSE), paused, end)
                f.begin(paused)
                f.pause(live)
                f.branch(enter(callee, TRUE), paused, end)
            else:
                enter(callee, FALSE)
                f.jump(end)
    f.fail_if(f.compare("eq", pointer, word(0)), ir.Fault.INVALID_MEMORY_ACCESS)
    f.give_up()
    f.begin(end)
    for position, reg in enumerate(i.dests):
        f.define_word(reg, f.load("i64", _passed(position)))


def _terminator(f: PausingFrame, end: ir.Terminator) -> None:
    match end:
        case ir.Jump():
            _follow(f, end.edge)
        case ir.Branch():
            labels = f.label(), f.label()
            f.branch(f.number(end.condition), *labels)
            for label, edge in zip(labels, (end.if_true, end.if_false), strict=True):
                f.begin(label)
                _follow(f, edge)
        case ir.Return():
            values = _pass(f, end.values)
            if f.outer_blocks:
                f.call("void", "release", f.load("i64", f.outer_blocks))
            for position, (reg, value) in enumerate(zip(end.values, values, strict=True)):
                is_pointer = f.type(reg).kind is ir.Kind.POINTER
                f.store(f.call("i64", "surviving", value) if is_pointer else value, _passed(position))
            f.do(f"ret {FALSE}")
        case ir.Stop():
            f.end_run(f.parts.mask(end.outcome))
        case _:
            assert_never(end)


def _follow(f: PausingFrame, edge: ir.Edge) -> None:
    values = [(f.passed(reg), f.flag(reg)) for reg in edge.arguments]
    for phi, (value, flag) in zip(f.function.blocks[edge.target].phis, values, strict=True):
        f.define(phi, value, flag)
    f.jump(f"n{edge.target}")
