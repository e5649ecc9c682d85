"""A formula as a script in SMT-LIB 2, on bit vectors and floats. Operation n is called `tn`."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from amc_ir.domains import floats, integers
from amc_ir.domains.floats import Float
from amc_ir.domains.ieee import round_to
from amc_ir.domains.known_bits import low_mask
from amc_ir.domains.terms import operators
from amc_ir.domains.terms.formulas import Columns, FlatTerm, Formula
from amc_ir.domains.terms.operators import Sort
from amc_ir.domains.terms.shared import Unknown

_FORMATS = {32: "8 24", 64: "11 53"}
_ROUNDINGS = {"floor": "RTN", "ceil": "RTP", "trunc": "RTZ", "round": "RNA"}
_TESTS = {"eq": "=", "ult": "bvult", "slt": "bvslt", "flt": "fp.lt", "isnan": "fp.isNaN"}
_ON_FLOATS = {"fneg": "fp.neg", "fabs": "fp.abs", "sqrt": "fp.sqrt RNE"} | {
    f"f{name}": f"fp.{name} RNE" for name in ("add", "sub", "mul", "div")
}


def script(formula: Formula) -> str:
    """A variable is the bit vector `vn`, for a float too."""
    lines = []
    for place, operation in enumerate(formula.operations):
        sort, data = operation.sort, operation.data
        if isinstance(data, Unknown):
            lines.append(f"(declare-const v{place} (_ BitVec {sort.bits}))")
            body = _from_bits(f"v{place}", sort)
        else:
            body = _body(operation, formula.operations)
        name = f"(_ FloatingPoint {_FORMATS[sort.bits]})" if sort.real else f"(_ BitVec {sort.bits})"
        lines.append(f"(define-fun t{place} () {name} {body})")
        if isinstance(data, Unknown):
            lines += (f"(assert {limit})" for limit in _limits(place, data, sort))
    lines += (f"(assert (= t{place} #b1))" for place in formula.conditions)
    return "\n".join(lines)


def gates(formula: Formula) -> int:
    """Roughly how many the solver will make of it, which is what its memory grows with."""
    count = 0
    for operation in formula.operations:
        op, (bits, real), args, data, _ = operation
        bits = max([bits, *(formula.operations[arg].sort.bits for arg in args)])
        by_constant = any(formula.operations[arg].op == "constant" for arg in args)
        if isinstance(data, Columns):
            count += max(sum(mask.bit_count() for _, _, mask in data.atoms) - bits, 0)
        elif op in ("mul", "udiv", "sdiv", "urem", "srem"):
            count += bits * bits * (8 if op != "mul" else 1 if by_constant else 4)
        elif op in ("fmul", "fdiv", "sqrt"):
            count += bits * bits * (6 if op == "fmul" else 24)
        elif op[0] == "f" or (real and op not in ("constant", "variable", "ite", "lookup")):
            count += bits * (8 if op in ("flt", "fneg", "fabs", "from_bits") else 100)
        elif op != "constant":
            count += bits * (8 if op in ("shl", "lshr", "ashr") else max(len(args), 1))
    return count


def _literal(pattern: int, bits: int) -> str:
    return f"(_ bv{pattern} {bits})"


def _from_bits(text: str, sort: Sort) -> str:
    return f"((_ to_fp {_FORMATS[sort.bits]}) {text})" if sort.real else text


def _float(number: float, sort: Sort) -> str:
    return _from_bits(_literal(operators.encode(number, sort.bits), sort.bits), sort)


def _limits(place: int, variable: Unknown, sort: Sort) -> Iterator[str]:
    """On the variable's bits. Those of floats of one sign are ordered as their magnitudes are."""
    bits, values = sort.bits, variable.values
    if isinstance(values, Float):
        sign, infinity = 1 << bits - 1, operators.encode(float("inf"), bits)
        ends = [[operators.encode(end, bits) for end in half] for half in floats.halves(values)]
        spans = [(min(pair), max(pair)) for pair in ends]
        spans += [(infinity + 1, sign - 1), (sign + infinity + 1, 2 * sign - 1)] if values.nan else []
    else:
        spans = list(values.spans)
        known, pattern = integers.known_bits(values, bits)
        if known:
            yield f"(= (bvand v{place} {_literal(known, bits)}) {_literal(pattern & known, bits)})"
    within = (
        f"(and (bvule {_literal(lo, bits)} v{place}) (bvule v{place} {_literal(hi, bits)}))"
        for lo, hi in spans
    )
    if sum(hi - lo + 1 for lo, hi in spans) < 1 << bits:
        yield f"(or false {' '.join(within)})"


def _body(operation: FlatTerm, earlier: Sequence[FlatTerm]) -> str:
    op, sort, args, data, _ = operation
    names = [f"t{arg}" for arg in args]
    operands = " ".join(names)
    match op:
        case "constant":
            assert isinstance(data, int)
            return _from_bits(_literal(data, sort.bits), sort)
        case "word":
            assert isinstance(data, Columns)
            parts = list(_parts(data, sort.bits))[::-1]
            return f"(concat {' '.join(parts)})" if len(parts) > 1 else parts[0]
        case "ite":
            return f"(ite (= {names[0]} #b1) {names[1]} {names[2]})"
        case "lookup":
            assert isinstance(data, tuple)
            width = earlier[args[0]].sort.bits
            cases = zip(data[:-1], names[1:], strict=False)
            tests = "".join(f"(ite (= {names[0]} {_literal(index, width)}) {name} " for index, name in cases)
            return tests + names[-1] + ")" * (len(data) - 1)
        case "from_bits":
            return _from_bits(operands, sort)
        case "to_bits":
            nan = _literal(operators.nan(sort.bits), sort.bits)
            return f"(ite (fp.isNaN {operands}) {nan} (fp.to_ieee_bv {operands}))"
        case "fpcast" | "sitofp" | "uitofp":
            return f"((_ to_fp{'_unsigned' * (op == 'uitofp')} {_FORMATS[sort.bits]}) RNE {operands})"
        case "fptosi" | "fptoui":
            return _to_integer(operands, earlier[args[0]].sort, sort.bits, signed=op == "fptosi")
    if op in _TESTS:
        return f"(ite ({_TESTS[op]} {operands}) #b1 #b0)"
    if op in _ON_FLOATS:
        return f"({_ON_FLOATS[op]} {operands})"
    return (
        f"(fp.roundToIntegral {_ROUNDINGS.get(op, 'RNE')} {operands})"
        if sort.real
        else f"(bv{op} {operands})"
    )


def _to_integer(name: str, source: Sort, bits: int, *, signed: bool) -> str:
    """SMT-LIB leaves open what a number gives that does not fit. Here it is 0."""
    least, greatest = integers.limits(bits, signed)
    low, high = (_float(round_to(float(end), source.bits), source) for end in (least, greatest + 1))
    whole = f"(fp.roundToIntegral RTZ {name})"
    fits = f"(and (fp.leq {low} {whole}) (fp.lt {whole} {high}))"
    return f"(ite {fits} ((_ fp.to_{'s' if signed else 'u'}bv {bits}) RTZ {name}) {_literal(0, bits)})"


def _parts(word: Columns, bits: int) -> Iterator[str]:
    """The lowest part first. Neighbouring bits that come from neighbouring bits make one part."""

    def sources(place: int) -> list[tuple[int, int]]:
        return sorted((owner, bit - place) for owner, bit, mask in word.atoms if mask >> place & 1)

    for shifts, group in groupby(range(bits), sources):
        places = list(group)
        first, last = places[0], places[-1]
        parts = [f"((_ extract {last + shift} {first + shift}) t{owner})" for owner, shift in shifts]
        constant = word.constant >> first & low_mask(last - first + 1)
        if constant or not parts:
            parts.append(_literal(constant, last - first + 1))
        yield f"(bvxor {' '.join(parts)})" if len(parts) > 1 else parts[0]
