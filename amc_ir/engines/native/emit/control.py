"""Tests, outcomes and edges: semantics/steps/control.py."""

from typing import assert_never

from amc_ir.cfg.instructions import (
    Assume,
    Branch,
    Edge,
    Jump,
    Load,
    Measurement,
    Node,
    Reach,
    Reg,
    Return,
    Split,
    Stop,
    Terminator,
)
from amc_ir.cfg.program import Guard
from amc_ir.engines.native.emit import affine, guards
from amc_ir.engines.native.emit.builder import TRUE, Label, Value, word
from amc_ir.engines.native.emit.calls import result_forms
from amc_ir.engines.native.emit.frame import KernelFrame, Representation
from amc_ir.engines.native.emit.loops import Loops
from amc_ir.engines.native.emit.pending import PendingStates
from amc_ir.engines.native.plan.divergence import Position
from amc_ir.engines.native.plan.taint import varying
from amc_ir.semantics.routine import is_failure
from amc_ir.tuning import SPLIT_STEPS


class Control:
    """The flow of states through one function. Making it writes to the function's first block."""

    def __init__(self, f: KernelFrame) -> None:
        self._f = f
        self._blocks = f.function.blocks
        self._divergence = f.unit.plan.taint.divergence[f.function.name]
        self._schedule = schedule = self._divergence.schedule
        self._incoming: dict[Reg, Value] = {}
        self._labels = [f.label() for _ in range(schedule.exit + 1)]

        differing = varying(f.function, self._divergence)
        for (node, index), guard in f.function.guards.items():
            test = (*self._blocks[node].instructions, self._blocks[node].terminator)[index]
            assert isinstance(test, Assume | Split | Branch)
            if f.is_abstract(test.condition):
                differing.update(guards.narrowed(f, test.condition, guard))
        if f.unit.affine:
            differing.update(range(len(f.forms)))  # any use of a range may give it a form
        self._pending = PendingStates(f, self._divergence, differing, self._phi)
        self._loops = Loops(f, self._pending, self._labels.__getitem__)
        self.returned, self.halted = self._labels[schedule.exit], self._pending.nobody

    def _phi(self, reg: Reg) -> Value:
        """An edge leaves a phi's next value here, since another state may still need the old one."""
        if reg not in self._incoming:
            self._incoming[reg] = self._f.storage(self._f.type(reg), self._f.edge_forms[reg])
        return self._incoming[reg]

    def start(self) -> None:
        self._loops.cross(None, 0)
        self._f.jump(self._labels[0])

    def begin(self, node: Node) -> None:
        f, schedule = self._f, self._schedule
        loops, position = schedule.around[node], schedule.position[node]
        f.begin(self._labels[position])
        f.scope = self._loops.scope(node)
        halt = self._pending.after(position, loops)
        f.halt = lambda: halt
        if loops and loops[-1].start == node:
            self._loops.head(loops[-1])
        for phi in self._blocks[node].phis:
            if (form := f.edge_forms[phi]) is not Representation.ABSENT:
                f.define(phi, f.fetch(self._phi(phi), f.type(phi), form), form)

    def finish(self) -> None:
        self._loops.finish()
        self._pending.write_searches(self._labels.__getitem__)

    # Tests

    def reach(self, i: Reach, node: Node, index: int) -> None:
        f, outcome = self._f, word(self._f.unit.ledger.columns[i.outcome])
        if f.is_abstract(i.condition):
            with affine.supposing(f, i.condition, node, index):
                f.call("void", "reach_if", f.get(i.condition), f.place, outcome)
        else:
            with f.when(f.number(i.condition)):
                f.call("void", "reach", f.place, outcome, word(1))

    def record(self, i: Measurement) -> None:
        f, measure = self._f, word(self._f.unit.ledger.measures[i.measure])
        if not f.is_abstract(i.value):
            f.call("void", "record_number", measure, f.scalar(i.value), expand=True)
            return
        f.call("void", "record_real", measure, f.abstract(i.value), expand=True)
        if f.unit.affine:
            f.call("void", "affine_record", measure, f.abstract(i.value))

    def assume(self, i: Assume, guard: Guard) -> None:
        f = self._f
        holds, undecided, fails = f.label(), f.label(), f.label()
        if self._decide(i.condition, holds, fails, undecided):
            f.call("void", "note_assumption", word(1))
            f.branch(guards.narrow(f, i.condition, guard, 1), holds, fails)
        f.begin(fails)
        f.call("void", "note_assumption", word(0))
        f.jump(f.halt())
        f.begin(holds)

    def split(self, i: Split, node: Node, index: int) -> None:
        f, guard = self._f, self._f.function.guards[node, index]
        if not f.is_abstract(i.condition):
            return
        following, sides = f.label(), (f.label(), f.label())
        self._decide(i.condition, following, following, f.label())
        outcome = f.call("i64", "split_outcome", f.load("i64", f.scope), word(i.ordinal))
        cases = " ".join(f"{word(n)}, label %{side}" for n, side in enumerate(sides))
        f.do(f"switch {outcome}, label %{following} [{cases}]")
        for n, side in enumerate(sides):
            f.begin(side)
            f.spend(word(SPLIT_STEPS))
            affine.decide(f, node, index, n)
            f.branch(guards.narrow(f, i.condition, guard, n), following, f.halt())
        f.begin(following)

    def _decide(self, condition: Reg, if_true: Label, if_false: Label, undecided: Label) -> bool:
        """Branch on a condition. If it can be undecided, say so, and leave the cursor at that case."""
        f = self._f
        if not f.is_abstract(condition):
            f.branch(f.number(condition), if_true, if_false)
            return False
        decided, value = f.label(), f.get(condition)
        f.branch(f.nonzero(f.call("i64", "int_is_constant", value, expand=True)), decided, undecided)
        f.begin(decided)
        f.branch(f.nonzero(f.call("i64", "int_value", value, expand=True)), if_true, if_false)
        f.begin(undecided)
        return True

    def leave(self, node: Node, end: Terminator) -> None:
        f = self._f
        match end:
            case Jump(edge):
                self._follow(node, edge)
            case Branch():
                self._branch(node, end)
            case Stop():
                self._stop(end)
                f.jump(f.halt())
            case Return(values):
                for n, (reg, form) in enumerate(zip(values, result_forms(f.unit, f.function), strict=True)):
                    if form is not Representation.ABSENT:
                        f.put(f"ptr %result{n}", f.get(reg, form), form)
                self._go(node, self._schedule.exit)
            case _:
                assert_never(end)

    def _stop(self, end: Terminator) -> None:
        assert isinstance(end, Stop)
        f, at = self._f, self._f.at
        f.at = end.at
        f.call("void", "stop", f.place, word(f.unit.ledger.columns[end.outcome]))
        f.at = at

    def _branch(self, node: Node, branch: Branch) -> None:
        f = self._f
        edges, labels = (branch.if_false, branch.if_true), (f.label(), f.label())
        if self._decide(branch.condition, labels[1], labels[0], f.label()):
            expand, f.expand = f.expand, False
            self._split(node, branch, labels)
            f.expand = expand
        for edge, label in zip(edges, labels, strict=True):
            f.begin(label)
            self._follow(node, edge)

    def _split(self, node: Node, branch: Branch, labels: tuple[Label, Label]) -> None:
        """One side is pending or ends at once. The other, whose turn comes first, runs on."""
        f, edges = self._f, (branch.if_false, branch.if_true)
        guard = f.function.guards[node, len(self._blocks[node].instructions)]
        fails = [is_failure(self._blocks[edge.target]) for edge in edges]
        later = max((0, 1), key=lambda n: (fails[n], self._schedule.destination(node, edges[n].target)))
        f.spend(word(SPLIT_STEPS))

        constraints = affine.split(f, node, len(self._blocks[node].instructions))
        affine.take(f, constraints[later])
        regs = guards.narrowed(f, branch.condition, guard)
        before = [f.duplicate(f.cell(reg), f.type(reg), f.forms[reg]) for reg in regs]
        # Deferring a state may join memory, and a guard may write to it.
        keeps_memory = not fails[later] or any(isinstance(definition, Load) for definition in guard)
        memory = f.call("i64", "snapshot") if keeps_memory else None
        waits = guards.narrow(f, branch.condition, guard, later)
        if not fails[later]:
            with f.when(waits):
                self._pending.defer(self._cross(node, edges[later]))
        if memory:
            f.call("void", "restore", memory)
        for reg, value in zip(regs, before, strict=True):
            f.put(f.cell(reg), value, f.forms[reg])

        runs = guards.narrow(f, branch.condition, guard, 1 - later)
        if not (f.unit.plan.program.has_splits and any(fails)):
            f.call("void", "count_split", f.cast("zext", f.binary("and", waits, runs), "i64"))
        if fails[later]:
            with f.when(waits):
                self._stop(self._blocks[edges[later].target].terminator)
        affine.take(f, constraints[1 - later])
        f.branch(runs, labels[1 - later], f.halt())

    # Edges

    def _follow(self, node: Node, edge: Edge) -> None:
        if is_failure(target := self._blocks[edge.target]):
            self._stop(target.terminator)
            self._f.jump(self._f.halt())
        else:
            self._go(node, self._cross(node, edge))

    def _go(self, node: Node, to: Position) -> None:
        f = self._f
        if (node, to) not in self._divergence.contested:
            f.jump(self._labels[to])
            return
        with f.rarely(f.binary("xor", self._pending.is_next(to), TRUE)):
            expand, f.expand = f.expand, False
            self._pending.defer(to)
            f.expand = expand
            f.jump(f.halt())
        f.jump(self._labels[to])

    def _cross(self, node: Node, edge: Edge) -> Position:
        """Do all that an edge does, short of going to its end."""
        f = self._f
        for phi, argument in zip(self._blocks[edge.target].phis, edge.arguments, strict=True):
            if (form := f.edge_forms[phi]) is not Representation.ABSENT:
                f.put(self._phi(phi), f.get(argument, form), form)
        self._loops.cross(node, edge.target)
        return self._schedule.destination(node, edge.target)
