"""The C that is derived from a Python function gives that function's result, or declines."""

import ctypes
import itertools
import math
import operator
import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Annotated, NamedTuple

import llvmlite.binding as llvm
import pytest

from amc_ir.domains.known_bits import Count, Pattern, Word
from amc_ir.engines.native import toolchain
from amc_ir.engines.native.derive import RuleSet, Untranslatable
from amc_ir.errors import CompileError

Signed = Annotated[int, range(-(2**63), 2**63)]

OPERATORS = {
    name: getattr(operator, name)
    for name in ("add", "sub", "mul", "floordiv", "mod", "and_", "or_", "xor", "lt", "ge", "eq")
} | {"min": min, "max": max}
ENDS = (0, 1, 2, 7, 63, 64, 65, 127, 128, 2**31, 2**63 - 1, 2**63, 2**64 - 1, 2**64, 2**126, 2**127 - 1)
INTEGERS = sorted({*ENDS, *(-x for x in ENDS), -(2**127)})
DOUBLES = (0.0, -0.0, 0.1, -2.5, 3.0, 1e308, -1e308, 5e-324, 800.0, math.inf, -math.inf, math.nan)


def wide(op: str, x: int, y: int) -> int:
    return OPERATORS[op](x, y)


def narrow(op: str, x: Pattern, y: Signed) -> int:
    return OPERATORS[op](x, y)


def shifts(x: int, y: int) -> int:
    return x << y if 0 <= y < 200 and x & 1 else x >> y


def narrow_shifts(x: Signed, y: Count) -> int:
    return (x << y & 2**64 - 1) + (x >> y) - ((x & 2**64 - 1) >> y)


def unary(x: int, y: Pattern) -> int:
    return abs(x).bit_length() - x.bit_length() * y.bit_count() + ~y - (-x >> 70)


def wrapping(x: Pattern, y: Pattern) -> int:
    square: Word = x * x * x - y
    return square & 2**64 - 1


def inverse(x: Pattern, y: Count) -> int:
    return pow(x | 1, -1, 1 << y)


def gcd(x: Pattern, y: Pattern) -> int:
    while y:
        x, y = y, x % y
    return x


class Congruence(NamedTuple):
    residue: Pattern
    modulus: Pattern


def _congruence(x: Pattern, y: Pattern) -> Pattern | Congruence | None:
    if y == 1:
        return None
    return Congruence(x % y, y) if y else x


def unions(x: Pattern, y: Pattern) -> int:
    a = _congruence(x, y)
    if a is None:
        return -1
    if a == _congruence(y, x):
        return -2
    return a if isinstance(a, int) else a.residue - a.modulus


def lists(x: Signed, y: Signed) -> int:
    pairs = [(p, q) for p in (x, y) for q in range(1, 6, 2) if p & q]
    kept = []
    for p, q in pairs:
        if q == 3:
            continue
        if p in (64, 7):
            break
        kept.append(p * q)
    return kept[0] - 2 * kept[-1] + len(pairs) if kept else 0


def long_list(x: Count, y: Count) -> int:
    found = []
    for i in range(x, y):
        found.append(i)
    return len(found)


def choices(op: str, x: Signed, y: Signed) -> int:
    match op:
        case "first" | "left":
            return x
        case _:
            return int(x < y <= 64 or not x)


@dataclass(frozen=True)
class Range:
    lo: float
    hi: float

    @property
    def width(self) -> float:
        return self.hi - self.lo


def _hull(x: float, y: float) -> float | Range:
    return x if x == y else Range(min(x, y), max(x, y))


def halved(x: float) -> float:
    return math.ldexp(x, -1)


def doubles(x: float, y: float) -> float:
    a = _hull(x, y)
    if isinstance(a, Range):
        return math.copysign(a.hi / a.lo, -y) + a.width if math.isfinite(a.hi) else -abs(a.lo) + math.ulp(y)
    return halved(a)


def functions(x: float, y: float) -> float:
    return math.sqrt(x) + math.exp(y) - math.floor(y)


def extended(x: float, y: float) -> float:
    first = last = None
    points: list[float] = []
    for z in x, y:
        points += [z or -0.0, 1.0] if z < 1 else []
    if points:
        first, last = points[0], points[-2]
    return 7.0 if first is None or last is None else first + last


CASES = [(rule, (op,)) for rule in (wide, narrow) for op in OPERATORS]
CASES += [(choices, ("left",)), (choices, ("other",))]
CASES += [
    (rule, ()) for rule in (shifts, narrow_shifts, unary, wrapping, inverse, gcd, unions, lists, long_list)
]
ON_DOUBLES = [(doubles, ()), (functions, ()), (extended, ())]


def name_of(rule, leading):
    return "_".join(["derived", rule.__name__, *leading])


@cache
def engine():
    unit = RuleSet()
    unit.primitive(halved, "half_of")
    unit.primitive(Range.width.fget, "WIDTH")
    callers = []
    for rule, leading in CASES + ON_DOUBLES:
        name, kind = name_of(rule, leading), "i128" if (rule, leading) in CASES else "double"
        unit.export(name, rule, *leading)
        callers.append(f"void call_{name}({kind} *x) {{ x[0] = {name}(x[0], x[1]); }}")
    start = '#include "python.h"\nstatic double half_of(double x) { return x / 2; }'
    start += "\n#define WIDTH(a) ((a)->hi - (a)->lo)"
    texts = {name: text for name, text in toolchain.sources().items() if name.endswith(".h")}
    texts[toolchain.INLINE] = Path(__file__).with_name("guard.c").read_text()
    texts["derived.c"] = "\n".join([start, unit.text(), *callers])
    runtime = toolchain.build(texts)
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    for symbol, address in toolchain.host_symbols().items():
        llvm.add_symbol(symbol, address)
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    jit = llvm.create_mcjit_compiler(llvm.parse_bitcode(runtime.bitcode), machine)
    jit.add_object_file(llvm.ObjectFileRef.from_data(runtime.objects[0]))
    jit.finalize_object()
    return jit


def declines(rule, leading, operands):
    """Runs the C, which writes its result over the first operand."""
    address = engine().get_function_address
    guard = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)(address("call_on_words"))
    guard(address(f"call_{name_of(rule, leading)}"), ctypes.addressof(operands))
    return bool(ctypes.c_uint64.from_address(engine().get_global_value_address("declined")).value)


def on_integers(rule, leading, x, y):
    pair = (ctypes.c_longdouble * 2)()  # for its size and alignment
    ctypes.memmove(pair, b"".join(n.to_bytes(16, "little", signed=True) for n in (x, y)), 32)
    return None if declines(rule, leading, pair) else int.from_bytes(bytes(pair)[:16], "little", signed=True)


def in_python(rule, *arguments):
    try:
        return rule(*arguments)
    except (ArithmeticError, ValueError):
        return None


def admitted(hint):
    return [x for x in INTEGERS if hint is int or x in hint.__metadata__[0]]


def outgrows(rule, leading, x, y, expected):
    """Whether the C is right to decline though Python has a result."""
    if rule is wide and leading[0] in ("floordiv", "mod"):
        return abs(x) >= 2**64
    if rule is shifts and y >= 2**64:
        return True
    if rule is unary:
        return x == -(2**127)
    if rule is long_list:
        return expected > 8
    return not -(2**127) <= expected < 2**127 or (leading == ("mul",) and expected == -(2**127))


@pytest.mark.parametrize(("rule", "leading"), CASES, ids=[name_of(*case) for case in CASES])
def test_integers_are_exact_or_decline(rule, leading):
    for x, y in itertools.product(*(admitted(rule.__annotations__[name]) for name in "xy")):
        expected = in_python(rule, *leading, x, y)
        if expected is not None and outgrows(rule, leading, x, y, expected):
            expected = None
        assert on_integers(rule, leading, x, y) == expected, (x, y)


@pytest.mark.parametrize("rule", [doubles, functions, extended])
def test_doubles_are_exact_or_decline(rule):
    for x, y in itertools.product(DOUBLES, repeat=2):
        pair = (ctypes.c_double * 2)(x, y)
        found = None if declines(rule, (), pair) else pair[0]
        may_decline = rule is functions and (math.isnan(x) or abs(y) >= 2**53)
        assert repr(found) == repr(in_python(rule, x, y)) or (found is None and may_decline), (x, y)


def recursive(x: int) -> int:
    return recursive(x - 1) if x else 0


def by_identity(x: int, y: int) -> bool:
    return x is y


def either_number(x: int, y: int) -> int:
    return x or y


def shared_list(x: int) -> int:
    mine = []
    alias = mine
    mine.append(x)
    return len(alias)


def changes_argument(xs: list[int]) -> int:
    xs.append(1)
    return 0


def extends_argument(xs: list[int]) -> int:
    xs += xs
    return 0


def varying_name(x: int) -> int:
    op = "add" if x else "sub"
    return OPERATORS[op](x, x)


def varying_index(x: int) -> int:
    return (1, 2)[x]


def catches(x: int) -> int:
    try:
        return 1 // x
    except ZeroDivisionError:
        return 0


def int_for_float(x: Count) -> float:
    return x


def sorts(xs: list[int]) -> int:
    return sorted(xs)[0]


def unannotated_result(x: int):
    return x


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        (recursive, "recursive is recursive"),
        (by_identity, "`is_` of these operands"),
        (either_number, "take only booleans"),
        (shared_list, "`mine` is read before"),
        (changes_argument, "must start as"),
        (extends_argument, "grows only by `append`"),
        (varying_name, "'add' has no form in C"),
        (varying_index, "index must be known"),
        (catches, r"test_derive\.py:\d+: `try:` is not in the subset"),
        (int_for_float, "does not convert"),
        (sorts, "`sorted` of these operands"),
        (unannotated_result, "the type None"),
    ],
)
def test_what_is_outside_the_subset_is_refused(rule, reason):
    with pytest.raises(Untranslatable, match=reason):
        RuleSet().export("refused", rule)


def is_large(x: int) -> bool:
    return x > 64


def scaled(x: int) -> int:
    return sorts([x]) if is_large(x) else x


def test_a_constant_answer_holds_only_for_its_type():
    unit = RuleSet()
    unit.constant(is_large, False, Count)
    unit.export("small", scaled, x=Count)
    with pytest.raises(Untranslatable, match="is_large is known only for"):
        unit.export("any", scaled, x=Pattern)


def test_a_rule_that_the_cache_does_not_watch_is_refused(monkeypatch):
    monkeypatch.setattr(toolchain, "RULE_SOURCES", ("domains/integer*.py",))
    with pytest.raises(CompileError, match=r"known_bits\.py"):
        toolchain.derived_rules("integer_rules.h")


def test_a_warm_start_does_not_translate():
    toolchain.runtime()
    script = (
        "from amc_ir.engines.native import toolchain; toolchain.runtime(); import sys; print(*sys.modules)"
    )
    modules = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert "amc_ir.engines.native.toolchain" in modules
    assert "amc_ir.engines.native.derive" not in modules
