"""The affine pass over one trial. It makes no forms under a fixpoint, where a symbol would stand for many."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from amc_ir.cfg.instructions import (
    Computation,
    Draw,
    Havoc,
    Input,
    Load,
    Location,
    Measurement,
    Node,
    Outside,
    Reach,
    Select,
)
from amc_ir.cfg.iterator import Point
from amc_ir.cfg.order import Region
from amc_ir.domains.affine import joins
from amc_ir.domains.affine.forms import Form, Symbols, combine, enclosing, with_symbol
from amc_ir.domains.affine.joins import Constraint
from amc_ir.domains.affine.values import attach, form_of, operand, with_form, without_form
from amc_ir.domains.blocks import Life
from amc_ir.domains.contents import ANY_BYTE, Contents, Reading
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import Address, Pointer
from amc_ir.domains.values import Value, same
from amc_ir.semantics.activation import Activation
from amc_ir.semantics.affine.conditions import Test, tests_of
from amc_ir.semantics.affine.steps import AffineRules, has_forms
from amc_ir.semantics.affine.temporaries import temporaries_of
from amc_ir.semantics.context import Frame, Observer, Pass
from amc_ir.semantics.inputs import Corner
from amc_ir.semantics.modes.tuning import MAX_PATH_CONSTRAINTS, NOTABLE_CUT, RECENT_INPUTS
from amc_ir.semantics.routine import Routine, Step
from amc_ir.semantics.state import State
from amc_ir.semantics.table import Key
from amc_ir.tuning import MAX_TERMS

_NUMBERS = (int, float, Int, Float)


class Affine(Observer):
    """Makes the activations of one pass, and watches it.

    Where an outcome may be reached, the last undecided test tells which end of each input to try.
    """

    def __init__(self, run: Pass) -> None:
        """The pass keeps the observer that it has, for its inputs and draws."""
        self._inner = run.policy.observer or Observer()
        run.policy = replace(run.policy, observer=self, activation=self)
        self.symbols = Symbols()
        self.constraint: Constraint | None = None  # of the state that is running
        self._keys: dict[int, Key] = {}
        self._recent: dict[int, tuple[Key, int]] = {}  # inputs with their symbols, by a hash
        self._best: dict[str, tuple[float, Constraint]] = {}
        self._highest: dict[str, tuple[float, Form]] = {}  # of each measure

    def __call__(self, run: Pass, routine: Routine, scope: Key, at: Location | None) -> Activation:
        return _AffineActivation(run, routine, scope, at)

    def drew(self, frame: Frame, draw: Draw, value: Value) -> None:
        self._inner.drew(frame, draw, value)

    def fill(self, frame: Frame, havoc: Havoc, memory: Memory, start: Address, size: int) -> None:
        self._inner.fill(frame, havoc, memory, start, size)

    def choose(self, frame: Frame, input: Input | Load | Outside, value: Value) -> Value:
        value = self._inner.choose(frame, input, value)
        type = frame.routine.type(input.dests[0] if isinstance(input, Outside) else input.dest)
        if frame.run.nesting.fixpoints or not has_forms(type) or not isinstance(value, (Int, Float)):
            return value
        if (found := operand(value, type.bits)) is None or found.is_constant or not found.form.is_finite:
            return value
        # All modes give an input the same symbol, or a merge would take their forms to differ by all of it.
        key = frame.key(input.site)
        recent, symbol = self._recent.get(place := (key >> 1) % RECENT_INPUTS, (None, 0))
        if recent == key and frame.run.meter.budget.cases.modes:
            return with_form(value, with_symbol(found.middle, symbol))
        form = self.symbols.name_input(found.middle)
        self._keys[symbol := int(form.symbols[0])] = key
        self._recent[place] = key, symbol
        return with_form(value, form)

    def entered(self, frame: Frame, node: Node, state: State) -> None:
        self._inner.entered(frame, node, state)
        self.constraint = state.memory.constraint

    def splitting(self, frame: Frame, node: Node, sides: tuple[State, State]) -> None:
        function = frame.routine.function
        test = tests_of(function).get((node, len(function.blocks[node].instructions)))
        if test and not frame.run.nesting.fixpoints and (both := self.constraints(frame, test, sides[1])):
            for reg in test.compare.left, test.compare.right:
                sides[0].regs[reg] = sides[1].regs[reg]
            sides[0].memory.constraint, sides[1].memory.constraint = both

    def deciding(self, frame: Frame, node: Node, index: int, state: State, outcome: int) -> None:
        """With another state pending, the constraint would not hold for all that follows on the path."""
        decisions, test = frame.run.nesting.decisions, tests_of(frame.routine.function).get((node, index))
        assert decisions
        is_alone = frame.run.found.splits == decisions.splits and not frame.run.nesting.fixpoints
        if test and is_alone and len(decisions.constraints) < MAX_PATH_CONSTRAINTS:
            both = self.constraints(frame, test, state)
            decisions.constraints += [both[outcome]] if both else []
            if both and not frame.run.meter.budget.cases.renews_forms:
                form, lo, hi = known = both[outcome]
                if hi - lo < 2 * NOTABLE_CUT * form.radius and (named := enclosing(lo, hi)).is_finite:
                    decisions.substitutes.append((known, self.symbols.name_slack(named)))

    def at_head(self, frame: Frame, value: Value, bits: int, *, is_arriving: bool) -> Value:
        """Through its form, a value learns of tests that no guard could follow back to it."""
        form, run = form_of(value), frame.run
        if not form or run.nesting.fixpoints or not isinstance(value, Int | Float):
            return value
        if is_arriving:
            path = run.nesting.decisions
            if not path or not path.constraints or not (found := operand(value, bits)):
                return value
            tight = attach(
                value, enclosing(*joins.bounds_under(path.constraints, found.form)), bits, self.symbols
            )
            # What was tested has become a symbol with a smaller range, so later rounds know of the test too.
            rewritten = found.form
            for constraint, named in path.substitutes:
                share, rest = constraint.project(rewritten)
                if (
                    not rest.is_finite
                    or not (rewritten := combine(1.0, rest, share, named, tight=True)).is_finite
                ):
                    return with_form(tight, form)
            return (
                attach(tight, rewritten, bits, self.symbols) if path.substitutes else with_form(tight, form)
            )
        if not run.meter.budget.cases.renews_forms or not (found := operand(value, bits)):
            return value
        return with_form(value, self.symbols.name_slack(found.middle)) if found.middle.is_finite else value

    def constraints(self, frame: Frame, test: Test, state: State) -> tuple[Constraint, Constraint] | None:
        """What holds where the condition fails, and where it holds."""
        gap = AffineRules(frame.routine, state.regs, self.symbols).difference(test.compare)
        return joins.sides_of(gap, rising=test.rising) if gap else None

    def note(self, outcome: str) -> None:
        """Of all the places where it may be reached, keep the one with most room for that."""
        if self.constraint and self.constraint.form.radius:
            room = (self.constraint.hi - self.constraint.lo) / self.constraint.form.radius
            if outcome not in self._best or room > self._best[outcome][0]:
                self._best[outcome] = room, self.constraint

    def room(self, outcome: str) -> float:
        return self._best[outcome][0] if outcome in self._best else -1.0

    def corner(self, outcome: str) -> Corner:
        if outcome not in self._best:
            return ()
        form, lo, hi = self._best[outcome][1]
        return self._corner(form, rising=lo + hi > 2 * form.center)

    def note_record(self, measure: str, value: Value) -> None:
        """Of all the records that have a form, keep the one that may be greatest."""
        form = form_of(value)
        if form and form.radius and isinstance(value, Float) and value.hi > self.height(measure):
            self._highest[measure] = value.hi, form

    def height(self, measure: str) -> float:
        return self._highest[measure][0] if measure in self._highest else 0.0

    def highest_corner(self, measure: str) -> Corner:
        return self._corner(self._highest[measure][1], rising=True) if measure in self._highest else ()

    def _corner(self, form: Form, *, rising: bool) -> Corner:
        terms = zip(form.symbols.tolist(), form.coefficients.tolist(), strict=True)
        inputs = [(self._keys[s], c) for s, c in terms if c and s in self._keys][:MAX_TERMS]
        return tuple(sorted(key & ~1 | ((c > 0) == rising) for key, c in inputs))


class _AffineActivation(Activation):
    __slots__ = ()

    @property
    def _affine(self) -> Affine:
        assert isinstance(self.run.policy.observer, Affine)
        return self.run.policy.observer

    def run_steps(self, node: Node, start: int, steps: Sequence[Step], state: State) -> None:
        affine, regs, function = self._affine, state.regs, self.routine.function
        affine_rules = AffineRules(self.routine, regs, affine.symbols, self.run.nesting.decisions)
        temporaries = temporaries_of(function)
        for index, step in enumerate(steps, start):
            i = function.blocks[node].instructions[index]
            affine.constraint = state.memory.constraint
            if isinstance(i, Reach) and isinstance(regs[i.condition], Int) and not self.run.nesting.fixpoints:
                test = tests_of(function).get((node, index))
                if test and (both := affine.constraints(self, test, state)):
                    affine.constraint = both[1]
            step(regs, state, self)
            if isinstance(i, Computation):
                if not self.run.nesting.fixpoints:
                    affine_rules.after(i, temporaries)
                elif not isinstance(i, Select):
                    regs[i.dest] = without_form(regs[i.dest])  # a rule on intervals may return its operand
            elif isinstance(i, Load) and isinstance(regs[i.pointer], Pointer) and not i.volatile:
                regs[i.dest] = without_form(
                    regs[i.dest]
                )  # as in the kernel, even if all its places have one form
            elif isinstance(i, Draw) and self.run.nesting.has_exact_keys:
                affine_rules.after_draw(i)
            elif isinstance(i, Measurement) and not self.run.nesting.fixpoints:
                affine.note_record(i.measure, regs[i.value])
        affine.constraint = state.memory.constraint

    def solve(self, loop: Region, start: Mapping[Point, State]) -> dict[Point, State]:
        """Constraints serve joins that make forms, so none is carried through a fixpoint."""
        for state in start.values():
            state.memory.constraint = None
        return super().solve(loop, start)

    def reach(self, outcome: str, at: Location | None, surely: bool) -> None:
        super().reach(outcome, at, surely)
        self._affine.note(outcome)

    def join(self, node: Node, first: State, second: State) -> State:
        joined = super().join(node, first, second)
        if self.run.nesting.fixpoints:
            return joined
        mine, theirs, symbols = first.memory, second.memory, self._affine.symbols

        def with_joined_form(value: Value, a: Value, b: Value, bits: int) -> Value:
            if a is b or not isinstance(value, (Int, Float)) or bits not in range(2, 65):
                return value
            assert isinstance(a, _NUMBERS) and isinstance(b, _NUMBERS)
            if form_of(a) and form_of(a) is form_of(b):
                return with_form(value, form_of(a))
            if same(a, b) or not (x := operand(a, bits)) or not (y := operand(b, bits)):
                return value
            return attach(
                value, joins.join(x.form, y.form, mine.constraint, theirs.constraint), bits, symbols
            )

        for reg, bits in self.routine.shape(node):
            joined.regs[reg] = with_joined_form(joined.regs[reg], first.regs[reg], second.regs[reg], bits)
        for name, block in mine.blocks.items():
            other = theirs.blocks.get(name, block)
            if (
                block.contents is other.contents
                or joined.memory.blocks[name].summary
                or Life.DEAD in (block.life, other.life)
            ):
                continue
            for offset, size, a, b in _differing_cells(block.contents, other.contents, joined.memory.reading):
                if (cells := self.run.nesting.merged_cells) is not None and Address(
                    name, offset
                ) not in cells:
                    continue
                real = isinstance(a, (float, Float))
                value = joined.memory.blocks[name].contents.read(offset, size, real, joined.memory.reading)
                if (affine := with_joined_form(value, a, b, 8 * size)) is not value:
                    joined.memory.writable(name).write(offset, size, affine)
        joined.memory.constraint = joins.either(mine.constraint, theirs.constraint)
        return joined


def _differing_cells(
    mine: Contents, theirs: Contents, reading: Reading
) -> Iterator[tuple[int, int, Value, Value]]:
    """The scalars that one side has stored whole, where the other has a number of that size too."""
    for start, stop, a, b in mine.unshared(theirs):
        cells = [run for run in (a, b) if run.size == stop - start and (start - run.origin) % run.size == 0]
        cells = [run for run in cells if isinstance(run.value, _NUMBERS)]
        is_open = any(run.value is ANY_BYTE or isinstance(run.value, (Address, Pointer)) for run in (a, b))
        if a is not b and cells and not is_open:
            real = any(isinstance(run.value, (float, Float)) for run in cells)
            first, second = (side.read(start, stop - start, real, reading) for side in (mine, theirs))
            yield start, stop - start, first, second
