"""Draws and inputs."""

from amc_ir.cfg.instructions import Draw, Fault, Input, Kind, Load, Node, Outside, Reg
from amc_ir.engines.native.emit import scores
from amc_ir.engines.native.emit.builder import Value, word
from amc_ir.engines.native.emit.frame import KernelFrame, Representation
from amc_ir.engines.native.emit.scores import entry_of
from amc_ir.engines.native.emit.visited import fold_registers
from amc_ir.semantics.modes.visited import held_registers

# What `moment_outcome` gives for both cases, and for a state that has been there before.
_UNDECIDED, _VISITED = 2, 3


def draw(f: KernelFrame, i: Draw, node: Node) -> None:
    if not f.unit.plan.taint.may_lack_key(f.function.name, node):
        _sample(f, i, entry := entry_of(f, i.site))
        scores.after_draw(f, i, entry)
        return
    following = f.label()
    with f.when(f.nonzero(f.call("i64", "is_draw_abstract", expand=True))):
        parameters = map(f.abstract, i.parameters)
        f.check(f.call("i64", f"support_{i.distribution}", f.cell(i.dest), f.bits(i.dest), *parameters))
        f.jump(following)
        f.begin(f.label())
    _sample(f, i, entry_of(f, i.site))
    f.jump(following)
    f.begin(following)
    scores.after_draw(f, i, None)


def _sample(f: KernelFrame, i: Draw, entry: Value) -> None:
    type, bits = f.type(i.dest), f.bits(i.dest)
    if f.is_abstract(*i.parameters):
        f.check(
            f.call(
                "i64",
                f"distribution_{i.distribution}",
                f.cell(i.dest),
                entry,
                bits,
                *map(f.abstract, i.parameters),
            )
        )
        return
    parameters = [f.scalar(reg) for reg in i.parameters]
    valid = f.call("i64", f"valid_{i.distribution}", *parameters, bits, expand=True)
    f.fail_if(f.compare("eq", valid, word(0)), Fault.INVALID_ARGUMENT)
    sample = f.call(
        "double" if type.kind is Kind.FLOAT else "i64", f"sample_{i.distribution}", entry, *parameters, bits
    )
    f.define(i.dest, f.narrow(sample, type))


def moment(f: KernelFrame, i: Input) -> None:
    regs = held_registers(f.unit.plan.program, f.function, i) or ()
    held = fold_registers(f, f.call("i64", "held_hash", expand=True), regs)
    outcome, following = f.call("i64", "moment_outcome", f.key(i.site), held), f.label()
    f.leave_unless(f.compare("ne", outcome, word(_VISITED)), f.halt())
    with f.rarely(f.compare("eq", outcome, word(_UNDECIDED))):
        if f.is_abstract(i.dest):
            input(f, i)
            f.jump(following)
        else:
            f.refute(i.dest)
    f.define(i.dest, f.nonzero(outcome))
    f.jump(following)
    f.begin(following)


def input(f: KernelFrame, i: Input) -> None:
    form, out, exact = f.forms[i.dest], f.cell(i.dest), word(1)
    if i.bounds:
        ends = [f.abstract(reg) for reg in i.bounds]
        f.check(f.call("i64", f"{form.value}_between", out, *ends, f.bits(i.dest)))
        exact = f.binary(
            "and", *(f.call("i64", f"{form.value}_is_constant", end, expand=True) for end in ends)
        )
    else:
        anything(f, i.dest)
    if not i.vague:
        choose(f, i, i.dest, exact)


def anything(f: KernelFrame, dest: Reg) -> None:
    form = f.forms[dest]
    f.call(
        "void",
        f"{form.value}_top",
        f.cell(dest),
        *([f.bits(dest)] if f.type(dest).kind is Kind.INTEGER else []),
    )


def choose(f: KernelFrame, i: Input | Load | Outside, dest: Reg, exact_ends: Value) -> None:
    if (form := f.forms[dest]) is not Representation.POINTER:
        arguments = f.cell(dest), f.key(i.site), site_name(f, i.site), f.bits(dest), exact_ends
        is_polled = word((f.function.name, i.site) in f.unit.plan.stateless.polled)
        f.go_on_if(f.call("i64", f"choose_{form.value}", *arguments, is_polled))


def site_name(f: KernelFrame, site: int) -> Value:
    return word(f.unit.plan.salts[f.function.name] + site)
