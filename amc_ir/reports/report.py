"""The result of an analysis. Its fields are those of the JSON report."""

from dataclasses import dataclass, field
from typing import Any

from amc_ir.kinds import Adversary, Basis, Ending, Ground, Method, Stop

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


@dataclass(frozen=True, slots=True)
class Limit:
    """A `--max`. It is `shown` if the outcome's upper bound is at most `max`, and means what it seems to."""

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
    `unanalyzed` names the functions that were given, and that no run enters.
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
    provenance: Provenance

    @property
    def passed(self) -> bool:
        """Whether every limit was shown."""
        return all(limit.shown for limit in self.limits)

    def limit(self, name: str) -> Limit | None:
        return next((limit for limit in self.limits if limit.name == name), None)

    def outcome(self, name: str) -> Outcome:
        for outcome in self.outcomes:
            if outcome.name == name:
                return outcome
        raise KeyError(name)
