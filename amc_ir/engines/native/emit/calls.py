"""Calls, and the convention that they follow.

A function takes its scope, the place to charge, the steps so far, where to put each result, and its
parameters. It gives back the steps, and whether any run returned.
"""

from collections.abc import Sequence

from amc_ir.cfg.instructions import Call, Fault, HandOver, Outside, Reg
from amc_ir.cfg.program import Function, Symbol
from amc_ir.engines.native.emit.builder import TRUE, Label, Value, word
from amc_ir.engines.native.emit.choices import anything, choose
from amc_ir.engines.native.emit.frame import KernelFrame, KernelModule, Representation, form_of
from amc_ir.engines.native.emit.ledger import Assumed, Lost
from amc_ir.engines.native.emit.visited import holding
from amc_ir.engines.native.plan.taint import passed
from amc_ir.engines.native.protocol import Reason, Trait
from amc_ir.semantics.outside import is_idle_in_witness
from amc_ir.semantics.steps.calls import UNKNOWN_CALLEE
from amc_ir.semantics.verdict import Cause

OUTCOME = "{i64,i1}"
_NO_FUNCTION = 1  # what `next_callee` gives for a mere number


def result_forms(unit: KernelModule, function: Function) -> list[Representation]:
    return list(map(form_of, function.results, unit.plan.taint.results[function.name]))


def parameter_form(unit: KernelModule, function: Function, parameter: Reg) -> Representation:
    return form_of(function.slots[parameter].type, unit.plan.taint.facts[function.name][parameter])


def call(f: KernelFrame, i: Call) -> Reason | None:
    functions = f.unit.plan.program.functions
    callees = [functions[name] for name in sorted(f.unit.plan.taint.callees[f.function.name, i.site])]
    constant = f.function.slots[i.callee].constant
    if callees and constant == Symbol(callees[0].name):
        _enter(f, i, callees[0], f.halt())
    # A fork keeps no constraint for each callee.
    elif f.unit.plan.taint.forks(f.function.name, i) and not f.unit.affine:
        _enter_each(f, i, callees)
    elif not callees:
        return Reason.CALL
    else:
        pointer = f.address(i.callee)
        f.fail_if(f.compare("eq", pointer, word(0)), Fault.INVALID_MEMORY_ACCESS)
        _dispatch(f, i, callees, pointer, f.halt())
    return None


def _dests(f: KernelFrame, i: Call | Outside) -> list[Reg]:
    return [dest for dest in i.dests if f.forms[dest] is not Representation.ABSENT]


def _dispatch(f: KernelFrame, i: Call, callees: Sequence[Function], pointer: Value, halt: Label) -> None:
    for dest in _dests(f, i):
        f.cell(dest)  # each callee defines it anew
    labels, other, following = [f.label() for _ in callees], f.label(), f.label()
    addresses = (word(f.unit.address(Symbol(callee.name)) or 0) for callee in callees)
    cases = " ".join(f"{address}, label %{label}" for address, label in zip(addresses, labels, strict=True))
    f.do(f"switch {pointer}, label %{other} [{cases}]")
    for label, callee in zip(labels, callees, strict=True):
        f.begin(label)
        _enter(f, i, callee, halt)
        f.jump(following)
    f.begin(other)
    f.fall_back(Reason.CALL)
    f.begin(following)


def _enter_each(f: KernelFrame, i: Call, callees: Sequence[Function]) -> None:
    """Run each of the pointer's targets from the same state, and join what they return with."""
    fork, turn, done = f.variable("[6 x i64]", 48), f.label(), f.label()
    joined = {dest: f.storage(f.type(dest), f.forms[dest]) for dest in _dests(f, i)}
    f.go_on_if(f.call("i64", "begin_fork", fork, f.abstract(i.callee), f.place))
    f.jump(turn)
    f.begin(turn)
    pointer = f.call("i64", "next_callee", fork)
    f.leave_unless(f.nonzero(pointer), done)
    returned = f.label()
    with f.rarely(f.compare("eq", pointer, word(_NO_FUNCTION))):
        _enter_unknown(f, i, returned)
    _dispatch(f, i, callees, pointer, turn)
    f.jump(returned)
    f.begin(returned)
    with f.rarely(f.nonzero(f.call("i64", "keep_return", fork))):
        for dest, value in joined.items():
            f.join(value, f.cell(dest), f.type(dest), f.forms[dest])
        f.jump(turn)
    for dest, value in joined.items():
        f.put(value, f.cell(dest), f.forms[dest])
    f.jump(turn)
    f.begin(done)
    f.go_on_if(f.call("i64", "end_fork", fork))
    for dest, value in joined.items():
        f.put(f.cell(dest), value, f.forms[dest])


def _enter_unknown(f: KernelFrame, i: Call, returned: Label) -> None:
    """The pointer is a mere number. Ends the block."""
    if not f.unit.plan.taint.may_call_unknown(f.function.name, i):
        f.refute(i.callee)
        return
    for finding in Lost(Cause.UNKNOWN_POINTER, f.function.name), Assumed(UNKNOWN_CALLEE):
        f.call("void", "note", f.place, word(f.unit.ledger.columns[finding]))
    _escape(f, [*i.arguments, *(() if i.rest is None else (i.rest,))], Trait.ESCAPED)
    f.call("void", "run_outside", f.place, word(0))
    for dest in _dests(f, i):
        anything(f, dest)
    f.jump(returned)


def _escape(f: KernelFrame, values: Sequence[Reg], traits: Trait) -> None:
    for value in values:
        if f.is_address(value):
            f.call("void", "escape", f.get(value, Representation.POINTER), word(traits))


def outside(f: KernelFrame, i: Outside) -> None:
    f.call("void", "note", f.place, word(f.unit.ledger.columns[Lost(Cause.OUTSIDE_CODE, i.name)]))
    _escape(f, i.arguments, Trait.ESCAPED)
    f.call("void", "run_outside", f.place, word(is_idle_in_witness(i, f.function)))
    for dest in _dests(f, i):
        anything(f, dest)
        if len(i.dests) == 1 and not i.vague:
            choose(f, i, dest, word(1))


def hand_over(f: KernelFrame, i: HandOver) -> None:
    counts = TRUE if i.to is None else f.nonzero(f.call("i64", "may_be_device", f.abstract(i.to), f.place))
    with f.when(counts):
        _escape(f, i.values, Trait.ESCAPED | Trait.SHARED)
        f.call("void", "share", f.place)


def late_write(f: KernelFrame) -> None:
    f.call("void", "late_write", f.place, word(f.unit.ledger.columns[Lost(Cause.LATE_WRITE, "")]))


def _own_key(f: KernelFrame, i: Call, scope: Reg) -> tuple[Value, Value | None]:
    """The key of a call with a scope, and whether that scope is unknown, if it can be."""
    is_abstract = f.is_abstract(scope)
    value = f.call("i64", "int_value", f.get(scope), expand=True) if is_abstract else f.number(scope)
    key = f.call("i64", "mix", value, expand=True)
    if not is_abstract:
        return key, None
    is_unknown = f.compare("eq", f.call("i64", "int_is_constant", f.get(scope), expand=True), word(0))
    return f.let("i64", f"select {is_unknown}, {f.key(i.site)}, {key}"), f.cast("zext", is_unknown, "i64")


def _enter(f: KernelFrame, i: Call, callee: Function, halt: Label) -> None:
    """`halt` is where to go if no run returns."""
    salt = word(f.unit.plan.salts[callee.name])
    key, is_unknown = (f.key(i.site), None) if i.scope is None else _own_key(f, i, i.scope)
    scope = f.call("i64", "mix", f.binary("add", key, salt), expand=True)
    if is_unknown:
        f.call("void", "count_unknown_scope", is_unknown, expand=True)
    forms = result_forms(f.unit, callee)
    outs = {
        n: f.storage(callee.results[n], form)
        for n, form in enumerate(forms)
        if form is not Representation.ABSENT
    }
    arguments: list[Value] = [scope, f.place, f.load("i64", f.steps), *outs.values()]
    for parameter, argument in passed(i, callee):
        if (form := parameter_form(f.unit, callee, parameter)) is not Representation.ABSENT:
            arguments.append(f.get(argument, form))
    with holding(f, i):
        outcome = f.let(
            OUTCOME, f"call fastcc {OUTCOME} {f.unit.symbols[callee.name]}({', '.join(arguments)})"
        )
    f.store(f.let("i64", f"extractvalue {outcome}, 0"), f.steps)
    if is_unknown:
        f.call("void", "count_unknown_scope", f.binary("sub", word(0), is_unknown), expand=True)
    f.leave_unless(f.let("i1", f"extractvalue {outcome}, 1"), halt)
    for n, dest in enumerate(i.dests):
        if n in outs and f.forms[dest] is not Representation.ABSENT:
            f.define(dest, f.fetch(outs[n], callee.results[n], forms[n]), forms[n])
