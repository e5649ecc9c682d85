"""The report against a weaker adversary: that of the ordinary trials, with other bounds."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from amc_ir.adversaries.evidence import HitCount, PlayRow
from amc_ir.adversaries.run import AdversaryRun, OneBound, OutcomeBounds
from amc_ir.options import Options
from amc_ir.reports.limits import on_outcomes
from amc_ir.reports.report import Grounds, Limit, Outcome, Refinement, Report, Site, Strategy, StrategyRow
from amc_ir.reports.text import what_matters
from amc_ir.semantics.verdict import FAULTS
from amc_ir.statistics.anytime import AnytimeStatistics


def complete(report: Report, run: AdversaryRun, options: Options) -> Report:
    """`report` was assembled with no limits."""
    outcomes = {each.name: _outcome(each, run.answers.get(each.name)) for each in report.outcomes}
    limits = on_outcomes(options.max, outcomes)
    certain = all(answer.upper.is_certain and answer.lower.is_certain for answer in run.answers.values())
    # The ordinary trials also end where they are of no use.
    stopped = run.stopped or (report.stopped if report.stopped != "settled" or options.stop_early else None)
    report = replace(
        report,
        method=options.method,
        confidence=options.confidence,
        certain=certain,
        stopped=stopped,
        anytime=not certain and (isinstance(options.statistics, AnytimeStatistics) or bool(stopped)),
        outcomes=tuple(outcomes.values()),
        limits=limits,
        warnings=(*report.warnings, *_why_not_shown(limits, outcomes)),
        advice=(),
    )
    return replace(report, advice=tuple(_advice(report, run)))


def _outcome(outcome: Outcome, answer: OutcomeBounds | None) -> Outcome:
    if answer is None or outcome.proved:
        return outcome
    upper, lower, states, play = answer
    strategy = Strategy(_grounds(upper), _grounds(lower), states, tuple(map(_row, play.moves)), play.omitted)
    # Only a search of all states gives 0, and any one run is open to every adversary.
    is_proved = not upper.value
    return replace(
        outcome,
        upper=upper.value,
        lower=min(lower.value, upper.value),  # Bounds that cross show an unlucky sample.
        proved=is_proved,
        sites=() if is_proved else outcome.sites,
        refinement=Refinement(),  # Its witnesses have seen the draws to come.
        history=(),
        partition=outcome.partition if upper.basis == "all" else None,
        strategy=strategy,
    )


def _grounds(bound: OneBound) -> Grounds:
    return Grounds(bound.basis, bound.is_certain, bound.tried.trials, bound.tried.hits)


def _row(move: PlayRow) -> StrategyRow:
    return StrategyRow(Site(*move.at) if move.at else None, move.name, move.when, move.value)


def _why_not_shown(limits: tuple[Limit, ...], outcomes: Mapping[str, Outcome]) -> Iterator[str]:
    for limit in (limit for limit in limits if not limit.shown):
        subject = f"--max {limit.name}={limit.max!r}"
        if outcomes[limit.name].lower > limit.max:
            yield f"{subject} is exceeded: even the lower bound is above it"
        else:
            yield f"{subject} is not shown: the limit lies between the bounds"


def _advice(report: Report, run: AdversaryRun) -> Iterator[str]:
    shown = (each for each in what_matters(report) if each.strategy and each.name not in (*FAULTS, "exit"))
    if not report.stopped and (names := ", ".join(each.name for each in shown if run.is_loose(each.name))):
        more = "--budget or --effort" if report.adversary == "fixed" else "--budget"
        yield (
            f"The bounds on {names} are far apart, because the program has too many states or too many "
            f"ways to choose its inputs. Narrow the inputs' ranges, or make draws of those that are random. "
            f"A higher {more} may help, and takes longer."
        )


def uppers(report: Report, names: Iterable[str]) -> dict[str, OneBound]:
    """Those of the ordinary trials."""
    found = {}
    for outcome in map(report.outcome, names):
        trials = outcome.partition.trials if outcome.partition else report.trials
        is_certain = not trials or outcome.proved or outcome.upper == 1
        found[outcome.name] = OneBound(outcome.upper, "all", is_certain, HitCount(outcome.may, trials))
    return found
