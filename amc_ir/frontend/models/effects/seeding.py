"""Seeds change no ideal draw. But a run that seeds again may repeat its numbers, so that is noted."""

from functools import reduce

from amc_ir.cfg.instructions import BOOL, BYTE, Load, Reach, Reg, Store, Type
from amc_ir.cfg.program import Global
from amc_ir.frontend.models.effects.lowering import Lowering
from amc_ir.semantics.verdict import SAME_SEED, SEEDED_AGAIN

# The state that each function seeds. In glibc, `rand` and `random` share theirs.
GENERATORS = {
    **dict.fromkeys(("srand", "srandom", "initstate"), "rand"),
    **dict.fromkeys(("srand48", "seed48", "lcong48"), "rand48"),
}


def seed(c: Lowering) -> None:
    c.draft.emit(Reach(SEEDED_AGAIN, _was_here(c, f"{GENERATORS[c.name]}.seeded")))


def compare_with_first_state(c: Lowering, state: Reg, word: Type, words: int) -> None:
    """For a generator whose state the caller keeps. A draw leaves it unknown, so never surely equal."""
    draft, name = c.draft, f"{c.name}.first"
    is_later = _was_here(c, f"{c.name}.seeded")
    first, equal = _variable(c, name, word.size * words), []
    for offset in range(0, word.size * words, word.size):
        now, then = (_load(c, draft.offset(base, offset), word) for base in (state, first))
        equal.append(draft.compare("eq", now, then))
        draft.emit(Store(draft.offset(first, offset), draft.select(is_later, then, now)))
    draft.emit(Reach(SAME_SEED, reduce(lambda a, b: draft.binary("and", a, b), equal, is_later)))


def _was_here(c: Lowering, name: str) -> Reg:
    flag = _variable(c, name, 1)
    before = c.draft.convert(_load(c, flag, BYTE), BOOL)
    c.draft.emit(Store(flag, c.draft.constant(BYTE, 1)))
    return before


def _variable(c: Lowering, name: str, size: int) -> Reg:
    c.environment.variables[name] = Global(name, size, 8, ())
    return c.draft.address(name)


def _load(c: Lowering, pointer: Reg, type: Type) -> Reg:
    """It reads no device, and takes no site, so that a seed leaves the keys of the draws alone too."""
    dest = c.draft.register(type)
    c.draft.emit(Load(dest, pointer, False, 0))
    return dest
