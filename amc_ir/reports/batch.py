"""The result of a batch."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias, get_args

from amc_ir.grid import point_name
from amc_ir.reports.report import Limit, Provenance, Report
from amc_ir.reports.sweep import PointFailure, SweepReport

Standing: TypeAlias = Literal["error", "not shown", "shown", "no limits"]
STANDINGS: tuple[Standing, ...] = get_args(Standing)


@dataclass(frozen=True, slots=True)
class BatchEntry:
    """`result` is a program's report, or why it has none. It is `reused` from an earlier batch.

    A program that is `swept` has an entry for each point.
    """

    name: str
    provenance: Provenance
    result: Report | str
    reused: bool = False
    swept: str | None = None

    @property
    def files(self) -> Sequence[str]:
        files: Sequence[str] = self.provenance.options["files"]
        return files

    @property
    def report(self) -> Report | None:
        return self.result if isinstance(self.result, Report) else None

    @property
    def standing(self) -> Standing:
        if isinstance(self.result, str):
            return "error"
        if not self.result.limits:
            return "no limits"
        return "shown" if self.result.passed else "not shown"


@dataclass(frozen=True, slots=True)
class Batch:
    entries: tuple[BatchEntry, ...]
    interrupted: bool = False
    sweeps: Mapping[str, SweepReport] = field(default_factory=dict, hash=False)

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
        )
        for each in sweep.sweep
    ]


def ruling(report: Report, limit: Limit) -> str:
    """A limit that is not shown may yet hold, unless it is exceeded."""
    if limit.shown:
        return "shown"
    return "exceeded" if report.bounds(limit.name).lower > limit.max else "not shown"
