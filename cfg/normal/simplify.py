"""Say in one instruction what C spells with several: a truth value, a negated test, a minimum.

Each undecided branch costs two guards and a join, and each link of a guard an inverse.
"""

from bisect import bisect_left
from collections import Counter
from dataclasses import replace

from amc_ir.cfg.instructions import (
    BOOL,
    Binary,
    BinaryOp,
    Branch,
    Cast,
    Compare,
    Edge,
    Instruction,
    Jump,
    Kind,
    Node,
    Reg,
    Terminator,
)
from amc_ir.cfg.operands import read, rename, reroute, successors
from amc_ir.cfg.program import Block, Function
from amc_ir.stop import poll

# What `a predicate b ? a : b` is, and `a predicate b ? b : a`.
_EXTREMA: dict[str, tuple[BinaryOp, BinaryOp]] = {
    **dict.fromkeys(("slt", "sle"), ("smin", "smax")),
    **dict.fromkeys(("sgt", "sge"), ("smax", "smin")),
    **dict.fromkeys(("ult", "ule"), ("umin", "umax")),
    **dict.fromkeys(("ugt", "uge"), ("umax", "umin")),
}


def simplify(function: Function) -> Function:
    """Takes a function in SSA form. What becomes dead is left for `finish`."""
    return _Simplifier(function).function()


class _Simplifier:
    def __init__(self, function: Function) -> None:
        self._function = function
        self._slots, self._blocks = list(function.slots), list(function.blocks)
        self._ways_in = Counter(
            target for block in function.blocks for target in successors(block.terminator)
        )
        self._definitions: dict[Reg, Binary | Cast | Compare] = {}
        self._copies: dict[Reg, Reg] = {}
        self._removed: set[Node] = set()

    def function(self) -> Function:
        # A definition comes before its uses in the order of the blocks, but for those on edges.
        for node in range(len(self._blocks)):
            poll()
            if node not in self._removed:
                self._blocks[node] = self._block(node)
        kept = [node for node in range(len(self._blocks)) if node not in self._removed]

        def route(edge: Edge) -> Edge:
            return Edge(bisect_left(kept, edge.target), tuple(map(self._use, edge.arguments)))

        blocks = tuple(self._blocks[node] for node in kept)
        if self._copies or self._removed:
            blocks = tuple(replace(block, terminator=reroute(block.terminator, route)) for block in blocks)
        order = self._function.order.renumbered(kept) if self._removed else self._function.order
        return replace(self._function, slots=tuple(self._slots), blocks=blocks, order=order)

    def _use(self, reg: Reg) -> Reg:
        return self._copies.get(reg, reg)

    def _block(self, node: Node) -> Block:
        block, body = self._blocks[node], list[Instruction]()
        for i in block.instructions:
            if not self._copies.keys().isdisjoint(read(i)):
                i = rename(i, self._use, lambda reg: reg)
            if isinstance(i, Binary | Cast | Compare):
                if (original := self._original(i)) is not None:
                    self._copies[i.dest] = original
                    continue
                self._definitions[i.dest] = i
            body.append(i)
        end = rename(block.terminator, self._use, lambda reg: reg)
        if isinstance(end, Branch):
            end = self._without_negation(end)
            end = self._as_extrema(node, end, body) or end
        return replace(block, instructions=tuple(body), terminator=end)

    def _original(self, i: Binary | Cast | Compare) -> Reg | None:
        """The truth value that was widened to make this one."""
        match i:
            case Compare(_, "ne", wide, zero) if self._slots[zero].constant == 0:
                pass
            case Cast(dest, "trunc", wide) if self._slots[dest].type == BOOL:
                pass
            case _:
                return None
        match self._definitions.get(wide):
            case Cast(_, "zext", source) if self._slots[source].type == BOOL:
                return source
        return None

    def _without_negation(self, branch: Branch) -> Branch:
        match self._definitions.get(branch.condition):
            case Binary(_, "xor", condition, true) if self._slots[true].constant == 1:
                return self._without_negation(
                    Branch(condition, branch.if_false, branch.if_true, at=branch.at)
                )
        return branch

    def _as_extrema(self, node: Node, branch: Branch, body: list[Instruction]) -> Terminator | None:
        """A branch that only chooses between the two integers that it compares."""
        test = self._definitions.get(branch.condition)
        if not isinstance(test, Compare) or test.predicate not in _EXTREMA or not self._are_numbers(test):
            return None
        sides = branch.if_true, branch.if_false
        first, second = (self._beyond(node, edge) for edge in sides)
        choices = [
            (self._use(a), self._use(b)) for a, b in zip(first.arguments, second.arguments, strict=False)
        ]
        ops = dict(
            zip([(test.left, test.right), (test.right, test.left)], _EXTREMA[test.predicate], strict=True)
        )
        is_choice = any(a != b for a, b in choices) and all(a == b or (a, b) in ops for a, b in choices)
        if first.target != second.target or first.target <= node or not is_choice:
            return None
        join, arguments = self._blocks[first.target], []
        for phi, (a, b) in zip(join.phis, choices, strict=True):
            arguments.append(a if a == b else len(self._slots))
            if a != b:
                self._slots.append(self._slots[phi])
                body.append(Binary(arguments[-1], ops[a, b], test.left, test.right, at=test.at))
        self._removed.update(edge.target for edge in sides if edge.target != first.target)
        self._ways_in[first.target] -= 1
        if self._ways_in[first.target] == 1:  # Without its phis, a later guard sees through it.
            self._copies.update(zip(join.phis, arguments, strict=True))
            self._blocks[first.target], arguments = replace(join, phis=()), []
        return Jump(Edge(first.target, tuple(arguments)), at=branch.at)

    def _are_numbers(self, test: Compare) -> bool:
        """A minimum of addresses would be a mere number."""
        return self._slots[test.left].type.kind is Kind.INTEGER and not any(
            isinstance(cast := self._definitions.get(reg), Cast) and cast.op == "bitcast"
            for reg in read(test)
        )

    def _beyond(self, node: Node, edge: Edge) -> Edge:
        """Where the edge leads, past a block that is there for it alone and does nothing."""
        block = self._blocks[edge.target]
        is_idle = (
            not (block.phis or block.instructions) and self._ways_in[edge.target] == 1 and edge.target > node
        )
        return block.terminator.edge if is_idle and isinstance(block.terminator, Jump) else edge
