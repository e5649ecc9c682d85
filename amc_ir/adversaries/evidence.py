"""What a bound against a weaker adversary rests on, and what that adversary does."""

from typing import NamedTuple

from amc_ir.cfg.instructions import Location


class PlayRow(NamedTuple):
    """The input `name` takes this `value`, `when` the run is in some round or state. Empty means always."""

    at: Location | None
    name: str
    when: str
    value: str


class Play(NamedTuple):
    """The moves that matter most, and how many more there are."""

    moves: tuple[PlayRow, ...] = ()
    omitted: int = 0


class HitCount(NamedTuple):
    """So many `hits` in so many `trials`."""

    hits: int
    trials: int


class Decision(NamedTuple):
    """An action gives the input `name` this `value`, in a state whose `variables` are (name, text) pairs."""

    at: Location | None
    name: str
    value: str
    variables: tuple[tuple[str, str], ...]
