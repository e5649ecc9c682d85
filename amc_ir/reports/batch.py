"""The result of a batch."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias, get_args

from amc_ir.grid import point_name
from amc_ir.reports.comparison import Comparison
from amc_ir.reports.report import Limit, Provenance, Report
from amc_ir.reports.sweep import PointFailure, SweepReport

Standing: TypeAlias = Literal["error", "not shown", "worse", "shown", "no limits"]
STANDINGS: tuple[Standing, ...] = get_args(Standing)


@dataclass(frozen=True, slots=True)
class BatchEntry:
    """`result` is a program's report, or why it has none. It is `reused` from an earlier batch.

    A program that is `swept` has an entry for each point. Where there is no report to hold the comparison
    with a baseline, it is in `lost`.
    """

    name: str
    provenance: Provenance
    result: Report | str
    reused: bool = False
    lost: Comparison | None = field(default=None, kw_only=True)
    swept: str | None = None

    @property
    def files(self) -> Sequence[str]:
        files: Sequence[str] = self.provenance.options["files"]
        return files

    @property
    def report(self) -> Report | None:
        return self.result if isinstance(self.result, Report) else None

    @property
    def comparison(self) -> Comparison | None:
        return self.report.baseline if self.report else self.lost

    @property
    def standing(self) -> Standing:
        if isinstance(self.result, str):
            return "error"
        if not self.result.within_limits:
            return "not shown"
        if self.result.is_worse:
            return "worse"
        return "shown" if self.result.limits else "no limits"


@dataclass(frozen=True, slots=True)
class Batch:
    entries: tuple[BatchEntry, ...]
    interrupted: bool = False
    sweeps: Mapping[str, SweepReport] = field(default_factory=dict, hash=False)
    gone: tuple[str, ...] = field(default=(), kw_only=True)  # since the baseline

    @property
    def comparisons(self) -> dict[str, Comparison]:
        return {entry.name: entry.comparison for entry in self.entries if entry.comparison}

    @property
    def standings(self) -> Counter[Standing]:
        return Counter(entry.standing for entry in self.entries)


def flattened(name: str, sweep: SweepReport) -> list[BatchEntry]:
    """Its points, as a batch names them."""
    return [
        BatchEntry(
            point_name(name, each.point),
            each.provenance,
            each.error if isinstance(each, PointFailure) else each,
            swept=name,
            lost=each.baseline if isinstance(each, PointFailure) else None,
        )
        for each in sweep.sweep
    ]


def ruling(report: Report, limit: Limit) -> str:
    """A limit that is not shown may yet hold, unless it is exceeded."""
    if limit.shown:
        return "shown"
    return "exceeded" if report.bounds(limit.name).lower > limit.max else "not shown"
