"""The inputs that a pass is to cover: a box of them, or one point in a box."""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple, TypeAlias

from amc_ir.cfg.instructions import Havoc, Input, Kind, Load, Outside, Type
from amc_ir.domains import floats, integers, values
from amc_ir.domains.contents import ANY_BYTE, Contents
from amc_ir.domains.floats import Float, Real
from amc_ir.domains.ieee import FORMATS, greater, lesser, round_to
from amc_ir.domains.integers import Int, Integer
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import Address
from amc_ir.semantics.context import Frame, Halt, Observer
from amc_ir.semantics.table import GAMMA, MASK, Key, mix

Number: TypeAlias = Integer | Real
Corner: TypeAlias = tuple[int, ...]

FRACTION_BITS = 16
WHOLE = 1 << FRACTION_BITS
# Beyond this many, all the bytes of one input are pinned alike.
DISTINCT_BYTES = 4096
SCALAR = -1


class InputInstance(NamedTuple):
    """One execution of an input.

    Where that fills memory, it is the cell of this type at `offset`, and may be `unassigned`.
    """

    key: Key
    offset: int
    type: Type
    unassigned: bool = False


Box: TypeAlias = Mapping[InputInstance, Number]


class Aim(IntEnum):
    """How a point is picked in each input's range. In the last four, the parameter is a seed."""

    FRACTION = 0  # so many parts of WHOLE from its lower end to its upper
    NEAR = 1  # nearest to the parameter
    END_BY_SITE = 2  # either end, the same for all executions of an instruction
    END = 3
    SMALL = 4
    ANYWHERE = 5


class Pin(NamedTuple):
    """Unassigned memory stays unknown, unless `everything` is pinned."""

    aim: Aim
    parameter: int
    everything: bool = False

    def point(self, value: Number, bits: int, key: Key, site: int) -> Number:
        aim, amount = self.aim, self.parameter
        if aim > Aim.NEAR:
            noise = mix((site if aim is Aim.END_BY_SITE else key) + GAMMA * amount)
            if aim is Aim.SMALL:
                size = noise >> 8 & (1 << (noise & 7)) - 1
                aim, amount = Aim.NEAR, size if noise & 24 else -size
            else:
                aim, amount = Aim.FRACTION, noise % WHOLE if aim is Aim.ANYWHERE else noise % 2 * WHOLE
        if isinstance(value, Int):
            lo, hi = integers.signed_bounds(value, bits)
            wanted = lo + ((hi - lo) * amount >> FRACTION_BITS) if aim is Aim.FRACTION else min(amount, hi)
            rest = integers.restrict(value, [(max(lo, wanted), hi)], bits, signed=True)
            assert rest is not None
            return integers.signed_bounds(rest, bits)[0] % (1 << bits)
        if isinstance(value, Float) and value.lo <= value.hi:
            target, share, largest = float(amount), amount / WHOLE, FORMATS[min(bits, 64)].largest
            if aim is Aim.FRACTION:
                low, high = (max(-largest, min(end, largest)) for end in (value.lo, value.hi))
                target = low * (1 - share) + high * share
            return lesser(greater(round_to(target, bits), value.lo), value.hi)
        return value


LOWEST, MIDDLE, HIGHEST = (Pin(Aim.FRACTION, share) for share in (0, WHOLE // 2, WHOLE))
ZERO = Pin(Aim.NEAR, 0)
_EITHER_END = Pin(Aim.END, 0)


class Inputs(NamedTuple):
    """With a `pin` the pass is one run, which can confirm an outcome and can rule none out.

    In place of a key, the `box` may have a `site_name`, for the executions that have no limit of their own.

    The `corner` overrules the pin. It lists inputs' keys, each with its lowest bit replaced: by 1 to take
    the input's upper end, or by 0 for its lower.

    The `script` comes before both. It holds the first inputs that a run meets, one after another, each to the
    part of its range between two fractions of WHOLE. That serves the search for a witness: a pass over
    several runs may count them in any way, so it proves nothing.
    """

    box: tuple[tuple[InputInstance, Number], ...] = ()
    pin: Pin | None = None
    corner: Corner = ()
    script: tuple[tuple[int, int], ...] = ()

    @staticmethod
    def of(box: Box, pin: Pin | None = None) -> "Inputs":
        return Inputs(tuple(sorted(box.items(), key=lambda item: _order(item[0]))), pin)


def _order(choice: InputInstance) -> tuple[int, int, int, str]:
    return choice.key, choice.offset, choice.type.bits, choice.type.kind.value


def site_name(frame: Frame, site: int) -> Key:
    """The same for all executions of an instruction."""
    return frame.routine.salt + site & MASK


def cell_key(key: Key, offset: int) -> Key:
    return mix(key) + GAMMA * offset


def _part(value: Number, lo: Number, hi: Number, bits: int) -> Number:
    """Between two of its points."""
    if isinstance(value, Int) and isinstance(lo, int) and isinstance(hi, int):
        span = integers.to_signed(lo, bits), integers.to_signed(hi, bits)
        part = integers.restrict(value, [span], bits, signed=True)
        assert part is not None
        return part
    return floats.between(lo, hi) if isinstance(lo, float) and isinstance(hi, float) and lo <= hi else value


def _admitted(byte: int, excluded: bytes) -> int:
    while byte in excluded:
        byte = (byte + 1) % 256
    return byte


class InputRestriction(Observer):
    """Holds a pass to some inputs."""

    def __init__(self, inputs: Inputs) -> None:
        self.pin, self._script = inputs.pin, inputs.script
        self._corner = {key >> 1: HIGHEST if key & 1 else LOWEST for key in inputs.corner}
        self._limits: dict[Key, list[tuple[InputInstance, Number]]] = {}
        for choice, value in inputs.box:
            self._limits.setdefault(choice.key, []).append((choice, value))

    def _limits_at(self, frame: Frame, key: Key) -> list[tuple[InputInstance, Number]]:
        # Under a fixpoint one key stands for many inputs, and a box speaks of the first alone.
        return [] if frame.run.nesting.fixpoints else self._limits.get(key, [])

    def choose(self, frame: Frame, input: Input | Load | Outside, value: values.Value) -> values.Value:
        type = frame.routine.type(input.dests[0] if isinstance(input, Outside) else input.dest)
        if type.kind is Kind.POINTER:
            return value
        assert isinstance(value, int | Int | float | Float)
        key, site, part = frame.key(input.site), site_name(frame, input.site), value
        for _, limit in self._limits_at(frame, key) or self._limits_at(frame, site):
            if (common := values.meet(part, limit, type.bits)) is None:
                raise Halt
            part = common
        pin = self.pin
        if (frame.routine.name, input.site) not in frame.run.code.stateless.polled:
            part = self._one_case(frame, key, part, type.bits)
        elif pin and mix(key) & 2:  # One value for all its reads might never end a wait.
            pin = _EITHER_END
        pin = self._corner.get(key >> 1, pin)
        return pin.point(part, type.bits, key, site) if pin else part

    def _has_cases(self, frame: Frame) -> bool:
        run = frame.run
        is_scripted = run.nesting.scripted < len(self._script)
        return (is_scripted or run.meter.budget.cases.enumerates) and not run.nesting.fixpoints

    def _one_case(self, frame: Frame, key: Key, value: Number, bits: int) -> Number:
        """What the script leaves of it, and of that the value whose turn it is, if all are tried."""
        nesting, cases = frame.run.nesting, frame.run.meter.budget.cases
        if not self._has_cases(frame) or bits not in (
            range(65) if isinstance(value, int | Int) else (32, 64)
        ):
            return value
        if nesting.scripted < len(self._script):
            lo, hi = (
                Pin(Aim.FRACTION, end).point(value, bits, 0, 0) for end in self._script[nesting.scripted]
            )
            value = _part(value, lo, hi, bits)
            nesting.scripted += 1
        if not (cases.enumerates and nesting.decisions and isinstance(value, Int)):
            return value
        first, last = integers.signed_bounds(value, bits)
        if last - first >= cases.paths:
            return value
        if (chosen := nesting.decisions.decide(key, last - first + 1, first)) is None:
            nesting.decisions.has_too_many = True
            return value
        if (point := integers.meet(value, chosen % (1 << bits), bits)) is None:
            raise Halt
        return point

    def declare(self, frame: Frame, havoc: Havoc, memory: Memory, start: Address, size: int) -> None:
        # Most variables are assigned before they are read, so only those that the box names are touched.
        if self._limits_at(frame, frame.key(havoc.site)):
            self.fill(frame, havoc, memory, start, size)

    def fill(self, frame: Frame, havoc: Havoc, memory: Memory, start: Address, size: int) -> None:
        key, site, pin = frame.key(havoc.site), site_name(frame, havoc.site), self.pin
        restricted = size - havoc.exempt if havoc.excluded else 0
        if pin and (pin.everything or not havoc.unassigned):
            offsets = range(size if size <= DISTINCT_BYTES else 1)
            points = [pin.point(ANY_BYTE, 8, cell_key(key, offset), site) for offset in offsets]
            data = bytes(
                _admitted(point, havoc.excluded) if offset < restricted else point
                for offset, point in enumerate(points)
                if isinstance(point, int)
            )
            memory.writable(start.block).paste(start.offset, size, Contents.repeating(data, len(data)))
        for offset in range(0 if havoc.excluded or havoc.unassigned else min(size, DISTINCT_BYTES)):
            if not self._has_cases(frame):
                break
            cell = cell_key(key, offset) & MASK
            byte = self._one_case(frame, cell, ANY_BYTE, 8)
            memory.writable(start.block).write(
                start.offset + offset, 1, pin.point(byte, 8, cell, site) if pin else byte
            )
        for (_, offset, type, _), limit in self._limits_at(frame, site) + self._limits_at(frame, key):
            if offset + type.size <= size:
                value = pin.point(limit, type.bits, cell_key(key, offset), site) if pin else limit
                if offset < restricted:
                    if pin and type.bits == 8 and isinstance(value, int):
                        value = _admitted(value, havoc.excluded)
                    else:  # No run need have what is left of the bytes.
                        frame.run.found.whole = False
                memory.writable(start.block).write(start.offset + offset, type.size, value)
