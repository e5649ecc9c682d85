"""Calls, and the convention that they follow.

A function takes its scope, the place to charge, the steps so far, where to put each result, and its
parameters. It gives back the steps, and whether any run returned.
"""

from amc_ir.analysis.table import salt
from amc_ir.native.emit.builder import Value, word
from amc_ir.native.emit.frame import Form, Frame, Unit, form_of
from amc_ir.native.plan.taint import passed
from amc_ir.native.protocol import Reason
from cfg.instructions import Call, Fault, Reg
from cfg.program import Function, Symbol

OUTCOME = "{i64,i1}"


def result_forms(unit: Unit, function: Function) -> list[Form]:
    return list(map(form_of, function.results, unit.plan.taint.results[function.name]))


def parameter_form(unit: Unit, function: Function, parameter: Reg) -> Form:
    return form_of(function.slots[parameter].type, unit.plan.taint.facts[function.name][parameter])


def call(f: Frame, i: Call) -> Reason | None:
    functions = f.unit.plan.program.functions
    callees = [functions[name] for name in sorted(f.unit.plan.taint.callees[f.function.name, i.site])]
    constant = f.function.slots[i.callee].constant
    if callees and constant == Symbol(callees[0].name):
        _enter(f, i, callees[0])
        return None
    if not callees:
        return Reason.CALL
    for dest in i.dests:
        if f.forms[dest] is not Form.ABSENT:
            f.cell(dest)  # each callee defines it anew
    pointer = f.address(i.callee)
    f.fail_if(f.compare("eq", pointer, word(0)), Fault.INVALID_MEMORY_ACCESS)
    labels, other, following = [f.label() for _ in callees], f.label(), f.label()
    addresses = (word(f.unit.address(Symbol(callee.name)) or 0) for callee in callees)
    cases = " ".join(f"{address}, label %{label}" for address, label in zip(addresses, labels, strict=True))
    f.do(f"switch {pointer}, label %{other} [{cases}]")
    for label, callee in zip(labels, callees, strict=True):
        f.begin(label)
        _enter(f, i, callee)
        f.jump(following)
    f.begin(other)
    f.hand_back(Reason.CALL)
    f.begin(following)
    return None


def _enter(f: Frame, i: Call, callee: Function) -> None:
    scope = f.call("i64", "mix", f.binary("add", f.key(i.site), word(salt(callee.name))), expand=True)
    forms = result_forms(f.unit, callee)
    outs = {n: f.storage(callee.results[n], form) for n, form in enumerate(forms) if form is not Form.ABSENT}
    arguments: list[Value] = [scope, f.place, f.load("i64", f.steps), *outs.values()]
    for parameter, argument in passed(i, callee):
        if (form := parameter_form(f.unit, callee, parameter)) is not Form.ABSENT:
            arguments.append(f.get(argument, form))
    outcome = f.let(OUTCOME, f"call fastcc {OUTCOME} {f.unit.symbols[callee.name]}({', '.join(arguments)})")
    f.store(f.let("i64", f"extractvalue {outcome}, 0"), f.steps)
    f.leave_unless(f.let("i1", f"extractvalue {outcome}, 1"), f.halt())
    for n, dest in enumerate(i.dests):
        if n in outs and f.forms[dest] is not Form.ABSENT:
            f.define(dest, f.fetch(outs[n], callee.results[n], forms[n]), forms[n])
