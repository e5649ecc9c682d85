"""Copies of a program in which each input that a box can name has the same range in every trial.

The sites stay as they are, and with them the keys of all draws outside handlers.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace

from amc_ir.adversaries.fixed import tuning
from amc_ir.adversaries.fixed.places import emit_place, has_place
from amc_ir.adversaries.rewriting import InputSite, rewritten
from amc_ir.cfg import instructions as ir
from amc_ir.cfg.draft import Draft
from amc_ir.cfg.points_to import instructions
from amc_ir.cfg.program import Program, Symbol
from amc_ir.domains import floats, values
from amc_ir.domains.floats import Float
from amc_ir.domains.values import Value
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Frame, Observer
from amc_ir.semantics.table import Key
from amc_ir.semantics.verdict import Cause

_LOW, _HIGH = "<low>", "<high>"


def with_places(program: Program, varying: Collection[InputSite], *, cover: bool) -> Program:
    def rewrite(draft: Draft, i: ir.Instruction) -> bool:
        if not (isinstance(i, ir.Input) and _is_among(draft, i, varying)):
            return False
        if has_place(draft.type_of(i.dest)):
            emit_place(draft, i, cover=cover)
        else:
            draft.emit(replace(i, vague=True))
        return True

    return rewritten(program, rewrite)


def _with_computed_ends(program: Program) -> set[InputSite]:
    """Copies of one instruction, each with constants of its own, count too."""
    ends: dict[InputSite, set[tuple[int | Symbol | None, ...]]] = defaultdict(set)
    for name, function in program.functions.items():
        for i in instructions(function):
            if isinstance(i, ir.Input) and i.bounds and not i.vague:
                ends[name, i.site].add(tuple(function.slots[end].constant for end in i.bounds))
    return {
        site
        for site, (first, *others) in ends.items()
        if others or not all(isinstance(end, int) for end in first)
    }


def _is_among(draft: Draft, i: ir.Input, sites: Collection[InputSite]) -> bool:
    return bool(i.bounds) and not i.vague and (draft.name, i.site) in sites


class _Ends(Observer):
    def __init__(self, *, by_key: bool) -> None:
        self.varying: set[InputSite] = set()
        self._by_key = by_key
        self._seen: dict[tuple[InputSite, str, Key], Value] = {}

    def choose(self, frame: Frame, input: ir.Input | ir.Load | ir.Outside, value: Value) -> Value:
        if isinstance(input, ir.Input) and input.name in (_LOW, _HIGH):
            site = frame.routine.name, input.site
            before = self._seen.setdefault((site, input.name, frame.key(input.site) * self._by_key), value)
            # A range that ends at zero holds both zeros.
            is_zero = isinstance(value, Float) and floats.parts(value) == (0, 0, False)
            if not ((isinstance(value, int | float) or is_zero) and values.same(before, value)):
                self.varying.add(site)
        return value


def varying_ranges(program: Program, budget: Budget) -> set[InputSite]:
    """The inputs for which a pass over all draws and inputs does not show one range for each key."""
    if not (computed := _with_computed_ends(program)):
        return computed

    def show_ends(draft: Draft, i: ir.Instruction) -> bool:
        if not (isinstance(i, ir.Input) and i.bounds and _is_among(draft, i, computed)):
            return False
        draft.emit(i)
        for name, end in zip((_LOW, _HIGH), i.bounds, strict=True):
            draft.emit(ir.Input(draft.register(draft.type_of(end)), (end, end), name, i.site))
        return True

    # Under a scope that is not known, an execution goes by another key than it does in a run.
    body = (i for function in program.functions.values() for i in instructions(function))
    ends = _Ends(by_key=not any(isinstance(i, ir.Call) and i.scope is not None for i in body))
    verdict = Analyzer(rewritten(program, show_ends)).pre_analyze(budget, ends).verdict
    return computed if any(loss.cause is Cause.BUDGET for loss in verdict.losses) else ends.varying


def with_filled(program: Program, variables: Collection[InputSite] | None) -> Program:
    """The unassigned bytes of these variables, or of all, are ordinary inputs, which a kernel can narrow."""

    def rewrite(draft: Draft, i: ir.Instruction) -> bool:
        if not isinstance(i, ir.Allocate | ir.Havoc) or not (
            variables is None or (draft.name, i.site) in variables
        ):
            return False
        if isinstance(i, ir.Allocate):
            draft.emit(i)
            draft.emit(ir.Havoc(i.dest, i.size, i.name, i.site))
        elif i.unassigned:
            draft.emit(replace(i, unassigned=False))
        return isinstance(i, ir.Allocate) or i.unassigned

    return rewritten(program, rewrite)


def with_plain_moments(program: Program) -> Program:
    """Whether an interrupt strikes is an ordinary input, where a trial would take the worst placement.

    Each place that offers a moment gets its own copy of the code, so a choice by site can tell them apart.
    """
    if not program.placements:
        return program
    copies: dict[str, str] = {}

    def rewrite(draft: Draft, i: ir.Instruction) -> bool:
        if isinstance(i, ir.Input) and i.moment:
            draft.emit(replace(i, moment=False))
            return True
        if isinstance(i, ir.Call) and len(copies) < tuning.MAX_MOMENTS:
            callee = draft.slots[i.callee].constant
            if isinstance(callee, Symbol) and callee.name.startswith("<offer"):
                copies[name := f"{callee.name}.{len(copies)}"] = callee.name
                draft.emit(replace(i, callee=draft.address(name)))
                return True
        return isinstance(i, ir.Split)

    functions = dict(rewritten(program, rewrite).functions)
    functions |= {name: replace(functions[original], name=name) for name, original in copies.items()}
    return replace(program, functions=functions, placements=None)


def fills_varying_sizes(program: Program) -> bool:
    """Then a pin must not go by keys, as it fills a large block in another way than a small one."""
    return any(
        isinstance(i, ir.Havoc) and not (i.vague or i.unassigned) and function.slots[i.size].constant is None
        for function in program.functions.values()
        for i in instructions(function)
    )


def compared_constants(program: Program) -> Iterator[tuple[ir.Type, int]]:
    """The bit patterns of the numbers that the program compares something with."""
    for function in program.functions.values():
        for i in instructions(function):
            for reg in (i.left, i.right) if isinstance(i, ir.Compare) else ():
                if isinstance(constant := function.slots[reg].constant, int):
                    yield function.slots[reg].type, constant
