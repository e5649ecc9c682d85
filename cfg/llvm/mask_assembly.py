"""What inline assembly does to the interrupt mask."""

import re
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from amc_ir.cfg import mask
from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import BYTE, Kind, Reg, Type
from amc_ir.cfg.llvm.assembly import MAX_CHARACTERS, calls_out, is_barrier, statements

_SREG = r"(?:__sreg__|0x0*3f|63)"
_DISABLE = re.compile(r"cli|bclr 7|cpsid(\.[nw])? [af]*i[af]*")
_ENABLE = re.compile(r"sei|sti|bset 7|cpsie(\.[nw])? [af]*i[af]*")
_SAVE = re.compile(rf"mrs ([^, ]+) ?, ?primask|in ([^, ]+) ?, ?{_SREG}")
_RESTORE = re.compile(rf"msr primask ?, ?([^, ]+)|out {_SREG} ?, ?([^, ]+)")
# These go on to the next statement, and write no register, or only their first operand.
_WRITES_NONE = re.compile(r"(wf[ie]|sev|sleep|spm)|(sts|out|sbi|cbi|cpi?|cmp|tst) .*|str[bh]? [^!]*\]")
_WRITES_FIRST = re.compile(
    r"(?:lds|ldi|in|mov|movs|mrs|ori?|orrs?|andi?|ands|eors?|bics?|sbr|cbr|clr|inc|dec|adds?|subs?|subi)"
    r" ([^, ]+)( ?,.*)?|ldr[bh]? ([^, ]+) ?,[^!]*\]"
)
_MAY_CHANGE = re.compile(
    rf"\b(cli|sei|sti|bclr 7|bset 7|cpsi[de]\S* [af]*i[af]*|msr\S* primask"
    rf"|out {_SREG}|sts (0x0*[35]f|95|63))\b"
)
# The masks of other machines, returns from handlers, and instructions that are given as numbers.
_MAY_ENABLE = re.compile(
    r"\b(reti|iret\w*|[ms]ret|rfe\w*|popf\w*|eint|ei|rsil|wrteei?|mtmsr|daif|daifclr|cpsr\w*|[ms]status"
    r"|msr\S* primask\w+|bset|sr|[wx]sr)\b|\.(byte|short|hword|word|long|inst|insn)\b"
)
_BREAKPOINT = re.compile(r"bkpt|ebreak")
_OPERAND = re.compile(r"\$(\d+)|\$\{(\d+)(?::[a-z])?\}")


class _Saved(NamedTuple):
    """A register holds this value of the mask, in the form that an instruction gave it."""

    form: Literal["primask", "sreg"]
    mask: Reg


class MaskChange(NamedTuple):
    """The `values` that the mask takes in turn, and the results that are copies of it, by position."""

    values: Sequence[Reg]
    results: Mapping[int, Reg]


def only_masks(text: str) -> bool:
    """Whether it is a barrier that reads or sets the mask."""
    return is_barrier(text) and any(map(_is_operation, statements(text)))


def is_exact(text: str) -> bool:
    """Whether it does nothing but read or set the mask."""
    return only_masks(text) and all(map(_is_operation, statements(text)))


def _is_operation(statement: str) -> bool:
    return any(pattern.fullmatch(statement) for pattern in (_DISABLE, _ENABLE, _SAVE, _RESTORE))


def mask_change(
    draft: Draft, text: str, constraints: Sequence[str], arguments: Sequence[Reg], results: Sequence[Type]
) -> MaskChange:
    """Emits only what computes the values. The caller stores them."""
    if len(text) > MAX_CHARACTERS:
        return MaskChange([mask.unknown(draft)], {})
    inputs, outputs = _operands(constraints, arguments)
    lines = [_with_ports(draft, line, inputs) for line in statements(text)]
    if any(map(_is_operation, lines)) and all(map(_is_followed, lines)):
        return _Follower(draft, inputs).run(lines, outputs, results)
    if any(map(_MAY_CHANGE.search, lines)):
        return MaskChange([mask.unknown(draft)], {})
    if any(calls_out(line) and not _BREAKPOINT.match(line) for line in lines) or any(
        map(_MAY_ENABLE.search, lines)
    ):
        return MaskChange([draft.binary("and", mask.load(draft), mask.unknown(draft))], {})
    return MaskChange([], {})


def _is_followed(line: str) -> bool:
    if _is_operation(line):
        return True
    is_known = is_barrier(line) or _WRITES_NONE.fullmatch(line) or _WRITES_FIRST.fullmatch(line)
    return bool(is_known) and not (_MAY_CHANGE.search(line) or _MAY_ENABLE.search(line) or " pc" in line)


def _operands(constraints: Sequence[str], arguments: Sequence[Reg]) -> tuple[dict[str, Reg], list[str]]:
    """What the operands hold at the start, and which of them are the results."""
    inputs, outputs, given = {}, [], iter(arguments)
    for number, constraint in enumerate(each for each in constraints if each[:1] not in "~!"):
        if constraint.startswith("=") and "*" not in constraint:
            outputs.append(f"${number}")
        elif (argument := next(given, None)) is not None and "*" not in constraint:
            inputs[f"${constraint if constraint.isdigit() else number}"] = argument
    return inputs, outputs


def _with_ports(draft: Draft, line: str, inputs: Mapping[str, Reg]) -> str:
    """With one name for each register, and with the number of a port that is given as an operand."""
    line = _OPERAND.sub(lambda operand: f"${operand[1] or operand[2]}", line).replace("__tmp_reg__", "r0")
    port = re.fullmatch(r"(?:out|sts) (\$\d+) ?,.*|in [^,]+, ?(\$\d+)", line)
    if port and port[group := 1 if port[1] else 2] in inputs:
        number = draft.slots[inputs[port[group]]].constant
        if isinstance(number, int):
            return f"{line[: port.start(group)]}{number}{line[port.end(group) :]}"
    return line


class _Follower:
    """Follows the mask through the registers of a text without jumps."""

    def __init__(self, draft: Draft, inputs: Mapping[str, Reg]) -> None:
        self._draft = draft
        self._registers: dict[str, Reg | _Saved] = {
            name: reg for name, reg in inputs.items() if draft.type_of(reg).kind is Kind.INTEGER
        }
        self._values: list[Reg] = []

    def run(self, lines: Sequence[str], outputs: Sequence[str], types: Sequence[Type]) -> MaskChange:
        for line in lines:
            self._step(line)
        results = {
            position: self._word(saved, type)
            for position, (name, type) in enumerate(zip(outputs, types, strict=False))
            if isinstance(saved := self._registers.get(name), _Saved) and type.kind is Kind.INTEGER
        }
        return MaskChange(self._values, results if len(outputs) == len(types) else {})

    def _step(self, line: str) -> None:
        draft = self._draft
        if _DISABLE.fullmatch(line) or _ENABLE.fullmatch(line):
            self._values.append(mask.constant(draft, masked=not _ENABLE.fullmatch(line)))
        elif save := _SAVE.fullmatch(line):
            now = self._values[-1] if self._values else mask.load(draft)
            self._registers[save[1] or save[2]] = _Saved("primask" if save[1] else "sreg", now)
        elif restore := _RESTORE.fullmatch(line):
            self._values.append(self._restored(restore[1] or restore[2], "primask" if restore[1] else "sreg"))
        elif write := _WRITES_FIRST.fullmatch(line):
            self._registers.pop(write[1] or write[3], None)

    def _restored(self, register: str, form: str) -> Reg:
        held = self._registers.get(register)
        if isinstance(held, _Saved):
            return held.mask if held.form == form else mask.unknown(self._draft)
        if held is None:
            return mask.unknown(self._draft)
        return (mask.from_primask if form == "primask" else mask.from_sreg)(self._draft, held)

    def _word(self, saved: _Saved, type: Type) -> Reg:
        draft = self._draft
        if saved.form == "primask":
            return mask.to_primask(draft, saved.mask, type)
        byte = mask.to_sreg(draft, saved.mask, draft.input(BYTE, "inline assembly", vague=True))
        if type.bits <= BYTE.bits:
            return draft.convert(byte, type)
        rest = draft.binary(
            "and", draft.input(type, "inline assembly", vague=True), draft.constant(type, -256)
        )
        return draft.binary("or", rest, draft.convert(byte, type, signed=False))
