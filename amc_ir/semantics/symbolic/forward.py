"""The symbolic pass over one trial. It makes no terms under a fixpoint, where a variable stands for many."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.instructions import Location, Node
from amc_ir.cfg.iterator import Continuation, Point, Successors, Sweep
from amc_ir.cfg.operands import successors, written
from amc_ir.cfg.order import Region
from amc_ir.cfg.program import Function
from amc_ir.domains.affine.values import without_form
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int
from amc_ir.domains.pointers import Pointer
from amc_ir.domains.terms.shared import Term, Unknown
from amc_ir.semantics.activation import Activation
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.routine import Step
from amc_ir.semantics.state import State
from amc_ir.semantics.symbolic.conditions import Symbolic
from amc_ir.semantics.symbolic.draws import FreeDraws
from amc_ir.semantics.symbolic.paths import merge, path_of, set_path
from amc_ir.semantics.symbolic.steps import SymbolicSteps
from amc_ir.semantics.symbolic.tuning import MAX_CASES
from amc_ir.semantics.symbolic.values import term_of, with_term
from amc_ir.semantics.table import Table
from amc_ir.semantics.verdict import RUNTIME_ERROR, Cause

_RANGES = (Int, Float, Pointer)


class SymbolicTrial:
    """Symbolic passes over one trial.

    Each method gives the condition of each outcome that may be reached, unless `spent` would pass its limit.
    """

    def __init__(self, analyzer: Analyzer, seed: int, number: int, budget: Budget, free: FreeDraws) -> None:
        self._analyzer, self._start = analyzer, partial(analyzer.start, seed, number, budget)
        self.symbolic = Symbolic(Table(seed, number, analyzer.overrides), free)

    @property
    def spent(self) -> int:
        return self.symbolic.steps + self.symbolic.work

    def run(self, limit: int, case: tuple[Term, int] | None = None) -> dict[str, Term] | None:
        symbolic, run = self.symbolic, self._start()
        symbolic.begin(limit, case)
        run.policy = replace(
            run.policy, draws=symbolic.draws, observer=symbolic, activation=_SymbolicActivation
        )
        verdict = self._analyzer.complete(run)
        symbolic.steps += run.meter.steps
        if any(loss.cause is Cause.BUDGET for loss in verdict.losses):
            return None
        names = {site.outcome for site in verdict.may} - {RUNTIME_ERROR}
        return {name: symbolic.goals.get(name, symbolic.terms.true) for name in sorted(names)}

    def run_by_cases(self, limit: int) -> dict[str, Term] | None:
        """After `run`: a pass for each value of the input that has steered most, as a frame's length does."""
        terms, goals = self.symbolic.terms, dict[str, Term]()
        input, values = next(self._steering(), (None, ()))
        # The average case is shorter than a pass that has them all.
        if not input or self.spent * (1 + len(values) // 4) > limit:
            return None
        for value in values:
            if (found := self.run(limit, (input, value))) is None:
                return None
            is_case = terms.equal(input, terms.constant(value, input.sort))
            for name, goal in found.items():
                goals[name] = terms.either(goals.get(name, terms.false), terms.both(is_case, goal))
        return goals

    def _steering(self) -> Iterator[tuple[Term, list[int]]]:
        for input, times in self.symbolic.steering.most_common():
            assert isinstance(input.data, Unknown)
            spans = values.spans if isinstance(values := input.data.values, Int) else ()
            is_alone = sum(origin == input.data.origin for origin, _ in self.symbolic.variables) == 1
            if times > 1 and is_alone and 0 < sum(hi - lo + 1 for lo, hi in spans) <= MAX_CASES:
                yield input, [value for lo, hi in spans for value in range(lo, hi + 1)]


class _SymbolicActivation(Activation):
    __slots__ = ()

    @property
    def _symbolic(self) -> Symbolic:
        assert isinstance(self.run.policy.observer, Symbolic)
        return self.run.policy.observer

    def transfer(self, point: Point, state: State) -> Successors[State] | Sweep[State] | Continuation[State]:
        # A step that makes calls of its own finds its path again after each.
        symbolic = self._symbolic
        outer = symbolic.path, symbolic.when
        symbolic.when = None
        symbolic.follow(self, state)
        result = super().transfer(point, state)
        symbolic.path, symbolic.when = outer
        return result

    def run_steps(self, node: Node, start: int, steps: Sequence[Step], state: State) -> None:
        block, regs = self.routine.function.blocks[node], state.regs
        if self.run.nesting.fixpoints:
            for i, step in zip(block.instructions[start:], steps, strict=False):
                step(regs, state, self)
                if not isinstance(i, ir.Select | ir.Load | ir.Call):
                    for dest in written(i):  # A rule on intervals may return its operand.
                        regs[dest] = without_form(regs[dest])
            return
        instructions = SymbolicSteps(self._symbolic, self, state)
        for i, step in zip(block.instructions[start:], steps, strict=False):
            instructions.run(i, step)
        if start + len(steps) == len(block.instructions) and isinstance(end := block.terminator, ir.Branch):
            if type(regs[end.condition]) is int:
                return
            symbolic = self._symbolic
            regs[end.condition] = symbolic.terms.named(regs[end.condition], 1)
            test = term_of(regs[end.condition])
            # What several draws decide together is a state, such as a parser's, and its two sides differ.
            is_state = test and test.sample is not None and not symbolic.only_variable(test)
            if is_state or not _rejoins_at_once(self.routine.function, end):
                regs[end.condition] = symbolic.decide(regs[end.condition])

    def reach(self, outcome: str, at: Location | None, surely: bool) -> None:
        super().reach(outcome, at, surely)
        if outcome != RUNTIME_ERROR:
            self._symbolic.note(outcome)

    def solve(self, loop: Region, start: Mapping[Point, State]) -> dict[Point, State]:
        if self.run.nesting.fixpoints:
            return super().solve(loop, start)
        symbolic, terms = self._symbolic, self._symbolic.terms
        (first, *others), outer = (path_of(state.memory) for state in start.values()), symbolic.path
        assert first and not others, "states are not kept apart"
        symbolic.path = path = first
        leaving = super().solve(loop, start)
        # Nothing tells which way out a run takes, except that it takes only one.
        for count, ((node, _, _), state) in enumerate(leaving.items(), 1):
            takes = terms.unknown() if count < len(leaving) else terms.true
            set_path(state.memory, path.then(terms, takes))
            path = path.then(terms, terms.negate(takes))
            for reg, bits in self.routine.shape(node):
                state.regs[reg] = terms.named(state.regs[reg], bits)
        symbolic.path = outer
        return leaving

    def join(self, node: Node, first: State, second: State) -> State:
        joined = super().join(node, first, second)
        if self.run.nesting.fixpoints:
            return joined
        symbolic, mine, theirs = self._symbolic, path_of(first.memory), path_of(second.memory)
        assert mine and theirs and mine is not theirs
        condition, path = merge(symbolic.terms, mine, theirs)
        for reg, bits in self.routine.shape(node):
            if isinstance(value := joined.regs[reg], _RANGES) and first.regs[reg] is not second.regs[reg]:
                term = symbolic.terms.choice(condition, first.regs[reg], second.regs[reg], bits)
                joined.regs[reg] = with_term(value, term)
        symbolic.memory.join(condition, first.memory, second.memory, joined.memory)
        set_path(joined.memory, path)
        return joined


def _rejoins_at_once(function: Function, branch: ir.Branch) -> bool:
    """As after `if (flipped) byte ^= 1`. Going both ways is cheap then, and spares a premise."""
    ends = []
    for edge in branch.if_true, branch.if_false:
        block = function.blocks[edge.target]
        is_short = isinstance(block.terminator, ir.Jump) and not any(
            isinstance(i, ir.Call | ir.Outside) for i in block.instructions
        )
        ends.append({edge.target, *(successors(block.terminator) if is_short else ())})
    return bool(ends[0] & ends[1])
