"""A comparison with a baseline in words, for all formats."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR
from typing import NamedTuple

from amc_ir.reports.comparison import PROGRAM_TRENDS, TRENDS, Change, Comparison, Enclosure
from amc_ir.reports.rounding import amount, percent, rounded
from amc_ir.reports.terminal import printable
from amc_ir.semantics.verdict import BUILT_IN_OUTCOMES

WORDS: Mapping[str, str] = {
    "worse": "worse",
    "better": "better",
    "changed": "changed",
    "new": "new",
    "gone": "gone",
    "indistinguishable": "cannot be told apart",
    "not-analyzed": "not analyzed",
}
_MOVES = ("worse", "better", "changed")


class ChangeRow(NamedTuple):
    name: str
    before: str
    after: str
    verdict: str


def notable(comparison: Comparison) -> list[Change]:
    """The worst first. A built-in outcome is left out if it never happens, or if it is a plain `exit`."""

    def is_notable(change: Change) -> bool:
        if change.measure or change.name not in BUILT_IN_OUTCOMES or change.verdict in _MOVES:
            return True
        sides = filter(None, (change.before, change.after))
        return not all(side.proved or (change.name == "exit" and side.upper == 1) for side in sides)

    return sorted(filter(is_notable, comparison.changes), key=lambda change: TRENDS.index(change.verdict))


def row(change: Change) -> ChangeRow:
    before, after = change.before, change.after
    verdict = WORDS[change.verdict]
    if before and after and change.verdict == "worse" and before.proved and not after.proved:
        verdict += ": proof of a cap lost" if change.measure else ": proof lost"
    return ChangeRow(change.name, span(before, change.measure), span(after, change.measure), verdict)


def span(bounds: Enclosure | None, measure: str | None) -> str:
    if bounds is None:
        return ""
    if bounds.proved and not measure:
        return "0 (proved)"
    figure = amount if measure else rounded
    lower = figure(bounds.lower, ROUND_FLOOR)
    if bounds.upper is None:
        return f"{lower} or more"
    upper = figure(bounds.upper, ROUND_CEILING)
    return lower if lower == upper else f"{lower} to {upper}"


def sentence(change: Change) -> str:
    name, before, after, verdict = row(change)
    if not (before and after):
        return f"{name} is {verdict} since the baseline."
    return f"{name} was {before} in the baseline, and is {after} ({verdict})."


def outcome(comparison: Comparison) -> str:
    """Such as "1 worse, 2 cannot be told apart"."""
    if comparison.verdict == "not-analyzed":
        return "no longer analyzed" if comparison.changes else "not analyzed"
    if comparison.verdict == "new":
        return "new, since it was not analyzed then" if comparison.program else "new"
    counts = Counter(change.verdict for change in notable(comparison))
    return ", ".join(f"{counts[t]:,} {WORDS[t]}" for t in TRENDS if counts[t]) or "no change"


def basis(comparison: Comparison) -> Iterator[str]:
    confidence = comparison.confidence
    if confidence is not None and comparison.verdict in ("worse", "better"):
        sure = "is certain" if confidence == 1 else f"holds with {percent(confidence)} confidence"
        yield f"Where the bounds do not overlap, the verdict {sure}."


def heading(comparison: Comparison, files: Sequence[str]) -> str:
    is_renamed = comparison.program not in (None, ", ".join(files))
    where = f"{comparison.program} in " * is_renamed
    return f"Against {where}the baseline {comparison.file}: {outcome(comparison)}."


def totals(comparisons: Sequence[Comparison], gone: Sequence[str]) -> str:
    """Of programs, or of the points of a sweep. Empty with no baseline."""
    counts = Counter(comparison.verdict for comparison in comparisons)
    parts = {WORDS[trend]: counts[trend] for trend in PROGRAM_TRENDS} | {"gone": len(gone)}
    text = ", ".join(f"{count:,} {words}" for words, count in parts.items() if count)
    return text and f"Against the baseline: {text}."


def table(comparisons: Mapping[str, Comparison], gone: Sequence[str]) -> list[tuple[str, ChangeRow]]:
    """By the names of programs or points: all that can be told apart from the baseline, the worst first."""
    rows = []
    for name, comparison in sorted(comparisons.items(), key=lambda c: PROGRAM_TRENDS.index(c[1].verdict)):
        if comparison.verdict in ("new", "not-analyzed"):
            rows.append((name, ChangeRow("", "", "", outcome(comparison))))
        else:
            rows += ((name, row(c)) for c in notable(comparison) if c.verdict != "indistinguishable")
    return rows + [(name, ChangeRow("", "", "", "gone")) for name in gone]


def cells(each: ChangeRow) -> tuple[str, ...]:
    """For the terminal, where capitals mark what fails."""
    return printable(each.name), each.before, each.after, each.verdict.replace("worse", "WORSE")
