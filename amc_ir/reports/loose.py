"""For each bound that stays loose: why, at which line, and what was seen to help."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import assert_never

from amc_ir.counts.tally import Tally
from amc_ir.engines.choice import ChosenEngine
from amc_ir.options import MAX_EFFORT, Options
from amc_ir.refinement.diagnosis.findings import Diagnosis, diagnose, is_about
from amc_ir.refinement.diagnosis.flags import Bench, FlagRun
from amc_ir.refinement.diagnosis.flaws import Flaw, FlawKind
from amc_ir.refinement.settings import Settings
from amc_ir.reports.precision import imprecision
from amc_ir.reports.report import Imprecision, Looseness, Offer, Outcome, Report, Site
from amc_ir.reports.text import loose_outcomes
from amc_ir.semantics.verdict import MERGED_PLACEMENTS
from amc_ir.stop import Deadline, TimeIsUp, dismiss
from amc_ir.tuning import INTERPRETED_COST

MAX_CAUSES = 2
MAX_INPUTS = 2
# A flag is offered if it would leave no more than this part of the distance between the bounds.
MAX_REMAINDER = 0.8


def diagnosed(
    report: Report,
    choice: ChosenEngine,
    tally: Tally,
    settings: Settings | None,
    options: Options,
    deadline: Deadline,
) -> tuple[Report, bool]:
    """`settings` are the last epoch's. Also says whether Ctrl-C cut the diagnosis short."""
    diagnoses: dict[str, Diagnosis] = {}
    is_interrupted = False
    if settings and settings.heuristics and tally.trials:
        is_compiled = choice.name == "native" and 2 * tally.fallbacks.total() <= tally.trials
        bench = Bench(choice.engine, options.seed, settings, tally, INTERPRETED_COST if is_compiled else 1)
        try:
            with suppress(TimeIsUp), deadline.enforced():
                for each in diagnose(bench, [outcome.name for outcome in loose_outcomes(report)]):
                    diagnoses[each.outcome] = each
        except KeyboardInterrupt:
            dismiss()
            is_interrupted = True
    return explained(report, diagnoses, tally, options), is_interrupted


def explained(report: Report, diagnoses: Mapping[str, Diagnosis], tally: Tally, options: Options) -> Report:
    found = (_looseness(o, report, diagnoses.get(o.name), tally, options) for o in loose_outcomes(report))
    return replace(report, loose=tuple(found))


def _looseness(
    outcome: Outcome, report: Report, diagnosis: Diagnosis | None, tally: Tally, options: Options
) -> Looseness:
    count, site = outcome.may - outcome.must, next(iter(outcome.sites), None)
    share = count / max(outcome.partition.trials if outcome.partition else report.trials, 1)
    causes = report.precision
    if diagnosis and diagnosis.roots:
        causes = tuple(_causes(diagnosis, site, share, tally, options))
    elif not causes:
        reason = (
            "--no-refine leaves it to the forward pass" if not options.refine else "No trace of it was made"
        )
        if diagnosis:
            reason = "The pass is too long to trace"
        message = f"Intervals neither rule {outcome.name} out nor show that it is reached. {reason}."
        causes = (Imprecision("untraced", site, share, message, _narrow(())),)
    runs = diagnosis.runs if diagnosis else ()
    offers = tuple(filter(None, (_offer(run, outcome, report, options) for run in runs)))
    rest = [run for run in runs if all(run.flag != offer.flag for offer in offers) and run.flag != "--trials"]
    return Looseness(
        outcome.name,
        count,
        causes,
        offers,
        useless=tuple(f"{run.flag} {run.value}" for run in rest if run.tried),
        untried=tuple(run.flag for run in rest if not run.tried),
    )


def _causes(
    diagnosis: Diagnosis, site: Site | None, share: float, tally: Tally, options: Options
) -> Iterator[Imprecision]:
    assert diagnosis.roots
    flaws, inputs = diagnosis.roots.flaws, tuple(Site(*at) for at in diagnosis.roots.inputs)
    # One trace cannot show that the placements of interrupts were merged.
    if is_merged := 2 * tally.losses[MERGED_PLACEMENTS] >= share * tally.trials > 0:
        yield imprecision(MERGED_PLACEMENTS, tally, options)
    if not (flaws or is_merged):
        yield Imprecision(
            "no-witness",
            site,
            share,
            "Nothing on the way here is known to lose precision, so the outcome is probably reachable, "
            "and only a witness is lacking.",
            "Take the upper bound as it is, or fix the inputs to values that you suspect.",
        )
    places = list(dict.fromkeys(flaw.at for flaw in flaws))[:MAX_CAUSES]
    for at in places:
        flaw = next(flaw for flaw in flaws if flaw.at == at)
        if losses := [loss for loss in diagnosis.losses if is_about(loss, flaw)]:
            worst = min(losses, key=lambda x: (-tally.losses[x], x.at or (), x.cause.value, x.name))
            yield imprecision(worst, tally, options)
        else:
            cause = flaw.kind.name.lower()
            yield Imprecision(cause, Site(*at) if at else site, share, *_describe(flaw, _narrow(inputs)))


def _narrow(inputs: tuple[Site, ...]) -> str:
    where = f" at {' and '.join(map(str, inputs[:MAX_INPUTS]))}" if inputs else ""
    return f"Narrow the inputs{where}, or make draws of those that have a distribution."


def _describe(flaw: Flaw, narrow: str) -> tuple[str, str]:
    """What happened, and the remedy."""
    name, related = flaw.name, "depend on the same input, but are taken to vary apart"
    match flaw.kind:
        case FlawKind.LOOP:
            return "This loop was not unrolled to its end, so its rounds were merged.", "Bound its rounds."
        case FlawKind.WRITE:
            return "Code that the analysis does not follow may have written the value.", "Add its source."
        case FlawKind.VAGUE:
            return (
                f"What {name} gives is only enclosed in a range, and no witness may pick a part of that.",
                "Give the analysis a version of it in C, or a --model.",
            )
        case FlawKind.RECURSION:
            return "This call is not followed to one function with a body.", narrow
        case FlawKind.NONLINEAR | FlawKind.LINEAR:
            return f"The operands of `{name}` {related}, so its range holds values that no run has.", narrow
        case FlawKind.JOIN:
            return (
                "Inputs decide this branch, and its two sides are merged into ranges that span both.",
                narrow,
            )
        case FlawKind.ADDRESS:
            return (
                "Inputs decide the address of this access, so the values at all its places are merged.",
                narrow,
            )
        case FlawKind.GAPS:
            subject = f"`{name}`" if name else "this conversion"
            return (
                f"The results of {subject} may leave gaps in their range, where the outcome may lie.",
                narrow,
            )
        case FlawKind.LIBM:
            return (
                f"The result of {name} is known only within the error that libm is allowed.",
                "Do not let the outcome turn on its last digits.",
            )
        case FlawKind.COMPARISON:
            return f"The two sides of this comparison {related}.", narrow
        case FlawKind.TESTS:
            return f"This condition and an earlier one {related}.", narrow
        case _:
            assert_never(flaw.kind)


def _offer(run: FlagRun, outcome: Outcome, report: Report, options: Options) -> Offer | None:
    """The bounds are those that the run would have if all its open trials fared as these did."""
    if not run.settled or (run.flag == "--effort" and run.value > MAX_EFFORT):
        return None
    upper, lower = float(not run.cleared), float(run.confirmed)
    if not report.certain:
        trials, each = run.value if run.flag == "--trials" else report.trials, outcome.may - outcome.must
        may, must = (
            outcome.may - each * run.cleared / run.tried,
            outcome.must + each * run.confirmed / run.tried,
        )
        upper = options.statistics.upper(round(may * trials / report.trials), trials)
        lower = options.statistics.lower(round(must * trials / report.trials), trials)
    if upper - lower > MAX_REMAINDER * (outcome.upper - outcome.lower):
        return None
    return Offer(run.flag, run.value, run.tried, run.cleared, run.confirmed, upper, lower)
