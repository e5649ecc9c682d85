"""`constants.h`, through which the runtime reads the numbers that the Python rules state."""

from itertools import pairwise

from amc_ir.domains import float_ops, libm_approximate
from amc_ir.domains.affine.rules import FUNCTIONS
from amc_ir.semantics import poisson
from amc_ir.semantics.table import MULTIPLIERS, SHIFTS, UNIT_BITS

NAME = "constants.h"


def header() -> str:
    macros: dict[str, int | str] = {
        "UNIT_BITS": UNIT_BITS,
        **{f"MULTIPLIER_{index}": f"{value}u" for index, value in enumerate(MULTIPLIERS)},
        **{f"SHIFT_{index}": value for index, value in enumerate(SHIFTS)},
        "POISSON_MAX_MEAN": poisson.MAX_MEAN,
        "POISSON_MAX_COUNT": poisson.MAX_COUNT,
        "POISSON_MAX_TABLED": poisson.MAX_TABLED,
        "POISSON_LEAST_WEIGHT": _double(poisson.LEAST_WEIGHT),
        "ROOT_LIMIT": libm_approximate.ROOT_LIMIT,
        "POWER_LIMIT": libm_approximate.POWER_LIMIT,
        "POWER_OF_TWO_LIMIT": libm_approximate.POWER_OF_TWO_LIMIT,
        "RELATION_LESS": float_ops.LESS,
        "RELATION_EQUAL": float_ops.EQUAL,
        "RELATION_GREATER": float_ops.GREATER,
        "RELATION_UNORDERED": float_ops.UNORDERED,
        "EACH_REAL_PREDICATE(X)": " ".join(
            f"X({name}, {accepted})" for name, accepted in float_ops.RELATIONS.items()
        ),
        "EACH_LINKED_FUNCTION(X)": " ".join(f"X({name})" for name in sorted(FUNCTIONS)),
        "EACH_CURVE(X)": " ".join(f"X({name})" for name in libm_approximate.CURVES),
    }
    for name, (_, knots) in libm_approximate.CURVES.items():
        points = [f"{{{_double(x)}, {_double(y)}, {exact:d}}}" for x, y, exact in knots]
        arcs = [f"{{{start}, {stop}}}" for start, stop in pairwise(points)]
        macros[f"ARCS_{name}"] = f"{{{len(arcs)}, {{{', '.join(arcs)}}}}}"
    return "".join(f"#define {name} {value}\n" for name, value in macros.items())


def _double(x: float) -> str:
    return x.hex().replace("inf", "__builtin_inf()")
