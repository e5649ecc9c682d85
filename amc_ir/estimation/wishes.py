"""What users can ask of the trials. Options import this, so it imports nothing heavy."""

from typing import Literal, TypeAlias, get_args

EngineName: TypeAlias = Literal["python", "native"]
Wish: TypeAlias = Literal["auto", EngineName]
WISHES: tuple[Wish, ...] = get_args(Wish)

DEFAULT_EFFORT = 16

Stop: TypeAlias = Literal["time-limit", "interrupt", "settled"]
