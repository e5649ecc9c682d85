"""The interrupt mask in a draft. Its values are bytes: 1 while interrupts are disabled, else 0."""

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import BYTE, Input, Instruction, Load, Outside, Reg, Store, Type
from amc_ir.cfg.program import Function, Global, Symbol
from amc_ir.cfg.timing import MASKED

VARIABLE = Global(MASKED, 1, 1, ())
# The name of the outside code that is left of an operation on the mask: the compiler's barrier.
MASK_BARRIER = "a change of the interrupt mask in assembly"
# The name of the inputs that stand for what is not known of the mask.
UNKNOWN_MASK = "the interrupt mask"
# The bit of the AVR's SREG that is set while interrupts are enabled.
ENABLE_BIT = 7


def is_store(function: Draft | Function, i: Instruction) -> bool:
    return isinstance(i, Store) and is_access(function, i)


def is_access(function: Draft | Function, i: Instruction) -> bool:
    return isinstance(i, Load | Store) and function.slots[i.pointer].constant == Symbol(MASKED)


# Nothing here takes a site, so that the draws of a function keep their keys.
def load(draft: Draft) -> Reg:
    dest = draft.register(BYTE)
    draft.emit(Load(dest, draft.address(MASKED), False, 0))
    return dest


def store(draft: Draft, value: Reg) -> None:
    draft.emit(Store(draft.address(MASKED), value))


def constant(draft: Draft, *, masked: bool) -> Reg:
    return draft.constant(BYTE, int(masked))


def barrier(draft: Draft) -> None:
    draft.emit(Outside((), MASK_BARRIER, (), draft.site(), vague=True))


def unknown(draft: Draft) -> Reg:
    """Either value, which no witness picks."""
    dest = draft.register(BYTE)
    bounds = constant(draft, masked=False), constant(draft, masked=True)
    draft.emit(Input(dest, bounds, UNKNOWN_MASK, 0, vague=True))
    return dest


def may_enable(draft: Draft) -> None:
    store(draft, draft.binary("and", load(draft), unknown(draft)))


def to_primask(draft: Draft, mask: Reg, type: Type) -> Reg:
    return draft.convert(mask, type, signed=False)


def from_primask(draft: Draft, word: Reg) -> Reg:
    return draft.binary("and", draft.convert(word, BYTE, signed=False), draft.constant(BYTE, 1))


def to_sreg(draft: Draft, mask: Reg, flags: Reg) -> Reg:
    """The byte `flags`, with the mask in place of its highest bit."""
    enabled = draft.binary("xor", mask, draft.constant(BYTE, 1))
    bit = draft.binary("shl", enabled, draft.constant(BYTE, ENABLE_BIT))
    return draft.binary("or", draft.binary("and", flags, draft.constant(BYTE, (1 << ENABLE_BIT) - 1)), bit)


def from_sreg(draft: Draft, word: Reg) -> Reg:
    byte = draft.convert(word, BYTE, signed=False)
    enabled = draft.binary("lshr", byte, draft.constant(BYTE, ENABLE_BIT))
    return draft.binary("xor", enabled, draft.constant(BYTE, 1))
