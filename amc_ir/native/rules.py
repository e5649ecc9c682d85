"""Which of the interpreter's rules the runtime gets, and under what names. This writes `rules.h`."""

from amc_ir.domains import integer_inverses as backward
from amc_ir.domains import integer_ops as forward
from amc_ir.domains import integers
from amc_ir.domains.integers import Integer, Span
from amc_ir.domains.known_bits import Bits, Pattern
from amc_ir.native.derive import Unit

SHARED = integers.restrict, integers.meet, forward.binary, forward.pieces
RARE = (
    forward.complement, forward._extremum, backward.binary, backward.cast, backward.apply, backward._operands,
    backward._solved, backward._either, backward._chosen, backward._factor, backward._conjunct,
    backward._disjunct, backward._shifted, backward._division, backward._truncated, backward._with_residue,
)  # fmt: skip


def unit() -> Unit:
    unit = Unit(SHARED, RARE)
    unit.export_type("Integer", Integer)
    unit.export_type("OptionalPair", backward.Pair | None)
    unit.export_type("Bits", Bits)
    unit.export_type("Ranges", list[Span])
    unit.export("rule_from_ranges", integers.from_ranges)
    unit.export("rule_restrict", integers.restrict)
    unit.export("rule_contains", integers.contains, value=Pattern)
    for rule in integers.spans, integers.join, integers.meet, forward.square, forward.concat, forward.extract:
        unit.export(f"rule_{rule.__name__}", rule)
    for op in forward.OPERATORS:
        unit.export(f"rule_{op}", forward.binary, op)
        unit.export(f"rule_{op}_inverse", backward.binary, op)
    for predicate in backward.NEGATED:
        unit.export(f"rule_{predicate}_assume", backward.assume, predicate)
    for op in "trunc", "zext", "sext":
        unit.export(f"rule_{op}", forward.cast, op)
        unit.export(f"rule_{op}_inverse", backward.cast, op)
    for function in "abs", "ctpop", "ctlz", "cttz", "bswap", "bitreverse":
        unit.export(f"rule_{function}", forward.apply, function)
        unit.export(f"rule_{function}_inverse", backward.apply, function)
    return unit
