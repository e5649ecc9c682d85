"""As much of a report as a comparison needs, from the JSON of any version. Other fields are ignored."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import msgspec

from amc_ir import grid
from amc_ir.errors import UsageError
from amc_ir.reports.comparison import Comparison, Enclosure
from amc_ir.reports.report import SCHEMA, Source
from amc_ir.statistics.statistic import Statistic


class QuantityKey(NamedTuple):
    """An outcome may have the name of a statistic, so the name alone does not tell them apart."""

    name: str
    measure: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class ProgramResult:
    """Of one program, at one `point` of a sweep. Only a batch gives it a `name`.

    The `options` are keywords of `amc_ir.analyze`. If they are `complete`, the others had their defaults.
    A program that could not be analyzed has no `bounds`, unless its own baseline gave it some.
    """

    name: str | None
    files: tuple[str, ...]
    point: Mapping[str, str]
    bounds: Mapping[QuantityKey, Enclosure]
    options: Mapping[str, Any]
    complete: bool
    digests: frozenset[str]
    confidence: float | None
    stopped: str | None
    vacuous: bool = False

    @property
    def label(self) -> str:
        name = self.name or ", ".join(self.files)
        return grid.point_name(name, self.point) if self.point else name


class _SavedOutcome(msgspec.Struct):
    name: str
    upper: float
    lower: float
    proved: bool = False


class _SavedQuantile(msgspec.Struct):
    level: float
    lower: float
    upper: float | None


class _SavedMeasure(msgspec.Struct):
    name: str
    mean: Enclosure
    quantiles: tuple[_SavedQuantile, ...] = ()
    cap_proved: bool = False
    certain: bool = False


@dataclass(frozen=True, slots=True)
class _SavedProvenance:
    options: dict[str, Any] = field(default_factory=dict)
    sources: tuple[Source, ...] = ()


class _SavedProgram(msgspec.Struct):
    """A report, the entry of a program that has none, or a sweep of either."""

    schema: int = SCHEMA
    name: str | None = None
    files: tuple[str, ...] = ()
    point: dict[str, str] | None = None
    sweep: "tuple[_SavedProgram, ...] | None" = None
    error: str | None = None
    outcomes: tuple[_SavedOutcome, ...] = ()
    measures: tuple[_SavedMeasure, ...] = ()
    adversary: str = "all"
    seed: int | None = None
    confidence: float | None = None
    certain: bool = False
    stopped: str | None = None
    vacuous: bool = False
    provenance: _SavedProvenance = _SavedProvenance()
    baseline: Any = None


class _SavedBatch(msgspec.Struct):
    programs: tuple[_SavedProgram, ...]


def results(document: object) -> tuple[ProgramResult, ...]:
    """Of a report, a sweep or a batch. The error says what is wrong with anything else."""
    if not isinstance(document, dict) or "schema" not in document:
        is_sarif = isinstance(document, dict) and "runs" in document
        raise UsageError("it is SARIF" if is_sarif else 'it is JSON, but has no field "schema"')
    _check_schema(document["schema"])
    try:
        if "programs" in document:
            programs = msgspec.convert(document, _SavedBatch).programs
        else:
            programs = (msgspec.convert(document, _SavedProgram),)
        found = tuple(each for program in programs for each in _points(program))
    except (msgspec.ValidationError, OverflowError, UnicodeError) as error:
        raise UsageError(f"it does not fit the schema: {error}") from error
    if not found:
        raise UsageError("it holds no program")
    return found


class NewerSchema(UsageError):
    """The file may well be a report, but of a later version."""


def _check_schema(schema: object) -> None:
    if type(schema) is not int or schema < 1:
        raise UsageError('its "schema" is no version number')
    if schema > SCHEMA:
        raise NewerSchema(
            f"it has schema {schema}, and this amc-ir reads schema {SCHEMA}; "
            "upgrade amc-ir, or write the baseline again with this version"
        )


def _points(program: _SavedProgram) -> Iterator[ProgramResult]:
    for each in (program,) if program.sweep is None else program.sweep:
        _check_schema(each.schema)
        if not (files := each.files or program.files):
            raise UsageError('a program in it has no "files"')
        if not each.outcomes and each.error is None:
            raise UsageError(f'{files[0]} has no "outcomes" in it')
        if each.confidence is not None and not 0 < each.confidence < 1:
            raise UsageError(f"its confidence of {each.confidence} does not lie between 0 and 1")
        bounds: dict[QuantityKey, Enclosure] = {}
        for quantity, enclosure in _bounds(each):
            _check_bounds(quantity, enclosure)
            if bounds.setdefault(quantity, enclosure) != enclosure:
                raise UsageError(f"it has {quantity.name!r} twice, with different bounds")
        stated = {"adversary": each.adversary, "seed": each.seed, "confidence": each.confidence}
        yield ProgramResult(
            name=program.name,
            files=files,
            point=each.point or {},
            bounds=bounds,
            options=each.provenance.options or {k: v for k, v in stated.items() if v is not None},
            complete=bool(each.provenance.options),
            digests=frozenset(source.sha256 for source in each.provenance.sources if source.file in files),
            confidence=1 if each.certain and all(m.certain for m in each.measures) else each.confidence,
            stopped=each.stopped,
            vacuous=each.vacuous,
        )


def _bounds(program: _SavedProgram) -> Iterator[tuple[QuantityKey, Enclosure]]:
    for outcome in program.outcomes:
        yield QuantityKey(outcome.name), Enclosure(outcome.lower, outcome.upper, outcome.proved)
    for measure in program.measures:
        name, mean = measure.name, measure.mean
        yield QuantityKey(str(Statistic(name)), name), Enclosure(mean.lower, mean.upper, measure.cap_proved)
        for each in measure.quantiles:
            if not 0 < each.level < 1:
                raise UsageError(f"the level {each.level} of {name!r} does not lie between 0 and 1")
            yield QuantityKey(str(Statistic(name, each.level)), name), Enclosure(each.lower, each.upper)
    if not program.outcomes and program.baseline:
        # Where each report is the next one's baseline, a day of not compiling must not hide a regression.
        for change in msgspec.convert(program.baseline, Comparison).changes:
            if change.before:
                yield QuantityKey(change.name, change.measure), change.before


def _check_bounds(quantity: QuantityKey, bounds: Enclosure) -> None:
    lower, upper = bounds.lower, bounds.upper
    is_outcome = quantity.measure is None
    if not (math.isfinite(lower) and math.isfinite(upper or 0)):
        fault = "are not both finite numbers"
    elif upper is not None and lower > upper:
        fault = "are crossed"
    elif lower < 0 or (is_outcome and (upper is None or upper > 1)):
        fault = "are no probabilities" if is_outcome else "are negative"
    elif is_outcome and bounds.proved and upper:
        fault = "are not 0, though it is called proved"
    else:
        return
    raise UsageError(f"the bounds on {quantity.name!r} {fault} (lower {lower}, upper {upper})")
