"""What users can ask of the trials. Options import this, so it imports nothing heavy."""

from typing import Literal, TypeAlias, get_args

EngineName: TypeAlias = Literal["python", "native"]
Wish: TypeAlias = Literal["auto", EngineName]
WISHES: tuple[Wish, ...] = get_args(Wish)

DEFAULT_EFFORT = 16

Stop: TypeAlias = Literal["time-limit", "interrupt", "settled"]

Method: TypeAlias = Literal["sample", "rare"]
METHODS: tuple[Method, ...] = get_args(Method)

DEFAULT_RATIO = 1.25
DEFAULT_BUDGET = 40_000_000

# Of an outcome under --method rare: what its bounds rest on, and why work on it ended.
Basis: TypeAlias = Literal["trials", "boxes", "chain"]
Ending: TypeAlias = Literal["ratio", "budget", "imprecise", "negligible", Stop]
