"""The cells into which one draw is cut: their masses and their values.

A cell lies on its distribution's own axis, such as the standard normal number, not on the table's entries.
So no quantile is needed to find its values, and its mass may be far below one entry's.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext
from functools import lru_cache
from typing import Any, NamedTuple

from amc_ir.cfg.instructions import Distribution
from amc_ir.domains import floats, integers
from amc_ir.domains.pointers import Address, Pointer
from amc_ir.domains.values import Value
from amc_ir.rare.cells.masses import CONTEXT
from amc_ir.semantics import distributions, poisson
from amc_ir.semantics.distributions import LARGEST, LAST, UNIT
from amc_ir.semantics.inputs import Number

ENTRIES = LAST + 1
# Doubles hold the normal tail beyond this no more.
NORMAL_REACH = 37.0
EXPONENTIAL_REACH = 2.0**20
_LEAST_POISSON_MASS = Decimal("1e-300")
# Below this, cuts go by magnitude.
SMALL = 2.0**-16
# Stands for an infinite end, where one value is wanted.
_FAR = 2.0**10


class Cell(NamedTuple):
    axis: "Axis"
    lo: float
    hi: float

    @property
    def mass(self) -> Decimal:
        return _mass(self)

    def value(self, parameters: Sequence[Any]) -> Number:
        """Of the runs whose parameters are valid. There must be some."""
        value = self.axis.value(self.lo, self.hi, parameters)
        assert value is not None and not isinstance(value, Address | Pointer)
        return value

    def cut(self, at: float) -> tuple["Cell", "Cell"]:
        return Cell(self.axis, self.lo, at), Cell(self.axis, at, self.hi)


@lru_cache(maxsize=1 << 14)
def _mass(cell: Cell) -> Decimal:
    with localcontext(CONTEXT):
        return cell.axis.mass(cell.lo, cell.hi)


class Axis(ABC):
    @property
    def grain(self) -> float:
        """The width of the cells of the coarsest grid."""
        return 0.25

    @property
    def cuts(self) -> tuple[float, ...]:
        """Those that are wanted whatever the program does with the value."""
        return ()

    @property
    def whole(self) -> Cell:
        return Cell(self, 0.0, 1.0)

    @abstractmethod
    def value(self, lo: float, hi: float, parameters: Sequence[Any]) -> Value | None: ...

    def mass(self, lo: float, hi: float) -> Decimal:
        return Decimal(hi) - Decimal(lo)

    def middle(self, lo: float, hi: float) -> float | None:
        """Where to cut, if anywhere. Cuts of different cells fall on one grid."""
        return simplest(lo, hi)

    def point(self, at: float, *, below: bool = False) -> Cell:
        """A part that gives one value: just above this cut, or just below it."""
        at = max(-_FAR, min(at, _FAR)) if math.isinf(at) else at
        return Cell(self, at, at)


def simplest(lo: float, hi: float) -> float | None:
    """The roundest binary fraction strictly between two numbers. Toward zero and infinity it leaps."""
    if math.nextafter(lo, math.inf) >= hi:
        return None
    if lo < 0 < hi:
        return 0.0
    if hi <= 0:
        mirrored = simplest(abs(hi), -lo)
        return mirrored and -mirrored
    if hi == math.inf:
        return math.ldexp(1, math.frexp(lo)[1]) if lo >= 1 else 1.0
    if hi <= SMALL and hi > 8 * lo:
        exponent = math.frexp(hi)[1]
        return math.ldexp(1, (exponent + math.frexp(lo)[1]) // 2 - 1 if lo else max(2 * exponent, -1074))
    step = math.ldexp(1, math.frexp(hi - lo)[1])
    while not lo < (at := (lo // step + 1) * step) < hi:
        step /= 2
    return at


@dataclass(frozen=True, slots=True)
class Uniform(Axis):
    """Neighbours share an end, so the values cover the real number however it is rounded."""

    def value(self, lo: float, hi: float, parameters: Sequence[Any]) -> Value | None:
        return distributions.scaled_uniform(
            least := min(lo, LAST * UNIT), hi if lo < hi else least, *parameters
        )[0]


@dataclass(frozen=True, slots=True)
class Normal(Axis):
    @property
    def grain(self) -> float:
        return 1.0

    @property
    def whole(self) -> Cell:
        return Cell(self, -math.inf, math.inf)

    def value(self, lo: float, hi: float, parameters: Sequence[Any]) -> Value | None:
        return distributions.scaled_normal(max(lo, -LARGEST), min(hi, LARGEST), *parameters)[0]

    def mass(self, lo: float, hi: float) -> Decimal:
        if lo < 0 < hi:
            return self.mass(0.0, -lo) + self.mass(0.0, hi)
        if hi <= 0:
            lo, hi = -hi, -lo
        if (hi - lo) * max(1.0, hi) > 1 / 128:
            return Decimal(tail(lo)) - Decimal(tail(hi))
        # The tails would cancel. Simpson's rule is off by less than 10^-11 on so narrow a cell.
        heights = sum(w * math.exp(-z * z / 2) for w, z in ((1, lo), (4, (lo + hi) / 2), (1, hi)))
        return Decimal(heights / 6 / math.sqrt(math.tau)) * (Decimal(hi) - Decimal(lo))

    def middle(self, lo: float, hi: float) -> float | None:
        at = simplest(lo, hi)
        return at if at is None or lo < (at := max(-NORMAL_REACH, min(at, NORMAL_REACH))) < hi else None


def tail(z: float) -> float:
    """The chance that a standard normal number is above `z`."""
    return math.erfc(z / math.sqrt(2)) / 2


@dataclass(frozen=True, slots=True)
class Exponential(Axis):
    @property
    def grain(self) -> float:
        return 1.0

    @property
    def whole(self) -> Cell:
        return Cell(self, 0.0, math.inf)

    def value(self, lo: float, hi: float, parameters: Sequence[Any]) -> Value | None:
        return distributions.scaled_exponential(lo, hi, *parameters)[0]

    def mass(self, lo: float, hi: float) -> Decimal:
        return Decimal(-lo).exp() * Decimal(-math.expm1(lo - hi))

    def middle(self, lo: float, hi: float) -> float | None:
        return simplest(lo, hi) if lo < EXPONENTIAL_REACH else None


@dataclass(frozen=True, slots=True)
class Coin(Axis):
    """`u < p`, for a `p` from `least` to `most`. A cell holds its lower end and not its upper."""

    bits: int
    least: float
    most: float

    def value(self, lo: float, hi: float, parameters: Sequence[Any]) -> Value | None:
        least, most, _ = floats.parts(parameters[0])
        return 0 if lo >= most else 1 if hi <= least else integers.wrapped(0, 1, self.bits)

    def middle(self, lo: float, hi: float) -> float | None:
        for end in self.least, self.most:
            if lo < end < hi:
                return end
        return None if hi <= self.least or lo >= self.most else simplest(lo, hi)

    @property
    def cuts(self) -> tuple[float, ...]:
        return tuple(sorted({end for end in (self.least, self.most) if 0 < end < 1}))

    def point(self, at: float, *, below: bool = False) -> Cell:
        return Cell(self, math.nextafter(at, 0), at) if below else Cell(self, at, math.nextafter(at, 1))


@dataclass(frozen=True, slots=True)
class Die(Axis):
    """So many `faces`, counted from `first`. The axis is their remainders modulo `period`."""

    bits: int
    first: int
    faces: int
    period: int

    @property
    def grain(self) -> float:
        return self.period / 4

    @property
    def whole(self) -> Cell:
        return Cell(self, 0, self.period)

    def value(self, lo: float, hi: float, parameters: Sequence[Any]) -> Value | None:
        first, last = self.first + int(lo), self.first + int(hi) - 1
        return first % (1 << self.bits) if first == last else integers.wrapped(first, last, self.bits)

    def mass(self, lo: float, hi: float) -> Decimal:
        return Decimal(self.count(lo, hi)) / self.faces

    def middle(self, lo: float, hi: float) -> float | None:
        return simplest(lo, hi) if hi - lo > 1 else None

    def point(self, at: float, *, below: bool = False) -> Cell:
        return Cell(self, at - below, at + 1 - below)

    def count(self, lo: float, hi: float) -> int:
        """Of the faces that have these remainders."""
        start, width = int(lo), int(hi - lo)
        periods, rest = divmod(self.faces, self.period)
        return periods * width + max(0, min(rest - start, width))


@dataclass(frozen=True, slots=True)
class LooseDie(Axis):
    """A die whose ends are not known exactly, or which has too many faces. Cells end at entries."""

    bits: int

    def value(self, lo: float, hi: float, parameters: Sequence[Any]) -> Value | None:
        first = min(math.floor(lo * ENTRIES), LAST - 1)
        # A span of one entry would stand for that entry's lower end alone.
        span = first, min(LAST, max(first + 1, math.ceil(hi * ENTRIES)))
        return distributions.RULES["uniform_int"](span, self.bits, *parameters)[0]

    def middle(self, lo: float, hi: float) -> float | None:
        at = simplest(lo * ENTRIES, hi * ENTRIES) if hi - lo > UNIT else None
        return at and at * UNIT


@dataclass(frozen=True, slots=True)
class Poisson(Axis):
    """The axis is the count itself. A cell holds its lower end and not its upper."""

    bits: int
    mean: float

    @property
    def grain(self) -> float:
        return max(1.0, math.sqrt(self.mean))

    @property
    def whole(self) -> Cell:
        return Cell(self, 0, poisson.MAX_COUNT + 1)

    @property
    def _reach(self) -> int:
        """All counts from this on are one cell."""
        return len(poisson_masses(self.mean)) - 1

    def value(self, lo: float, hi: float, parameters: Sequence[Any]) -> Value | None:
        return int(lo) if hi - lo == 1 else integers.wrapped(int(lo), int(hi) - 1, self.bits)

    def mass(self, lo: float, hi: float) -> Decimal:
        return sum(poisson_masses(self.mean)[int(lo) : int(hi)], Decimal(0))

    def middle(self, lo: float, hi: float) -> float | None:
        if hi - lo <= 1 or lo >= self._reach:
            return None
        at = simplest(lo, hi if hi <= self._reach else math.inf)
        return at and min(at, self._reach)

    def point(self, at: float, *, below: bool = False) -> Cell:
        count = min(at - below, self._reach)
        return Cell(self, count, count + 1)


@lru_cache(maxsize=64)
def poisson_masses(mean: float) -> list[Decimal]:
    """Of each count, but the last is of all the rest."""
    with localcontext(CONTEXT):
        masses = [Decimal(-mean).exp()]
        while len(masses) <= mean + 1 or masses[-1] > _LEAST_POISSON_MASS:
            masses.append(masses[-1] * Decimal(mean) / len(masses))
        term, count = masses[-1], len(masses)
        while masses[-1] + (term := term * Decimal(mean) / count) != masses[-1]:
            masses[-1] += term
            count += 1
    return masses


# Beyond this, a face has too few entries for the middle one to be found with doubles.
_MAX_FACES = 1 << 40


def axis_of(distribution: Distribution, bits: int, parameters: Sequence[Any]) -> Axis | None:
    """For a draw that some run gets past. A draw whose parameters are addresses is never cut."""
    if any(isinstance(parameter, Address | Pointer) for parameter in parameters):
        return None
    match distribution:
        case "bernoulli":
            return Coin(bits, *floats.parts(parameters[0])[:2])
        case "uniform_int":
            if all(isinstance(end, int) for end in parameters):
                first, last = (integers.to_signed(end, bits) for end in parameters)
                if (faces := last - first + 1) <= _MAX_FACES:
                    return Die(bits, first, faces, faces)
            return LooseDie(bits)
        case "uniform":
            return Uniform()
        case "normal":
            return Normal()
        case "exponential":
            return Exponential()
        case "poisson":
            mean = parameters[0]
            return Poisson(bits, mean) if isinstance(mean, float) and mean else None
