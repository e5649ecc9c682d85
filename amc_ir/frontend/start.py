"""What happens around the entry function: constructors and arguments before it, `exit` after it."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from amc_ir.cfg.draft import Draft, DraftProgram
from amc_ir.cfg.instructions import BYTE, Call, Havoc, Input, Kind, Reg, Store, Type
from amc_ir.frontend.models.effects.control import exit_with
from amc_ir.frontend.models.effects.lowering import Environment, int_type

# No C function can have this name.
START = "<start>"
MAX_ARGUMENTS = 16
LONGEST_ARGUMENT = 255


def add_start(
    program: DraftProgram, entry: str, unread: Collection[int], environment: Environment, *, keeps_order: bool
) -> None:
    """Add the function `START`. `unread` holds the positions of parameters that the entry ignores.

    If it `keeps_order`, the arguments are chosen before a constructor can draw.
    """
    function = program.functions[entry]
    draft = program.functions[START] = Draft(START, program.target, function.defined_at)
    for name in () if keeps_order else program.constructors:
        _run(draft, program.functions[name])
    kinds = [function.type_of(parameter).kind for parameter in function.parameters]
    if entry == "main" and kinds and kinds == [Kind.INTEGER, Kind.POINTER, Kind.POINTER][: len(kinds)]:
        arguments = _command_line(draft, function, unread, environment)
    else:
        arguments = _inputs(draft, function)
        if any(kind is Kind.POINTER and position not in unread for position, kind in enumerate(kinds)):
            environment.assumptions.add(
                f"the pointers that {entry} receives are unknown, and may be invalid; "
                "to pass it real objects, write a main that calls it",
                draft.at,
            )
    for name in program.constructors if keeps_order else ():
        _run(draft, program.functions[name])
    call = _call(draft, function, arguments)
    draft.emit(call)
    has_status = [type.kind for type in function.results] == [Kind.INTEGER]
    status = call.dests[0] if has_status else draft.constant(int_type(program.target), 0)
    exit_with(draft, status, environment)
    draft.stop("unreachable")


def run_at_exit(program: DraftProgram, names: Sequence[str], environment: Environment) -> None:
    """Have every `exit` call these functions first."""
    for draft, node, at in environment.exits:
        functions = [program.functions[name] for name in names]
        calls = [replace(_call(draft, function, ()), at=at) for function in functions]
        draft.blocks[node].instructions[:0] = calls


def _call(draft: Draft, function: Draft, arguments: Sequence[Reg]) -> Call:
    dests = tuple(draft.register(type) for type in function.results)
    return Call(dests, draft.address(function.name), tuple(arguments), None, draft.site())


def _run(draft: Draft, function: Draft) -> None:
    draft.emit(_call(draft, function, _inputs(draft, function)))


def _inputs(draft: Draft, function: Draft) -> list[Reg]:
    slots = [function.slots[parameter] for parameter in function.parameters]
    return [
        draft.input(slot.type, slot.name or f"parameter {position} of {function.name}")
        for position, slot in enumerate(slots, 1)
    ]


def _command_line(draft: Draft, main: Draft, unread: Collection[int], environment: Environment) -> list[Reg]:
    """`argc`, `argv` and `envp`, as far as `main` takes them. Each trial pays only for what it reads."""
    count = main.type_of(main.parameters[0])
    vectors = [position for position in range(1, len(main.parameters)) if position not in unread]
    argc = _count(draft, count, "argc", 1, MAX_ARGUMENTS if 1 in vectors else 2 ** (count.bits - 1) - 1)
    arguments = [argc] + [draft.constant(draft.target.pointer, 0)] * (len(main.parameters) - 1)
    for position in vectors:
        name = "argv" if position == 1 else "envp"
        length = argc if position == 1 else _count(draft, count, name, 0, MAX_ARGUMENTS)
        arguments[position] = _strings(draft, length, name)
        environment.assumptions.add(
            f"{name} holds at most {MAX_ARGUMENTS} strings of at most {LONGEST_ARGUMENT} characters, "
            "and nothing past their ends is read",
            draft.at,
        )
    return arguments


def _count(draft: Draft, type: Type, name: str, low: int, high: int) -> Reg:
    dest = draft.register(type, name)
    draft.emit(Input(dest, (draft.constant(type, low), draft.constant(type, high)), name, draft.site()))
    return dest


def string_name(vector: str, index: int) -> str:
    return f"{vector}[{index}]"


def _strings(draft: Draft, count: Reg, name: str) -> Reg:
    """A vector of `count` unknown strings, which a null pointer ends."""
    pointer = draft.target.pointer
    null = draft.constant(pointer, 0)
    vector = draft.local((MAX_ARGUMENTS + 1) * pointer.size, pointer.size, name)
    for index in range(MAX_ARGUMENTS):
        string = draft.local(LONGEST_ARGUMENT + 1, 1, string_name(name, index))
        draft.emit(
            Havoc(string, draft.constant(draft.target.size_type, LONGEST_ARGUMENT), name, draft.site())
        )
        draft.emit(Store(draft.offset(string, LONGEST_ARGUMENT), draft.constant(BYTE, 0)))
        present = draft.compare("sgt", count, draft.constant(draft.type_of(count), index))
        draft.emit(Store(draft.offset(vector, index * pointer.size), draft.select(present, string, null)))
    draft.emit(Store(draft.offset(vector, MAX_ARGUMENTS * pointer.size), null))
    return vector
