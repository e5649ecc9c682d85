"""A strategy as a short table: the decisions that matter most."""

from collections.abc import Callable, Iterator

import numpy as np

from amc_ir.adversaries.evidence import Decision, Play, PlayRow
from amc_ir.adversaries.past.arrays import GraphArrays
from amc_ir.adversaries.past.certificate import action_values
from amc_ir.adversaries.past.graph import ProcessGraph, StateKind
from amc_ir.adversaries.past.tuning import MAX_DECISIONS, MAX_MOVES, MAX_VARIABLES
from amc_ir.adversaries.process import DecisionProcess, Values
from amc_ir.adversaries.solver import visits
from amc_ir.cfg.instructions import Kind, Location
from amc_ir.cfg.operands import written
from amc_ir.domains import floats, integers
from amc_ir.domains.blocks import VARIABLES, Life
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import BlockId
from amc_ir.frontend.names import source_name
from amc_ir.rare.chains.liveness import live_at
from amc_ir.rare.chains.machine import Pause
from amc_ir.semantics.activation import Body

# A choice matters if another would lose this part of the state's value.
_REGRET = 1e-6
_MAX_ELEMENTS = 8


def play_of(
    process: DecisionProcess, values: Values, decision: Callable[[int, int], Decision | None]
) -> Play:
    """`decision` describes a state's action. The table begins with the states where most is at stake."""
    worst = np.minimum.reduceat(action_values(process, values.estimates), process.actions[:-1])
    regrets = values.estimates - worst
    times = visits(process, values.strategy)
    weights = np.where(regrets > _REGRET * values.estimates, regrets, 0.0) * times
    if is_indifferent := not weights.any():
        weights = times * values.estimates
    mattering = np.flatnonzero(weights > 0)
    ranked = mattering[np.argsort(-weights[mattering], kind="stable")[:MAX_DECISIONS]].tolist()
    found = {state: each for state in ranked if (each := decision(state, int(values.strategy[state])))}
    by_input: dict[tuple[Location | None, str], list[Decision]] = {}
    for each in found.values():
        by_input.setdefault((each.at, each.name), []).append(each)
    is_whole = is_indifferent or len(ranked) == len(mattering)
    moves: dict[PlayRow, int] = {}
    for state, each in found.items():
        moves.setdefault(_move(each, by_input[each.at, each.name], is_whole=is_whole), state)
    shown = sorted(list(moves)[:MAX_MOVES], key=moves.__getitem__)
    return Play(tuple(shown), len(moves) - len(shown) + (0 if is_whole else len(mattering) - len(ranked)))


def _move(decision: Decision, all_there: list[Decision], *, is_whole: bool) -> PlayRow:
    """Only the variables that tell the states at its input apart are named."""
    at, name, value, variables = decision
    if is_whole and all(other.value == value for other in all_there):
        return PlayRow(at, name, "", value)
    telling = [pair for pair in variables if not all(pair in other.variables for other in all_there)]
    when = ", ".join(f"{variable} = {text}" for variable, text in (telling or variables)[:MAX_VARIABLES])
    return PlayRow(at, name, when or "in some states", value)


def decision_of(graph: ProcessGraph, arrays: GraphArrays, place: int, action: int) -> Decision | None:
    state = graph.states[arrays.numbers[place]]
    if state.kind is not StateKind.INPUT or not (pause := state.pause):
        return None
    value = _show(arrays.actions[action].part, pause.frame.routine.type(pause.dest).bits)
    return Decision(pause.draw.at, pause.draw.name, value, tuple(_variables(pause)))


def _variables(pause: Pause) -> Iterator[tuple[str, str]]:
    places = [(pause.frame.routine, pause.place.node, pause.place.position, pause.place.state.regs)]
    for outer, level in reversed(list(zip(pause.levels, pause.levels[1:], strict=False))):
        if isinstance(level, Body) and (caller := level.caller):
            places.append((outer.flow.routine, caller.node, caller.position + 1, caller.state.regs))
    for routine, node, position, regs in places:
        results = written(routine.function.blocks[node].instructions[position - 1])
        for reg in live_at(routine, node, position):
            slot = routine.function.slots[reg]
            is_own = reg in results or (routine is pause.frame.routine and reg == pause.dest)
            if slot.name and slot.type.kind is not Kind.POINTER and not is_own:
                yield slot.name, _show(regs[reg], slot.type.bits)
    memory, initial = pause.place.state.memory, pause.frame.routine.code.statics.memory.blocks
    for name, block in memory.blocks.items():
        is_variable = block.storage in VARIABLES and block.life is Life.LIVE and block.name[:1] not in "<"
        if is_variable and block is not initial.get(name) and (text := _contents(memory, name)):
            yield source_name(block.name), text


def _contents(memory: Memory, name: BlockId) -> str | None:
    """Memory has no types, so it is read as its first write was."""
    block = memory.blocks[name]
    written = next((run for run in block.contents.runs if run.size > 1 or run.value), None)
    size = written.size if written else min(4, block.most & -block.most)
    real = bool(written and isinstance(written.value, float | Float))
    if not size or block.most % size or block.most > size * _MAX_ELEMENTS:
        return None
    found = [block.contents.read(at, size, real, memory.reading) for at in range(0, block.most, size)]
    texts = [_show(value, 8 * size) for value in found]
    return texts[0] if len(texts) == 1 else f"{{{', '.join(texts)}}}"


def _show(value: object, bits: int) -> str:
    if isinstance(value, float | Float):
        return floats.show(value)
    if isinstance(value, int | Int):
        return "any" if value == integers.top(bits) else integers.show(value, bits)
    return "an address"
