"""Taking an amount off a counter at the end of a tick, so that the counter's states repeat.

A run then differs from the true one only in that some values lack the amounts taken so far. Most reductions
keep all else the same only until a true value wraps, and the chain has to show how unlikely that is.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Container, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import cast

from amc_ir.domains import integer_ops, integers
from amc_ir.domains.integers import Int, Integer
from amc_ir.domains.values import Value
from amc_ir.rare.slices.survey import CodePlace
from amc_ir.rare.ticks.flow import bits_of
from amc_ir.rare.ticks.variables import StateVariable, TickState


@dataclass(eq=False)
class Room:
    """The true values of some carriers must stay below `capacity`, and perhaps must not be negative.

    The chain sees reduced ones, as the operands of the `additions`. If it `overflows`, a value that leaves
    the room is a signed overflow, which ends the run.
    """

    capacity: int
    additions: Sequence[CodePlace]
    is_unsigned: bool
    overflows: bool
    forbidden: Sequence[CodePlace] = ()  # No room is left once one of these has run.
    peak: float = 0

    def note(self, value: Value, bits: int, *, is_carried: bool = True) -> None:
        lo, hi = integers.signed_bounds(value, bits) if isinstance(value, int | Int) else (-math.inf, 0)
        self.peak = math.inf if lo < 0 and self.is_unsigned and is_carried else max(self.peak, -lo, hi)

    @property
    def left(self) -> float:
        """For the sum of all amounts."""
        return self.capacity - 1 - 2 * self.peak


@dataclass(eq=False)
class Reduction(ABC):
    """The first of its `variables` gives it its name. With no `room`, it holds for ever."""

    variables: Sequence[StateVariable]
    room: Room | None

    @abstractmethod
    def apply(self, state: TickState) -> int:
        """Returns the most that it has taken off any value."""

    @property
    def name(self) -> tuple[str, StateVariable]:
        return type(self).__name__, self.variables[0]

    def without_room(self) -> "Reduction | None":
        """What can be done instead, where its room is too small."""
        return None

    @property
    def premise(self) -> "Reduction | None":
        """Another, in whose room the values must stay for this one to hold."""
        return None

    def _numbers(self, state: TickState, variable: StateVariable) -> list[Integer] | None:
        found = state.read(variable)
        for value in found if self.room else ():
            assert self.room
            self.room.note(value, bits_of(variable))
        numbers = [value for value in found if isinstance(value, int | Int)]
        return numbers if len(numbers) == len(found) else None


def applicable(
    reductions: Iterable[Reduction],
    horizon: int | None,
    unreduced: Container[Hashable],
    widened: Container[StateVariable] = (),
) -> list[Reduction]:
    """No room lasts without a horizon, nor does that of the `unreduced`. None outlives its premise."""
    found = (
        each.without_room() if each.room and (each.name in unreduced or not horizon) else each
        for each in reductions
    )
    kept = [each for each in found if each and each.variables[0] not in widened]
    return [each for each in kept if not each.premise or each.premise in kept]


def _less(value: Integer, amount: int, bits: int) -> Integer:
    result, _ = integer_ops.binary("sub", value, amount % (1 << bits), bits, False)
    assert result is not None
    return result


@dataclass(eq=False)
class Clock(Reduction):
    """A time and the stamps that were taken of it. Only their differences matter, and their remainders."""

    period: int

    def apply(self, state: TickState) -> int:
        held = {variable: self._numbers(state, variable) for variable in self.variables}
        if None in held.values():
            return 0
        lows = [
            integers.bounds(value, bits_of(variable), signed=bool(self.room))[0]
            for variable, values in held.items()
            for value in values or ()
        ]
        # Where nothing may wrap, none may become negative.
        amount = max(0, min(lows, default=0)) if self.room else next(iter(lows), 0)
        if amount := amount - amount % self.period:
            for variable, values in held.items():
                state.write(variable, [_less(value, amount, bits_of(variable)) for value in values or ()])
        return amount if self.room else 0


@dataclass(eq=False)
class Rotation(Reduction):
    """Indices of a ring of so many places. Only the distances between them matter."""

    modulus: int

    def apply(self, state: TickState) -> int:
        held = {variable: state.read(variable) for variable in self.variables}
        indices = [value for values in held.values() for value in values]
        if not all(isinstance(index, int) and index < self.modulus for index in indices):
            return 0
        if amount := next(iter(indices), 0):
            for variable, values in held.items():
                state.write(
                    variable, [(cast(int, value) - cast(int, amount)) % self.modulus for value in values]
                )
        return bool(amount)


@dataclass(eq=False)
class Truncation(Reduction):
    """Nothing looks at more than so many low `bits` of the variable."""

    bits: int

    def apply(self, state: TickState) -> int:
        (variable,), mask = self.variables, (1 << self.bits) - 1
        held = state.read(variable)
        state.write(variable, [value & mask if isinstance(value, int) else value for value in held])
        return 0


@dataclass(eq=False)
class Total(Reduction):
    """Counters that nothing looks at. They are in the slice because they may overflow.

    One that `only_grows` has a single variable, which is never set to anything but its own sum.
    """

    only_grows: bool = False
    least: int = field(default=0, init=False)  # that the latest call has taken

    def apply(self, state: TickState) -> int:
        most, lows = 0, list[int]()
        for variable in self.variables:
            if values := self._numbers(state, variable):
                spans = [integers.signed_bounds(value, bits_of(variable)) for value in values]
                most = max(most, *(max(-lo, hi) for lo, hi in spans))
                lows += (lo for lo, _ in spans)
                state.write(variable, [0] * len(values))
        self.least = min(lows, default=0)
        return most


@dataclass(eq=False)
class Saturation(Reduction):
    """Counters that grow until they are set anew, and are only compared with numbers below the `ceiling`."""

    ceiling: int
    period: int

    def apply(self, state: TickState) -> int:
        most = 0
        for variable in self.variables:
            values, bits, before = self._numbers(state, variable) or [], bits_of(variable), most
            for index, value in enumerate(values):
                lo, hi = integers.signed_bounds(value, bits)
                if hi >= self.ceiling + self.period and (lo == hi or self.period == 1):
                    top = self.ceiling + (hi - self.ceiling) % self.period
                    values[index] = integers.covering([(min(lo, top), top)], bits)
                    most, before = max(most, hi - top), -1
            if before < 0:
                state.write(variable, values)
        return most


@dataclass(eq=False)
class Lag(Reduction):
    """A stamp so far behind its clock that no test can tell how far. With no room, it becomes anything."""

    clock: StateVariable
    ceiling: int
    shift: Clock

    def without_room(self) -> Reduction:
        return replace(self, room=None)

    @property
    def premise(self) -> Reduction | None:
        """Where wrapping shows, only the clock's room says that the stamp is still behind."""
        return self.shift if self.shift.room else None

    def apply(self, state: TickState) -> int:
        (stamp,), bits = self.variables, bits_of(self.clock)
        times, values, most = state.read(self.clock), self._numbers(state, stamp) or [], 0
        if len(times) != 1 or not isinstance(now := times[0], int):
            return 0
        for index, value in enumerate(values):
            if (
                isinstance(value, int)
                and (excess := integers.to_signed((now - value) % (1 << bits), bits) - self.ceiling) > 0
            ):
                values[index] = (
                    (now - self.ceiling) % (1 << bits) if self.room else integers.top(bits_of(stamp))
                )
                most = max(most, excess)
        if most:
            state.write(stamp, values)
        return most if self.room else 0
