"""What a read of a register gives, and the functions that tell as the program runs whether it is one."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.externals import ExternalCall
from amc_ir.cfg.instructions import (
    BOOL,
    DOUBLE,
    Apply,
    Extent,
    Havoc,
    Kind,
    Reach,
    Reg,
    Return,
    Store,
    Type,
    integer,
)
from amc_ir.cfg.program import Program, Symbol
from amc_ir.frontend.devices.places import Device
from amc_ir.frontend.models.effects.lowering import LONG_LONG, Environment, Lowering, vague
from amc_ir.frontend.models.user import Model
from amc_ir.semantics.verdict import hidden

# A real number is held within this before it is made whole, so that the conversion is defined.
_FAR = 2.0**62


def read_of(model: Model) -> str:
    """The outcome of a run that finds the device behind a pointer."""
    return hidden(f"read of {model.function}")


class DeviceReader:
    """Emits at the draft's cursor. Where it `encloses`, a register has any value, and no witness picks it."""

    def __init__(
        self,
        draft: Draft,
        program: Program,
        devices: Sequence[Device],
        environment: Environment,
        *,
        encloses: bool = False,
    ) -> None:
        self.draft, self._program, self._devices = draft, program, devices
        self._environment, self._encloses = environment, encloses

    def touched(self, variable: str | None, offset: int, size: int) -> list[Device]:
        return [each for each in self._devices if each.variable == variable and each.overlaps(offset, size)]

    def read(self, variable: str | None, offset: int, type: Type) -> Reg:
        """At a place that touches some register. The last instruction gives the result."""
        draft, size, whole = self.draft, type.size, integer(8 * type.size)
        first, *_ = touched = self.touched(variable, offset, size)
        is_own = first.offset == offset and (size == first.width or not first.is_declared)
        if first.is_repeated and first.offset <= offset <= first.offset + first.width - size:
            return self._value(first, type)
        has_its_type = first.is_real == (type.kind is Kind.FLOAT) or not (first.is_real or first.is_declared)
        if is_own and has_its_type and first.width <= size <= first.room:
            return self._value(first, type)
        parts, rest = [], (1 << whole.bits) - 1
        for device in touched:
            width = (
                device.width
                if device is not first or not is_own
                else max(device.width, min(size, device.room))
            )
            start, stop = max(offset, device.offset), min(offset + size, device.offset + width)
            if device.is_repeated:
                part = vague(draft, integer(8 * (stop - start)), device.model.function)
            else:
                part = self._bytes(self._image(device, width), start - device.offset, stop - start)
            shift = self._shift(size, start - offset, stop - start)
            part = draft.convert(part, whole, signed=False)
            parts.append(draft.binary("shl", part, draft.constant(whole, shift)) if shift else part)
            rest &= ~((1 << 8 * (stop - start)) - 1 << shift)
        if rest:
            others = draft.load(self._address(variable, offset), whole, volatile=True)
            parts.append(draft.binary("and", others, draft.constant(whole, rest)))
        value = parts.pop(0)
        for part in parts:
            value = draft.binary("or", value, part)
        return value if type == whole else draft.cast("bitcast", value, type)

    def _value(self, device: Device, type: Type) -> Reg:
        draft, name = self.draft, device.model.function
        if self._encloses:
            return vague(draft, type, name)
        result = type if type.kind is Kind.INTEGER and type.bits <= 64 else integer(32)
        value = device.model.value(
            Lowering(draft, ExternalCall(name, (), (result,), {}), name, self._environment)
        )
        if draft.type_of(value) == DOUBLE and type.kind is not Kind.FLOAT:
            for function, limit in ("fmax", -_FAR), ("fmin", _FAR):
                held = draft.register(DOUBLE)
                draft.emit(Apply(held, function, (value, draft.double(limit))))
                value = held
            value = draft.convert(value, LONG_LONG)
        return draft.convert(value, type)

    def _image(self, device: Device, width: int) -> Reg:
        """The register's bytes, as one number."""
        if device.is_real:
            return self.draft.cast(
                "bitcast", self._value(device, Type(Kind.FLOAT, 8 * width)), integer(8 * width)
            )
        return self._value(device, integer(8 * width))

    def _shift(self, size: int, start: int, length: int) -> int:
        return 8 * (size - start - length if self.draft.target.big_endian else start)

    def _bytes(self, image: Reg, start: int, length: int) -> Reg:
        draft, type = self.draft, self.draft.type_of(image)
        if shift := self._shift(type.size, start, length):
            image = draft.binary("lshr", image, draft.constant(type, shift))
        return draft.convert(image, integer(8 * length))

    def _address(self, variable: str | None, offset: int) -> Reg:
        return self.draft.constant(
            self.draft.target.pointer, Symbol(variable, offset) if variable else offset
        )

    # As the program runs

    def look_up(self, type: Type, *, meets_both_kinds: bool) -> None:
        """The body of a function from a pointer to whether it leads to a register, and what that gives.

        No comparison can tell that an object does not lie at a fixed address. Where a pointer may be of
        either kind, its `Extent` must fit first.
        """
        draft, size = self.draft, type.size
        draft.parameters, draft.results = [pointer := draft.register(draft.target.pointer)], [BOOL, type]
        for device in self._devices:
            first, count = device.offset - size + 1, device.width + size - 1
            if device.is_repeated:
                distance = self._distance(device, pointer)
                with self._when(self._within(distance, 0, device.width - size + 1)):
                    element = draft.offset(self._address(device.variable, device.offset), 0, [(distance, 1)])
                    with self._when(draft.compare("eq", pointer, element)):
                        self._give([device], self._value(device, type))
            is_near = draft.constant(BOOL, 1)
            if meets_both_kinds and self._end(device.variable) is not None:
                is_near = self._within(self._distance(device, pointer), 1 - size, count)
            starts: Sequence[int] = range(first, first + count)
            if device.is_repeated:  # Only reads across its ends are left.
                starts = sorted({*starts[: size - 1], *starts[len(starts) - size + 1 :]})
            with self._when(is_near):
                for start in (s for s in starts if self._can_read(device.variable, s, size)):
                    with self._when(draft.compare("eq", pointer, self._address(device.variable, start))):
                        touched = self.touched(device.variable, start, size)
                        self._give(touched, self.read(device.variable, start, type))
        draft.end(Return((draft.constant(BOOL, 0), draft.constant(type, 0))))

    def patch_copy(self) -> None:
        """The body of a function that follows a `Copy`, and stores what the registers in its source give."""
        draft, words = self.draft, self.draft.target.size_type
        target, source = draft.register(draft.target.pointer), draft.register(draft.target.pointer)
        draft.parameters = [target, source, size := draft.register(words)]
        for device in self._devices:
            place, more = (
                self._address(device.variable, device.offset),
                draft.constant(words, device.width - 1),
            )
            distance = draft.binary("sub", draft.constant(words, 0), self._distance(device, source))
            last = draft.binary("add", distance, more)
            with (
                self._when(draft.compare("ult", last, draft.binary("add", size, more))),
                self._when(draft.compare("eq", draft.offset(source, 0, [(distance, 1)]), place)),
            ):
                self._note(device)
                if device.is_repeated:
                    draft.emit(Havoc(target, size, device.model.function, draft.site(), vague=True))
                else:
                    self._patch(device, target, distance, size)
        draft.end(Return(()))

    def _patch(self, device: Device, target: Reg, distance: Reg, size: Reg) -> None:
        draft, image = self.draft, self._image(device, device.width)
        at = [
            draft.binary("add", distance, draft.constant(draft.type_of(size), n)) for n in range(device.width)
        ]
        is_copied = [draft.compare("ult", each, size) for each in at]
        for number in range(device.width):
            with self._when(is_copied[number]):
                draft.emit(
                    Store(draft.offset(target, 0, [(at[number], 1)]), self._bytes(image, number, 1), True)
                )
        with self._when(is_copied[0]), self._when(is_copied[-1]):  # A range is better kept in one piece.
            draft.emit(Store(draft.offset(target, 0, [(distance, 1)]), image, True))

    def _give(self, devices: Sequence[Device], value: Reg) -> None:
        for device in devices:
            self._note(device)
        self.draft.end(Return((self.draft.constant(BOOL, 1), value)))
        self.draft.node = self.draft.block()

    def _note(self, device: Device) -> None:
        if not self._encloses:
            self.draft.emit(Reach(read_of(device.model), self.draft.constant(BOOL, 1)))

    def _end(self, variable: str | None) -> int | None:
        return self._program.globals[variable].size if variable else 1 << self.draft.target.pointer_bits

    def _can_read(self, variable: str | None, start: int, size: int) -> bool:
        end = self._end(variable)
        return start >= (variable is None) and (end is None or start + size <= end)

    def _distance(self, device: Device, pointer: Reg) -> Reg:
        """From the register to the pointer, if both are addresses, or both lie in its variable."""
        draft = self.draft
        extents = [draft.register(draft.target.size_type) for _ in range(2)]
        for extent, each in zip(
            extents, (self._address(device.variable, device.offset), pointer), strict=True
        ):
            draft.emit(Extent(extent, each))
        return draft.binary("sub", *extents)

    def _within(self, number: Reg, first: int, count: int) -> Reg:
        draft, type = self.draft, self.draft.type_of(number)
        moved = draft.binary("sub", number, draft.constant(type, first)) if first else number
        return draft.compare("ult", moved, draft.constant(type, max(0, count)))

    @contextmanager
    def _when(self, condition: Reg) -> Iterator[None]:
        with Lowering(self.draft, ExternalCall("", (), (), {}), "", self._environment).when(condition):
            yield
