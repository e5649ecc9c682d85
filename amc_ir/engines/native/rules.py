"""Which of the interpreter's rules the runtime gets, and under what names. Each function writes a header."""

from collections.abc import Sequence
from typing import Annotated

from amc_ir.domains import (
    float_inverses,
    float_ops,
    floats,
    ieee,
    integers,
    libm,
    libm_approximate,
    libm_exact,
)
from amc_ir.domains import integer_inverses as backward
from amc_ir.domains import integer_ops as forward
from amc_ir.domains.affine import forms, joins
from amc_ir.domains.affine import rules as affine
from amc_ir.domains.affine.values import Operand
from amc_ir.domains.integers import Integer, Span
from amc_ir.domains.known_bits import Count, Pattern
from amc_ir.engines.native.catalog import INTERPRETED
from amc_ir.engines.native.derive import RuleSet, Tuning
from amc_ir.semantics import distributions

OUTLINED = (
    integers.spans, integers.contains, integers.from_ranges, integers.meet, integers.restrict,
    forward.pieces, forward.binary,
)  # fmt: skip
CASTS = "trunc", "zext", "sext"
FUNCTIONS = "abs", "ctpop", "ctlz", "cttz", "bswap", "bitreverse"
RARE_FUNCTIONS = "logb", "ldexp", "nextafter", "remainder", "fdim", "minimum", "maximum", "tan"


def integer_rules() -> RuleSet:
    unit = RuleSet(OUTLINED)
    unit.export_type("Integer", Integer)
    unit.export_type("OptionalPair", backward.Pair | None)
    unit.export_type("Ranges", list[Span])

    # Trials spend most of their time on integer ranges in these.
    unit.tuning = Tuning.EXPANDED
    for rule in integers.join, integers.from_ranges, forward.concat, forward.extract:
        unit.export(f"rule_{rule.__name__}", rule)
    for op in "add", "sub":
        unit.export(f"rule_{op}", forward.binary, op)
    for predicate in backward.NEGATED:
        unit.export(f"rule_{predicate}_assume", backward.assume, predicate)

    unit.tuning = Tuning.NORMAL
    unit.export("rule_contains", integers.contains, value=Pattern)
    unit.export("rule_spans", integers.spans)
    unit.export("rule_meet", integers.meet)
    unit.export("rule_includes", integers.includes)
    unit.export_type("Thresholds", Sequence[int])
    unit.export("rule_widen", integers.widen)
    unit.export("rule_square", forward.square)
    for op in sorted(forward.OPERATORS.keys() - {"add", "sub"}):
        unit.export(f"rule_{op}", forward.binary, op)
    for op in CASTS:
        unit.export(f"rule_{op}", forward.cast, op)

    unit.tuning = Tuning.RARE
    unit.export("rule_restrict", integers.restrict)
    for op in forward.OPERATORS:
        unit.export(f"rule_{op}_inverse", backward.binary, op)
    for op in CASTS:
        unit.export(f"rule_{op}_inverse", backward.cast, op)
    for function in FUNCTIONS:
        unit.export(f"rule_{function}", forward.apply, function)
        unit.export(f"rule_{function}_inverse", backward.apply, function)
    return unit


def _on_reals() -> RuleSet:
    """A kernel has floats of 32 and 64 bits. The primitives are in `intervals.h`, and hold only for those."""
    unit = RuleSet(OUTLINED, bits=Count, from_bits=Count, to_bits=Count)
    unit.layout(floats.Float, "Real")
    unit.constant(ieee.is_wide, False, Count)
    for name in "is_negative", "identical", "lesser", "greater", "round_to", "next_up":
        unit.primitive(getattr(ieee, name), name)
    unit.primitive(libm_exact.integral, "integral_{function}")
    # The lattice is faster without Python's branches.
    for name in "parts", "interval", "between", "hull", "extremes", "join", "meet":
        unit.primitive(getattr(floats, name), f"floats_{name}")
    unit.primitive(floats.union, "floats_join")
    # These are short cuts that a kernel expands.
    unit.primitive(floats.same, "real_same")
    unit.primitive(float_ops.absolute, "floats_absolute")
    unit.primitive(float_ops.square, "real_square")
    unit.primitive(float_ops.fpcast, "real_fpcast")
    return unit


def float_rules() -> RuleSet:
    unit = _on_reals()
    unit.tuning = Tuning.EXPANDED
    for op in float_ops.OPERATORS:
        unit.export(f"rule_{op}", float_ops.binary, op)

    # The rest take the short cuts, which fall back on the rules above.
    unit.primitive(float_ops.binary, "real_{op}")
    unit.primitive(libm.unary, "libm_{function}")
    unit.export_type("OptionalPair", float_inverses.Pair | None)
    unit.export_type("Verdicts", list[bool])
    for op in float_ops.OPERATORS:
        unit.export(f"rule_{op}_inverse", float_inverses.binary, op)

    unit.tuning = Tuning.NORMAL
    unit.export("rule_assume", float_inverses.relate, accepted=Count)
    unit.export("rule_includes", floats.includes)
    unit.export_type("Thresholds", Sequence[float])
    unit.export("rule_widen", floats.widen)

    unit.tuning = Tuning.RARE
    unit.export("rule_shave", float_inverses.shave)
    unit.export("rule_fpcast_inverse", float_inverses.fpcast)
    for function in float_inverses.INVERTIBLE:
        unit.export(f"rule_{function}_inverse", float_inverses.unary, function)
    for function in "fmin", "fmax":
        unit.export(f"rule_{function}_inverse", float_inverses.extremum, function)
    return unit


def libm_rules() -> RuleSet:
    unit = _on_reals()
    for name in "exponent_of", "scaled":
        unit.primitive(getattr(libm_exact, name), name)
    for name in "tolerance", "is_power", "host", "host_pow", "host_hypot":
        unit.primitive(getattr(libm_approximate, name), name)
    unit.export_type("Arcs", libm_approximate.Arcs)
    unit.export("rule_curve", libm_approximate.curve)
    unit.export("rule_corners", floats.corners)
    by_hand = {"fneg", "fabs", "fma", "fmuladd", *libm_approximate.CURVES, *INTERPRETED}
    functions = libm_exact.RULES | libm_approximate.RULES
    for name in sorted(functions.keys() - by_hand - set(RARE_FUNCTIONS)):
        unit.export(f"rule_{name}", functions[name][1])
    unit.tuning = Tuning.RARE
    for name in RARE_FUNCTIONS:
        unit.export(f"rule_{name}", functions[name][1])
    return unit


def distribution_rules() -> RuleSet:
    unit = _on_reals()
    unit.tuning = Tuning.EXPANDED
    unit.primitive(distributions.point, "distribution_unit")
    for rule in distributions.standard_normal, distributions.standard_exponential:
        unit.primitive(rule, f"distribution_{rule.__name__}")
    unit.export_type("Entries", tuple[Pattern, Pattern])
    for name in "uniform", "normal", "exponential":
        unit.export(f"rule_{name}", distributions.RULES[name], u=tuple[Pattern, Pattern])
    return unit


def affine_rules() -> RuleSet:
    unit = _on_reals()
    unit.layout(forms.Form, "Form")
    unit.layout(Operand, "Operand")
    unit.primitive(float_ops.binary, "real_{op}")
    unit.primitive(libm.unary, "libm_{function}")
    unit.primitive(vars(forms.Form)["magnitude"].fget, "magnitude_of")
    unit.primitive(vars(forms.Form)["is_finite"].fget, "is_usable")
    for name in "is_constant", "middle":
        unit.primitive(vars(Operand)[name].fget, f"form_{name}")
    for rule in forms.combine, forms.enclosing, forms.Form.with_slack, joins.extremum, affine.last_place:
        unit.primitive(rule, f"form_{rule.__name__}")
    operands = Annotated[list[Operand], range(3)]
    unit.export_type("Operands", operands)
    for name in "rounded", "truncated", "shift", "square", "absolute":
        unit.export(f"rule_{name}", getattr(affine, name))
    for op in forward.OPERATORS:
        unit.export(f"rule_{op}", affine.integer_binary, op)
    for op in float_ops.OPERATORS:
        unit.export(f"rule_{op}", affine.real_binary, op)
    for name in sorted(affine.FUNCTIONS):
        unit.export(f"rule_{name}", affine.real_function, name, operands=operands)
    return unit
