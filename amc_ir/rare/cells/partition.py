"""What any partition of the draws gives for an outcome: the mass that fails, and the mass left open."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple, Protocol, TypeAlias

from amc_ir.kinds import Basis
from amc_ir.rare.cells.axes import Cell
from amc_ir.rare.cells.masses import ALL, NOTHING
from amc_ir.rare.cells.scores import Slopes

# A set of outcomes, with a bit for each.
Mask: TypeAlias = int

END = -1


class Outcomes:
    """Those that the pre-analysis has not ruled out."""

    def __init__(self, names: Sequence[str]) -> None:
        self.bits = {name: 1 << position for position, name in enumerate(names)}
        self.every: Mask = (1 << len(names)) - 1

    def mask(self, names: Iterable[str]) -> Mask:
        return sum({self.bits.get(name, 0) for name in names})


class Shift(NamedTuple):
    """How the scopes of keys change from one draw to the next, whatever they were.

    So many are `kept`, and the last of these gains `advance` by its rounds. Each call or loop that is
    then `entered` has the site that its scope is hashed from, and what its own rounds have added.
    """

    kept: int
    advance: int
    entered: tuple[tuple[int, int], ...]


class DrawEdge(NamedTuple):
    """A draw falls in this cell, with a chance in proportion to `weight`. The `target` may be `END`."""

    weight: Decimal
    cell: Cell | None
    target: int
    shift: Shift | None


class DrawNode(NamedTuple):
    """A draw, by what its key adds to the innermost scope."""

    offset: int
    turns: Sequence[DrawEdge]


class Paths(NamedTuple):
    """Disjoint boxes of draws, as the walks from the first fork to `END`. `length` is their mean."""

    forks: Sequence[DrawNode]
    length: float


class Stratum(NamedTuple):
    """A `DrawPartition` without its paths, which would keep a whole partition in memory."""

    failing: Decimal
    open: Decimal
    error: float
    basis: Basis
    slopes: Callable[[], Slopes] | None = None


class DrawPartition(NamedTuple):
    """All that is neither `failing` nor `open` is safe. Both masses have this relative `error`.

    `paths` gives the failing part if asked for it, and else the open one. Without it, no part can be sampled.
    """

    failing: Decimal
    open: Decimal
    error: float
    basis: Basis
    paths: Callable[[bool], Paths] | None
    slopes: Callable[[], Slopes] | None = None  # under --sensitivity

    @property
    def stratum(self) -> Stratum:
        return Stratum(self.failing, self.open, self.error, self.basis, self.slopes)


# Before any partition, all the draws are open.
WHOLE = DrawPartition(
    NOTHING, ALL, 0.0, "trials", lambda _: Paths([DrawNode(0, [DrawEdge(ALL, None, END, None)])], 0.0)
)


class Explorer(Protocol):
    """Refines a partition. One that is `one_sided` has fixed the inputs, and only its `failing` counts."""

    @property
    def steps(self) -> int: ...

    @property
    def one_sided(self) -> bool: ...

    def can_help(self, wanted: Mapping[str, Decimal]) -> bool: ...

    def advance(self, wanted: Mapping[str, Decimal], steps: int) -> Iterator[tuple[str, DrawPartition]]:
        """Work for no more than about so many steps. Each wanted outcome comes with its upper bound."""
        ...
