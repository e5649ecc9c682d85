"""The horizon in a report: what the bounds are per, and what to do where trials cannot get there."""

from collections.abc import Iterator
from decimal import Decimal

from amc_ir.horizon import HorizonCost
from amc_ir.options import Options
from amc_ir.reports.report import Horizon
from amc_ir.semantics.budget import Budget

# A kernel takes about half a minute for so many steps.
SLOW_STEPS = 3 * 10**10

_UNITS = (
    ("year", Decimal(31_536_000)), ("day", Decimal(86_400)), ("hour", Decimal(3600)), ("minute", Decimal(60)),
    ("s", Decimal(1)), ("ms", Decimal("1e-3")), ("us", Decimal("1e-6")), ("ns", Decimal("1e-9")),
)  # fmt: skip
_RARE = "--method rare need not follow each tick"


def describe(options: Options) -> Horizon | None:
    if (ticks := options.horizon_ticks) is None:
        return None
    length = options.tick_length
    return Horizon(ticks, length, length and float(ticks * Decimal(repr(length))))


def per(horizon: Horizon | None) -> str:
    """Such as "per 360,000 ticks", or "per hour (360,000 ticks of 10 ms)". Empty with no horizon."""
    if horizon is None:
        return ""
    ticks = _counted(Decimal(horizon.ticks), "tick")
    if horizon.tick_seconds is None:
        return f"per {ticks.removeprefix('1 ')}"
    length = Decimal(repr(horizon.tick_seconds))
    whole = _time(horizon.ticks * length)
    whole = "second" if whole == "1 s" else whole if whole.endswith("s") else whole.removeprefix("1 ")
    return f"per {whole} ({ticks} of {_time(length)})"


def _time(seconds: Decimal) -> str:
    """Exact, in the largest unit that needs no fraction. Seconds and their parts may have one."""
    fitting = (
        (name, size) for name, size in _UNITS if seconds >= size and (size <= 1 or _divides(size, seconds))
    )
    name, size = next(fitting, _UNITS[-1])
    return _counted(seconds / size, name) if size > 1 else f"{(seconds / size).normalize():,f} {name}"


def _divides(size: Decimal, seconds: Decimal) -> bool:
    return (seconds / size).to_integral_value() * size == seconds


def _counted(number: Decimal, noun: str) -> str:
    return f"{number.normalize():,f} {noun}{'s' * (number != 1)}"


def warn_early(cost: HorizonCost, options: Options, trials: int) -> str | None:
    """For the start of a run whose trials will take long, or will not get to the horizon."""
    if cost.steps is None:
        return None
    if not cost.is_within(Budget(options.steps)):
        return f"{cost.horizon:,} ticks are too many for sampling; {_RARE}"
    if cost.steps * cost.weight * trials < SLOW_STEPS:
        return None
    return (
        f"following {cost.horizon:,} ticks in each trial takes about {cost.steps * trials:.0e} steps in all, "
        f"which is slow; {_RARE}; or else lower --trials, or set --time-limit"
    )


def out_of_reach(cost: HorizonCost, options: Options) -> Iterator[str]:
    """Advice for a report with an outcome that is not settled."""
    if cost.steps is None:
        yield (
            "The inputs can put off the end of a tick for ever, so the horizon may not lower the "
            "bounds. Let each round of the main loop end a tick, or wait for it in an inner loop."
        )
    elif options.method != "rare" and not cost.is_within(Budget(options.steps)):
        yield (
            f"The horizon is too long for sampling: a trial would take about {cost.steps:.0e} steps, so the "
            f"bounds are those of a run with no horizon. {_RARE}."
        )
