"""A whole kernel: each function that a trial can call, the private variables, and the entry."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, assert_never

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.measures import measure_sites
from amc_ir.cfg.operands import read, written
from amc_ir.cfg.program import Function, Global, Program
from amc_ir.engines.native.emit import affine, arithmetic, calls, choices, loops, memory
from amc_ir.engines.native.emit.builder import METADATA, Builder, Value, word
from amc_ir.engines.native.emit.control import Control
from amc_ir.engines.native.emit.frame import KernelFrame, KernelModule, Representation, machine_type
from amc_ir.engines.native.emit.ledger import Ledger
from amc_ir.engines.native.plan.plan import Plan
from amc_ir.engines.native.plan.taint import Object
from amc_ir.engines.native.protocol import UNROLLING_WORDS, Reason, Row
from amc_ir.semantics.budget import Cycle
from amc_ir.semantics.routine import cost, first_location, is_failure
from amc_ir.semantics.table import ROOT
from amc_ir.stop import poll

ENTRY = "kernel"
# In a program this small, even code that runs once a trial gets the runtime's inline functions.
SMALL_PROGRAM = 400
# A function with a larger frame checks the stack, as one that makes calls does.
SMALL_FRAME = 2048
_RECURSION_WORDS = UNROLLING_WORDS + 2


class KernelSource(NamedTuple):
    """`needs` names the functions of the runtime that the text calls."""

    text: str
    ledger: Ledger
    needs: frozenset[str]


def block_numbers(program: Program) -> dict[str, int]:
    """Block 0 is for addresses that are mere numbers."""
    return {name: n for n, name in enumerate([*program.globals, *program.functions], 1)}


def generate(
    plan: Plan, outcomes: Sequence[str], *, affine: bool = False, conditioned: bool = False
) -> KernelSource:
    blocks = block_numbers(plan.program)
    # The program's own names may be anything, and must not meet the runtime's.
    symbols: dict[Object, str] = {name: f"@s{number}" for name, number in blocks.items()}
    ledger = Ledger(outcomes, measure_sites(plan.program), plan.program.start)
    unit = KernelModule(plan, ledger, {}, blocks, symbols, affine, conditioned)
    functions = [plan.program.functions[name] for name in plan.taint.facts]
    small = sum(len(block.instructions) for f in functions for block in f.blocks) <= SMALL_PROGRAM
    texts, frames = zip(*(_function(unit, function, small) for function in functions), strict=True)
    parts = [*texts, *_entry(unit, max(frames))]
    text = "\n".join([*parts, *unit.declared.values(), *METADATA])
    return KernelSource(text, unit.ledger, frozenset(unit.declared))


def _entry(unit: KernelModule, largest_frame: int) -> Iterator[str]:
    """It takes the trial's stream, and returns the steps taken."""
    plan, b = unit.plan, Builder(unit.declared)
    yield "@stream = internal global i64 0"
    b.store("i64 %stream", "ptr @stream")
    if largest_frame > SMALL_FRAME:
        # A function checks the stack only once it has its frame, to which LLVM may add as much again.
        lowest = b.binary("sub", _stack_top(b), word(2 * largest_frame))
        b.call("void", "check_stack", lowest, word(Row.NOWHERE))
    if unit.affine:
        b.call("void", "begin_affine")
    for name, size in plan.privacy.sizes.items():
        if isinstance(name, str):
            variable, symbol = plan.program.globals[name], unit.symbols[name]
            image = f"private constant [{size} x i8] {_image(variable)}, align 16"
            if variable.constant:
                yield f"{symbol} = {image}"
            else:
                yield f"{symbol}.image = {image}"
                yield f"{symbol} = internal global [{size} x i8] zeroinitializer, align 16"
                b.copy(f"ptr {symbol}", f"ptr {symbol}.image", word(size))
    for name in sorted(plan.recursive):
        type, record = f"[{_RECURSION_WORDS} x i64]", f"{unit.symbols[name]}.recursion"
        yield f"{record} = internal global {type} zeroinitializer"
        b.do(f"store {type} zeroinitializer, ptr {record}")
    arguments = f"{word(ROOT)}, {word(Row.NOWHERE)}, i64 0"
    outcome = b.let(
        calls.OUTCOME, f"call fastcc {calls.OUTCOME} {unit.symbols[plan.program.start]}({arguments})"
    )
    b.do(f"ret {b.let('i64', f'extractvalue {outcome}, 0')}")
    yield f"define i64 @{ENTRY}(i64 %stream) nounwind {{\n{b.text()}\n}}"


def _stack_top(b: Builder) -> Value:
    return b.cast("ptrtoint", b.call("ptr", "llvm.stacksave.p0"), "i64")


def _image(variable: Global) -> str:
    contents = bytearray(variable.size or 0)
    for offset, part in variable.image or ():
        assert isinstance(part, bytes)
        contents[offset : offset + len(part)] = part
    return 'c"\\' + contents.hex("\\") + '"' if any(contents) else "zeroinitializer"


def _function(unit: KernelModule, function: Function, small: bool) -> tuple[str, int]:
    """The function's text, and the size of its variables."""
    plan, f = unit.plan, KernelFrame(unit, function)
    forms = calls.result_forms(unit, function)
    parameters = ["i64 %scope", "i64 %origin", "i64 %steps"]
    parameters += (f"ptr %result{n}" for n, form in enumerate(forms) if form is not Representation.ABSENT)
    f.do("%stream = load i64, ptr @stream")
    f.store("i64 %scope", f.scope)
    f.store("i64 %steps", f.steps)
    control = Control(f)
    for reg in (*function.parameters, *(() if function.rest is None else (function.rest,))):
        if (form := f.forms[reg]) is not Representation.ABSENT:
            parameters.append(f"{machine_type(f.type(reg), form)} %p{reg}")
            f.define(reg, parameters[-1], form)
    f.at = function.at
    place, record = f.place, f"ptr {unit.symbols[function.name]}.recursion"
    if is_recursive := function.name in plan.recursive:
        cycle = word(unit.ledger.cycles[Cycle(function.name, None)])
        splits = f.call("i64", "enter_recursion", record, cycle, "i64 %steps", place)
    if has_locals := any(_is_shared_local(f, i) for block in function.blocks for i in block.instructions):
        locals = f.call("i64", "count_locals")
    if makes_calls := any(isinstance(i, ir.Call) for block in function.blocks for i in block.instructions):
        f.call("void", "check_steps", "i64 %steps")  # calls alone can make a trial long
    checking, checked = f.label(), f.label()
    f.jump(checking)
    f.begin(checked)
    control.start()

    repeated, around = (
        small or function.name in plan.repeated,
        plan.taint.divergence[function.name].schedule.around,
    )
    for node in range(len(function.blocks)):
        f.expand = repeated or bool(around[node])
        _block(f, control, node)
    f.expand = False
    control.finish()

    f.begin(checking)
    if makes_calls or f.frame_bytes > SMALL_FRAME:
        f.call("void", "check_stack", _stack_top(f), place, expand=True)
    f.jump(checked)
    for label, returned in (control.returned, 1), (control.halted, 0):
        f.begin(label)
        if has_locals:
            f.call("void", "release", locals, word(f.function.name in f.unit.plan.confining))
        if is_recursive:
            f.call("void", "leave_recursion", record, splits)
        outcome = f"{calls.OUTCOME} {{i64 poison, i1 {returned}}}"
        f.do(f"ret {f.let(calls.OUTCOME, f'insertvalue {outcome}, ' + f.load('i64', f.steps) + ', 0')}")
    head = f"define internal fastcc {calls.OUTCOME} {unit.symbols[function.name]}({', '.join(parameters)})"
    return f"{head} nounwind {{\n{f.text()}\n}}", f.frame_bytes


def _is_shared_local(f: KernelFrame, i: ir.Instruction) -> bool:
    return (
        isinstance(i, ir.Allocate)
        and not i.heap
        and (f.function.name, i.site) not in f.unit.plan.privacy.sizes
    )


def _block(f: KernelFrame, control: Control, node: ir.Node) -> None:
    block = f.function.blocks[node]
    if node and is_failure(block):
        return  # the edges that lead here do its work
    f.at = first_location(f.function, node)
    control.begin(node)
    f.spend(word(cost(block)))
    fresh: dict[ir.Reg, ir.Reg] = {}  # the blocks made here that nothing has used yet, with their sizes
    is_iterated = f.unit.plan.taint.is_iterated(f.function.name, node)
    for index, i in enumerate(block.instructions):
        poll()
        f.at = i.at
        if isinstance(i, ir.Havoc) and i.unassigned and fresh.get(i.target) == i.size:
            continue
        for reg in read(i):
            fresh.pop(reg, None)
        if isinstance(i, ir.Allocate):
            fresh[i.dest] = i.size
        if is_iterated:
            loops.note_threshold(f, i)
        if reason := _instruction(f, control, i, node, index):
            f.fall_back(reason)
            f.begin(f.label())
        else:
            is_private = isinstance(i, ir.Load | ir.Store) and memory.is_private(f, i.pointer)
            affine.after(f, i, is_private=is_private, is_iterated=is_iterated)
    f.at = block.terminator.at
    control.leave(node, block.terminator)


def _may_lose_form(f: KernelFrame, i: ir.Instruction) -> bool:
    """An integer that may be an address has no room for an affine form."""
    regs = [reg for reg in (*read(i), *written(i)) if f.type(reg).kind is ir.Kind.INTEGER]
    return any(map(f.is_address, regs)) and f.is_abstract(*(regs if isinstance(i, ir.Load) else read(i)))


def _instruction(
    f: KernelFrame, control: Control, i: ir.Instruction, node: ir.Node, index: int
) -> Reason | None:
    """Write an instruction, or say why the trials that reach it are for the interpreter."""
    if not isinstance(i, ir.Call | ir.Outside) and any(
        f.forms[reg] is Representation.ABSENT for reg in (*read(i), *written(i))
    ):
        # A variable that is declared without a value is no use of its type yet.
        return None if isinstance(i, ir.Input) and not i.bounds else Reason.TYPE
    if f.unit.affine and _may_lose_form(f, i):
        return Reason.POINTER
    match i:
        case ir.Binary() | ir.Compare() | ir.Cast() | ir.Select() | ir.Apply():
            arithmetic.compute(f, i)
        case ir.Draw():
            choices.draw(f, i, node)
        case ir.Input(moment=True):
            choices.moment(f, i)
        case ir.Input():
            choices.input(f, i)
        case ir.Assume():
            control.assume(i, f.function.guards[node, index])
        case ir.Split():
            control.split(i, node, index)
        case ir.Reach():
            control.reach(i, node, index)
        case ir.Measurement():
            control.record(i)
        case ir.Offset():
            memory.offset(f, i)
        case ir.Allocate():
            memory.allocate(f, i)
        case ir.Free():
            memory.free(f, i)
        case ir.Extent():
            memory.extent(f, i)
        case ir.Load():
            memory.load(f, i)
        case ir.Store():
            memory.store(f, i)
        case ir.Copy() | ir.Fill() | ir.Havoc():
            memory.overwrite(f, i)
        case ir.Call():
            return calls.call(f, i)
        case ir.Outside():
            calls.outside(f, i)
        case ir.HandOver():
            calls.hand_over(f, i)
        case ir.LateWrite():
            calls.late_write(f)
        case ir.Interrupt():
            return Reason.HANDLER
        case ir.Move() | ir.SetJump() | ir.LongJump():
            raise AssertionError(f"only a draft may hold {i}")
        case _:
            assert_never(i)
    return None
