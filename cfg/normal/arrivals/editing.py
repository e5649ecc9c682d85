"""Changing the control flow of a function that is already in SSA form."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from amc_ir.cfg.draft import Draft, DraftBlock
from amc_ir.cfg.instructions import (
    BOOL,
    Allocate,
    Assume,
    Call,
    Edge,
    Input,
    Instruction,
    Jump,
    Move,
    Node,
    Reg,
    Type,
)
from amc_ir.cfg.normal.ssa import to_ssa
from amc_ir.cfg.normal.tidy import merge_returns, tidy
from amc_ir.cfg.operands import reroute
from amc_ir.cfg.program import Function, Target


def reopen(function: Function, target: Target) -> Draft:
    """With the same registers, sites and numbers of blocks. Blocks that assign the phis come after those."""
    draft = Draft(function.name, target, function.at)
    draft.slots, draft.sites = list(function.slots), function.sites
    draft.parameters, draft.rest, draft.results = (
        list(function.parameters),
        function.rest,
        list(function.results),
    )
    draft.blocks = [DraftBlock(list(block.instructions), block.terminator) for block in function.blocks]

    def assign_phis(edge: Edge) -> Edge:
        if not edge.arguments:
            return edge
        phis, node = function.blocks[edge.target].phis, draft.block()
        copies = [draft.register(draft.type_of(phi)) for phi in phis]  # The phis are assigned all at once.
        moves: list[Instruction] = [*map(Move, copies, edge.arguments), *map(Move, phis, copies)]
        draft.blocks[node] = DraftBlock(moves, Jump(Edge(edge.target)))
        return Edge(node)

    for node, block in enumerate(function.blocks):
        draft.blocks[node].terminator = reroute(block.terminator, assign_phis)
    return draft


def close(draft: Draft) -> Function:
    merge_returns(draft)
    tidy(draft)
    return to_ssa(draft)


@contextmanager
def when(draft: Draft, *conditions: Reg) -> Iterator[Node]:
    """What is emitted within runs if all of them hold. Gives the block that follows."""
    following = draft.block()
    for condition in conditions:
        require(draft, condition, following)
    yield following
    if not draft.blocks[draft.node].terminator:
        draft.jump(following)
    draft.node = following


def require(draft: Draft, condition: Reg, otherwise: Node) -> None:
    draft.branch(condition, holds := draft.block(), otherwise)
    draft.node = holds


def label(draft: Draft) -> Node:
    """Go on in a new block, to which later code may jump back."""
    draft.jump(node := draft.block())
    draft.node = node
    return node


def call(
    draft: Draft, name: str, *arguments: Reg, result: Type | None = None, scope: Reg | None = None
) -> tuple[Reg, ...]:
    dests = (draft.register(result),) if result else ()
    draft.emit(Call(dests, draft.address(name), arguments, None, draft.site(), scope))
    return dests


def moment(draft: Draft, name: str) -> Reg:
    dest = draft.register(BOOL)
    draft.emit(Input(dest, None, name, draft.site(), moment=True))
    return dest


def doubt(draft: Draft) -> None:
    """No real run need get here, so nothing that follows is certain."""
    draft.emit(Assume(draft.input(BOOL, "the order of accesses", vague=True)))


def redirect(draft: Draft, nodes: Iterable[Node], old: Node, new: Node) -> None:
    """The edges from these blocks."""
    for block in (draft.blocks[node] for node in nodes):
        if block.terminator:
            block.terminator = reroute(
                block.terminator, lambda edge: Edge(new) if edge.target == old else edge
            )


def is_variable(draft: Draft, i: Instruction) -> bool:
    return isinstance(i, Allocate) and not i.heap and draft.slots[i.size].constant is not None


def split_entry(draft: Draft) -> Node:
    """Leave only the variables in the first block, and the cursor there. Gives the block of the rest."""
    first, body = draft.blocks[0], draft.block()
    rest = [i for i in first.instructions if not is_variable(draft, i)]
    draft.blocks[body] = DraftBlock(rest, first.terminator)
    draft.blocks[0] = DraftBlock([i for i in first.instructions if is_variable(draft, i)])
    draft.node = 0
    return body
