"""The result of an analysis. Its fields are those of the JSON report."""

import math
from dataclasses import dataclass, field, replace
from decimal import ROUND_CEILING, ROUND_FLOOR
from typing import Any

from amc_ir.kinds import Adversary, Basis, Ending, Ground, Method, Stop
from amc_ir.reports.comparison import Comparison
from amc_ir.reports.rounding import amount, percent, rounded
from amc_ir.statistics.statistic import Statistic

SCHEMA = 1


@dataclass(frozen=True, slots=True, order=True)
class Site:
    """A place in the source. The line is 0 where the IR has no debug information."""

    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.line else self.file


@dataclass(frozen=True, slots=True)
class WitnessStep:
    """A `draw` or an `input`, by the name of the function that gave it, or of the unassigned variable.

    An `interrupt` has its handler's name, and its `value` says when it strikes.
    """

    kind: str
    name: str
    value: str
    site: Site | None


@dataclass(frozen=True, slots=True)
class Witness:
    """One run that reaches an outcome. So many steps are `omitted` before those that are listed."""

    trial: int
    steps: tuple[WitnessStep, ...]
    omitted: int
    caveats: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Settled:
    """So many trials were `cleared` and `confirmed` `by` one means, such as "splitting"."""

    by: str
    cleared: int
    confirmed: int


@dataclass(frozen=True, slots=True)
class Refinement:
    """Of the trials that the forward pass left `open`, how many each step settled. `settled` lists all."""

    open: int = 0
    cleared_by_affine_forms: int = 0
    cleared_by_backward_passes: int = 0
    cleared_by_splitting: int = 0
    confirmed_by_witnesses: int = 0
    confirmed_by_splitting: int = 0
    settled: tuple[Settled, ...] = ()


@dataclass(frozen=True, slots=True)
class Point:
    """The bounds as they stood after so many trials."""

    trials: int
    upper: float
    lower: float


@dataclass(frozen=True, slots=True)
class Partition:
    """How `--method rare` came by an outcome's bounds, and its `ending`: why it went no further.

    The certain bounds need no confidence. So many `trials` were drawn from a region of mass `sampled`,
    and the outcome's `may` and `must` count these. With no trials, the outcome's own bounds are certain.
    """

    basis: Basis
    certain_upper: float
    certain_lower: float
    sampled: float
    trials: int
    ending: Ending


@dataclass(frozen=True, slots=True)
class Grounds:
    """What one bound rests on. Unless it is `certain`, that is so many `hits` in so many `trials`."""

    basis: Ground
    certain: bool
    trials: int
    hits: int


@dataclass(frozen=True, slots=True)
class StrategyRow:
    """The `input` takes this `value`, `when` the run is in some round or state. Empty means always."""

    site: Site | None
    input: str
    when: str
    value: str


@dataclass(frozen=True, slots=True)
class Strategy:
    """How a weaker adversary's bounds were found, and how it attains the lower one.

    `states` counts those of the decision process. The `rows` matter most, and so many more are `omitted`.
    """

    upper: Grounds
    lower: Grounds
    states: int
    rows: tuple[StrategyRow, ...]
    omitted: int


@dataclass(frozen=True, slots=True)
class Sensitivity:
    """An estimate of d ln p / d ln `parameter`, for the `draw` at a site. It is no bound.

    The truth lies within `error` of it, with about the report's confidence. The parameter has a `value` if
    it is one constant.
    """

    site: Site
    parameter: str
    elasticity: float
    error: float
    draw: str
    value: float | None = None


@dataclass(frozen=True, slots=True)
class Unestimated:
    """A parameter whose elasticity is not known, which need not be 0."""

    site: Site
    parameter: str
    draw: str
    reason: str


@dataclass(frozen=True, slots=True)
class Outcome:
    """Bounds on the probability, over the draws, that the report's adversary reaches the outcome.

    `may` counts the trials in which it was not ruled out, and `must` those in which some input is
    known to reach it. `proved` says that no draws and no inputs reach it. `sites` are where trials
    reached it, most frequent first, or if none did, where it could not be ruled out. With a `strategy`,
    the counts are still those of inputs that know every draw, and the bounds have grounds of their own.
    """

    name: str
    upper: float
    lower: float
    may: int
    must: int
    proved: bool
    sites: tuple[Site, ...]
    refinement: Refinement = Refinement()
    witness: Witness | None = None
    history: tuple[Point, ...] = ()
    partition: Partition | None = None
    strategy: Strategy | None = None
    sensitivity: tuple[Sensitivity, ...] = ()
    unestimated: tuple[Unestimated, ...] = ()
    sensitivity_note: str = ""

    def _cells(self) -> tuple[str, str, str]:
        if self.proved:
            return self.name, "0 (proved)", ""
        return self.name, rounded(self.upper, ROUND_CEILING), rounded(self.lower, ROUND_FLOOR)

    def _repr_html_(self) -> str:
        from amc_ir.reports.notebook import table

        return table(", ".join(map(str, self.sites)), ("outcome", "at most", "at least"), [self._cells()])


@dataclass(frozen=True, slots=True)
class Bounded:
    """The bounds on an outcome's probability, or on a mean or a quantile. `upper` may be infinite."""

    name: str
    upper: float
    lower: float


@dataclass(frozen=True, slots=True)
class Mean:
    """Bounds on a measure's mean. Without a cap there is no `upper` one."""

    lower: float
    upper: float | None


@dataclass(frozen=True, slots=True)
class Quantile:
    """Bounds on the least v with P(value <= v) >= `level`."""

    level: float
    lower: float
    upper: float | None


@dataclass(frozen=True, slots=True)
class Measure:
    """Bounds on the greatest value that a run gives `amc_measure` under this name.

    Values above the `cap` count as the cap. If `cap_proved`, there are none. Unless they are `certain`, the
    bounds rest on so many `trials`. The `band` describes the distribution: all its bounds hold together
    with the report's confidence. An infinite lower bound is given as the greatest finite number.
    """

    name: str
    cap: float | None
    mean: Mean
    quantiles: tuple[Quantile, ...]
    cap_proved: bool = False
    certain: bool = False
    trials: int = 0
    sites: tuple[Site, ...] = ()
    band: tuple[Quantile, ...] = ()

    def quantile(self, level: float) -> Quantile:
        for quantile in self.quantiles:
            if quantile.level == level:
                return quantile
        raise KeyError(level)

    def bounds(self, level: float | None) -> Bounded:
        """Of a quantile, or with no level of the mean."""
        found = self.mean if level is None else self.quantile(level)
        upper = math.inf if found.upper is None else found.upper
        return Bounded(str(Statistic(self.name, level)), upper, found.lower)

    def _rows(self) -> list[tuple[str, str, str]]:
        every = map(self.bounds, (None, *(quantile.level for quantile in self.quantiles)))
        return [(b.name, amount(b.upper, ROUND_CEILING), amount(b.lower, ROUND_FLOOR)) for b in every]

    def _notes(self) -> list[str]:
        if self.cap is None:
            return [f"The mean of {self.name} needs a cap for an upper bound."] * (self.mean.upper is None)
        return [] if self.cap_proved else [f"Values of {self.name} above {self.cap!r} count as that."]

    def _repr_html_(self) -> str:
        from amc_ir.reports.notebook import table

        where = ", ".join(map(str, self.sites))
        return table(where, ("measure", "at most", "at least"), self._rows(), self._notes())


@dataclass(frozen=True, slots=True)
class Limit:
    """A `--max`. It is `shown` if the upper bound is at most `max`, and means what it seems to."""

    name: str
    max: float
    shown: bool


@dataclass(frozen=True, slots=True)
class Imprecision:
    """One place where the analysis lost precision, in a `share` of the trials."""

    cause: str
    site: Site | None
    share: float
    message: str
    remedy: str


@dataclass(frozen=True, slots=True)
class Offer:
    """With the `flag` at this `value`, a trial run settled some of the open trials that it `tried`.

    `upper` and `lower` are estimates of what a whole run would give, and no bounds.
    """

    flag: str
    value: int
    tried: int
    cleared: int
    confirmed: int
    upper: float
    lower: float


@dataclass(frozen=True, slots=True)
class Looseness:
    """Why so many trials left an outcome `open`. Trial runs showed the `offers` to help, and the `useless`
    flags not to. The `untried` ones would have needed a longer trial run."""

    outcome: str
    open: int
    causes: tuple[Imprecision, ...]
    offers: tuple[Offer, ...] = ()
    useless: tuple[str, ...] = ()
    untried: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class HandedBack:
    """So many `trials` needed something that the native engine lacks, and fell back to the interpreter."""

    cause: str
    site: Site | None
    trials: int
    message: str


@dataclass(frozen=True, slots=True)
class Handler:
    """An interrupt handler that was analyzed, and what showed it to be one.

    Its `rate` of arrivals in each tick is spelt as for `--interrupt`. With none, it may run at any time.
    """

    name: str
    site: Site | None
    evidence: str
    rate: str | None = None


@dataclass(frozen=True, slots=True)
class Horizon:
    """All bounds are per so many `ticks`. If the length of one is known, they last so many `seconds`."""

    ticks: int
    tick_seconds: float | None = None
    seconds: float | None = None


@dataclass(frozen=True, slots=True)
class Source:
    """A file that was read: a source, a header, or a compilation database."""

    file: str
    sha256: str


@dataclass(frozen=True, slots=True)
class Provenance:
    """What is needed to repeat the analysis. `options` are keyword arguments of `amc_ir.analyze`.

    `compiled` is the SHA-256 of the compiler's output, which holds the paths of this machine's headers.
    """

    versions: dict[str, str] = field(hash=False)
    options: dict[str, Any] = field(hash=False)
    sources: tuple[Source, ...]
    compiled: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Report:
    """If `certain`, no bound rests on a sample: the program draws nothing, or none was needed.

    `stopped` says why there are fewer trials than were asked for. `anytime` bounds allow for such a stop.
    `unanalyzed` names the functions that were given, and that no run enters. If it is `vacuous`, runs stop at
    an assumption, a wait or a senseless parameter, and a low bound may be due to that alone.
    """

    schema: int = SCHEMA
    files: tuple[str, ...]
    adversary: Adversary = "all"
    method: Method = "sample"
    seed: int
    confidence: float
    bound: str
    trials: int
    certain: bool
    stopped: Stop | None
    anytime: bool
    seconds: float
    engine: str
    handed_back: tuple[HandedBack, ...]
    outcomes: tuple[Outcome, ...]
    measures: tuple[Measure, ...] = ()
    limits: tuple[Limit, ...]
    precision: tuple[Imprecision, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    advice: tuple[str, ...] = ()
    loose: tuple[Looseness, ...] = ()
    draws: tuple[Site, ...]
    horizon: Horizon | None = None
    handlers: tuple[Handler, ...] = ()
    unanalyzed: tuple[str, ...] = ()
    vacuous: bool = False
    baseline: Comparison | None = None
    provenance: Provenance

    @property
    def passed(self) -> bool:
        """Whether every limit was shown, and nothing is worse than in the baseline."""
        return self.within_limits and not self.is_worse

    @property
    def within_limits(self) -> bool:
        return all(limit.shown for limit in self.limits)

    @property
    def is_worse(self) -> bool:
        return self.baseline is not None and self.baseline.verdict == "worse"

    def limit(self, name: str) -> Limit | None:
        return next((limit for limit in self.limits if limit.name == name), None)

    def outcome(self, name: str) -> Outcome:
        for outcome in self.outcomes:
            if outcome.name == name:
                return outcome
        raise KeyError(name)

    def measure(self, name: str) -> Measure:
        for measure in self.measures:
            if measure.name == name:
                return measure
        raise KeyError(name)

    def statistic(self, name: str) -> Statistic | None:
        """The mean or quantile that a limit of this name speaks of. An outcome of the name comes first."""
        return None if any(outcome.name == name for outcome in self.outcomes) else Statistic.named(name)

    def bounds(self, name: str) -> Bounded:
        """Of what a limit of this name speaks of: an outcome, `mean(delay)` or `p99(delay)`."""
        if statistic := self.statistic(name):
            return replace(self.measure(statistic.measure).bounds(statistic.level), name=name)
        return Bounded(name, self.outcome(name).upper, self.outcome(name).lower)

    def _repr_html_(self) -> str:
        from amc_ir.reports.notebook import table
        from amc_ir.semantics.verdict import BUILT_IN_OUTCOMES, RUNTIME_ERROR

        quiet = set(BUILT_IN_OUTCOMES) - {RUNTIME_ERROR, *(limit.name for limit in self.limits)}
        rows = [each._cells() for each in self.outcomes if not (each.proved and each.name in quiet)]
        rows += (row for measure in self.measures for row in measure._rows())
        is_certain = self.certain and all(measure.certain for measure in self.measures)
        facts = (
            "certain" if is_certain else f"{percent(self.confidence)} confidence, seed {self.seed}",
            f"adversary {self.adversary}",
            *([f"per {self.horizon.ticks:,} ticks"] if self.horizon else []),
            *([f"stopped ({self.stopped})"] if self.stopped else []),
        )
        changes = self.baseline.changes if self.baseline else ()
        moved = (each for each in changes if each.verdict != "indistinguishable")
        notes = (
            *(note for measure in self.measures for note in measure._notes()),
            *(f"{x.name} <= {x.max!r}: {'shown' if x.shown else 'NOT SHOWN'}" for x in self.limits),
            *(f"Against the baseline, {x.name}: {x.verdict}" for x in moved),
            *(f"Warning: {warning}" for warning in self.warnings),
            *([f"Assumptions: {len(self.assumptions):,}; see .assumptions"] if self.assumptions else []),
        )
        return table(f"{', '.join(self.files)}: {', '.join(facts)}", ("", "at most", "at least"), rows, notes)
