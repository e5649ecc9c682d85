"""Test a merged condition on each way in, before the ways merge.

`know(a && b)` merges "a is false" with "a is true, and here is b", and only then tests the result.
By then the states are joined and the test says nothing of `a`. So the few instructions from the
merge to the test are copied onto each incoming edge. No draw or call is ever among them.
"""

from collections import defaultdict

from amc_ir.cfg.draft import Draft, DraftBlock
from amc_ir.cfg.instructions import (
    BOOL,
    Apply,
    Assume,
    Binary,
    Branch,
    Cast,
    Compare,
    Edge,
    Instruction,
    Jump,
    Load,
    Measurement,
    Move,
    Node,
    Offset,
    Reach,
    Reg,
    Select,
    Store,
)
from amc_ir.cfg.normal.tidy import tidy
from amc_ir.cfg.operands import read, reroute, successors, written
from amc_ir.tuning import MAX_COPIED, MAX_WAYS_IN, THREADING_PASSES

_COPIABLE = (Move, Cast, Compare, Binary, Select, Apply, Offset, Load, Store, Assume, Reach, Measurement)


def thread_conditions(draft: Draft) -> None:
    """Takes a tidy draft, and leaves it tidy."""
    for _ in range(THREADING_PASSES):
        sources: dict[Node, list[Node]] = defaultdict(list)
        for node, block in enumerate(draft.blocks):
            for target in set(successors(block.terminator)):
                sources[target].append(node)
        touched: set[Node] = set()
        for node, ways in sources.items():
            # Copying a loop's head would give the loop other rounds.
            merges = 2 <= len(ways) <= MAX_WAYS_IN and max(ways) < node
            if merges and touched.isdisjoint([node, *ways]) and _thread(draft, node, ways):
                touched.add(node)
        if not touched:
            return
        tidy(draft)


def _thread(draft: Draft, node: Node, ways: list[Node]) -> bool:
    block = draft.blocks[node]
    flags = {
        i.source
        for i in block.instructions[:MAX_COPIED]
        if isinstance(i, Move) and not draft.slots[i.source].name and draft.slots[i.source].constant is None
    }
    if _distance_to_test(block, set(flags)) is None:
        return False
    known = [_constants(draft, draft.blocks[way].instructions, {}) for way in ways]
    flags = {flag for flag in flags if draft.type_of(flag) == BOOL or any(flag in each for each in known)}
    length = _distance_to_test(block, flags)
    if length is None:
        return False
    copied, end = block.instructions[:length], block.terminator
    if length <= len(block.instructions):
        block.instructions, end = block.instructions[length:], Jump(Edge(node))
    for way, constants in zip(ways, known, strict=True):
        copy = DraftBlock(list(copied), end)
        if isinstance(end, Branch) and end.condition in _constants(draft, copied, constants):
            copy.terminator = Jump(end.if_true if constants[end.condition] else end.if_false, at=end.at)
        draft.blocks.append(copy)
        source, detour = draft.blocks[way], {node: Edge(len(draft.blocks) - 1)}
        assert source.terminator is not None
        source.terminator = reroute(source.terminator, lambda edge: detour.get(edge.target, edge))  # noqa: B023
    return True


def _distance_to_test(block: DraftBlock, flags: set[Reg]) -> int | None:
    """How many instructions, the terminator counted, it takes to test something made from a flag."""
    if not flags:
        return None
    for index, instruction in enumerate(block.instructions):
        if index >= MAX_COPIED or not isinstance(instruction, _COPIABLE):
            return None
        if flags.isdisjoint(read(instruction)):
            flags.difference_update(written(instruction))
        elif isinstance(instruction, Assume | Reach):
            return index + 1
        else:
            flags.update(written(instruction))
    end = block.terminator
    return len(block.instructions) + 1 if isinstance(end, Branch) and end.condition in flags else None


def _constants(draft: Draft, instructions: list[Instruction], known: dict[Reg, int]) -> dict[Reg, int]:
    """Update `known` with the registers that the instructions leave with a plain constant."""

    def value(reg: Reg) -> int | None:
        constant = draft.slots[reg].constant
        return constant if isinstance(constant, int) else known.get(reg)

    for instruction in instructions:
        result = None
        match instruction:
            case Move(_, source) | Cast(_, "zext", source):
                result = value(source)
            case Compare(_, "eq" | "ne" as predicate, left, right) if None not in (value(left), value(right)):
                result = int((value(left) == value(right)) == (predicate == "eq"))
        for dest in written(instruction):
            if result is None:
                known.pop(dest, None)
            else:
                known[dest] = result
    return known
