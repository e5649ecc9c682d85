"""A short summary for a pull request, in the Markdown of GitHub and GitLab.

Users' text goes into code spans. Nothing else keeps those sites from making mentions and links of it.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR
from itertools import islice

from amc_ir import grid
from amc_ir.reports import changes, measure_rows, strategy, summary, text
from amc_ir.reports.batch import STANDINGS, Batch, BatchEntry, flattened, ruling
from amc_ir.reports.comparison import Change, Enclosure
from amc_ir.reports.horizon import per
from amc_ir.reports.report import Report
from amc_ir.reports.rounding import amount, percent, rounded
from amc_ir.reports.sweep import SweepReport
from amc_ir.reports.terminal import printable
from amc_ir.statistics.statistic import Statistic

# With these, a summary fits into the 65,536 characters of a comment on GitHub.
MAX_ROWS = 50
MAX_ITEMS = 10
MAX_NAME_LENGTH = 100
MAX_MESSAGE_LENGTH = 400


def render(report: Report) -> str:
    files = ", ".join(report.files)
    entry = BatchEntry(files, report.provenance, report)
    against = ""
    if found := report.baseline:
        against = f"Against the baseline {code(found.file)}: {changes.outcome(found)}."
        against = " ".join([against, *changes.basis(found)])
    return _paragraphs(
        f"### amc-ir: {code(files)}{_verdict([entry], report.stopped == 'interrupt')}",
        against,
        _table([entry], ""),
        f"{text.heading(report).removeprefix(f'{files}: ').capitalize()}. {' '.join(text.meaning(report))}",
        _list("Measures", [note for each in report.measures for note in measure_rows.notes(report, each)]),
        _list("Warnings", report.warnings),
        _list("Assumptions", report.assumptions, is_folded=True),
    )


def render_batch(batch: Batch) -> str:
    return _several("### amc-ir", summary.totals(batch), batch, "Program")


def render_sweep(sweep: SweepReport) -> str:
    entries = [
        replace(e, name=grid.label(p.point)) for e, p in zip(flattened("", sweep), sweep.sweep, strict=True)
    ]
    batch = Batch(tuple(entries), sweep.interrupted, gone=sweep.gone)
    return _several(f"### amc-ir: {code(', '.join(sweep.files))}", _meeting(sweep), batch, "Point")


def _meeting(sweep: SweepReport) -> str:
    count = f"{len(sweep.sweep):,} point{'s' * (len(sweep.sweep) != 1)}"
    if not sweep.max:
        return f"{count}."
    together = f"with {percent(sweep.confidence)} confidence for all together"
    least = ""
    if sweep.least is not None:
        least = f" The least {code(next(iter(sweep.macros)))} that does is {code(sweep.least)}."
    return f"The limits are met at {len(sweep.meeting):,} of {count}, {together}.{least}"


def _several(title: str, totals: str, batch: Batch, heading: str) -> str:
    entries = sorted(batch.entries, key=_urgency)
    reports = {entry.name: entry.report for entry in entries if entry.report}
    levels = sorted({r.confidence for r in reports.values() if not _is_certain(r)})
    return _paragraphs(
        f"{title}{_verdict(entries, batch.interrupted)}",
        totals,
        changes.totals(list(batch.comparisons.values()), batch.gone),
        _table(entries, heading),
        f"Each bound holds with {'at least ' * (len(levels) > 1)}{percent(levels[0])} confidence."
        if levels
        else "",
        _list("Not analyzed", [f"{e.name}: {e.result}" for e in entries if not e.report]),
        _list("Gone since the baseline", batch.gone),
        _list("Warnings", [f"{name}: {each}" for name, r in reports.items() for each in r.warnings]),
    )


def code(words: str, most: int = MAX_NAME_LENGTH) -> str:
    plain = printable(words)
    plain = plain if len(plain) <= most else f"{plain[: most - 1]}…"
    runs = {len(run) for run in re.findall("`+", plain)}
    fence = "`" * min(set(range(1, len(runs) + 2)) - runs)
    # A reader takes one space off each end, if both have one and there is more than spaces.
    pad = " " * bool(not plain or (plain.strip() and (plain[0] in "` " or plain[-1] in "` ")))
    return f"{fence}{pad}{plain}{pad if plain else ''}{fence}"


def _is_certain(report: Report) -> bool:
    return report.certain and all(measure.certain for measure in report.measures)


def _paragraphs(*texts: str) -> str:
    return "\n\n".join(filter(None, texts)) + "\n"


def _verdict(entries: Sequence[BatchEntry], is_interrupted: bool) -> str:
    reports = [entry.report for entry in entries if entry.report]
    failures = {
        "interrupted": is_interrupted,
        "not all analyzed": len(reports) < len(entries),
        "a limit is not shown": not all(report.within_limits for report in reports),
        "worse than the baseline": any(report.is_worse for report in reports),
    }
    successes = {
        "within limits": any(report.limits for report in reports),
        "nothing shown to be worse": any(report.baseline and report.baseline.changes for report in reports),
    }
    words = [each for each, holds in (failures if any(failures.values()) else successes).items() if holds]
    return f" ({', '.join(words)})" if words else ""


def _urgency(entry: BatchEntry) -> tuple[int, bool]:
    """So that what needs attention is not among the rows that are left out."""
    is_news = entry.comparison is not None and entry.comparison.verdict != "indistinguishable"
    return min(STANDINGS.index(entry.standing), STANDINGS.index("shown")), not is_news


def _table(entries: Sequence[BatchEntry], heading: str) -> str:
    rows: list[tuple[bool, str, list[str]]] = []
    for entry in entries:
        if report := entry.report:
            context = ", ".join(filter(None, (per(report.horizon), strategy.label(report))))
            name = code(entry.name) + f" {context}" * bool(context)
            rows += ((is_urgent, name, cells) for is_urgent, cells in _rows(report, is_brief=bool(heading)))
    if not rows:
        return ""
    kept = sorted(sorted(range(len(rows)), key=lambda place: not rows[place][0])[:MAX_ROWS])
    lines = [[heading, "Outcome or measure", "At least", "At most", "Limit", "Baseline", "Change"]]
    for previous, place in zip([None, *kept], kept, strict=False):
        _, name, cells = rows[place]
        lines.append(["" if previous is not None and rows[previous][1] == name else name, *cells])
    lines.insert(1, ["---", "---", "--:", "--:", "---", "--:", "---"])
    used = [n for n in range(len(lines[0])) if lines[0][n] and any(line[n] for line in lines[2:])]
    table = "\n".join(
        f"| {' | '.join(cells)} |"
        for cells in ([line[n].replace("|", r"\|") for n in used] for line in lines)
    )
    return table + f"\n\n{len(rows) - len(kept):,} more rows are in the full report." * (len(rows) > MAX_ROWS)


def _rows(report: Report, *, is_brief: bool) -> Iterator[tuple[bool, list[str]]]:
    """Each with whether it fails the run."""
    found = report.baseline
    compared = {(each.name, each.measure): each for each in found.changes} if found else {}
    outcomes = text.headlines(report) if is_brief else text.what_matters(report)
    shown: dict[tuple[str, str | None], Enclosure | None] = {
        (each.name, None): Enclosure(each.lower, each.upper, each.proved) for each in outcomes
    }
    for measure in report.measures:
        name = measure.name
        shown[str(Statistic(name)), name] = Enclosure(measure.mean.lower, measure.mean.upper)
        shown |= {
            (str(Statistic(name, q.level)), name): Enclosure(q.lower, q.upper) for q in measure.quantiles
        }
    for each in changes.notable(found) if found else ():
        if each.verdict != "indistinguishable":
            shown.setdefault((each.name, each.measure), each.after)
    limits = {_limited(report, limit.name): limit for limit in report.limits}
    for key, bounds in shown.items():
        limit, change = limits.get(key), compared.get(key)
        is_unshown, is_worse = bool(limit and not limit.shown), bool(change and change.verdict == "worse")
        ruled = f"{limit.max!r}: {_bold(ruling(report, limit), is_unshown)}" if limit else ""
        then = ["", "new"] if found and found.verdict == "new" else _then(change)
        yield is_unshown or is_worse, [code(key[0]), *_now(bounds, key[1]), ruled, *then]


def _limited(report: Report, name: str) -> tuple[str, str | None]:
    """A limit may spell `p99` as `p99.0`."""
    statistic = report.statistic(name)
    return (str(statistic), statistic.measure) if statistic else (name, None)


def _now(bounds: Enclosure | None, measure: str | None) -> Iterable[str]:
    if bounds is None:
        return "", ""
    if bounds.proved and not measure:
        return "", "0 (proved)"
    figure = amount if measure else rounded
    upper = "no bound" if bounds.upper is None else figure(bounds.upper, ROUND_CEILING)
    return figure(bounds.lower, ROUND_FLOOR), upper


def _then(change: Change | None) -> list[str]:
    if change is None:
        return ["", ""]
    row = changes.row(change)
    return [row.before, _bold(row.verdict, change.verdict == "worse")]


def _bold(words: str, is_bold: bool) -> str:
    return f"**{words}**" if is_bold else words


def _list(title: str, items: Sequence[str], *, is_folded: bool = False) -> str:
    lines = [f"- {code(' '.join(item.split()), MAX_MESSAGE_LENGTH)}" for item in islice(items, MAX_ITEMS)]
    lines += [f"- and {len(items) - MAX_ITEMS:,} more"] * (len(items) > MAX_ITEMS)
    if not (body := "\n".join(lines)):
        return ""
    if is_folded:
        return f"<details><summary>{title} ({len(items):,})</summary>\n\n{body}\n\n</details>"
    return f"{title}:\n\n{body}"
