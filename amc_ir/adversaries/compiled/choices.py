"""Draws, inputs and ticks: the places at which a run pauses for the search."""

import struct
from collections.abc import Sequence, Set
from decimal import Decimal, localcontext

from amc_ir.adversaries.compiled.frame import PausingFrame
from amc_ir.adversaries.compiled.tuning import LEAST_TAIL, MAX_FACES
from amc_ir.cfg import instructions as ir
from amc_ir.domains import floats
from amc_ir.engines.native.emit.builder import FALSE, Value, word
from amc_ir.rare.cells.axes import poisson_masses
from amc_ir.rare.cells.masses import CONTEXT
from amc_ir.rare.ticks.markers import is_marker
from amc_ir.semantics.poisson import MAX_MEAN

_ANSWER = "ptr @answer"


def input(f: PausingFrame, i: ir.Input, live: Set[ir.Reg]) -> None:
    if is_marker(i):
        if f.parts.has_horizon:
            f.call("void", "at_tick")
            f.pause(live)
        f.define(i.dest, FALSE)
    elif f.flow.is_unknown(i):
        if i.bounds:
            _range(f, *i.bounds)
        f.define_unknown(i.dest)
    elif f.flow.is_wide(i):
        f.refuse(f"{i.name or 'an input'} has too many values")
    else:
        ends = _range(f, *i.bounds) if i.bounds else map(word, f.flow.ends(i) or ())
        f.checked("void", "at_input", *ends)
        f.pause(live, i)
        f.define_word(i.dest, f.load("i64", _ANSWER))


def draw(f: PausingFrame, i: ir.Draw, live: Set[ir.Reg]) -> None:
    if cases := f.flow.cases.get(i.dest):
        f.parts.errors.append(cases.error)
        f.call("void", "at_table", _table(f, cases.masses), word(len(cases.masses)), word(0))
        f.pause(live)
        place = f.let("ptr", f"getelementptr i64, {_table(f, cases.values)}, {f.load('i64', _ANSWER)}")
        f.define_word(i.dest, f.load("i64", place))
        return
    match i.distribution:
        case "bernoulli":
            p = f.number(i.parameters[0])
            is_invalid = f.binary(
                "or", f.compare("fult", p, "double 0.0"), f.compare("fugt", p, "double 1.0")
            )
            f.fail_if(is_invalid, ir.Fault.INVALID_ARGUMENT)
            f.call("void", "at_coin", p)
        case "uniform_int":
            f.checked("void", "at_die", *_range(f, *i.parameters), _period(f, i))
        case "poisson":
            _count(f, i)
        case _:
            f.refuse(f"{i.name} is a continuous draw, of which more than a few cases matter")
    f.pause(live)
    f.define_word(i.dest, f.load("i64", _ANSWER))


def _range(f: PausingFrame, *regs: ir.Reg) -> list[Value]:
    is_real = f.type(regs[0]).kind is ir.Kind.FLOAT
    ends = [f.number(reg) if is_real else f.signed(reg) for reg in regs]
    f.fail_if(f.compare("fugt" if is_real else "sgt", *ends), ir.Fault.INVALID_ARGUMENT)
    return ends


def _period(f: PausingFrame, i: ir.Draw) -> Value:
    if (modulus := f.flow.moduli.get(i.dest)) is not None:
        # With a modulus of 0, all faces fault alike. A negative one is large here, and folds nothing.
        period = f.unsigned(modulus)
        return f.select(f.nonzero(period), period, word(1))
    if f.flow.periods.get(i.dest, 0) > MAX_FACES:
        f.refuse(f"{i.name} has too many faces")
    return word(f.flow.periods.get(i.dest, 0))


def _count(f: PausingFrame, i: ir.Draw) -> None:
    pattern = f.function.slots[i.parameters[0]].constant
    mean = floats.from_bits(pattern, 64) if isinstance(pattern, int) else None
    if not isinstance(mean, float) or not 0 <= mean <= MAX_MEAN:
        f.refuse(f"the mean of {i.name} is not a valid constant")
    if not mean:
        f.call("void", "at_coin", "double 0.0")
        return
    *masses, tail = poisson_masses(mean)
    with localcontext(CONTEXT):
        while tail + masses[-1] < Decimal(LEAST_TAIL):
            tail += masses.pop()
    f.call("void", "at_table", _table(f, [*masses, tail]), word(len(masses) + 1), word(1))


def _table(f: PausingFrame, numbers: Sequence[int | float | Decimal]) -> Value:
    words = [word(n if isinstance(n, int) else struct.unpack("<Q", struct.pack("<d", n))[0]) for n in numbers]
    name = f"@table.{len(f.parts.constants)}"
    f.parts.constants.append(f"{name} = private constant [{len(words)} x i64] [{', '.join(words)}]")
    return f"ptr {name}"
