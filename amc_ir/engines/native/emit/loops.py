"""The rounds of loops, and the fixpoints that follow: `Rounds` and `solve` of semantics/activation.py."""

from collections.abc import Callable

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.instructions import Kind, Node
from amc_ir.cfg.order import Region
from amc_ir.engines.native.emit.builder import FALSE, TRUE, Label, Value, word
from amc_ir.engines.native.emit.frame import KernelFrame, Representation, abstract_form
from amc_ir.engines.native.emit.ledger import Lost
from amc_ir.engines.native.emit.pending import PendingStates
from amc_ir.engines.native.emit.repeats import Repeats, can_key
from amc_ir.engines.native.plan.divergence import Position
from amc_ir.engines.native.plan.repetition import repeatable_loops
from amc_ir.engines.native.protocol import ITERATING, UNROLLING_WORDS, Reason
from amc_ir.semantics.budget import Cycle
from amc_ir.semantics.routine import first_location, round_stride
from amc_ir.semantics.steps.arithmetic import WRAPPING
from amc_ir.semantics.verdict import Cause

_LEAVES = 3  # in an `Unrolling`


class _Loop:
    def __init__(self, f: KernelFrame, region: Region) -> None:
        self.cycle = Cycle(f.function.name, region.start)
        self.number = word(f.unit.ledger.cycles[self.cycle])
        self.scope = f.variable("i64")
        self.unrolling = f.variable(f"[{UNROLLING_WORDS} x i64]", 8 * UNROLLING_WORDS)
        self.round, self.body, self.solving = f.label(), f.label(), f.label()
        self.is_solving = f.variable("i1")
        self.repeats: Repeats | None = None
        self.keeps_modes = self.cycle in f.unit.plan.mode_loops


class Loops:
    """Those of one function."""

    def __init__(self, f: KernelFrame, pending: PendingStates, entrance: Callable[[Position], Label]) -> None:
        self._f, self._pending, self._entrance = f, pending, entrance
        self._taint = f.unit.plan.taint
        self._divergence = self._taint.divergence[f.function.name]
        self._schedule = self._divergence.schedule
        self._outermost_scope = f.scope
        self._loops = {region: _Loop(f, region) for region in self._schedule.loops}
        self._solvable = {region for region in self._divergence.solved if pending.can_describe(region)}
        for region, inputs in repeatable_loops(self._taint, f.function.name).items():
            is_plain = not (f.unit.affine or self._loops[region].keeps_modes)  # a key has no forms or modes
            if region in self._solvable and can_key(f, inputs) and is_plain:
                self._loops[region].repeats = Repeats(f, pending, region, inputs, self.cross)
        iterated = self._solvable - self._divergence.exact
        f.unit.ledger.solvable.update(self._loops[region].cycle for region in iterated)

    def scope(self, node: Node) -> Value:
        around = self._schedule.around[node]
        return self._loops[around[-1]].scope if around else self._outermost_scope

    def cross(self, node: Node | None, target: Node) -> None:
        """What an edge does for the loops that it leaves and enters."""
        f, schedule = self._f, self._schedule
        for region in () if node is None else schedule.around[node]:
            if target not in region and region in self._divergence.staggered:
                f.call("void", "note_leaving", self._loops[region].unrolling, expand=True)
        program = f.unit.plan.program
        if (
            f.unit.affine
            and program.has_splits
            and not program.placements
            and self._passes_plain_end(node, target)
        ):
            f.call("void", "drop_constraint")  # as a loop that keeps modes does
        scope, outer = f.scope, self._outermost_scope
        for region in schedule.around[target]:
            loop = self._loops[region]
            if node is None or node not in region:
                f.scope = outer
                f.store(
                    f.call("i64", "mix", f.key(f.function.blocks[region.start].site), expand=True), loop.scope
                )
                if region in schedule.irreducible:
                    self._begin_unrolling(region)
            outer = loop.scope
        f.scope = scope

    def _passes_plain_end(self, node: Node | None, target: Node) -> bool:
        """Whether an edge comes to the head of a loop that would keep modes if it had any, or leaves one."""
        schedule, waits = self._schedule, self._f.unit.plan.stateless.heads
        left = [] if node is None else [loop for loop in schedule.around[node] if target not in loop]
        return any(
            loop not in schedule.irreducible and (self._f.function.name, loop.start) not in waits
            for loop in (*left, *(loop for loop in schedule.around[target] if loop.start == target))
        )

    def _begin_unrolling(self, region: Region) -> None:
        f, loop = self._f, self._loops[region]
        is_nested = self._taint.is_iterated(f.function.name, region.start, beyond=region)
        begin = "begin_nested_unrolling" if is_nested else "begin_unrolling"
        f.call("void", begin, loop.unrolling, loop.number, f.load("i64", f.steps), expand=True)
        if (f.function.name, region.start) in f.unit.plan.stateless.heads:
            f.call("void", "cap_unrolling", loop.unrolling, word(1), expand=True)

    def head(self, region: Region) -> None:
        """From the loop's turn up to the first instruction of a round."""
        f, loop = self._f, self._loops[region]
        if loop.keeps_modes:
            self._begin_modes(region)
            return
        if loop.repeats:
            loop.repeats.look_up(loop.number, self._entrance)
        if region not in self._schedule.irreducible:
            self._begin_unrolling(region)
        if region in self._solvable:
            f.store(FALSE, loop.is_solving)
        f.jump(loop.round)
        f.begin(loop.round)
        steps = f.load("i64", f.steps)
        goes_on = f.call("i64", "begin_round", loop.unrolling, loop.number, steps, f.place, expand=True)
        if region in self._solvable:
            f.leave_unless(f.nonzero(goes_on), loop.solving)
            f.jump(loop.body)
            f.begin(loop.body)

    def finish(self) -> None:
        """The ways back to the heads."""
        f = self._f
        for region, loop in self._loops.items():
            f.begin(self._entrance(self._schedule.position[region]))
            if loop.keeps_modes:
                self._next_path(region, f.call("i64", "next_mode_path", f.load("i64", f.steps), f.place))
                continue
            if region in self._solvable:
                iterated = f.label()
                f.leave_unless(f.binary("xor", f.load("i1", loop.is_solving), TRUE), iterated)
            if loop.repeats:
                loop.repeats.after_round()
            f.store(f.binary("add", f.load("i64", loop.scope), word(round_stride(f.function))), loop.scope)
            f.jump(loop.round)
            if region in self._solvable:
                self._solve(region, iterated)

    def _begin_modes(self, region: Region) -> None:
        f, pending, loop = self._f, self._pending, self._loops[region]
        back = self._schedule.position[region]
        if region not in self._solvable:
            f.fall_back(Reason.TYPE)
        else:
            pending.keep(back)
            waiting, stride = (
                pending.describe(region, pending.waiting(region)),
                word(round_stride(f.function)),
            )
            steps, phis = f.load("i64", f.steps), word(len(f.function.blocks[region.start].phis))
            placements, name = f.unit.plan.program.placements, (f.function.name, region.start)
            is_repeated = word(not placements or name in placements.repeated)
            may_idle = word(bool(placements and name in placements.idling))
            shape = waiting, loop.number, phis, loop.scope, stride, is_repeated, may_idle
            self._next_path(region, f.call("i64", "begin_modes", *shape, *self._losses(), steps, f.place))
        f.begin(loop.round)
        pending.take_up(back)
        pending.expect(back)

    def _next_path(self, region: Region, first: Value) -> None:
        f, done = self._f, self._f.label()
        f.branch(f.compare("eq", first, word(ITERATING)), self._loops[region].round, done)
        f.begin(done)
        self._pending.go_on_from(
            first, self._schedule.position[region], self._schedule.around[region.start][:-1]
        )

    def _solve(self, region: Region, iterated: Label) -> None:
        f, pending, loop = self._f, self._pending, self._loops[region]
        back, outer = self._schedule.position[region], self._schedule.around[region.start][:-1]
        f.at = first_location(f.function, region.start)
        f.begin(loop.solving)
        f.store(TRUE, loop.is_solving)
        # Only the last iteration tells whether a state leaves the loops around this one.
        before = {each: f.variable("i64") for each in outer if each in self._divergence.staggered}
        for each, copy in before.items():
            f.store(f.load("i64", self._leaves(each)), copy)
        pending.keep(back)
        phis = word(len(f.function.blocks[region.start].phis))
        f.call(
            "void",
            "begin_fixpoint",
            pending.describe(region, pending.waiting(region)),
            loop.number,
            phis,
            f.load("i64", f.steps),
        )
        again, done = f.label(), f.label()
        f.jump(again)

        f.begin(iterated)
        first = f.call("i64", "next_iteration", f.load("i64", f.steps), f.place, *self._losses())
        f.branch(f.compare("eq", first, word(ITERATING)), again, done)
        f.begin(done)
        if loop.repeats:
            loop.repeats.after_fixpoint()
        pending.go_on_from(first, back, outer)

        f.begin(again)
        for each, copy in before.items():
            f.store(f.load("i64", copy), self._leaves(each))
        pending.take_up(back)
        pending.expect(back)
        f.jump(loop.body)

    def _losses(self) -> list[Value]:
        """What a fixpoint is noted as, without draws in it and with them."""
        columns, name = self._f.unit.ledger.columns, self._f.function.name
        return [word(columns[Lost(cause, name)]) for cause in (Cause.LOOP, Cause.LOOP_DRAWS)]

    def _leaves(self, region: Region) -> Value:
        return self._f.let("ptr", f"getelementptr i64, {self._loops[region].unrolling}, {word(_LEAVES)}")


def note_threshold(f: KernelFrame, i: ir.Instruction) -> None:
    """Ahead of an instruction that may run under a fixpoint."""
    if not (isinstance(i, ir.Compare) or (isinstance(i, ir.Binary) and i.op in WRAPPING)):
        return
    type = f.type(i.left)
    form = abstract_form(type)
    forms = {f.forms[i.left], f.forms[i.right]}
    if type.kind is not Kind.POINTER and form in forms and forms <= {form, Representation.NUMBER}:
        f.call(
            "void", f"note_{form.value}_threshold", f.abstract(i.left), f.abstract(i.right), f.bits(i.left)
        )
