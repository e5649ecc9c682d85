"""Which of the interpreter's rules the runtime gets, and under what names. This writes `rules.h`."""

from amc_ir.domains import integer_inverses as backward
from amc_ir.domains import integer_ops as forward
from amc_ir.domains import integers
from amc_ir.domains.integers import Integer, Span
from amc_ir.domains.known_bits import Bits, Pattern
from amc_ir.engines.native.derive import RuleSet, Tuning

OUTLINED = (
    integers.spans, integers.contains, integers.from_ranges, integers.meet, integers.restrict,
    forward.pieces, forward.binary,
)  # fmt: skip
CASTS = "trunc", "zext", "sext"
FUNCTIONS = "abs", "ctpop", "ctlz", "cttz", "bswap", "bitreverse"


def unit() -> RuleSet:
    unit = RuleSet(OUTLINED)
    unit.export_type("Integer", Integer)
    unit.export_type("OptionalPair", backward.Pair | None)
    unit.export_type("Bits", Bits)
    unit.export_type("Ranges", list[Span])

    # Trials spend most of their time on integer ranges in these.
    unit.tuning = Tuning.EXPANDED
    for rule in integers.join, integers.from_ranges, forward.concat, forward.extract:
        unit.export(f"rule_{rule.__name__}", rule)
    for op in "add", "sub":
        unit.export(f"rule_{op}", forward.binary, op)

    unit.tuning = Tuning.NORMAL
    unit.export("rule_contains", integers.contains, value=Pattern)
    unit.export("rule_spans", integers.spans)
    unit.export("rule_meet", integers.meet)
    unit.export("rule_square", forward.square)
    for op in sorted(forward.OPERATORS.keys() - {"add", "sub"}):
        unit.export(f"rule_{op}", forward.binary, op)
    for predicate in backward.NEGATED:
        unit.export(f"rule_{predicate}_assume", backward.assume, predicate)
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
