"""The diagnosis of a run's loose outcomes, within a small part of the steps that the run took."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from amc_ir.cfg.instructions import Input, Load, Outside
from amc_ir.cfg.timing import TEARING
from amc_ir.domains.values import Value
from amc_ir.refinement.diagnosis.flags import Bench, FlagRun, open_trials, try_flags, work_of
from amc_ir.refinement.diagnosis.flaws import Flaw, FlawKind
from amc_ir.refinement.diagnosis.origins import Roots, roots
from amc_ir.refinement.recording import Recorder
from amc_ir.semantics.context import Frame, Observer
from amc_ir.semantics.verdict import Cause, Loss

# The traces take this part of the run's steps, and the trial runs as much again. All count interpreted steps.
SHARE = 1 / 10
MIN_STEPS = 30_000
MAX_STEPS = 500_000
# Writing a step down and following it takes about so many.
TRACING_COST = 2
MAX_OUTCOMES = 4

_KINDS = {
    Cause.LOOP: FlawKind.LOOP,
    Cause.LOOP_DRAWS: FlawKind.LOOP,
    Cause.OUTSIDE_CODE: FlawKind.WRITE,
    Cause.LATE_WRITE: FlawKind.WRITE,
    Cause.INTERRUPT: FlawKind.WRITE,
    Cause.RECURSION: FlawKind.RECURSION,
    Cause.RECURSION_DRAWS: FlawKind.RECURSION,
    Cause.UNKNOWN_POINTER: FlawKind.ADDRESS,
}


class Diagnosis(NamedTuple):
    """`roots` is None if no trace got as far as the outcome. Then all the run's `losses` are suspect."""

    outcome: str
    roots: Roots | None
    losses: tuple[Loss, ...]
    runs: tuple[FlagRun, ...] = ()


def diagnose(bench: Bench, outcomes: Sequence[str]) -> Iterator[Diagnosis]:
    """Each outcome comes twice, the second time with its trial runs, so that a stop loses little."""
    outcomes = outcomes[:MAX_OUTCOMES]
    steps = int(min(max(work_of(bench.tally, bench.speed) * SHARE, MIN_STEPS), MAX_STEPS))
    trials = {name: open_trials(bench, name) for name in outcomes}
    traced: dict[int, dict[str, Roots]] = {}
    found = []
    for name, numbers in trials.items():
        number = next((number for number in numbers if number in traced), numbers[0] if numbers else 0)
        if number not in traced:
            traced[number] = _trace(bench, number, max(steps // TRACING_COST, MIN_STEPS) >> len(traced))
        its = traced[number].get(name)
        losses = (x for x in bench.tally.losses if not its or any(is_about(x, flaw) for flaw in its.flaws))
        found.append(Diagnosis(name, its, tuple(losses)))
        yield found[-1]
    for each in found:
        if trials[each.outcome]:
            causes = {loss.cause for loss in each.losses}
            yield each._replace(runs=tuple(try_flags(bench, each.outcome, causes, steps // len(found))))


class _AtOnce(Observer):
    """Each interrupt strikes as early as it can."""

    def choose(self, frame: Frame, input: Input | Load | Outside, value: Value) -> Value:
        return int(input.name != TEARING) if isinstance(input, Input) and input.moment else value


def is_about(loss: Loss, flaw: Flaw) -> bool:
    """Handlers and recursion have their losses at other places than those where they do harm."""
    if _KINDS.get(loss.cause) != flaw.kind:
        return False
    return (
        flaw.at is None
        if loss.cause is Cause.INTERRUPT
        else flaw.kind is FlawKind.RECURSION or loss.at == flaw.at
    )


def _trace(bench: Bench, number: int, steps: int) -> dict[str, Roots]:
    analyzer, tally = bench.engine.analyzer, bench.tally
    run = analyzer.start(bench.seed, number, bench.settings.budget.after(tally.overruns, tally.trials))
    run.meter.limit = min(run.meter.limit, steps)
    run.policy = replace(run.policy, observer=_AtOnce(), activation=(recorder := Recorder(placed=True)))
    analyzer.complete(run)
    found = roots(recorder.trace)
    # The rest of a pass may have had the flaw.
    return {name: its for name, its in found.items() if its.flaws or not run.meter.is_exhausted}
