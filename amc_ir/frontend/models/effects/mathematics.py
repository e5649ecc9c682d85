"""math.h in all three precisions, and the absolute values of stdlib.h."""

from functools import partial

from amc_ir.cfg.instructions import Apply, Binary, Reg
from amc_ir.domains import libm_approximate
from amc_ir.domains.libm import FUNCTIONS
from amc_ir.frontend.models.effects.lowering import Effect, Lowering, each, int_type

_PRECISIONS = ("", "f", "l")
_SYNONYMS = {"scalbn": "ldexp", "scalbln": "ldexp", "drem": "remainder", "pow10": "exp10"}
# LLVM has these, and C does not: a program's own `minimum` is another function.
_INTRINSICS = ("fneg", "fmuladd", "minimum", "maximum")
_NEVER_FAIL = frozenset(
    {"fabs", "copysign", "floor", "ceil", "trunc", "round", "rint", "nearbyint", "roundeven", "fmin", "fmax"}
)
# The rest of math.h, which has models in C or none.
_OTHERS = ("frexp", "modf", "ilogb", "lround", "llround", "lrint", "llrint", "nan", "remquo", "nexttoward")
_CLASSIFIERS = ("isfinite", "isnormal", "fpclassify", "signbit", "isnan", "isinf")
_ACCURACY = (
    f"the functions of math.h err by at most {libm_approximate.ERROR_ULPS} units in the last place "
    f"({libm_approximate.GAMMA_ERROR_ULPS} for the gamma functions)"
)
# A `float` has the narrowest range, so this bound is safe in all precisions.
_SMALLEST_NORMAL_FLOAT = 2.0**-126


def _apply(function: str, c: Lowering) -> Reg:
    type = c.draft.type_of(c.argument(0))
    result = c.draft.register(type)
    arguments = tuple(c.argument(position, type) for position in range(FUNCTIONS[function]))
    c.draft.emit(Apply(result, function, arguments))
    if function in libm_approximate.RULES:
        c.environment.assumptions.add(_ACCURACY)
    if c.environment.errno and function not in _NEVER_FAIL:
        with c.when(_may_signal_error(c, result)):
            c.spoil_errno()
    if function == "lgamma" and "signgam" in c.environment.extern_variables:
        c.havoc(c.draft.address("signgam"), c.length(int_type(c.draft.target).size))
    return result


def _may_signal_error(c: Lowering, result: Reg) -> Reg:
    """Domain and range errors give NaN, an infinity, or what is too small to be normal."""
    draft, type = c.draft, c.draft.type_of(result)
    magnitude = draft.register(type)
    draft.emit(Apply(magnitude, "fabs", (result,)))
    tiny = draft.compare("fule", magnitude, draft.convert(draft.double(_SMALLEST_NORMAL_FLOAT), type))
    infinite = draft.compare("foeq", magnitude, draft.convert(draft.double(float("inf")), type))
    return draft.binary("or", tiny, infinite)


def _absolute(c: Lowering) -> Reg:
    value = c.argument(0, c.result)
    negated, result = c.draft.register(c.result), c.draft.register(c.result)
    # The negation is there to fault on the one value that has no absolute value.
    c.draft.emit(Binary(negated, "sub", c.draft.constant(c.result, 0), value, nsw=True))
    c.draft.emit(Apply(result, "abs", (value,)))
    return result


def _effect(function: str) -> Effect:
    parameters = "fi" if function == "ldexp" else "f" * FUNCTIONS[function]
    return Effect(f"f:{parameters}", partial(_apply, function))


_FLOATING = {
    name + precision: _effect(_SYNONYMS.get(name, name))
    for name in (*FUNCTIONS, *_SYNONYMS)
    if name not in _INTRINSICS
    for precision in _PRECISIONS
}

MATH_H = (*_FLOATING, *(name + precision for name in _OTHERS for precision in _PRECISIONS), *_CLASSIFIERS)
EFFECTS = {**_FLOATING, **each("abs labs llabs imaxabs", Effect("i:i", _absolute))}
