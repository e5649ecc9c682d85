"""A pausing pass that also follows each value of a small input by itself, for as long as it matters.

Intervals forget that a voter's three copies are of one bit. The cases remember, and the ordinary pass beside
them keeps them in step: a case goes on only while it pauses at that pass's very key, so all share each draw.
"""

from collections.abc import Callable, Hashable
from functools import partial, reduce
from operator import or_

from amc_ir.cfg.instructions import Input, Kind, Load, Outside
from amc_ir.cfg.operands import written
from amc_ir.cfg.program import Program
from amc_ir.domains import integers
from amc_ir.domains.integers import Int
from amc_ir.domains.values import Value
from amc_ir.rare.cells.axes import Cell
from amc_ir.rare.chains.machine import Leg, Machine, Pause
from amc_ir.rare.chains.signature import SignatureBuilder
from amc_ir.rare.tuning import MAX_CASES, MAX_VALUES
from amc_ir.semantics.context import Frame
from amc_ir.semantics.inputs import SCALAR, Box, InputInstance, InputRestriction, Inputs


class _Finder(InputRestriction):
    """Holds a leg to a box, and notes the first small input that the box leaves free."""

    def __init__(self, box: Box) -> None:
        super().__init__(Inputs.of(box))
        self.box = box
        self.parts: list[Box] = []

    def choose(self, frame: Frame, input: Input | Load | Outside, value: Value) -> Value:
        value = super().choose(frame, input, value)
        if isinstance(value, Int) and not self.parts and not frame.run.nesting.fixpoints:
            type = frame.routine.type(input.dests[0] if isinstance(input, Outside) else input.dest)
            lo, hi = integers.signed_bounds(value, type.bits)
            if hi - lo < MAX_VALUES:
                choice = InputInstance(frame.key(input.site), SCALAR, type)
                self.parts = [{**self.box, choice: n % (1 << type.bits)} for n in range(lo, hi + 1)]
        return value


class CaseMachine(Machine):
    """Where the cases fall out of step, or are too many, the ordinary pass goes on alone."""

    def start(self) -> Leg:
        return self._by_cases(super().start, [])

    def resume(self, pause: Pause, cell: Cell) -> Leg:
        resume = super().resume
        return self._by_cases(partial(resume, pause, cell), [partial(resume, c, cell) for c in pause.cases])

    def _by_cases(self, whole: Callable[[], Leg], cases: list[Callable[[], Leg]]) -> Leg:
        leg, parts = self._within({}, whole)
        work: list[tuple[Box, Callable[[], Leg]]] = [({}, case) for case in cases]
        work = work or [(part, whole) for part in parts]
        if not work:
            return leg
        legs: list[Leg] = []
        while work:
            box, case = work.pop(0)
            found, parts = self._within(box, case)
            if parts and len(legs) + len(work) + len(parts) <= 2 * MAX_CASES:
                work[:0] = ((part, case) for part in parts)
            else:
                legs.append(found)
        return self._combined(leg, legs)

    def _within(self, box: Box, go: Callable[[], Leg]) -> tuple[Leg, list[Box]]:
        self.observer = finder = _Finder(box)
        try:
            return go(), finder.parts
        finally:
            self.observer = None

    def _combined(self, leg: Leg, legs: list[Leg]) -> Leg:
        """Some inputs reach what one case is sure to, and none reach what no case may."""
        must = reduce(or_, (case.must for case in legs), leg.must)
        may = reduce(or_, (case.may for case in legs), must)
        pauses = [case.pause for case in legs if case.pause]
        if not pauses:
            return Leg(may, must, None)
        if not leg.pause or any(_position(pause) != _position(leg.pause) for pause in pauses):
            return leg._replace(may=leg.may | must, must=must)
        describer = SignatureBuilder(self)
        cases = tuple({describer.describe(pause).key: pause for pause in pauses}.values())
        if len(cases) == 1:
            return Leg(may, must, cases[0], leg.shift)
        return Leg(may, must, leg.pause._replace(cases=cases if len(cases) <= MAX_CASES else ()), leg.shift)


def has_integer_inputs(program: Program) -> bool:
    """Unassigned variables do not count: nearly all programs have them, and they are never small."""
    return any(
        function.slots[dest].type.kind is Kind.INTEGER
        for function in program.functions.values()
        for block in function.blocks
        for i in block.instructions
        if isinstance(i, Input | Outside) and not i.vague and not (isinstance(i, Input) and i.unassigned)
        for dest in written(i)
    )


def _position(pause: Pause) -> Hashable:
    return pause.frame.key(pause.draw.site), pause.place.node, pause.place.position, pause.dest
