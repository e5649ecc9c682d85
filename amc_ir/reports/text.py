"""The report for people to read."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from decimal import ROUND_CEILING, ROUND_FLOOR
from itertools import groupby

from amc_ir.reports import changes, measure_rows, sensitivity, strategy
from amc_ir.reports.comparison import Comparison
from amc_ir.reports.horizon import per
from amc_ir.reports.report import Handler, Looseness, Outcome, Refinement, Report, Site
from amc_ir.reports.rounding import amount, percent, rounded
from amc_ir.reports.terminal import printable
from amc_ir.semantics.verdict import BUILT_IN_OUTCOMES, FAULTS, RUNTIME_ERROR

MAX_SITES = 3
MAX_LOSSES = 5
MAX_STEPS = 24
MAX_NAMES = 8
# Bounds are loose if open trials make up this part of the distance between them. The rest is sampling error.
MIN_OPEN_PART = 1 / 4

_PLACE = re.compile(r"^.*?:\d+: ")
_STOPS = {
    "time-limit": "stopped at the time limit",
    "interrupt": "interrupted",
    "settled": "stopped once the limits were settled",
}
_ENDINGS = _STOPS | {
    "ratio": "within the ratio",
    "budget": "not within the ratio when its part of --budget was spent",
    "imprecise": "the gap is what the analysis leaves undecided, and more trials will not close it",
    "negligible": "not pursued, being never seen and far below the other bounds or its limit",
}
EVIDENCE = {
    "option": "named by --interrupt",
    "attribute": "has an interrupt attribute",
    "vector-table": "stands in a vector table",
    "section": "stands in a record that the linker collects for other code",
    "name": "has a handler's name",
    "installed": "its address is written to a device",
    "volatile": "writes a volatile variable that the program reads, and may be called from outside it",
    "callback": "is handed to a function with no body, which may call it later",
}
_OTHER_ADVERSARIES = {
    "all": 'Against inputs chosen with less knowledge, only "at most" holds.',
    "past": 'Against inputs that can foresee a draw, "at most" does not hold.',
    "fixed": 'Against inputs that react to what the program does, "at most" does not hold.',
}
_BASES = {"trials": "no partition", "boxes": "boxes of draws", "chain": "a chain of merged states"}


def render(report: Report) -> str:
    shown = what_matters(report)
    paragraphs = (
        [heading(report)],
        _table(shown),
        _measures(report),
        meaning(report),
        [note for measure in report.measures for note in measure_rows.notes(report, measure)],
        _grounds(shown),
        _partitions(report, shown),
        report.advice,
        _limits(report),
        _baseline(report),
        _sensitivity(report, shown),
        _handlers(report),
        unanalyzed(report),
        _refinement(report, shown),
        _strategy(report, shown),
        _witness(report, shown),
        _precision(report),
        _handed_back(report),
        _assumptions(report),
    )
    texts = ("\n".join(map(printable, lines)) for lines in paragraphs)
    return "\n\n".join(filter(None, texts)) + "\n"


def headlines(report: Report) -> list[Outcome]:
    """For the summary of a batch: limits, the user's own outcomes, and what else is not ruled out."""

    def is_news(outcome: Outcome) -> bool:
        if outcome.name not in BUILT_IN_OUTCOMES or report.limit(outcome.name):
            return True
        return not outcome.proved and outcome.name not in FAULTS

    return list(filter(is_news, what_matters(report))) or [report.outcome(RUNTIME_ERROR)]


def what_matters(report: Report) -> list[Outcome]:
    """The user's own outcomes, then the built-in ones that tell something, with each fault last."""
    own = [outcome for outcome in report.outcomes if outcome.name not in BUILT_IN_OUTCOMES]
    usual = () if own or report.measures else ("assert", "exit")
    wanted = {RUNTIME_ERROR, *(limit.name for limit in report.limits), *usual}

    def matters(outcome: Outcome) -> bool:
        if outcome.name in wanted:
            return True
        if outcome.name == "exit":
            is_counted = report.method != "rare" and not outcome.strategy
            return outcome.may < report.trials if is_counted else outcome.upper < 0.9999
        return not outcome.proved

    return [*own, *filter(matters, map(report.outcome, BUILT_IN_OUTCOMES))]


def loose_outcomes(report: Report) -> list[Outcome]:
    """Of those that matter. A run-time error is told of by its kinds."""

    def is_loose(outcome: Outcome) -> bool:
        limit, found = report.limit(outcome.name), outcome.partition
        trials, mass = (found.trials, found.sampled) if found else (report.trials, 1)
        if outcome.may == outcome.must or outcome.name == RUNTIME_ERROR:
            return False
        if outcome.strategy and outcome.strategy.upper.basis != "all":
            return False
        if limit and mass * outcome.must <= limit.max * trials < mass * outcome.may:
            return True
        return mass * (outcome.may - outcome.must) >= MIN_OPEN_PART * (outcome.upper - outcome.lower) * trials

    return list(filter(is_loose, what_matters(report)))


def has_strategies(report: Report) -> bool:
    return any(outcome.strategy for outcome in report.outcomes)


def heading(report: Report) -> str:
    trials = f"{report.trials:,} trial{'s' * (report.trials != 1)}"
    work = "no draws, so no trials" if report.certain else f"{trials}, seed {report.seed}"
    if not (report.certain or report.trials) and report.measures:
        work = f"seed {report.seed}"  # Each measure says how many trials it had.
    flags = [strategy.label(report)] * has_strategies(report) + ["--method rare"] * (report.method == "rare")
    if flags:
        # A weaker adversary's bounds each have trials of their own.
        work = f"seed {report.seed}" if has_strategies(report) else work
        work = ", ".join(flags if report.certain else [*flags, work])
    stop = f", {_STOPS[report.stopped]}" if report.stopped else ""
    return f"{', '.join(report.files)}: {work}, {report.seconds:.1f} s{stop}"


def _table(outcomes: Sequence[Outcome]) -> Iterator[str]:
    return columns([("outcome", "at most", "at least", "where"), *map(_row, outcomes)])


def _measures(report: Report) -> Iterator[str]:
    rows = [
        (
            printable(row.name),
            amount(row.upper, ROUND_CEILING),
            amount(row.lower, ROUND_FLOOR),
            _where(row.measure.sites) if row.level is None else "",
        )
        for row in measure_rows.rows(report)
    ]
    return columns([("measure", "at most", "at least", "where"), *rows] if rows else [])


def columns(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  " + "   ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()


def _row(outcome: Outcome) -> tuple[str, str, str, str]:
    name = "  " * (outcome.name in FAULTS) + printable(outcome.name)
    if outcome.proved:
        return name, "0 (proved)", "", ""
    # The rows below that of `runtime-error` give its places, kind by kind.
    where = "" if outcome.name == RUNTIME_ERROR else _where(outcome.sites)
    return name, rounded(outcome.upper, ROUND_CEILING), rounded(outcome.lower, ROUND_FLOOR), where


def _where(sites: Sequence[Site]) -> str:
    more = f" and {len(sites) - MAX_SITES} more" if len(sites) > MAX_SITES else ""
    return ", ".join(map(str, sites[:MAX_SITES])) + more


def meaning(report: Report) -> Iterator[str]:
    if report.horizon:
        yield f"The bounds are {per(report.horizon)}, from the program's start."
    against, others = strategy.AGAINST[report.adversary], _OTHER_ADVERSARIES[report.adversary]
    if report.certain and (report.method == "rare" or has_strategies(report)):
        yield f"The bounds are certain, {against}."
        yield others
    elif report.certain and report.stopped:
        yield "The bounds are certain, but the run was stopped: between 0 and 1, an outcome is undecided."
    elif report.certain:
        yield 'The bounds are certain: "at least 1" if some input reaches an outcome, and 0 if none does.'
        if any(outcome.lower < outcome.upper for outcome in what_matters(report)):
            yield '"At most 1, at least 0" is undecided: it was neither ruled out nor shown to happen.'
    else:
        yield f"Each bound holds with {percent(report.confidence)} confidence, {against}."
        yield others
        if report.anytime:
            yield "The bounds are anytime-valid: they hold wherever the run is stopped."
    if (
        report.adversary != "all"
        and report.certain
        and not (report.method == "rare" or has_strategies(report))
    ):
        yield f"With no draws, --adversary {report.adversary} changes nothing."
    if not report.outcome(RUNTIME_ERROR).proved:
        yield "A run stops at a run-time error: the other bounds say nothing of what follows one."


def _grounds(outcomes: Sequence[Outcome]) -> Iterator[str]:
    told = [each for each in outcomes if not each.proved and each.name not in FAULTS]
    if lines := [f"  {each.name}: {strategy.basis(each.strategy)}" for each in told if each.strategy]:
        yield "What the bounds rest on:"
    yield from lines


def _strategy(report: Report, outcomes: Sequence[Outcome]) -> Iterator[str]:
    """Of the first outcome that has one."""
    for outcome in outcomes:
        if (found := outcome.strategy) and found.rows and outcome.name != RUNTIME_ERROR:
            yield f"{strategy.heading(report, outcome)}:"
            rows = [
                (str(r.site or ""), printable(r.input), r.value, printable(r.when) or "always")
                for r in found.rows
            ]
            yield from columns([("where", "input", "value", "when"), *rows])
            if found.omitted:
                yield f"  and {found.omitted:,} more that matter less"
            return


def _partitions(report: Report, outcomes: Sequence[Outcome]) -> Iterator[str]:
    lines = []
    for outcome in outcomes:
        if (found := outcome.partition) and not outcome.proved and outcome.name not in FAULTS:
            mass = rounded(found.sampled, ROUND_CEILING)
            rest = f"then {found.trials:,} trials in a region of mass {mass}" if found.trials else "certain"
            lines.append(f"  {outcome.name}: {_BASES[found.basis]}, {rest}; {_ENDINGS[found.ending]}")
    if lines:
        yield f"How the bounds were found, for a ratio of {report.provenance.options['ratio']:g}:"
    yield from lines


def _limits(report: Report) -> Iterator[str]:
    if report.limits:
        yield f"Limits, {per(report.horizon)}:" if report.horizon else "Limits:"
    for limit in report.limits:
        yield f"  {limit.name} <= {limit.max!r}: {'shown' if limit.shown else 'NOT SHOWN'}"


def _sensitivity(report: Report, outcomes: Sequence[Outcome]) -> Iterator[str]:
    if not sensitivity.is_asked_for(report):
        return
    yield f"{sensitivity.HEADING}:"
    for outcome in (told := sensitivity.told(outcomes)):
        yield f"  {outcome.name}: {outcome.sensitivity_note}".rstrip()
        if rows := [tuple(map(printable, sensitivity.row(each))) for each in outcome.sensitivity]:
            yield from (f"  {line}" for line in columns([sensitivity.HEADER, *rows[: sensitivity.MAX_ROWS]]))
        if len(rows) > sensitivity.MAX_ROWS:
            yield f"    --format json lists {len(rows) - sensitivity.MAX_ROWS:,} more that matter less."
        yield from (f"    {line}" for line in sensitivity.unestimated(outcome))
    yield from sensitivity.meaning(told, percent(report.confidence))


def _baseline(report: Report) -> Iterator[str]:
    if found := report.baseline:
        yield changes.heading(found, report.files)
        if rows := [changes.cells(changes.row(each)) for each in changes.notable(found)]:
            yield from columns([("", "before", "now", ""), *rows])
        yield from changes.basis(found)


def against_baseline(
    comparisons: Mapping[str, Comparison], gone: Sequence[str], heading: str
) -> Iterator[str]:
    """`heading` is that of the first column."""
    if comparisons:
        yield changes.totals(list(comparisons.values()), gone)
    if rows := [(printable(name), *changes.cells(row)) for name, row in changes.table(comparisons, gone)]:
        yield from columns([(heading, "", "before", "now", ""), *rows])


def _handlers(report: Report) -> Iterator[str]:
    if report.handlers:
        yield f"{handlers_heading(report)} (--interrupt NAME=0 rules one out):"
    yield from columns([(printable(h.name), str(h.site or ""), arrivals(report, h)) for h in report.handlers])


def handlers_heading(report: Report) -> str:
    has_rates = any(handler.rate for handler in report.handlers)
    return f"Interrupt handlers, {'and how often they arrive' if has_rates else 'which may run at any time'}"


def arrivals(report: Report, handler: Handler) -> str:
    """Its rate, or else why it is taken for a handler."""
    if handler.rate:
        return f"{handler.rate} in each tick"
    has_rates = any(other.rate for other in report.handlers)
    return "any number of times; " * has_rates + EVIDENCE[handler.evidence]


def unanalyzed(report: Report) -> Iterator[str]:
    if count := len(report.unanalyzed):
        names = ", ".join(report.unanalyzed[:MAX_NAMES])
        names += f" and {count - MAX_NAMES:,} more" if count > MAX_NAMES else ""
        yield f"{count:,} function{'s were' if count > 1 else ' was'} given and never analyzed: {names}."
        yield "If hardware may call one, name it with --interrupt."


def settled(refinement: Refinement) -> list[tuple[int, str]]:
    """How many trials were settled in each way. An older batch's saved state has the named fields alone."""
    steps = [(each.cleared, f"cleared by {each.by}") for each in refinement.settled]
    steps += [(each.confirmed, f"confirmed by {each.by}") for each in reversed(refinement.settled)]
    named = [(n, name.replace("_", " ")) for name, n in asdict(refinement).items() if "_by_" in name]
    return [(n, step) for n, step in steps or named if n]


def _refinement(report: Report, outcomes: Sequence[Outcome]) -> Iterator[str]:
    lines = []
    for outcome in outcomes:
        if done := [step if report.certain else f"{n:,} {step}" for n, step in settled(outcome.refinement)]:
            scope = "" if report.certain else f"of {outcome.refinement.open:,}, "
            lines.append(f"  {outcome.name}: {scope}{', '.join(done)}")
    if lines:
        yield "Left open by the forward pass:"
    yield from lines


def _witness(report: Report, outcomes: Sequence[Outcome]) -> Iterator[str]:
    """The first outcome that has one. A normal exit is no failure."""
    for outcome in outcomes:
        if (witness := outcome.witness) and outcome.name not in ("exit", RUNTIME_ERROR):
            trial = "" if report.certain or report.method == "rare" else f", from trial {witness.trial}"
            ending = ":" if witness.steps else " needs no draw and no input."
            trial = ", with inputs chosen for its own draws" if outcome.strategy else trial
            yield f"A run that reaches {outcome.name}{trial}{ending}"
            # One rare draw must not be lost among the many that went the usual way.
            runs = [(step, len(list(same))) for step, same in groupby(witness.steps)]
            if earlier := witness.omitted + sum(times for _, times in runs[:-MAX_STEPS]):
                has_interrupts = any(step.kind == "interrupt" for step in witness.steps)
                kinds = "interrupts, draws and inputs" if has_interrupts else "draws and inputs"
                yield f"  after {earlier:,} earlier {kinds} (see --witnesses):"
            yield from columns(
                [
                    (str(s.site or ""), s.kind, s.name, s.value + f" ({n:,} times)" * (n > 1))
                    for s, n in runs[-MAX_STEPS:]
                ]
            )
            yield from (f"  {caveat}" for caveat in witness.caveats)
            return


def why_loose(report: Report) -> Sequence[Looseness]:
    """Without a diagnosis, as in the saved state of an older batch, all the losses are suspect."""
    outcomes = loose_outcomes(report) if report.precision else ()
    return report.loose or [Looseness(o.name, o.may - o.must, report.precision) for o in outcomes]


def _precision(report: Report) -> Iterator[str]:
    """Outcomes that are loose for the same reasons are told of together."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for each in why_loose(report):
        name = each.outcome if report.certain else f"{each.outcome} (open in {each.open:,} trials)"
        groups.setdefault((*_causes(report, each), *(f"    {x}" for x in flag_advice(each))), []).append(name)
    if groups:
        yield "Where precision went:"
    for lines, names in groups.items():
        yield f"  {', '.join(names)}:"
        yield from lines


def _causes(report: Report, looseness: Looseness) -> Iterator[str]:
    for loss in looseness.causes[:MAX_LOSSES]:
        place = f"{loss.site}: " if loss.site else ""
        is_counted = not report.certain and loss in report.precision
        yield f"    {place}{loss.message}"
        yield f"      {f'Seen in {_share(loss.share)} of trials. ' if is_counted else ''}{loss.remedy}"
    if len(looseness.causes) > MAX_LOSSES:
        yield f"    --format json lists {len(looseness.causes) - MAX_LOSSES} more."


def flag_advice(looseness: Looseness) -> Iterator[str]:
    for offer in looseness.offers:
        lower, upper = (f"{bound:.2g}" for bound in (offer.lower, offer.upper))
        settled = offer.cleared + offer.confirmed
        yield (
            f"{offer.flag} {offer.value} helps: a trial run settled {settled} of {offer.tried} open "
            f"trial{'s' * (offer.tried > 1)}, for bounds of about {lower} to {upper}."
        )
    useless, untried = " or ".join(looseness.useless), " or ".join(looseness.untried)
    if not looseness.offers and (useless or untried):
        reasons = [f"short trial runs gained little or nothing by {useless}"] * bool(useless)
        reasons += [f"a trial run with {untried} would take too long"] * bool(untried)
        yield f"No flag was seen to help: {', and '.join(reasons)}."


def _handed_back(report: Report) -> Iterator[str]:
    if report.handed_back and not report.certain:
        total = sum(group.trials for group in report.handed_back)
        yield f"{total:,} of the trials were handed to the slower interpreter, for:"
        for group in report.handed_back[:MAX_SITES]:
            yield f"  {f'{group.site}: ' if group.site else ''}{group.message} ({group.trials:,})"


def _share(share: float) -> str:
    return "under 0.1%" if share < 0.001 else f"{100 * share:.3g}%"


def _assumptions(report: Report) -> Iterator[str]:
    if report.assumptions:
        yield "Assumptions:"
    # Firmware touches its devices on many lines. JSON lists them all.
    alike: dict[str, list[str]] = {}
    for assumption in report.assumptions:
        alike.setdefault(_PLACE.sub("", assumption), []).append(assumption)
    for first, *others in alike.values():
        if len(others) < MAX_SITES:
            yield from (f"  {each}" for each in (first, *others))
        else:
            yield f"  {first} (and at {len(others):,} more places)"
