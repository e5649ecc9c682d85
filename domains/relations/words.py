"""Terms as machine integers and as the offsets of pointers.

An integer is only congruent to its term, so sums and products need no care about wrapping. That comes in
where its order matters: the integer is then *read*, as a term that equals it.
"""

from math import gcd, inf

from amc_ir.domains import integers, pointers
from amc_ir.domains.integers import Int, Integer
from amc_ir.domains.pointers import HORIZON, Address, Pointer, Word
from amc_ir.domains.relations.linear import Linear, Range, centred, divided, is_within
from amc_ir.domains.relations.simplex import Empty
from amc_ir.domains.relations.system import System

# C computes in `int` what it keeps in narrower types.
_WIDTHS = 8, 16, 32


def width(value: object, bits: int) -> int | None:
    """The `bits` of a variable with this value. None for a float, or a pointer that may be null."""
    if isinstance(value, (int, Int)):
        return bits
    return 0 if isinstance(value, Address) or (isinstance(value, Pointer) and value.number is None) else None


def extent(value: Word, bits: int) -> Range:
    """The offsets of a pointer, or an integer in the reading that is likely to be meant."""
    if isinstance(value, (int, Int)):
        signed, unsigned = (integers.bounds(value, bits, reading) for reading in (True, False))
        return min((signed, unsigned) if bits >= 32 else (unsigned, signed), key=lambda r: r[1] - r[0])
    places = pointers.parts(value)[0].values()
    lo, hi = min(at.low for at in places), max(at.high for at in places)
    return lo if lo > -HORIZON else -inf, hi if hi < HORIZON else inf


def reduce(system: System, term: Linear, value: Word, bits: int) -> Word:
    """Let a value and its term narrow each other. Returns the value, or raises `Empty`."""
    if not isinstance(value, (int, Int)):
        system.constrain(term, *extent(value, bits))
        lo, hi = system.bounds(term)
        targets = {
            name: at.within(lo if isinstance(lo, int) else at.low, hi if isinstance(hi, int) else at.high)
            for name, at in pointers.parts(value)[0].items()
        }
        narrowed = pointers.make({name: at for name, at in targets.items() if at}, None)
    else:
        (lo, hi), modulus, spans = system.bounds(term), 1 << bits, integers.spans(value, bits, False)
        # Each end moves inward to the next integer that is congruent to a member.
        up = min((a - lo) % modulus * ((lo - a) % modulus > b - a) for a, b in spans) if lo > -inf else 0
        down = min((hi - b) % modulus * ((hi - a) % modulus > b - a) for a, b in spans) if hi < inf else 0
        if up or down:
            system.constrain(term, lo + up, hi - down)
            lo, hi = system.bounds(term)
        if not (isinstance(lo, int) and isinstance(hi, int) and hi - lo < modulus):
            return value
        window = integers.wrapped(lo, hi, bits)
        narrowed = None if window is None else integers.meet(value, window, bits)
    if narrowed is None:
        raise Empty
    return narrowed


def remainder(system: System, term: Linear, modulus: int, least: int, known: Range) -> Linear:
    """The term's residue from `least` up, which the caller knows to lie in a range."""
    reduced = term.modulo(modulus)
    for each in term, reduced:
        lo, hi = system.bounds(each)
        first, last = divided((lo - known[1], hi - known[0]), modulus)
        if isinstance(first, int) and first >= last:
            found = each.shifted(-first * modulus)
            break
    else:
        if (key := (reduced, modulus, least)) not in system.remainders:
            system.remainders[key] = reduced.plus(system.fresh(), -modulus)
        found = system.remainders[key]
    system.constrain(found, *known)
    return found


def read(system: System, term: Linear, value: Integer, bits: int, *, signed: bool) -> Linear:
    """A term that equals the signed or the unsigned reading of an integer."""
    known = integers.bounds(value, bits, signed)
    return remainder(system, term, 1 << bits, -(1 << bits - 1) if known[0] < 0 else 0, known)


def truncated(system: System, term: Linear, bits: int) -> Linear:
    """A term that may have wrapped loses the multiples of 2^bits that earlier readings put into it.

    So the free-running indices of a ring stay exact counts, and their difference stays bounded.
    """
    bounds = system.bounds(term)
    fits = any(is_within(bounds, integers.limits(bits, signed)) for signed in (False, True))
    return term if fits else term.modulo(1 << bits)


def prefer(system: System, reading: Linear, bits: int) -> None:
    """Give a reading that is about to be constrained to the variables that are congruent to it.

    The constraint would not outlive the next join, if they went on to stand for other numbers.
    """
    modulus = 1 << bits
    reduced = reading.modulo(modulus).form
    for variable, term in system.terms.items():
        if variable.bits == bits and term.form != reading.form and term.modulo(modulus).form == reduced:
            system.terms[variable] = reading.shifted(centred(term.constant - reading.constant, modulus))


def views(system: System, gap: Linear, bits: int) -> list[tuple[Linear, int]]:
    """Terms, each with a modulus of which it is a multiple just if `gap` is one of 2^bits."""
    lo, hi = system.bounds(gap)
    modulus = 1 << next((each for each in _WIDTHS if each < bits and max(-lo, hi) < 1 << each), bits)
    reduced = gap.modulo(modulus)
    return [(gap, 1 << bits), (reduced, modulus)][: 1 + (reduced.form != gap.form)]


def is_multiple(system: System, term: Linear, modulus: int) -> bool | None:
    """None if that depends."""
    common = gcd(modulus, *(c for _, c in term.form))
    lo, hi = system.bounds(term)
    first, last = divided((lo, hi), modulus)
    if term.constant % common or first > last:
        return False
    return True if common == modulus or lo == hi else None


def assume_equal(system: System, a: Linear, b: Linear, bits: int) -> None:
    if bits:
        assume_multiple(system, a.minus(b), 1 << bits, True)
    else:
        system.constrain(a.minus(b), 0, 0)


def assume_multiple(system: System, term: Linear, modulus: int, holds: bool) -> None:
    lo, hi = system.bounds(term)
    first, last = divided((lo, hi), modulus)
    if not holds:
        system.constrain(term, lo + (lo > -inf and not lo % modulus), hi - (hi < inf and not hi % modulus))
    elif first >= last:
        system.constrain(term, first * modulus, last * modulus)
    else:
        system.constrain(term.plus(system.fresh(), -modulus), 0, 0)
