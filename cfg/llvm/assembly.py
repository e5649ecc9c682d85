"""The few texts of assembly whose meaning is known."""

import re
from collections.abc import Sequence

from amc_ir.cfg.mask import MASK_BARRIER

# Longer text is not looked at.
MAX_CHARACTERS = 4096
# The name of the outside code that a barrier is read as.
BARRIER = "a barrier in assembly"
BARRIERS = BARRIER, MASK_BARRIER

_COMMENT = re.compile(r"/\*.*?\*/|(?://|@ )[^\n]*", re.S)
# Barriers, and what reads or sets the interrupt mask on Arm, AVR and RISC-V.
_BARRIER = re.compile(
    r"(nop|clrex|wdr|cli|sei|sti|dint|eint|bclr 7|bset 7)|(dsb|dmb|isb|fence|cpsid|cpsie)( .*)?"
    r"|msr (primask|basepri|basepri_max|faultmask|daifset|daifclr) ?,.*|out (__sreg__|0x3f|63) ?,.*"
    r"|mrs \S+ ?, ?(primask|basepri|faultmask|ipsr|daif)|in \S+ ?, ?(__sreg__|0x3f|63)"
    r"|csrr?[csw]i? (\S+ ?, ?)?mstatus ?,.*"
)
_TAIL_CALL = re.compile(r"\s*(?:r?jmp|b|b\.w)\s+([A-Za-z_]\w*)\s*")
_WAIT = re.compile(r"\b(nop|wf[ie]t?|sleep|wait|yield|pause|hlt|idle)\b")
_CALL = re.compile(
    r"(\w+: ?)?(svc|swi|smc|hvc|bkpt|ecall|ebreak|syscall|sysenter|sc|int|trap"
    r"|[rie]*call[lq]?|blx?|blr|bx|jalr?)(\.[nw])?( |$)"
)
# Where an operand only says which memory is accessed: Arm's brackets, others' parentheses, the AVR's `%a0`.
_ADDRESSING = re.compile(r"\[[^\]]*\]|(?<!lo8)(?<!hi8)\([^)]*\)|\$\{\d+:a\}")
_WORD = re.compile(r"(?<![\w%.])[A-Za-z_]\w*")
_REGISTER = re.compile(r"[xyzXYZ]|r\d+")
_AVR_PAIRS = {"x": "r2[67]|x[lh]", "y": "r2[89]|y[lh]", "z": "r3[01]|z[lh]"}


def statements(text: str) -> list[str]:
    """In lower case, without comments, and with single spaces."""
    lines = (" ".join(line.split()) for line in re.split(r"[\n;]", _COMMENT.sub(" ", text.lower())))
    return list(filter(None, lines))


def is_barrier(text: str) -> bool:
    """Whether it only orders accesses or masks interrupts, and so writes no memory."""
    return len(text) <= MAX_CHARACTERS and all(map(_BARRIER.fullmatch, statements(text)))


def may_wait(text: str) -> bool:
    return len(text) > MAX_CHARACTERS or any(map(_WAIT.search, statements(text)))


def calls_out(text: str) -> bool:
    """Whether it may enter a kernel, a debugger or a function, which may keep any operand."""
    return len(text) > MAX_CHARACTERS or any(map(_CALL.match, statements(text)))


def passed_on(text: str, constraints: Sequence[str]) -> list[int]:
    """The positions of the arguments that may be stored or computed with, and not only accessed through."""
    operands = [(n, each.lower()) for n, each in enumerate(constraints) if each[:1] not in "~!"]
    arguments = [(n, each) for n, each in operands if "*" in each or not each.startswith("=")]
    if len(text) > MAX_CHARACTERS:
        return list(range(len(arguments)))
    if statements(text) and is_barrier(text):
        return []
    code = _ADDRESSING.sub("", ";".join(statements(text)))

    def is_used(number: int, constraint: str) -> bool:
        if constraint.isdigit():  # It shares the register of an output, which an empty text leaves as it is.
            return not code or is_named(number, "") or is_named(*operands[int(constraint)])
        return "*" not in constraint and is_named(number, constraint)

    def is_named(number: int, constraint: str) -> bool:
        register = constraint.lstrip("=&")
        names = re.escape(register[1:-1]) if register.startswith("{") else _AVR_PAIRS.get(register)
        return bool(re.search(rf"\$\{{?{number}\b" + (rf"|\b({names})\b" if names else ""), code))

    return [position for position, argument in enumerate(arguments) if is_used(*argument)]


def symbols(text: str) -> list[str]:
    """The words among its operands that may name something."""
    lines = re.split(r"[\n;]", _COMMENT.sub(" ", text)) if len(text) <= MAX_CHARACTERS else [text]
    words = (word for line in lines for word in _WORD.findall(re.sub(r"\$\{\w*:?\w*\}", "", line))[1:])
    return [word for word in dict.fromkeys(words) if not _REGISTER.fullmatch(word)]


def only_returns(text: str) -> bool:
    return len(text) <= MAX_CHARACTERS and statements(text) in (["reti"], ["bx lr"])


def tail_callee(text: str) -> str | None:
    """The symbol that it jumps to, if that is all it does."""
    jump = _TAIL_CALL.fullmatch(text)
    return jump[1] if jump else None
