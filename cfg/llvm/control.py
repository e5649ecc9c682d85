"""Pieces of control flow: checks, conditional values and search trees."""

from collections.abc import Callable, Mapping, Sequence

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import Fault, Move, Node, Reg, Stop, Type
from amc_ir.cfg.llvm.layout import signed


def stop_block(draft: Draft, fault: Fault) -> Node:
    node = draft.block()
    draft.blocks[node].terminator = Stop(fault.value, at=draft.at)
    return node


def require(draft: Draft, condition: Reg, otherwise: Fault) -> None:
    passed = draft.block()
    draft.branch(condition, passed, stop_block(draft, otherwise))
    draft.node = passed


def provided(draft: Draft, conditions: Sequence[Reg], compute: Callable[[], Reg], otherwise: Reg) -> Reg:
    """Like a `Select`, for a computation that would fault unless all the conditions hold."""
    result, done = draft.register(draft.type_of(otherwise)), draft.block()
    draft.emit(Move(result, otherwise))
    for condition in conditions:
        passed = draft.block()
        draft.branch(condition, passed, done)
        draft.node = passed
    draft.emit(Move(result, compute()))
    draft.jump(done)
    draft.node = done
    return result


def switch(draft: Draft, value: Reg, cases: Mapping[int, Node], default: Node) -> None:
    """End the block with a binary search.

    Every leaf is an interval, the gaps between cases too, so the guards on the way to it say exactly
    which values arrive. Tests for equality would tell the default nothing.
    """
    type = draft.type_of(value)

    def search(runs: Sequence[tuple[int, Node]]) -> None:
        middle = len(runs) // 2
        halves = runs[:middle], runs[middle:]
        below, above = (half[0][1] if len(half) == 1 else draft.block() for half in halves)
        draft.branch(draft.compare("slt", value, draft.constant(type, runs[middle][0])), below, above)
        for half, node in zip(halves, (below, above), strict=True):
            if len(half) > 1:
                draft.node = node
                search(half)

    runs = _runs(type, cases, default)
    if len(runs) == 1:
        draft.jump(runs[0][1])
    else:
        search(runs)


def _runs(type: Type, cases: Mapping[int, Node], default: Node) -> list[tuple[int, Node]]:
    """Cut the type's signed range into the longest runs that have one target. A run is its first value."""
    limit = 1 << (type.bits - 1)
    targets = {signed(case, type.bits): node for case, node in cases.items()}
    runs: list[tuple[int, Node]] = []
    for start in sorted({-limit, *targets, *(case + 1 for case in targets)} - {limit}):
        target = targets.get(start, default)
        if not runs or runs[-1][1] != target:
            runs.append((start, target))
    return runs
