"""The C library's random generators, as ideal draws."""

from collections.abc import Callable

from amc_ir.cfg.instructions import Reg, Type, integer
from amc_ir.frontend.compile.targets import Triple
from amc_ir.frontend.models.effects import seeding
from amc_ir.frontend.models.effects.amc import unit_uniform
from amc_ir.frontend.models.effects.lowering import LONG_LONG, Effect, Lowering, each, int_type

_RAND48_STATE = integer(16), 3


def _ideal(
    draw: Callable[[Lowering], Reg], *, state: Callable[[Lowering], tuple[Type, int]] | None = None
) -> Effect:
    """A generator. `state` gives the type and the number of its words, if the caller keeps it."""

    def lower(c: Lowering) -> Reg:
        c.assume(f"{c.name} is an ideal generator: its draws are uniform and independent, whatever the seed")
        if draw is unit_uniform:
            c.assume(f"{c.name} is continuous: that its values are multiples of 2^-48 is ignored")
        if state:
            word, words = state(c)
            seeding.compare_with_first_state(c, c.pointer(0), word, words)
            c.havoc(c.pointer(0), c.length(word.size * words))
        return draw(c)

    result = "f" if draw is unit_uniform else "i"
    return Effect(f"{result}:{'p' if state else ''}", lower)


def _up_to_rand_max(c: Lowering) -> Reg:
    target = c.draft.target
    bits = 16 if Triple.recognise(target.triple).system == "windows" else int_type(target).bits
    return c.draw_integer(0, c.environment.ranges.rand_max or 2 ** (bits - 1) - 1)


def _up_to_random_max(c: Lowering) -> Reg:
    return c.draw_integer(0, c.environment.ranges.random_max or 2**31 - 1)


def _non_negative(c: Lowering) -> Reg:
    return c.draw_integer(0, 2**31 - 1)


def _signed(c: Lowering) -> Reg:
    return c.draw_integer(-(2**31), 2**31 - 1)


def _below(c: Lowering) -> Reg:
    zero, one = c.draft.constant(LONG_LONG, 0), c.draft.constant(LONG_LONG, 1)
    count = c.draft.binary("smax", c.argument(0, LONG_LONG, signed=False), one)
    return c.draw("uniform_int", LONG_LONG, zero, c.draft.binary("sub", count, one))


EFFECTS = {
    "rand": _ideal(_up_to_rand_max),
    "rand_r": _ideal(_up_to_rand_max, state=lambda c: (int_type(c.draft.target), 1)),
    "random": _ideal(_up_to_random_max),
    "lrand48": _ideal(_non_negative),
    "nrand48": _ideal(_non_negative, state=lambda _: _RAND48_STATE),
    "mrand48": _ideal(_signed),
    "jrand48": _ideal(_signed, state=lambda _: _RAND48_STATE),
    "drand48": _ideal(unit_uniform),
    "erand48": _ideal(unit_uniform, state=lambda _: _RAND48_STATE),
    "arc4random": _ideal(lambda c: c.draw_integer(0, 2**32 - 1)),
    "arc4random_uniform": Effect("i:i", _ideal(_below).lower),
    **each("srand srandom srand48", Effect("v:i", seeding.seed)),
    **each("sranddev srandomdev arc4random_stir", Effect("v:", lambda _: None)),
}
