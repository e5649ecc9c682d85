"""The closed sets of words in options and reports. Options import this, so it imports nothing heavy."""

from typing import Literal, TypeAlias, get_args

EngineName: TypeAlias = Literal["python", "native"]
EngineOption: TypeAlias = Literal["auto", EngineName]
ENGINE_OPTIONS: tuple[EngineOption, ...] = get_args(EngineOption)


Stop: TypeAlias = Literal["time-limit", "interrupt", "settled"]

Method: TypeAlias = Literal["sample", "rare"]
METHODS: tuple[Method, ...] = get_args(Method)

# Which draws the choice of an input may depend on: all of them, the earlier ones, or none.
Adversary: TypeAlias = Literal["all", "past", "fixed"]
ADVERSARIES: tuple[Adversary, ...] = get_args(Adversary)
# What one bound against a weaker adversary rests on.
Ground: TypeAlias = Literal["decision-process", "branch-and-bound", "all", "strategy", "pinned", "none"]

DEFAULT_RATIO = 1.25
DEFAULT_BUDGET = 40_000_000

# Of an outcome under --method rare: what its bounds rest on, and why work on it ended.
Basis: TypeAlias = Literal["trials", "boxes", "chain"]
Ending: TypeAlias = Literal["ratio", "budget", "imprecise", "negligible", Stop]


def gravest(*stops: Stop | None) -> Stop | None:
    """Of the reasons why parts of a run have stopped, the one to report."""
    order: tuple[Stop, ...] = "interrupt", "time-limit", "settled"
    return next((stop for stop in order if stop in stops), None)
