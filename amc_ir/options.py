"""The options of an analysis. They are checked here, once, for the command line and for Python."""

import math
import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import timedelta
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction
from typing import Any

from amc_ir import grid, notation
from amc_ir.errors import UsageError
from amc_ir.kinds import (
    ADVERSARIES,
    DEFAULT_BUDGET,
    DEFAULT_RATIO,
    ENGINE_OPTIONS,
    METHODS,
    Adversary,
    EngineOption,
    Method,
)
from amc_ir.statistics.anytime import AnytimeStatistics
from amc_ir.statistics.bounds import BOUNDS, MAX_TRIALS, Bound, Statistics
from amc_ir.statistics.statistic import Statistic
from amc_ir.tuning import DEFAULT_EFFORT, DEFAULT_STEPS

DEFAULT_TRIALS = 10_000
DEFAULT_QUANTILES = (0.5, 0.9, 0.99)
MAX_QUANTILES = 100
MAX_HORIZON = 10**18
MAX_JOBS = 1024
MAX_EFFORT = 10**6
MAX_RATIO = 10**6
MAX_SECONDS = 10**8
MAX_SEED = 2**64 - 1
# Below this, a confidence is more likely a slip than a choice.
LOW_CONFIDENCE = 0.8


@dataclass(frozen=True, slots=True, kw_only=True)
class Options:
    """Each field is the command-line option of the same name; docs/options.md describes them."""

    files: tuple[str, ...]
    include_dirs: tuple[str, ...] = ()
    defines: tuple[str, ...] = ()
    target: str | None = None
    clang: str | None = None
    clang_args: tuple[str, ...] = ()
    entry: str = "main"
    models: tuple[str, ...] = ()
    reach: tuple[str, ...] = ()
    interrupts: tuple[str, ...] = ()
    ticks: tuple[str, ...] = ()
    horizon: int | str | None = None  # ticks, or a time with its unit
    tick_length: float | None = None
    masks: tuple[str, ...] = ()
    unmasks: tuple[str, ...] = ()
    devices: tuple[str, ...] = ()
    malloc_may_fail: bool = False
    compile_commands: str | None = None

    adversary: Adversary = "all"
    method: Method = "sample"
    ratio: float = DEFAULT_RATIO
    budget: int = DEFAULT_BUDGET
    trials: int | None = None
    margin: float | None = None
    confidence: float = 0.99
    bound: Bound = "clopper-pearson"
    seed: int = 0
    unroll: int | None = None
    steps: int = DEFAULT_STEPS
    refine: bool = True
    effort: int = DEFAULT_EFFORT
    witnesses: str | None = None
    engine: EngineOption = "auto"
    jobs: int | None = None
    scheduler: str | None = None
    time_limit: float | None = None
    stop_early: bool = False
    max: Mapping[str, float] = field(default_factory=dict)
    strict: bool = False
    baseline: str | None = None
    sensitivity: bool = False
    cap: Mapping[str, float] = field(default_factory=dict)
    quantiles: tuple[float, ...] = DEFAULT_QUANTILES
    sweep: grid.Grid = field(default_factory=dict)

    @classmethod
    def checked(cls, **given: object) -> "Options":
        """Options from what a user gave, in which `None` stands for the default."""
        values = converted(given)
        if not values.get("files"):
            raise UsageError("no file to analyze; give at least one .c, .i, .ll or .bc file")
        if "trials" in values and "margin" in values:
            raise UsageError("--trials and --margin both set the number of trials; give one of them")
        if values.get("refine") is False and "witnesses" in values:
            raise UsageError("--no-refine turns off the search for witnesses; leave it out, or --witnesses")
        options = cls(**values)
        options.check_margin()
        if isinstance(options.horizon, str) and options.tick_length is None:
            raise UsageError(
                f"--horizon {options.horizon} is a time, so it needs the length of a tick, as in "
                "--tick-length 10ms; or give a number of ticks"
            )
        if (options.horizon_ticks or 0) > MAX_HORIZON:
            raise UsageError(
                f"--horizon {options.horizon} is over {MAX_HORIZON:.0e} ticks, which is the limit"
            )
        return options

    @property
    def horizon_ticks(self) -> int | None:
        """A time is rounded up, since a longer run can only reach more."""
        if not isinstance(self.horizon, str):
            return self.horizon
        return math.ceil(Fraction(notation.duration(self.horizon) or 0) / Fraction(repr(self.tick_length)))

    @property
    def statistics(self) -> Statistics:
        """A run that may stop pays for it even if it does not, or the two kinds of risk would add up."""
        may_stop = self.time_limit or (self.stop_early and self.max)
        return (AnytimeStatistics if may_stop else Statistics)(self.bound, self.confidence)

    @property
    def trial_count(self) -> int:
        by_margin = self.statistics.trials_for_margin(self.margin) if self.margin else None
        return self.trials or by_margin or DEFAULT_TRIALS

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.confidence >= LOW_CONFIDENCE:
            return ()
        risk = 1 - Decimal(repr(self.confidence))
        meant = f"did you mean {risk}?" if risk >= LOW_CONFIDENCE else "0.95 or 0.99 is usual"
        return (f"--confidence {self.confidence} lets each bound be wrong with probability {risk}; {meant}",)

    def check_margin(self) -> None:
        if self.margin and self.statistics.trials_for_margin(self.margin) is None:
            raise UsageError(f"--margin {self.margin} needs over {MAX_TRIALS:.0e} trials; widen it")

    def check_limits(self, outcomes: Collection[str], measures: Collection[str] = ()) -> None:
        """A limit must never pass by matching nothing. An outcome may have a name such as `mean(x)`."""
        for name, most in self.max.items():
            if name in outcomes:
                _probability(name, most)
            elif statistic := Statistic.named(name):
                _check_measure(f"--max {name}", statistic.measure, measures)
                if statistic.level is not None and not 0 < statistic.level < 1:
                    raise UsageError(f"--max {name}: the level must lie above p0 and below p100")
            elif name in measures:
                raise UsageError(f"--max: {name!r} is a measure; limit 'mean({name})' or 'p99({name})'")
            else:
                known = [*outcomes, *(f"{label}({each})" for each in measures for label in ("mean", "p99"))]
                raise UsageError(f"--max: the program has no outcome {name!r}; {suggestion(name, known)}")
        for name in self.cap:
            _check_measure("--cap", name, measures)

    def measure_limits(self, outcomes: Collection[str]) -> dict[str, Statistic]:
        """What each limit speaks of, if that is no outcome."""
        return {name: found for name in self.max if name not in outcomes and (found := Statistic.named(name))}


def _check_measure(flag: str, name: str, measures: Collection[str]) -> None:
    if name not in measures:
        hint = suggestion(name, measures) if measures else "no code that runs calls amc_measure"
        raise UsageError(f"{flag}: the program has no measure {name!r}; {hint}")


def converted(given: Mapping[str, object]) -> dict[str, Any]:
    """Those that are not `None`, each checked by itself."""
    names = [option.name for option in fields(Options)]
    for name in given.keys() - names:
        raise UsageError(f"there is no option {name!r}; {suggestion(name, names)}")
    return {name: _convert(name, value) for name, value in given.items() if value is not None}


def _convert(name: str, value: object) -> Any:
    flag = "--" + name.replace("_", "-")
    match name:
        case "files" | "include_dirs" | "defines" | "clang_args" | "models" | "reach" | "interrupts":
            return tuple(_text(name, item) for item in _several(value))
        case "ticks" | "masks" | "unmasks" | "devices":
            return tuple(_text(flag.removesuffix("s"), item) for item in _several(value))
        case "horizon":
            return _horizon(flag, value)
        case "target" | "clang" | "entry" | "witnesses" | "compile_commands" | "scheduler" | "baseline":
            return _text(flag, value)
        case "trials":
            return whole_number(flag, value, 1, MAX_TRIALS)
        case "seed":
            return whole_number(flag, value, 0, MAX_SEED)
        case "unroll":
            return whole_number(flag, value, 0, 10**18)
        case "steps" | "budget":
            return whole_number(flag, value, 1, 10**18)
        case "effort":
            return whole_number(flag, value, 1, MAX_EFFORT)
        case "jobs":
            return whole_number(flag, value, 1, MAX_JOBS)
        case "margin" | "confidence":
            if (share := _read(flag, notation.proportion, value)) is not None and 0 < float(share) < 1:
                return float(share)
            raise UsageError(
                f"{flag} must be a number above 0 and below 1, or a percentage, not {value!r}"
                f"{_percent_hint(value, share)}"
            )
        case "time_limit" | "tick_length":
            return seconds(flag, value, MAX_SECONDS)
        case "ratio":
            if (ratio := _read(flag, notation.number, value)) is not None and 1 < float(ratio) <= MAX_RATIO:
                return float(ratio)
            raise UsageError(f"{flag} must be a number above 1, up to {MAX_RATIO:,}, not {value!r}")
        case "method":
            return _one_of(flag, value, METHODS)
        case "adversary":
            return _one_of(flag, value, ADVERSARIES)
        case "bound":
            return _one_of(flag, value, BOUNDS)
        case "engine":
            return _one_of(flag, value, ENGINE_OPTIONS)
        case "malloc_may_fail" | "refine" | "stop_early" | "strict" | "sensitivity":
            if isinstance(value, bool):
                return value
            raise UsageError(f"{name} must be True or False, not {value!r}")
        case "max":
            return _by_name(flag, "limits", "NAME=P, such as assert=0.001", _limit, value)
        case "cap":
            return _by_name(flag, "caps", "NAME=V, such as delay=200", _cap, value)
        case "sweep":
            return grid.parse(value)
        case "quantiles":
            return _levels(flag, value)
    raise AssertionError(f"the option {name} has no check")


def _several(value: object) -> Iterable[object]:
    """One string or path stands for a list of one, never for its characters."""
    return value if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping) else [value]


def _text(option: str, value: object) -> str:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or not text or "\0" in text:
        raise UsageError(f"{option} must be given as text that is not empty, not {value!r}")
    return text


def _one_of(flag: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value.lower() not in choices:
        raise UsageError(f"{flag} must be {' or '.join(choices)}, not {value!r}")
    return value.lower()


def whole_number(flag: str, value: object, least: int, most: int) -> int:
    if (count := _read(flag, notation.count, value)) is None or not least <= count <= most:
        raise UsageError(f"{flag} must be a whole number from {least} to {most:,}, not {value!r}")
    return int(count)


def seconds(flag: str, value: object, most: float = math.inf) -> float:
    if (duration := _read(flag, notation.duration, value)) is None or not 0 < float(duration) <= most:
        limit = f", up to {most:,}" if most < math.inf else ""
        raise UsageError(
            f"{flag} must be a number of seconds above 0{limit}, or a time such as 500ms, 2m or 1h30m, "
            f"not {value!r}"
        )
    return float(duration)


def _horizon(flag: str, value: object) -> int | str:
    text = f"{value.total_seconds()!r}s" if isinstance(value, timedelta) else value
    # 10M is ten million ticks, and 10m ten minutes.
    if isinstance(text, str) and text.strip()[-1:].isalpha() and text.strip()[-1] not in "kKM":
        if (time := _read(flag, notation.duration, text)) is not None and 0 < float(time) < math.inf:
            return text.strip()
    elif (count := _read(flag, notation.count, text)) is not None and 1 <= count <= MAX_HORIZON:
        return int(count)
    raise UsageError(
        f"{flag} must be a whole number of ticks from 1 to {MAX_HORIZON:.0e}, or a time such as 90s, "
        f"1h or 1y, not {value!r}"
    )


def _read(flag: str, read: Callable[[object], Decimal | None], value: object) -> Decimal | None:
    try:
        return read(value)
    except notation.AmbiguousError as error:
        raise UsageError(f"{flag}: {value!r} is ambiguous: {error}") from error


def _percent_hint(value: object, share: Decimal | None) -> str:
    return f"; did you mean {share:f}%?" if share and 1 < share < 100 and "%" not in str(value) else ""


def _by_name(
    flag: str, plural: str, form: str, read: Callable[[str, object], float], value: object
) -> dict[str, float]:
    """From a mapping, or from texts of the `form`."""

    def split(item: object) -> tuple[str, str]:
        name, _, given = _text(flag, item).rpartition("=")
        if not name:
            raise UsageError(f"{flag} takes {form}, not {item!r}")
        return name, given

    found: dict[str, float] = {}
    for key, given in value.items() if isinstance(value, Mapping) else map(split, _several(value)):
        number = read(name := _text(flag, key), given)
        if found.setdefault(name, number) != number:
            raise UsageError(f"{flag} {name} is given twice, with different {plural}; keep one")
    return found


def _limit(name: str, given: object) -> float:
    if not Statistic.named(name):
        return _probability(name, given)
    if (most := _read(f"--max {name}", notation.proportion, given)) is None or not 0 <= float(
        most
    ) < math.inf:
        raise UsageError(f"--max {name}: the limit must be a finite number from 0, not {given!r}")
    return abs(float(most))


def _probability(name: str, given: object) -> float:
    if (most := _read(f"--max {name}", notation.proportion, given)) is None or not 0 <= most <= 1:
        hint = _percent_hint(given, most)
        if most and most > 1 and not Statistic.named(name):
            hint += f"{' A' if hint else '; a'} measure is limited as 'mean(NAME)=V' or 'p99(NAME)=V'"
        raise UsageError(
            f"--max {name}: the limit must be a probability from 0 to 1, or a percentage, not {given!r}{hint}"
        )
    return float(most)


def _cap(name: str, given: object) -> float:
    if (cap := _read(f"--cap {name}", notation.number, given)) is None or not 0 <= float(cap) < math.inf:
        raise UsageError(f"--cap {name}: the cap must be a finite number from 0, not {given!r}")
    return abs(float(cap))


def _levels(flag: str, value: object) -> tuple[float, ...]:
    """From numbers, or from texts with commas between them."""
    levels = set()
    for item in _several(value):
        for given in item.split(",") if isinstance(item, str) else [item]:
            if (level := _read(flag, notation.proportion, given)) is None or not 0 < float(level) < 1:
                raise UsageError(
                    f"{flag}: a level must be a number above 0 and below 1, or a percentage, not {given!r}"
                    f"{_percent_hint(given, level)}"
                )
            levels.add(float(level))
            if len(levels) > MAX_QUANTILES:
                raise UsageError(f"{flag} takes at most {MAX_QUANTILES} levels")
    return tuple(sorted(levels))


def suggestion(name: str, known: Collection[str]) -> str:
    by_spelling = {candidate.lower(): candidate for candidate in known}
    if close := get_close_matches(name.lower(), by_spelling, n=1):
        return f"did you mean {by_spelling[close[0]]!r}?"
    return f"choose from {', '.join(known)}"
