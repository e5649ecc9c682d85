"""A run against a weaker adversary. As p(fixed) <= p(past) <= p(all), each bound serves its neighbours too.

1. `begin`: the decision process gives certain bounds for `past`. If they are close, no trial is needed.
2. The ordinary trials, or `--method rare`, bound `all` from above.
3. `finish`: the best inputs that a search finds are measured on fresh trials. While a gap is left,
   `past` tries reactions and `fixed` branch and bound, and then the process grows on.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from amc_ir import pace
from amc_ir.adversaries.evidence import HitCount, Play
from amc_ir.adversaries.fixed.adversary import Candidate, FixedInputs
from amc_ir.adversaries.fixed.play import describe
from amc_ir.adversaries.fixed.survey import survey
from amc_ir.adversaries.fixed.tuning import SURVEYED_TRIALS
from amc_ir.adversaries.past.reactions import Reactions
from amc_ir.adversaries.past.search import ProcessSearch
from amc_ir.adversaries.stopping import Stoppable
from amc_ir.cfg.program import Program
from amc_ir.counts.tally import Tally
from amc_ir.kinds import Ground, Stop
from amc_ir.options import Options
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.inputs import HIGHEST, LOWEST, Inputs
from amc_ir.semantics.verdict import ENDINGS, FAULTS
from amc_ir.statistics.anytime import AnytimeStatistics
from amc_ir.statistics.bounds import Statistics
from amc_ir.stop import Deadline

# The parts of --budget that the decision process has before the trials, and in all.
DIVISORS = {"sample": (32, 8), "rare": (4, 2)}
PINNED_DIVISOR = 16
HOPELESS_TRIALS = 64
# Bounds are loose if they are so many times as far apart as was aimed for.
LOOSE = 4

_ROUGH = Statistics("clopper-pearson", 0.9)


class OneBound(NamedTuple):
    value: float
    basis: Ground
    is_certain: bool = True
    tried: HitCount = HitCount(0, 0)


class OutcomeBounds(NamedTuple):
    upper: OneBound = OneBound(1.0, "all")
    lower: OneBound = OneBound(0.0, "none")
    states: int = 0
    play: Play = Play()

    @property
    def gap(self) -> float:
        return self.upper.value - self.lower.value


class AdversaryRun(Stoppable):
    """The time limit and Ctrl-C are not raised. They set `stopped`, and the `answers` stay valid."""

    def __init__(
        self, program: Program, tracked: tuple[str, ...], options: Options, deadline: Deadline
    ) -> None:
        self.answers = dict.fromkeys(tracked, OutcomeBounds())
        self._program, self._options, self._deadline = program, options, deadline
        self._search = ProcessSearch(program, tracked, options)
        self._is_fixed, self._gave_up = options.adversary == "fixed", False
        # A run-time error is told of by its kinds, but is asked for as a whole.
        asked = [name for name in tracked if name in options.max or name not in ENDINGS]
        self._main = asked or list(tracked)

    @property
    def options_for_all(self) -> Options:
        """For `fixed`, the lesser of two sampled upper bounds is taken, so each has half of the risk."""
        return _halved(self._options) if self._is_fixed else self._options

    def begin(self) -> None:
        self._explore(DIVISORS[self._options.method][0], self._deadline.halfway())

    @property
    def needs_trials(self) -> bool:
        """They can tell nothing of an outcome whose value for `past` is known."""
        found = self._search.found
        is_open = any(
            found[n].upper - found[n].lower > self._enough(n, found[n].lower) for n in self._unsettled()
        )
        return self.stopped != "interrupt" and (is_open or bool(self._options.witnesses))

    def is_hopeless(self, tally: Tally) -> bool:
        """Whether inputs that know every draw do so well that more trials would lower no bound."""

        def is_beaten(name: str) -> bool:
            hits = tally.must[name]
            return hits == tally.trials or _ROUGH.lower(hits, tally.trials) >= self.answers[name].upper.value

        has_witnesses = not self._options.witnesses or all(tally.must[name] for name in self._main)
        self._gave_up = (
            tally.trials >= HOPELESS_TRIALS and has_witnesses and all(map(is_beaten, self._open()))
        )
        return self._gave_up

    def finish(
        self, for_all: Mapping[str, OneBound], stopped: Stop | None, inputs: Callable[[Program], FixedInputs]
    ) -> None:
        """`for_all` has the upper bounds of the ordinary trials, which may have been `stopped`."""
        self.stopped = "interrupt" if stopped == "interrupt" else self.stopped
        # A bound from trials that were given up would be a second look at them.
        for name, bound in () if self._gave_up else for_all.items():
            self._lower_upper(name, bound)
        if not self._open():
            return
        fixed = inputs(self._program)
        with pace.doing("inputs"):
            candidates = {name: self._try_fixed(fixed, name) for name in self._in_turn()}
            if not self._is_fixed:
                self._try_reactions(inputs)
        for name in self._in_turn() if self._is_fixed else ():
            if self._options.method == "rare" and name in candidates:
                self._pin(fixed, name, candidates[name])
            if name in self._open():
                with pace.doing("inputs"):
                    self._branch_and_bound(fixed, name)
        self._explore(DIVISORS[self._options.method][1], self._deadline)

    def is_loose(self, name: str) -> bool:
        answer = self.answers[name]
        return name in self._main and answer.gap > LOOSE * self._enough(
            name, answer.lower.value, for_limit=False
        )

    # What is still wanted

    def _enough(self, name: str, lower: float, *, for_limit: bool = True) -> float:
        """The gap that the user has asked for: the ratio, or less than plain trials would leave."""
        options, limit = self._options, self._options.max.get(name)
        if for_limit and limit is not None and lower <= limit < self.answers[name].upper.value:
            return 0.0
        if options.method == "rare":
            return (options.ratio - 1) * lower
        spread = -math.log1p(-options.confidence) / options.trial_count
        return math.sqrt(2 * spread * lower * (1 - lower)) + spread

    def _unsettled(self) -> list[str]:
        """Under --stop-early, only the limits matter."""
        limits, answers = self._options.max, self.answers
        if not (self._options.stop_early and limits):
            return self._main
        return [
            n
            for n in self._main
            if n in limits and answers[n].lower.value <= limits[n] < answers[n].upper.value
        ]

    def _open(self) -> list[str]:
        """Two sampled bounds are twice as far apart as one is from the truth."""

        def is_open(name: str) -> bool:
            upper, lower, *_ = answer = self.answers[name]
            sampled = (
                (not upper.is_certain) + (not lower.is_certain) if self._options.method == "sample" else 0
            )
            return answer.gap > max(1, sampled) * self._enough(name, lower.value)

        return list(filter(is_open, self._unsettled())) if self.stopped != "interrupt" else []

    def _in_turn(self) -> Iterator[str]:
        """The open outcomes, with the kinds of fault last."""
        for name in sorted(self._open(), key=lambda name: name in FAULTS):
            if name in self._open():
                yield name

    # The means

    def _explore(self, divisor: int, deadline: Deadline) -> None:
        def wanted() -> dict[str, float]:
            self._take_certificates()
            found, names = self._search.found, self._unsettled() if is_first else self._open()
            # The value for `past` may already be known to be no less than the bound for `fixed`.
            names = [name for name in names if found[name].lower < self.answers[name].upper.value]
            gaps = {name: self._enough(name, found[name].lower) for name in names}
            # The others come along for as long as the process is small.
            return dict.fromkeys(found if gaps and is_first else (), 1.0) | gaps

        is_first = not self._search.has_begun
        try:
            with self._stoppable(), deadline.enforced(), pace.doing("decisions"):
                self._search.run(wanted, self._options.budget // divisor)
        finally:
            self._take_certificates()

    def _take_certificates(self) -> None:
        holds_below = not self._is_fixed or self._search.chooses_first
        for name, (lower, upper, states, play) in self._search.found.items():
            self.answers[name] = self.answers[name]._replace(states=states)
            if states:
                self._lower_upper(name, OneBound(upper, "decision-process"))
            if holds_below:
                self._raise_lower(name, OneBound(lower, "decision-process"), play)

    def _try_fixed(
        self, fixed: FixedInputs, name: str, explained: Callable[[Play], Play] = lambda play: play
    ) -> Candidate:
        """For `past`, fixed inputs and reactions are both measured, so each has half of the risk."""
        deadline, trials = self._deadline.halfway(), self._options.trial_count
        candidate = fixed.best(name, ceiling=self.answers[name].upper.value, deadline=deadline)
        count = fixed.measure(name, candidate, trials, deadline)
        lower = self._statistics(fixed, self._options if self._is_fixed else _halved(self._options)).lower(
            *count
        )
        self._raise_lower(name, OneBound(lower, "strategy", False, count), explained(candidate.play))
        return candidate

    def _try_reactions(self, inputs: Callable[[Program], FixedInputs]) -> None:
        reactions = None
        with self._stoppable(), self._deadline.halfway().enforced():
            if self._open() and not self._search.chooses_first:
                reactions = Reactions(self._program, self._options.seed)
        if reactions and reactions.program is not self._program:
            fixed = inputs(reactions.program)
            for name in self._in_turn():
                self._try_fixed(fixed, name, reactions.explained)

    def _branch_and_bound(self, fixed: FixedInputs, name: str) -> None:
        hits, trials = (lower := self.answers[name].lower).tried
        floor = hits / trials if trials else lower.value
        count = fixed.bound(name, self._options.trial_count, floor=floor, deadline=self._deadline.halfway())
        upper = self._statistics(fixed, self.options_for_all).upper(*count)
        self._lower_upper(name, OneBound(upper, "branch-and-bound", False, count))

    def _pin(self, fixed: FixedInputs, name: str, candidate: Candidate) -> None:
        """Trials see too little of a rare outcome. With its inputs pinned, the process is a Markov chain."""
        options = self._options

        def wanted(search: ProcessSearch) -> dict[str, float]:
            return {name: self._enough(name, search.found[name].lower, for_limit=False)}

        for inputs in dict.fromkeys([candidate.by_site, Inputs(pin=HIGHEST), Inputs(pin=LOWEST)]):
            if name not in self._open():
                break
            program, pins = fixed.pinned(candidate._replace(by_site=inputs))
            search, play = ProcessSearch(program, (name,), options, pins), Play()
            with self._stoppable(), self._deadline.halfway().enforced(), pace.doing("decisions"):
                met = survey(
                    Analyzer(program), options.seed, range(SURVEYED_TRIALS), Budget(options.steps), inputs
                )
                play = describe(met.values())
                search.run(partial(wanted, search), options.budget // PINNED_DIVISOR)
            self._raise_lower(name, OneBound(search.found[name].lower, "pinned"), play)

    def _statistics(self, fixed: FixedInputs, options: Options) -> Statistics:
        self.stopped = fixed.stopped if fixed.stopped == "interrupt" else self.stopped or fixed.stopped
        return AnytimeStatistics(options.bound, options.confidence) if fixed.stopped else options.statistics

    def _lower_upper(self, name: str, bound: OneBound) -> None:
        answer = self.answers[name]
        if bound.value < answer.upper.value or (
            bound.value == answer.upper.value and bound.basis == "decision-process"
        ):
            self.answers[name] = answer._replace(upper=bound)

    def _raise_lower(self, name: str, bound: OneBound, play: Play) -> None:
        if bound.value > self.answers[name].lower.value:
            self.answers[name] = self.answers[name]._replace(lower=bound, play=play)


def _halved(options: Options) -> Options:
    return replace(options, confidence=1 - (1 - options.confidence) / 2)
