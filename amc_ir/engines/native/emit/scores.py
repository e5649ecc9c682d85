"""The scores of draws, as in `semantics/scores.py`. A program with no plan for them gets no code."""

import struct

from amc_ir.cfg.instructions import Compare, Draw, Kind, Reg
from amc_ir.cfg.scores import CaseScores, DrawPositions, Threshold
from amc_ir.engines.native.emit.builder import Value, word
from amc_ir.engines.native.emit.frame import KernelFrame
from amc_ir.engines.native.protocol import Reason
from amc_ir.semantics.table import UNIT_BITS


def entry_of(f: KernelFrame, site: int) -> Value:
    mixed = f.call("i64", "mix", f.binary("add", f.key(site), "i64 %stream"))
    if f.unit.conditioned:
        return f.call("i64", "overridden", mixed)
    return f.binary("lshr", mixed, word(64 - UNIT_BITS))


def after_draw(f: KernelFrame, i: Draw, entry: Value | None) -> None:
    """The `entry` is given if it is at hand."""
    plan = f.unit.plan.program.scores
    if not (rule := plan and plan.rules.get((f.function.name, i.site))):
        return
    if isinstance(cases := rule.comparison, Threshold):
        return
    columns, key, entry = list(map(word, rule.columns)), f.key(i.site), entry or entry_of(f, i.site)
    if isinstance(cases, CaseScores):
        position = _position(f, entry, cases.positions)
        beyond = [f.compare("foge", position, _double(cut)) for cut in cases.cuts]
        for column, table in zip(columns, cases.scores, strict=True):
            score = _double(table[0])
            for condition, later in zip(beyond, table[1:], strict=True):
                score = f.let("double", f"select {condition}, {_double(later)}, {score}")
            f.call("void", "score_case", column, key, score, _double(max(map(abs, table))))
        return
    ends = [_end(f, reg, upper=upper) for reg in i.parameters for upper in (False, True)]
    given = ends[1:] if i.distribution in ("bernoulli", "poisson") else [*ends, _end(f, i.dest, upper=False)]
    f.call("void", f"score_{i.distribution}", *columns, key, entry, *given)


def before_compare(f: KernelFrame, i: Compare) -> None:
    plan = f.unit.plan.program.scores
    if not plan or (site := plan.thresholds.get((f.function.name, i.dest))) is None:
        return
    (column,), threshold = plan.rules[f.function.name, site]
    assert isinstance(threshold, Threshold)
    positions, register, signed, scale, offset, below, inclusive = threshold
    if f.is_address(register):
        f.fall_back(Reason.POINTER)
        f.begin(f.label())
        return
    end = _end(f, register, upper=below, signed=signed)
    cut = f.binary("fadd", f.binary("fmul", end, _double(scale)), _double(offset))
    details = map(word, (positions.faces, positions.period, below, inclusive))
    position = _position(f, entry_of(f, site), positions)
    f.call("void", "score_threshold", word(column), f.key(site), position, cut, *details)


def _position(f: KernelFrame, entry: Value, positions: DrawPositions) -> Value:
    return f.call("double", "score_position", entry, *map(word, positions))


def _end(f: KernelFrame, reg: Reg, *, upper: bool, signed: bool = True) -> Value:
    is_real = f.type(reg).kind is Kind.FLOAT
    if not f.is_abstract(reg):
        return f.scalar(reg) if is_real else f.cast("sitofp" if signed else "uitofp", f.number(reg), "double")
    if is_real:
        return f.load("double", f.let("ptr", f"getelementptr double, {f.abstract(reg)}, {word(upper)}"))
    return f.call("double", "score_end", f.abstract(reg), f.bits(reg), word(signed), word(upper))


def _double(number: float) -> Value:
    return f"double 0x{struct.pack('>d', number).hex()}"
