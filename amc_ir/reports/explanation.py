"""One trial in detail: its draws, its invariants, and the inputs that each pass leaves."""

from collections.abc import Iterator, Mapping, Sequence

from amc_ir.cfg.instructions import Draw, Load
from amc_ir.counts.tally import Tally
from amc_ir.domains.values import Value
from amc_ir.refinement.alternation import alternate
from amc_ir.refinement.backward import RelevantInput
from amc_ir.reports.terminal import printable
from amc_ir.reports.text import columns
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Frame
from amc_ir.semantics.distributions import UNIT
from amc_ir.semantics.inputs import InputInstance
from amc_ir.semantics.invariants import Invariants, show
from amc_ir.semantics.routine import first_location
from amc_ir.semantics.verdict import RUNTIME_ERROR, Verdict, is_hidden

MAX_ROWS = 200


class _Watcher(Invariants):
    """Also lists the draws. One that is met under a fixpoint is listed once."""

    def __init__(self, analyzer: Analyzer) -> None:
        super().__init__(analyzer.code)
        self.draws: dict[int, tuple[str, ...]] = {}

    def drew(self, frame: Frame, draw: Draw, value: Value) -> None:
        run, key = frame.run, frame.key(draw.site)
        first, last = run.policy.draws.entries(frame, draw.site)
        u = f"{first * UNIT:.6f}" if first == last else "any"
        shown = show(value, frame.routine.type(draw.dest).bits, {})
        self.draws[key] = str(draw.at or frame.at or ""), draw.name, f"u = {u}", shown


def render(analyzer: Analyzer, seed: int, number: int, budget: Budget, refined: Tally | None) -> str:
    """`refined` is the tally of this one trial, after all of refinement."""
    watcher = _Watcher(analyzer)
    verdict = analyzer.trial(seed, number, budget, watcher)
    may = {site.outcome for site in verdict.may if not is_hidden(site.outcome)}
    reached = [
        (name, "reached" if name in verdict.must else "open") for name in analyzer.outcomes if name in may
    ]
    lines = [f"Trial {number}, seed {seed}", "", "Draws, in the order of the forward pass:"]
    lines += _table(list(watcher.draws.values()))
    lines += ["", "Invariants, over all rounds and calls:", *_table(_invariants(analyzer, watcher))]
    lines += ["", "After the forward pass:", *_table(reached)]
    for name, state in reached if refined else ():
        if state == "open" and name != RUNTIME_ERROR:
            lines += ["", f"Refining {name}:", *_refinement(analyzer, seed, number, budget, name)]
    if refined:
        final = [
            (n, "reached" if refined.must[n] else "open" if refined.may[n] else "ruled out")
            for n, _ in reached
        ]
        lines += ["", "After witnesses and splitting too:", *_table(final)]
    if analyzer.measures:
        lines += ["", "Measures, over all inputs:", *_table(list(_ranges(analyzer, verdict, refined)))]
    return "\n".join(map(printable, lines)) + "\n"


def _ranges(analyzer: Analyzer, verdict: Verdict, refined: Tally | None) -> Iterator[tuple[str, ...]]:
    for name in analyzer.measures:
        row = name, "{!r} to {!r} after the forward pass".format(*verdict.range_of(name))
        if refined:
            (lower,), (upper,) = refined.measures[name].lower.counts, refined.measures[name].upper.counts
            yield *row, f"{lower!r} to {upper!r} as it is counted"
        else:
            yield row


def _invariants(analyzer: Analyzer, watcher: _Watcher) -> list[tuple[str, ...]]:
    functions = analyzer.program.functions
    places = (
        (first_location(functions[name], node), name, node, text)
        for (name, node), text in watcher.texts().items()
    )
    return [
        (str(at), f"{name}, block {node}", text)
        for at, name, node, text in sorted(p for p in places if p[0] and p[3])
    ]


def _refinement(analyzer: Analyzer, seed: int, number: int, budget: Budget, outcome: str) -> Iterator[str]:
    for count, (verdict, causes, *_) in enumerate(alternate(analyzer, seed, number, budget, outcome, {}), 1):
        if all(site.outcome != outcome for site in verdict.may):
            yield f"  Forward pass {count} rules it out."
        elif outcome in verdict.must:
            yield f"  Forward pass {count} finds that all the inputs that are left reach it."
        elif causes is None:
            yield f"  Backward pass {count} leaves no input."
        elif not causes:
            yield f"  Backward pass {count} narrows no input."
        else:
            yield f"  Backward pass {count} leaves:"
            yield from ("  " + line for line in _table(_causes(causes)))


def _causes(causes: Mapping[InputInstance, RelevantInput]) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for choice, (input, before, left) in causes.items():
        name = "device" if isinstance(input, Load) else input.name
        name += f", byte {choice.offset}" if choice.offset >= 0 else ""
        shown = [show(value, choice.type.bits, {}) for value in (left, before)]
        rows.append((str(input.at or ""), name, shown[0], f"of {shown[1]}"))
    return rows


def _table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    yield from columns(rows[:MAX_ROWS])
    if not 0 < len(rows) <= MAX_ROWS:
        yield f"  and {len(rows) - MAX_ROWS:,} more" if rows else "  none"
