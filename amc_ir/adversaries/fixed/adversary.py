"""The counts for inputs that are fixed in advance.

Pilot trials decide what is measured, and on how many trials. So only a stop makes that number depend on
anything but the pilot, and then `stopped` says so.
"""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import AbstractContextManager, closing, suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from amc_ir.adversaries.evidence import HitCount, Play
from amc_ir.adversaries.fixed import copies, tuning
from amc_ir.adversaries.fixed.passes import Account, OutOfSteps, Passes, Prices
from amc_ir.adversaries.fixed.play import describe
from amc_ir.adversaries.fixed.search import Search
from amc_ir.adversaries.fixed.survey import in_order, survey
from amc_ir.adversaries.fixed.tree import Branching, Tree, tolerance
from amc_ir.adversaries.fixed.unassigned import unassigned_variables
from amc_ir.adversaries.rewriting import InputSite
from amc_ir.adversaries.stopping import Stoppable
from amc_ir.cfg.instructions import Input, Kind, Load, Outside
from amc_ir.cfg.program import Program
from amc_ir.counts.marks import MUST
from amc_ir.counts.tally import Tally
from amc_ir.domains import values
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int
from amc_ir.domains.values import Value
from amc_ir.engines.choice import choose
from amc_ir.engines.protocol import Engine
from amc_ir.engines.python import Interpreter
from amc_ir.method import GROUP
from amc_ir.options import Options
from amc_ir.parallel.dispatch import Dispatcher
from amc_ir.parallel.jobs import Chunk, Runner
from amc_ir.refinement.heuristics import Heuristics
from amc_ir.refinement.settings import Settings, is_interpreted
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.context import Frame, Halt
from amc_ir.semantics.inputs import HIGHEST, InputRestriction, Inputs, site_name
from amc_ir.semantics.table import GAMMA, mix
from amc_ir.semantics.verdict import Cause
from amc_ir.stop import NEVER, Deadline, TimeIsUp, current_deadline, poll
from amc_ir.tuning import PASS_STEPS

_PILOT, _FRESH = 1, 2


class Candidate(NamedTuple):
    """One choice of `inputs`, with which a run costs about so many `steps` if it is cut at `length`.

    `by_site` is the best choice found in which a value depends on the site alone; see `FixedInputs.pinned`.
    """

    play: Play
    inputs: Inputs
    by_site: Inputs
    steps: float
    length: int


class SitePins(InputRestriction):
    """A choice by site, for a pass whose keys mean nothing."""

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self._values = {instance.key: value for instance, value in inputs.box}

    def choose(self, frame: Frame, input: Input | Load | Outside, value: Value) -> Value:
        type = frame.routine.type(input.dests[0] if isinstance(input, Outside) else input.dest)
        if type.kind is Kind.POINTER:
            return value
        assert self.pin and isinstance(value, int | Int | float | Float)
        if (own := self._values.get(site_name(frame, input.site))) is None:
            return self.pin.point(value, type.bits, 0, 0)
        if not values.includes(value, own, type.bits):
            raise Halt
        return own


class _Hits(NamedTuple):
    """A `Runner` that counts the trials in which one choice surely reaches the outcome."""

    passes: Passes
    inputs: Inputs

    def run(self, seed: int, numbers: range, settings: Settings) -> Tally:
        tally = Tally(trials=len(numbers))
        for start in range(numbers.start, numbers.stop, GROUP):
            group = np.arange(start, min(start + GROUP, numbers.stop), dtype=np.uint64)
            tally.must[""] += int(np.count_nonzero(self.passes.run(seed, group, self.inputs)[0] & MUST))
        return tally


class _Prepared(NamedTuple):
    """A copy of the program that is ready for trials, and the steps of its forward pass."""

    engine: Engine
    forward: float
    prices: Prices


class FixedInputs(Stoppable):
    """`settings` are those that the ordinary trials ended with. Their `engine` may spare a compilation.

    The time limit and Ctrl-C are not raised. They set `stopped`, and a count's bound must then be
    anytime-valid. After Ctrl-C, no more work is done.
    """

    def __init__(
        self,
        analyzer: Analyzer,
        tracked: Sequence[str],
        options: Options,
        settings: Settings,
        jobs: int,
        engine: Engine | None = None,
    ) -> None:
        self._program, self._tracked, self._options, self._jobs = analyzer.program, tracked, options, jobs
        self._budget = settings.budget
        is_fit = engine and engine.analyzer.overrides is None and tuple(engine.tracked) == tuple(tracked)
        self._given = engine if is_fit and not isinstance(engine, Interpreter) else None
        self._copies: dict[int, _Prepared] = {}

    def best(self, outcome: str, *, ceiling: float = 1.0, deadline: Deadline = NEVER) -> Candidate:
        """The search ends early near the `ceiling`, which no choice can beat."""
        search, play, options = None, Play(), self._options
        with self._stoppable(), self._until(deadline):
            account = self._account(self._below, outcome, options.trial_count)
            account.left /= 2
            heuristics = Heuristics(options.trial_count, options.effort) if options.refine else None
            search = Search(account, 4 * options.trial_count, ceiling, heuristics)
            # A choice is of no use unless there is time to measure it.
            with suppress(TimeIsUp), deadline.halfway().enforced():
                search.run()
        if not search:
            return Candidate(play, Inputs(pin=HIGHEST), Inputs(pin=HIGHEST), 0, tuning.MIN_RUN_STEPS)
        with self._stoppable(), self._until(deadline):
            analyzer, numbers = account.passes.engine.analyzer, search.examples()
            play = describe(survey(analyzer, account.seed, numbers, self._budget, search.best).values())
        return Candidate(play, search.best, search.by_site, search.steps, account.passes.length)

    def pinned(self, candidate: Candidate) -> tuple[Program, SitePins]:
        """A copy of the program, and what holds its inputs and moments to the choice by site."""
        return self._below, SitePins(candidate.by_site)

    def measure(
        self, outcome: str, candidate: Candidate, trials: int, deadline: Deadline = NEVER
    ) -> HitCount:
        """The trials in which the choice surely reaches the outcome, of some that nothing else has seen."""
        tally = Tally()
        with self._stoppable(), self._until(deadline):
            account = self._account(self._below, outcome, trials)
            # However long the runs are, they get twice the steps that the search did, and a few are made.
            affordable = max(tuning.FIRST_TRIALS, int(account.left / max(candidate.steps, 1)))
            # Where there are steps to spare, the few runs that are long are followed further.
            length = min(account.passes.length, candidate.length * max(1, affordable // trials))
            runner = _Hits(account.passes._replace(length=length), candidate.inputs)
            self._count(runner, self._seed(_FRESH), range(min(trials, affordable)), tally, deadline)
        return HitCount(tally.must[""], tally.trials)

    def bound(self, outcome: str, trials: int, *, floor: float = 0.0, deadline: Deadline = NEVER) -> HitCount:
        """No choice reaches the outcome in more of the first trials. It has none if it would be of no use.

        Cutting ends near the `floor`, which some choice is thought to attain.
        """
        tree, later, done = None, Tally(), 0
        with self._stoppable(), self._until(deadline), suppress(OutOfSteps):
            account = self._account(self._above, outcome, trials)
            allowance = account.left
            if plan := self._plan(account, trials, floor):
                branching, trials = plan
                account.seed, account.left = self._options.seed, math.inf
                numbers, done = account.first_possible(trials, tuning.MAX_OPEN_TRIALS)
                tree, account.left = Tree(numbers, done), allowance * done / trials
                # The trials that follow should find the leaves near the floor too, where their error is less.
                tree.grow(account, branching, floor, (done / trials) ** 0.5)
                self._count(tree.runner(account.passes), account.seed, range(done, trials), later, deadline)
        return HitCount(tree.greatest(later), done + later.trials) if tree else HitCount(0, 0)

    def _plan(self, account: Account, trials: int, floor: float) -> tuple[Branching, int] | None:
        """Cut boxes on pilot trials. If that helps, gives how many real ones can be afforded."""
        allowance, analyzer = account.left, account.passes.engine.analyzer
        account.left = allowance / 4
        numbers, done = account.first_possible(trials, tuning.SURVEYED_TRIALS)
        root, examples = account.each, numbers[: tuning.SURVEYED_TRIALS]
        found = survey(analyzer, account.seed, examples.tolist(), self._budget, Inputs()).values()
        if not (inputs := [each for each in in_order(found) if each.is_plain][: tuning.MAX_CUT_INPUTS]):
            return None
        branching = Branching(inputs)
        # A pass over a small box may unroll what one over all inputs leaves to a fixpoint.
        account.possible(examples, Inputs.of(branching.point({})))
        size = int(account.left / tuning.PILOT_PASSES / max(root, account.each))
        numbers, done = account.first_possible(
            trials, min(max(size, tuning.FIRST_TRIALS), tuning.PILOT_OPEN_TRIALS)
        )
        tree = Tree(numbers, done)
        is_finished = tree.grow(account, branching, floor)
        account.left = allowance / 4
        if self._options.refine and _affine_helps(account, tree, floor * done):
            account.passes = account.passes._replace(affine=True)
            numbers = account.possible(numbers, Inputs())
            root += account.each * len(numbers) / done
            branching, tree = Branching(inputs), Tree(numbers, done)
            is_finished = tree.grow(account, branching, floor)
        # More trials can tell more boxes apart, so their tree is larger.
        affordable = allowance / (root + tuning.GROWTH * tree.steps / done)
        trials = min(trials, max(done, int(affordable)))
        least = tolerance(tree.top.count, done) if is_finished else (len(numbers) - floor * done) / 4
        return (branching, trials) if len(numbers) - tree.top.count > max(least, 0) else None

    # What all of these share

    def _seed(self, purpose: int) -> int:
        return mix(mix(self._options.seed) + GAMMA * purpose)

    def _until(self, deadline: Deadline) -> AbstractContextManager[None]:
        return (Deadline(-math.inf) if self.stopped == "interrupt" else deadline).enforced()

    @cached_property
    def _filled(self) -> tuple[Program, set[InputSite]]:
        program = self._program
        variables = unassigned_variables(copies.with_plain_moments(program), self._seed(_PILOT))
        return copies.with_filled(program, variables), copies.varying_ranges(program, self._budget)

    @cached_property
    def _above(self) -> Program:
        return copies.with_places(*self._filled, cover=True)

    @cached_property
    def _below(self) -> Program:
        return copies.with_plain_moments(copies.with_places(*self._filled, cover=False))

    def _copy(self, program: Program) -> _Prepared:
        if id(program) not in self._copies:
            options, seed, settings = self._options, self._seed(_PILOT), Settings(self._budget)
            if self._given and program is self._given.analyzer.program:
                engine = self._given
            else:
                passes = tuning.SEARCH_RUNS * options.trial_count
                engine = choose(
                    options.engine,
                    Analyzer(program),
                    self._tracked,
                    seed=seed,
                    trials=passes,
                    settings=settings,
                    jobs=1,
                    deadline=current_deadline(),
                ).engine
            forward, price = self._cost(engine, Inputs(), self._budget.steps)
            pinned = self._cost(engine, Inputs(pin=HIGHEST), tuning.COSTING_STEPS)[1]
            self._copies[id(program)] = _Prepared(engine, forward, Prices(price, pinned))
        return self._copies[id(program)]

    def _cost(self, engine: Engine, inputs: Inputs, most: int) -> tuple[float, int]:
        """The steps of a pass, and their price."""
        tally, spent, steps = Tally(), 0, np.array([min(most, self._budget.steps)], np.uint64)
        while tally.trials < tuning.COSTING_TRIALS and spent < tuning.COSTING_STEPS:
            numbers = np.array([tally.trials], np.uint64)
            spent += int(engine.run(self._seed(_PILOT), numbers, steps, self._budget, inputs, tally).steps[0])
        if inputs.pin:  # A kernel cuts a pinned run short by itself.
            tally.losses = Counter(
                {loss: n for loss, n in tally.losses.items() if loss.cause != Cause.BUDGET}
            )
        is_slow = engine.analyzer.program.handlers or is_interpreted(tally)
        return spent / tally.trials + PASS_STEPS, tuning.INTERPRETED_COST if is_slow else 1

    def _account(self, program: Program, outcome: str, trials: int) -> Account:
        """For the pilot."""
        engine, forward, prices = self._copy(program)
        ordinary = trials * forward * prices.box
        spare = min(tuning.PASSES * (ordinary + 4 * tuning.CALL_STEPS), tuning.MAX_SPARE_STEPS)
        allowance = self._options.effort * max(spare, tuning.LEAST_PASSES * ordinary)
        # What is slow for all inputs, such as a deep recursion, is often slow in a long run too.
        length = int(max(tuning.RUN_LENGTH * forward, tuning.MIN_RUN_STEPS / max(prices) ** 0.5))
        passes = Passes(engine, self._tracked.index(outcome), self._budget, min(length, self._budget.steps))
        return Account(passes, self._seed(_PILOT), allowance, prices)

    def _count(self, runner: Runner, seed: int, numbers: range, total: Tally, deadline: Deadline) -> None:
        """`total` gets the trials in the order of their numbers, so a stop leaves an unbroken run."""
        if not numbers:
            return
        dispatcher = Dispatcher(runner, self._jobs, len(numbers), self._options.scheduler, deadline)
        with closing(dispatcher):
            for tally in dispatcher.run(Chunk(seed, numbers, Settings(self._budget))):
                total.merge(tally)
                poll()


def _affine_helps(account: Account, tree: Tree, least: float) -> bool:
    """Whether it clears some of the trials that keep the greatest count well above the least."""
    sample = tree.top_trials[: tuning.PROBING_TRIALS // 2]
    if tree.top.count <= least + 3 * least**0.5:
        return False
    affine = Account(account.passes._replace(affine=True), account.seed, account.left, account.prices)
    with suppress(OutOfSteps):
        return 8 * len(affine.possible(sample, Inputs.of(tree.top.box))) <= 7 * len(sample)
    return False
