"""Turn `setjmp` and `longjmp` into branches and returns.

`setjmp` writes a token into the buffer: the address of a local, which tells this call of this
function from any other. `longjmp` puts the token and a non-zero status into a hidden global. After
each call that may have done so, the caller looks: it goes to its own `setjmp` if the token is its
own, and otherwise returns. The cycles that jumps make are then loops like any other.
"""

import networkx as nx

from amc_ir.cfg.draft import Draft, DraftProgram
from amc_ir.cfg.instructions import (
    Call,
    Fault,
    Instruction,
    LongJump,
    MemoryOperation,
    Move,
    Node,
    Reg,
    RegisterOnly,
    Return,
    SetJump,
    Store,
    integer,
)
from amc_ir.cfg.normal.calls import call_graph, callee_of
from amc_ir.cfg.normal.clobbers import Clobbers
from amc_ir.cfg.normal.tidy import graph_of, tidy
from amc_ir.cfg.normal.writes import summarise
from amc_ir.cfg.program import Global

TOKEN, STATUS = "longjmp.token", "longjmp.status"
_STATUS_TYPE = integer(32)


def lower_long_jumps(program: DraftProgram, start: str) -> None:
    drafts = program.functions
    bodies = {name: [i for b in draft.blocks for i in b.instructions] for name, draft in drafts.items()}
    if not any(isinstance(i, SetJump | LongJump) for body in bodies.values() for i in body):
        return
    for name, type in (TOKEN, program.target.pointer), (STATUS, _STATUS_TYPE):
        program.globals[name] = Global(name, type.size, type.size, ())

    jumping = {n for n, body in bodies.items() if any(_may_jump(drafts[n], i, set()) for i in body)}
    callers = call_graph(drafts).reverse()
    jumping.update(name for layer in nx.bfs_layers(callers, list(jumping)) for name in layer)
    writes = summarise(program)
    clobbers = {name: Clobbers(draft, writes[name]) for name, draft in drafts.items()}
    for name, draft in drafts.items():
        _lower(draft, jumping, clobbers[name], outermost=name == start)
        tidy(draft)


def _may_jump(draft: Draft, instruction: Instruction, jumping: set[str]) -> bool:
    if isinstance(instruction, Call):
        callee = callee_of(draft, instruction)
        return callee is None or callee in jumping
    return not isinstance(instruction, RegisterOnly | MemoryOperation | SetJump)


def _lower(draft: Draft, jumping: set[str], clobbers: Clobbers, outermost: bool) -> None:
    landings: list[tuple[SetJump, Reg, Node]] = []
    throws: list[Node] = []
    pointer = draft.target.pointer
    sets = [i for block in draft.blocks for i in block.instructions if isinstance(i, SetJump)]
    tokens = {instruction: draft.local(1, 1, "setjmp") for instruction in sets}

    for node in range(len(draft.blocks)):
        instructions, terminator = draft.blocks[node].instructions, draft.blocks[node].terminator
        draft.node, draft.blocks[node].instructions = node, []
        for instruction in instructions:
            draft.at = instruction.at
            clobbers.note(instruction)
            if isinstance(instruction, SetJump):
                clobbers.clear(instruction)
                draft.emit(Store(instruction.buffer, tokens[instruction]))
                draft.emit(Move(instruction.dest, draft.constant(draft.type_of(instruction.dest), 0)))
                following = draft.block()
                landings.append((instruction, tokens[instruction], following))
                draft.jump(following)
            elif isinstance(instruction, LongJump):
                status = draft.convert(instruction.value, _STATUS_TYPE)
                status = draft.binary("umax", status, draft.constant(_STATUS_TYPE, 1))
                draft.emit(Store(draft.address(TOKEN), draft.load(instruction.buffer, pointer)))
                draft.emit(Store(draft.address(STATUS), status))
                throws.append(draft.node)
                draft.blocks[draft.node].terminator, following = None, draft.block()
            elif _may_jump(draft, instruction, jumping):
                draft.emit(instruction)
                thrown, following = draft.block(), draft.block()
                throws.append(thrown)
                draft.branch(
                    draft.nonzero(draft.load(draft.address(STATUS), _STATUS_TYPE)), thrown, following
                )
            else:
                draft.emit(instruction)
                continue
            draft.node = following
        draft.blocks[draft.node].terminator = terminator

    # A jump can only land at a `setjmp` that was passed before it, perhaps by way of another jump.
    graph = graph_of(draft)
    behind = {node: nx.descendants(graph, node) | {node} for _, _, node in landings}
    for throw in throws:
        graph.add_edges_from((throw, node) for node in behind if throw in behind[node])
    behind = {node: nx.descendants(graph, node) | {node} for node in behind}
    arrivals = {}
    for instruction, _, landing in landings:
        draft.at = instruction.at
        draft.node = arrivals[landing] = draft.block()
        clobbers.land(instruction)
        draft.jump(landing)
    clobbers.start()
    for throw in throws:
        draft.node = throw
        for instruction, token, landing in landings:
            if throw in behind[landing]:
                _catch(draft, instruction, token, arrivals[landing])
        if outermost:
            draft.stop(Fault.INVALID_ARGUMENT.value)
        else:
            draft.end(Return(tuple(draft.constant(type, 0) for type in draft.results)))


def _catch(draft: Draft, instruction: SetJump, token: Reg, landing: Node) -> None:
    """Go to `landing` if the jump is meant for it. Leaves the cursor where it is not."""
    draft.at = instruction.at
    caught, missed = draft.block(), draft.block()
    thrown = draft.load(draft.address(TOKEN), draft.target.pointer)
    draft.branch(draft.compare("eq", thrown, token), caught, missed)
    draft.node = caught
    status = draft.load(draft.address(STATUS), _STATUS_TYPE)
    draft.emit(Move(instruction.dest, draft.convert(status, draft.type_of(instruction.dest))))
    draft.emit(Store(draft.address(STATUS), draft.constant(_STATUS_TYPE, 0)))
    draft.jump(landing)
    draft.node = missed
