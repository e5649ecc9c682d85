"""The calls of amc.h."""

from functools import partial

from amc_ir.cfg.instructions import DOUBLE, Assume, Distribution, Measurement, Reach, Reg
from amc_ir.frontend.events import is_name
from amc_ir.frontend.models.effects.lowering import Effect, Lowering, each
from amc_ir.frontend.ticks import end_tick
from amc_ir.semantics.verdict import BUILT_IN_OUTCOMES


def unit_uniform(c: Lowering) -> Reg:
    return c.draw("uniform", DOUBLE, c.draft.double(0.0), c.draft.double(1.0))


def assume(c: Lowering) -> None:
    c.draft.emit(Assume(c.draft.nonzero(c.argument(0)), stated=True, ordinal=c.draft.sites))


def _continuous(distribution: Distribution, c: Lowering) -> Reg:
    return c.draw(distribution, DOUBLE, *map(c.double, range(1 if distribution == "exponential" else 2)))


def _uniform_int(c: Lowering) -> Reg:
    return c.draw("uniform_int", c.result, c.argument(0, c.result), c.argument(1, c.result))


def _any(c: Lowering) -> Reg:
    type = c.draft.type_of(c.argument(0))
    return c.input_between(c.argument(0), c.argument(1, type))


def _name(c: Lowering, of: str) -> str:
    if c.call.wrapped:
        raise c.refusal(f"the address of {c.name} is taken: call it directly, so that its names are known")
    name = c.text(0)
    if name is None:
        raise c.refusal(f"the name given to {c.name} must be a string literal; to pass names on, use a macro")
    if not is_name(name):
        raise c.refusal(f"{name!r} cannot name {of}: use one line of printable text")
    return name


def _event(c: Lowering) -> None:
    if (name := _name(c, "an event")) in BUILT_IN_OUTCOMES:
        raise c.refusal(f"'{name}' is a built-in outcome: give the event another name")
    c.draft.emit(Reach(name, c.draft.nonzero(c.argument(1))))


def _measure(c: Lowering) -> None:
    c.draft.emit(Measurement(_name(c, "a measure"), c.double(1)))


EFFECTS = {
    "coin_flip": Effect("i:", lambda c: c.draw_integer(0, 1)),
    "uniform": Effect("f:", unit_uniform),
    "amc_bernoulli": Effect("i:f", lambda c: c.draw("bernoulli", c.result, c.double(0))),
    "amc_uniform_int": Effect("i:ii", _uniform_int),
    "amc_uniform": Effect("f:ff", partial(_continuous, "uniform")),
    "amc_normal": Effect("f:ff", partial(_continuous, "normal")),
    "amc_exponential": Effect("f:f", partial(_continuous, "exponential")),
    "amc_any_int": Effect("i:ii", _any),
    "amc_any_double": Effect("f:ff", _any),
    "amc_any_bytes": Effect("v:pi", lambda c: c.havoc(c.pointer(0), c.size(1))),
    **each("know amc_assume", Effect("v:i", assume)),
    "amc_event": Effect("v:pi", _event),
    "amc_measure": Effect("v:pf", _measure),
    "amc_tick": Effect("v:", lambda c: end_tick(c.draft, is_counted=c.environment.counts_ticks)),
}
