"""Draws and inputs."""

from amc_ir.cfg.instructions import Draw, Fault, Input, Kind, Location, Reg
from amc_ir.domains import pointer_ops
from amc_ir.domains.affine.values import without_form
from amc_ir.domains.pointers import Address, Pointer
from amc_ir.domains.values import Value, same
from amc_ir.semantics import distributions
from amc_ir.semantics.context import Frame, Halt
from amc_ir.semantics.findings import Moments
from amc_ir.semantics.modes.visited import describe, held_registers
from amc_ir.semantics.outside import anything
from amc_ir.semantics.routine import Routine, Step
from amc_ir.semantics.state import Registers, State
from amc_ir.semantics.unrolling import Purpose
from amc_ir.semantics.verdict import INVALID_PARAMETERS, MERGED_PLACEMENTS

_INVALID = (Fault.INVALID_ARGUMENT.value,)


def _numbers(regs: Registers, state: State, operands: tuple[Reg, ...], bits: int) -> Registers:
    found = [regs[operand] for operand in operands]
    return [
        pointer_ops.degrade(state.memory, value, bits) if isinstance(value, (Address, Pointer)) else value
        for value in found
    ]


def _valid(frame: Frame, result: distributions.Result, at: Location | None) -> Value:
    value, invalid = result
    if value is None:
        if frame.run.policy.purpose is Purpose.PRE_ANALYSIS:
            frame.reach(INVALID_PARAMETERS, at, surely=False)
        frame.fail(_INVALID, at)
    if invalid:
        frame.may_fail(_INVALID, at)
    return value


def draw(i: Draw, routine: Routine) -> Step:
    dest, parameters, site, rule = i.dest, i.parameters, i.site, distributions.RULES[i.distribution]
    bits = routine.type(dest).bits
    known = [routine.registers[reg] for reg in parameters if routine.is_constant(reg)]
    is_fixed = len(known) == len(parameters) and all(isinstance(number, int | float) for number in known)

    def step(regs: Registers, state: State, frame: Frame) -> None:
        run = frame.run
        draws = run.policy.draws
        run.found.draws += 1
        numbers = known if is_fixed else _numbers(regs, state, parameters, bits)
        result = rule(draws.entries(frame, site), bits, *numbers)
        regs[dest] = _valid(frame, result, i.at)
        draws.restrict(frame, i, regs)
        if run.policy.observer:
            run.policy.observer.drew(frame, i, regs[dest])

    return step


def _decide_moment(frame: Frame, state: State, i: Input) -> bool | None:
    """One that stays undecided spoils the rest of the trial, so it is decided while any paths are left."""
    nesting, found, key = frame.run.nesting, frame.run.found, frame.key(i.site)
    decisions = nesting.decisions
    if not decisions or decisions.fixpoints != nesting.fixpoints:
        return None
    # What a pass keeps beside the values, such as affine forms, may tell two states apart.
    if decisions.may_have_twin(key) and not frame.run.policy.activation:
        own = describe(state.regs, held_registers(frame.run.code.program, frame.routine.function, i) or ())
        is_certain = found.whole and found.splits == decisions.splits
        if not decisions.visited.add((key, frame.held, own, is_certain), state.memory):
            raise Halt
    if (choice := decisions.decide(key, 2, is_rationed=False)) is None:
        found.losses.add(MERGED_PLACEMENTS)
        return None
    found.moments = Moments(key, not choice, found.moments)
    return not choice


def input(i: Input, routine: Routine) -> Step:
    dest, bounds = i.dest, i.bounds
    type = routine.type(dest)
    whole = anything(type)

    def step(regs: Registers, state: State, frame: Frame) -> None:
        value, run = whole, frame.run
        if i.moment and (strikes := _decide_moment(frame, state, i)) is not None:
            regs[dest] = int(strikes)
            return
        if bounds:
            low, high = _numbers(regs, state, bounds, type.bits)
            value = _valid(
                frame, distributions.closed_range(low, high, type.bits, type.kind is Kind.FLOAT), i.at
            )
        regs[dest] = (
            run.policy.observer.choose(frame, i, value) if run.policy.observer and not i.vague else value
        )
        # Where the ends are not known exactly, no run need have the part that was chosen.
        if (
            bounds
            and not same(without_form(regs[dest]), value)
            and not all(isinstance(end, int | float) for end in (low, high))
        ):
            run.found.whole = False

    return step
