"""A whole run: explore, then sample what is left, with twice the steps in each round."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal, localcontext
from functools import partial
from typing import TYPE_CHECKING

from amc_ir.kinds import Stop
from amc_ir.options import Options
from amc_ir.rare.boxes.explore import Boxes
from amc_ir.rare.boxes.passes import BoxPasses
from amc_ir.rare.cells.masses import CONTEXT
from amc_ir.rare.cells.partition import WHOLE, Explorer, Outcomes
from amc_ir.rare.chains.cases import CaseMachine, has_integer_inputs
from amc_ir.rare.chains.explore import ChainExplorer
from amc_ir.rare.chains.machine import Machine
from amc_ir.rare.outcomes import OpenOutcomes
from amc_ir.rare.sampler import Sampling
from amc_ir.rare.slices.slicer import Slicer
from amc_ir.rare.ticks.markers import MarkedProgram, surveyed, with_markers
from amc_ir.rare.tuning import (
    FIRST_ROUND_STEPS,
    HEAD_START,
    MAX_SAMPLED_TICKS,
    MAX_UNROLLED_TICKS,
    PLAIN_FAVOUR,
    SAMPLING_STEPS,
    WIDE,
)
from amc_ir.refinement.settings import Settings
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.inputs import HIGHEST, LOWEST, InputRestriction, Inputs
from amc_ir.semantics.verdict import is_hidden
from amc_ir.stop import Deadline, TimeIsUp, dismiss

if TYPE_CHECKING:
    from amc_ir.rare.slices.explore import SliceExplorer

# A way of exploring whose open mass is this far above the best, or above SLOW, gets a smaller share.
FAR_BEHIND, SLOW, LAGGARD_DIVISOR = 10, Decimal("0.01"), 6


class RareRun:
    def __init__(
        self, analyzer: Analyzer, tracked: tuple[str, ...], options: Options, settings: Settings, jobs: int
    ) -> None:
        self.open_outcomes = OpenOutcomes(tracked, options)
        self.estimates = self.open_outcomes.estimates
        self.sampling = Sampling(analyzer, self.open_outcomes, options, settings, jobs)
        self.stopped: Stop | None = None
        self._options = options
        self._sliced: SliceExplorer | None = None
        self._chains: ChainExplorer | None = None
        self._factors: Explorer | None = None
        self._by_inputs: list[ChainExplorer] = []
        self._boxes: list[Boxes] = []
        self._analyzer, self._budget, self._surveying = analyzer, settings.budget, 0
        self._has_ticks = self._is_too_large = False
        # Most programs with no ticks are done in the first round, and need not even import these explorers.
        self._deferred: list[Callable[[], None]] = []
        self._gaps: dict[tuple[Explorer, str], Decimal] = {}
        self._shares: dict[Explorer, int] = {}
        self._progress: Callable[[int, int], None] | None = None

    def _prepare(self) -> None:
        program, budget, outcomes = self._analyzer.program, self._budget, Outcomes(tuple(self.estimates))
        ticking = with_markers(program)
        slicer, self._has_ticks = self._slicer(ticking), ticking.program is not program
        self._is_too_large = not slicer
        if slicer and self._has_ticks:
            self._add_slices(slicer, ticking, outcomes)
        elif slicer:
            self._deferred.append(partial(self._add_slices, slicer, ticking, outcomes))
        # These take each key for a new draw, which a handler's is not. And they pay for each tick.
        if program.rates or (program.horizon or 0) > MAX_UNROLLED_TICKS:
            return
        if self._has_ticks:
            slicer = self._slicer(MarkedProgram(program, None))
        analyzer = Analyzer(slicer.exact(outcomes.bits).program) if slicer else self._analyzer
        code, passes = analyzer.code, BoxPasses(analyzer, budget)
        self._chains = ChainExplorer(Machine(code, outcomes, budget), outcomes)
        pinned = (Machine(code, outcomes, budget, InputRestriction(Inputs(pin=p))) for p in (HIGHEST, LOWEST))
        self._by_inputs = [ChainExplorer(machine, outcomes, one_sided=True) for machine in pinned]
        if has_integer_inputs(analyzer.program):
            self._by_inputs.append(ChainExplorer(CaseMachine(code, outcomes, budget), outcomes))
        if not program.horizon and not program.handlers:
            self._deferred.append(partial(self._add_factors, analyzer, outcomes))
        self._boxes = [Boxes(passes, name) for name in self.estimates]

    def _add_slices(self, slicer: Slicer, ticking: MarkedProgram, outcomes: Outcomes) -> None:
        from amc_ir.rare.slices.explore import SliceExplorer

        self._sliced = SliceExplorer(
            slicer, ticking, outcomes, self._budget, self._most, self._options.max, takes_all=self._has_ticks
        )

    def _add_factors(self, analyzer: Analyzer, outcomes: Outcomes) -> None:
        from amc_ir.rare.factors.explore import FactorExplorer

        self._factors = FactorExplorer(analyzer.program, outcomes, self._budget)

    def _slicer(self, ticking: MarkedProgram) -> Slicer | None:
        survey = surveyed(ticking, self._budget)
        self._surveying += 2 * survey.steps
        return Slicer(survey) if survey.is_complete else None

    def _most(self, name: str) -> float:
        """An outcome that is not tracked has been ruled out, unless it is a hidden one."""
        return self.estimates[name].most if name in self.estimates else float(is_hidden(name))

    @property
    def overflows(self) -> list[str]:
        return self._sliced.overflows() if self._sliced else []

    def obstacles(self, name: str) -> list[str]:
        """What has kept a chain over ticks from settling the outcome."""
        if not self._analyzer.program.horizon:
            return []
        if self._is_too_large:
            return ["the program is too large to be sliced"]
        return self._sliced.obstacles(name) if self._sliced else []

    @property
    def steps(self) -> int:
        explorers: list[Explorer | None] = [
            self._sliced,
            self._factors,
            self._chains,
            *self._by_inputs,
            *self._boxes,
        ]
        return self._surveying + self.sampling.steps + sum(each.steps for each in explorers if each)

    @property
    def _left(self) -> int:
        return max(0, self._options.budget - self.steps)

    def run(self, deadline: Deadline, progress: Callable[[int, int], None] | None = None) -> None:
        """Ctrl-C ends it, and is not raised. `progress` hears of the steps taken and of the budget."""
        self._progress, self.sampling.deadline, self.sampling.report = progress, deadline, self._report
        try:
            with localcontext(CONTEXT):
                self._rounds(deadline)
                with suppress(TimeIsUp), deadline.enforced():
                    self._demonstrate()
        except TimeIsUp:
            self.stopped = "time-limit"
        except KeyboardInterrupt:
            dismiss()
            self.stopped = "interrupt"

    def _rounds(self, deadline: Deadline) -> None:
        steps = FIRST_ROUND_STEPS
        if self._wanted():
            with deadline.enforced():
                self._prepare()
        while self._wanted() and self._left:
            # The last round takes what is left, and leaves half of it to the trials.
            is_last = self._left < 4 * steps
            with deadline.enforced():
                explored = self._explore(self._left // 2 if is_last else steps)
            if steps >= SAMPLING_STEPS or is_last or not explored:
                sampled = self._sample(self._left if is_last else max(steps, SAMPLING_STEPS))
                if is_last or not (explored or sampled):
                    break
            steps *= 2
        for name, upper in self._wanted().items() if self._sliced and self._has_ticks else ():
            assert self._sliced
            if self._sliced.is_unseen(name):
                self.estimates[name].is_unseen = True
            elif not self._is_sampled(name):
                self.estimates[name].vague = not self._sliced.can_help({name: upper})
        is_wide = any(e.upper - e.lower > WIDE and self._is_sampled(n) for n, e in self.estimates.items())
        if is_wide and not self.open_outcomes.are_limits_settled():
            self.sampling.ensure_plain()

    def _is_sampled(self, name: str) -> bool:
        """With a long horizon, the whole budget buys too few plain trials to tell more than a chain has."""
        estimate, horizon = self.estimates[name], self._analyzer.program.horizon
        if not horizon or estimate.narrowest is not WHOLE:
            return True
        return horizon <= MAX_SAMPLED_TICKS and estimate.upper * self._options.budget > horizon

    def _wanted(self) -> dict[str, Decimal]:
        return self.open_outcomes.wanted(self.steps)

    def _explore(self, steps: int) -> bool:
        """Says whether anything could be done."""
        before = self.steps
        while self._deferred and self._shares:
            self._deferred.pop(0)()
        if sliced := self._sliced:
            self._advance(sliced, steps // 2 if self._chains else steps)
            if self._has_ticks and sliced.steps < HEAD_START and sliced.can_help(self._wanted()):
                return True
        if self._chains:
            self._advance(self._chains, steps * 2 // 3)
            # What a finished chain leaves open is up to the inputs, and those that follow them go next.
            if not self._chains.is_full and not self._chains.can_help(self._wanted()):
                self._share(self._by_inputs, steps * 2 // 3)
        if self._factors:
            self._advance(self._factors, steps * 2 // 3)
        self._share(self._boxes, steps // 3)
        # One that has overrun its share sits out a round.
        return (
            self.steps > before
            or bool(self._deferred)
            or bool(self._sliced and self._sliced.can_help(self._wanted()))
        )

    def _share(self, explorers: Sequence[Explorer], steps: int) -> None:
        active = [explorer for explorer in explorers if explorer.can_help(self._wanted())]
        for explorer in active:
            self._advance(explorer, steps // len(active))

    def _advance(self, explorer: Explorer, steps: int) -> None:
        """Steps that it takes beyond its share are taken from its later shares."""
        steps //= LAGGARD_DIVISOR if self._lags(explorer) else 1
        goal = self._shares[explorer] = min(self._shares.get(explorer, 0), explorer.steps) + steps
        while explorer.steps < goal and explorer.can_help(wanted := self._wanted()):
            for name, split in explorer.advance(wanted, goal - explorer.steps):
                self.estimates[name].learn(split, one_sided=explorer.one_sided)
                if not explorer.one_sided:
                    self._gaps[explorer, name] = split.open
            self._report(0)

    def _lags(self, explorer: Explorer) -> bool:
        """A chain shows little until it is nearly whole, so only its rivals can tell against it."""
        gaps = [(self._gaps.get((explorer, name)), self.estimates[name]) for name in self._wanted()]
        behind = [
            gap > FAR_BEHIND * estimate.narrowest.open or (gap > SLOW and isinstance(explorer, Boxes))
            for gap, estimate in gaps
            if gap is not None
        ]
        return bool(behind) and all(behind)

    def _report(self, more: int) -> None:
        if self._progress:
            self._progress(min(self.steps + more, self._options.budget), self._options.budget)

    def _sample(self, steps: int) -> bool:
        """Says whether any outcome has a use for more trials."""
        wanted = (self.estimates[name] for name in self._wanted() if self._is_sampled(name))
        estimates = [estimate for estimate in wanted if estimate.narrowest.open and not estimate.vague]
        steps *= PLAIN_FAVOUR if self.sampling.is_plain_ahead(estimates) else 1
        self.sampling.advance(estimates, min(steps, self._left), self._left)
        return bool(estimates)

    def _demonstrate(self) -> None:
        """Find a run for each outcome that was only proved to happen."""
        for name, estimate in self.estimates.items():
            if self._options.refine and estimate.least and name not in (*self.sampling.evidence, "exit"):
                self.sampling.demonstrate(estimate)
