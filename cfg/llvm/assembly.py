"""The few texts of assembly whose meaning is known."""

import re

# Longer text is not looked at.
MAX_CHARACTERS = 4096
# The name of the outside code that a barrier is read as.
BARRIER = "a barrier in assembly"

_COMMENT = re.compile(r"/\*.*?\*/|(?://|@ )[^\n]*", re.S)
# Barriers, and what reads or sets the interrupt mask on Arm, AVR and RISC-V.
_BARRIER = re.compile(
    r"(nop|clrex|wdr|cli|sei|dint|eint)|(dsb|dmb|isb|fence|cpsid|cpsie)( .*)?"
    r"|msr (primask|basepri|basepri_max|faultmask|daifset|daifclr) ?,.*|out (__sreg__|0x3f|63) ?,.*"
    r"|mrs \S+ ?, ?(primask|basepri|faultmask|ipsr|daif)|in \S+ ?, ?(__sreg__|0x3f|63)"
    r"|csrr?[csw]i? (\S+ ?, ?)?mstatus ?,.*"
)
_TAIL_CALL = re.compile(r"\s*(?:r?jmp|b|b\.w)\s+([A-Za-z_]\w*)\s*")


def statements(text: str) -> list[str]:
    """In lower case, without comments, and with single spaces."""
    lines = (" ".join(line.split()) for line in re.split(r"[\n;]", _COMMENT.sub(" ", text.lower())))
    return list(filter(None, lines))


def is_barrier(text: str) -> bool:
    """Whether it only orders accesses or masks interrupts, and so writes no memory."""
    return len(text) <= MAX_CHARACTERS and all(map(_BARRIER.fullmatch, statements(text)))


def only_returns(text: str) -> bool:
    return len(text) <= MAX_CHARACTERS and statements(text) in (["reti"], ["bx lr"])


def tail_callee(text: str) -> str | None:
    """The symbol that it jumps to, if that is all it does."""
    jump = _TAIL_CALL.fullmatch(text)
    return jump[1] if jump else None
