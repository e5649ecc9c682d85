"""The result of `--sweep`. Its fields are those of the JSON report."""

from dataclasses import dataclass, field, replace

from amc_ir import grid
from amc_ir.reports.comparison import Comparison
from amc_ir.reports.report import SCHEMA, Provenance, Report


@dataclass(frozen=True, slots=True, kw_only=True)
class PointReport(Report):
    """The report of a program with each macro of `point` defined as that value."""

    point: dict[str, str] = field(hash=False)

    @property
    def error(self) -> None:
        return None


@dataclass(frozen=True, slots=True)
class PointFailure:
    """A point that could not be analyzed."""

    point: dict[str, str] = field(hash=False)
    files: tuple[str, ...]
    error: str
    provenance: Provenance
    baseline: Comparison | None = None

    @property
    def within_limits(self) -> bool:
        return False

    @property
    def passed(self) -> bool:
        return False


@dataclass(frozen=True, slots=True, kw_only=True)
class SweepReport:
    """`sweep` has a result for each point of the `macros`, of which so many are `reused` from an earlier run.

    If it is `simultaneous`, the `confidence` holds for all points together, and each report has a higher one.
    The points in `meeting` show every limit of `max`. Where there is one macro, and its values are numbers,
    `least` and `greatest` are among these; the values between them need not be.
    """

    schema: int = SCHEMA
    files: tuple[str, ...]
    macros: dict[str, tuple[str, ...]] = field(hash=False)
    seed: int
    confidence: float
    simultaneous: bool
    interrupted: bool
    reused: int
    max: dict[str, float] = field(hash=False)
    meeting: tuple[dict[str, str], ...] = field(hash=False)
    least: str | None
    greatest: str | None
    warnings: tuple[str, ...]
    sweep: tuple[PointReport | PointFailure, ...]
    gone: tuple[str, ...] = ()  # the points that only the baseline has

    @property
    def comparisons(self) -> dict[str, Comparison]:
        return {grid.label(each.point): each.baseline for each in self.sweep if each.baseline}

    @property
    def reports(self) -> tuple[PointReport, ...]:
        return tuple(each for each in self.sweep if isinstance(each, PointReport))

    @property
    def failures(self) -> tuple[PointFailure, ...]:
        return tuple(each for each in self.sweep if isinstance(each, PointFailure))

    @property
    def passed(self) -> bool:
        """Whether every point was analyzed, showed every limit, and is no worse than in the baseline."""
        return all(each.passed for each in self.sweep)

    def at(self, **point: object) -> PointReport:
        """As in `at(SIZE=4)`. A point with no report is a `KeyError`."""
        wanted = {name: str(value) for name, value in point.items()}
        for report in self.reports:
            if report.point == wanted:
                return report
        raise KeyError(wanted)

    def _repr_html_(self) -> str:
        """Each point's own table, under its name."""
        from amc_ir.reports.notebook import table

        return "".join(
            replace(each, files=(grid.label(each.point),))._repr_html_()
            if isinstance(each, PointReport)
            else table(f"{grid.label(each.point)}: not analyzed", (), (), each.error.split("\n"))
            for each in self.sweep
        )
