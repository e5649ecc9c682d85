"""Copies of a program in which outcomes tell of a measure, so that all the means for outcomes apply."""

import struct
from collections.abc import Mapping
from dataclasses import replace

from amc_ir.adversaries.rewriting import rewritten
from amc_ir.cfg import instructions as ir
from amc_ir.cfg.draft import Draft
from amc_ir.cfg.points_to import instructions
from amc_ir.cfg.program import Function, Global, Program
from amc_ir.semantics.verdict import hidden

MEAN = hidden("mean")
_SO_FAR = "<greatest record>"


def with_mean(program: Program, measure: str, cap: float, *, keeps_records: bool = False) -> Program:
    """Whatever the inputs do, the probability of `MEAN` is the mean of the capped measure, over the cap.

    A record that raises the maximum from m to x misses the outcome with probability (cap - x) / (cap - m),
    so all of them miss it with (cap - value) / cap. One threshold, drawn at the start, would do the same,
    but `past` could aim at it.
    """
    sites = {name: function.sites for name, function in program.functions.items()}

    def rewrite(draft: Draft, i: ir.Instruction) -> bool:
        if not isinstance(i, ir.Measurement):
            return False
        if i.measure != measure:
            return True
        if keeps_records:
            draft.emit(i)
        draft.sites, top, address = sites[draft.name], draft.double(cap), draft.address(_SO_FAR)
        old = draft.load(address, ir.DOUBLE)
        new = _apply(draft, "fmax", old, _apply(draft, "fmin", i.value, top))  # `fmin` drops a NaN
        draft.emit(ir.Store(address, new))
        # At the cap nothing is left to gain. The limits keep a range of shares from looking invalid.
        room = _apply(draft, "fmax", draft.binary("fsub", top, old), draft.double(cap * 2.0**-60))
        share = draft.binary("fdiv", draft.binary("fsub", new, old), room)
        share = _apply(draft, "fmin", _apply(draft, "fmax", share, draft.double(0.0)), draft.double(1.0))
        hit = draft.register(ir.integer(32))
        draft.emit(ir.Draw(hit, "bernoulli", (share,), "amc_measure", draft.site()))
        draft.emit(ir.Reach(MEAN, draft.nonzero(hit)))
        sites[draft.name] = draft.sites
        return True

    functions = {
        name: f if f.sites == sites[name] else replace(f, sites=sites[name])
        for name, f in rewritten(program, rewrite).functions.items()
    }
    variables = {**program.globals, _SO_FAR: Global(_SO_FAR, ir.DOUBLE.size, ir.DOUBLE.size, ())}
    return replace(program, functions=functions, globals=variables)


def _apply(draft: Draft, function: str, *arguments: ir.Reg) -> ir.Reg:
    dest = draft.register(ir.DOUBLE)
    draft.emit(ir.Apply(dest, function, arguments))
    return dest


def with_thresholds(program: Program, measure: str, thresholds: Mapping[str, float]) -> Program:
    """Each outcome is reached by a record that exceeds its threshold, which is 0 or more."""

    def rewrite(draft: Draft, i: ir.Instruction) -> bool:
        if not isinstance(i, ir.Measurement):
            return False
        for outcome, value in thresholds.items() if i.measure == measure else ():
            draft.emit(ir.Reach(outcome, draft.compare("fugt", i.value, draft.double(value))))
        return True

    return rewritten(program, rewrite)


def is_whole(program: Program, measure: str) -> bool:
    """True only if every value that is recorded is an integer."""
    return all(
        _is_integer(function, i.value)
        for function in program.functions.values()
        for i in instructions(function)
        if isinstance(i, ir.Measurement) and i.measure == measure
    )


def _is_integer(function: Function, reg: ir.Reg) -> bool:
    if isinstance(pattern := function.slots[reg].constant, int):
        return float.is_integer(*struct.unpack(">d", pattern.to_bytes(8)))
    return any(
        isinstance(i, ir.Cast) and i.dest == reg and i.op in ("sitofp", "uitofp")
        for i in instructions(function)
    )
