"""Giving the program's reads of registers the values of their models."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import BOOL, Kind, Reg
from amc_ir.cfg.normal.finish import finish
from amc_ir.cfg.normal.ssa import to_ssa
from amc_ir.cfg.normal.tidy import merge_returns, tidy
from amc_ir.cfg.operands import rename, written
from amc_ir.cfg.points_to import UNKNOWN, PointsTo, instructions
from amc_ir.cfg.program import Function, Program
from amc_ir.frontend.devices.places import WIDTHS, Device
from amc_ir.frontend.devices.pointees import ANYWHERE, Pointee, Pointees
from amc_ir.frontend.devices.reads import DeviceReader
from amc_ir.frontend.models.effects.lowering import Environment
from amc_ir.semantics.verdict import Verdict
from amc_ir.semantics.waits import StatelessLoops


class WithDevices(NamedTuple):
    """`read` names the registers that the code plainly reads. Others may be found behind pointers."""

    program: Program
    read: frozenset[str] = frozenset()
    warnings: tuple[str, ...] = ()


def is_defined(device: Device, program: Program) -> bool:
    return device.variable is not None and program.globals[device.variable].image is not None


def place_devices(program: Program, devices: Sequence[Device], environment: Environment) -> WithDevices:
    return _DevicePlacement(program, devices, environment).place() if devices else WithDevices(program)


def unread_warnings(unread: Mapping[str, str], pre_analysis: Verdict) -> Iterator[str]:
    """`unread` has options, each with the outcome of a run that finds its register behind a pointer."""
    possible = {site.outcome for site in pre_analysis.may}
    for option, outcome in unread.items():
        if outcome not in possible:
            yield f"--device '{option}': nothing reads it as volatile, so it has no effect; check the address"


class _DevicePlacement:
    def __init__(self, program: Program, devices: Sequence[Device], environment: Environment) -> None:
        self._program, self._environment = program, environment
        self._pointees = Pointees(program)
        self._loads = [
            (function, i)
            for function in program.functions.values()
            for i in instructions(function)
            if isinstance(i, ir.Load)
        ]
        self._devices = [self._as_it_is_read(device) for device in devices]
        self._added: dict[str, Function] = {}
        self._read: set[str] = set()

    def place(self) -> WithDevices:
        functions = {name: self._function(function) for name, function in self._program.functions.items()}
        for model in dict.fromkeys(device.model for device in self._devices):
            self._environment.assumptions.add(
                f"each volatile read of {model.function} is {model.text.partition('=')[2].strip()}, afresh "
                "and whatever was written there; a read of some of its bytes gets those of a fresh value"
            )
        program = replace(self._program, functions={**functions, **self._added})
        return WithDevices(program, frozenset(self._read), tuple(self._warnings()))

    def _known_reads(self, device: Device) -> Iterator[tuple[ir.Load, ir.Type, int]]:
        """With the type and the offset of each."""
        for function, i in self._loads:
            type = function.slots[i.dest].type
            for variable, offset in self._pointees.of(function.name, i.pointer):
                if variable == device.variable and offset is not None and device.overlaps(offset, type.size):
                    yield i, type, offset

    def _as_it_is_read(self, device: Device) -> Device:
        """With no declaration, the widest read at its address shows a register's type."""
        types = [type for _, type, offset in self._known_reads(device) if offset == device.offset]
        widest = max(
            (t for t in types if t.size in WIDTHS and t.size <= device.room), key=_size, default=None
        )
        if device.is_declared or not widest:
            return device
        if widest.kind is Kind.FLOAT:
            return replace(device, width=widest.size, is_real=True)
        return replace(device, width=max(device.width, widest.size))

    def _warnings(self) -> Iterator[str]:
        for device in self._devices:
            reads, option = list(self._known_reads(device)), f"--device '{device.model.text}'"
            if plain := [i for i, _, _ in reads if not self._is_volatile(i, device)]:
                where = f" at {plain[0].at}" if plain[0].at else ""
                yield f"{option}: the read{where} is not volatile, so the model does not hold for it"
            widest = max((type.size for _, type, _ in reads), default=WIDTHS[-1])
            is_cut = not device.is_real and not device.model.fits_in(widest)
            if is_cut and (device.is_repeated or all(offset == device.offset for _, _, offset in reads)):
                yield f"{option}: its values do not fit the {8 * widest} bits that are read, and are cut"

    def _is_volatile(self, i: ir.Load | ir.Copy, device: Device) -> bool:
        """Clang leaves the flag off some reads of a whole struct."""
        span = self._program.globals[device.variable].volatile if device.variable else range(0)
        return i.volatile or (bool(span) and device.overlaps(span.start, len(span)))

    def _function(self, function: Function) -> Function:
        draft = Draft(function.name, self._program.target)
        draft.slots, draft.sites = list(function.slots), function.sites
        blocks = []
        for block in function.blocks:
            draft.node = draft.block()
            for i in block.instructions:
                draft.at = i.at
                if isinstance(i, ir.Load):
                    self._load(draft, function, i)
                else:
                    draft.emit(i)
                if isinstance(i, ir.Copy):
                    self._copy(draft, i)
            blocks.append(replace(block, instructions=tuple(draft.blocks[draft.node].instructions)))
        if len(draft.slots) == len(function.slots):
            return function
        return finish(replace(function, slots=tuple(draft.slots), blocks=tuple(blocks), sites=draft.sites))

    def _load(self, draft: Draft, function: Function, i: ir.Load) -> None:
        type = draft.type_of(i.dest)
        if not (devices := self._candidates(draft.name, i, i.pointer, type.size)):
            draft.emit(i)
            return
        (variable, offset), *others = pointees = self._pointees.of(draft.name, i.pointer)
        whole = self._program.globals.get(variable or "")
        is_one_array = devices[0].is_repeated and whole and devices[0].width == whole.size
        if others or not (offset is not None or is_one_array):
            self._load_by_address(draft, function, i, devices, pointees)
            return
        self._read.update(device.model.function for device in devices)
        if offset is None or (whole and whole.size is not None and offset + type.size > whole.size):
            draft.emit(replace(i, dest=draft.register(type)))  # It may fault.
        elif is_defined(devices[0], self._program):
            draft.emit(ir.LateWrite())  # Such a read may be the end of a wait.
        value = DeviceReader(draft, self._program, devices, self._environment).read(
            variable, offset or 0, type
        )
        emitted = draft.blocks[draft.node].instructions
        assert written(emitted[-1]) == (value,)
        emitted[-1] = rename(emitted[-1], lambda reg: reg, lambda _: i.dest)

    def _load_by_address(
        self,
        draft: Draft,
        function: Function,
        i: ir.Load,
        devices: list[Device],
        pointees: frozenset[Pointee],
    ) -> None:
        """The load stays next to its uses, so that guards can still narrow ordinary memory."""
        type = draft.type_of(i.dest)
        kinds = {each.variable is None for each in pointees} | {each.variable is None for each in devices}
        if ANYWHERE in pointees:
            has_objects = bool(self._points_to.targets(draft.name, i.pointer) - {UNKNOWN})
            kinds = {each.variable is None for each in devices} | {True, not has_objects}
        # A draw would keep a poll from being solved at once, even if it is of another register.
        encloses = (draft.name, i.site) in self._polled and not self._is_likely(
            function, i, devices, pointees
        )
        helper, is_new = self._helper(
            f"{type}{' polled' * encloses}{' or memory' * (len(kinds) > 1)}", devices
        )
        if is_new:
            reader = DeviceReader(helper, self._program, devices, self._environment, encloses=encloses)
            reader.look_up(type, meets_both_kinds=len(kinds) > 1)
            self._add(helper)
        is_device, modelled, plain = draft.register(BOOL), draft.register(type), draft.register(type)
        draft.emit(
            ir.Call((is_device, modelled), draft.address(helper.name), (i.pointer,), None, draft.site())
        )
        draft.emit(replace(i, dest=plain))
        draft.emit(ir.Select(i.dest, is_device, modelled, plain))

    def _copy(self, draft: Draft, i: ir.Copy) -> None:
        size = draft.slots[i.size].constant
        most = size if isinstance(size, int) else 1 << draft.target.pointer_bits
        if devices := self._candidates(draft.name, i, i.source, most):
            helper, is_new = self._helper("copy", devices)
            if is_new:
                DeviceReader(helper, self._program, devices, self._environment).patch_copy()
                self._add(helper)
            draft.emit(
                ir.Call((), draft.address(helper.name), (i.target, i.source, i.size), None, draft.site())
            )

    def _helper(self, purpose: str, devices: Sequence[Device]) -> tuple[Draft, bool]:
        """An empty function, and whether none of its name exists yet."""
        places = " ".join(f"{device.variable or ''}+{device.offset:#x}" for device in devices)
        name = f"<{purpose} at {places}>"
        return Draft(name, self._program.target), name not in self._added

    def _add(self, helper: Draft) -> None:
        merge_returns(helper)
        tidy(helper)
        self._added[helper.name] = to_ssa(helper)

    def _candidates(self, function: str, i: ir.Load | ir.Copy, pointer: Reg, size: int) -> list[Device]:
        """The registers that it may read."""

        def may_read(device: Device, pointee: Pointee) -> bool:
            if pointee != ANYWHERE:
                is_near = pointee.offset is None or device.overlaps(pointee.offset, size)
                return pointee.variable == device.variable and is_near
            if device.variable is None:
                return True
            targets = self._points_to.targets(function, pointer)
            return device.variable in targets or (
                UNKNOWN in targets and device.variable in self._points_to.escaped
            )

        devices = [device for device in self._devices if self._is_volatile(i, device)]
        pointees = self._pointees.of(function, pointer) if devices else ()
        return [device for device in devices if any(may_read(device, pointee) for pointee in pointees)]

    def _is_likely(
        self, function: Function, i: ir.Load, devices: list[Device], pointees: frozenset[Pointee]
    ) -> bool:
        """A guess: whether the program has the address that a struct would need for this member to be one."""
        offset = next(
            (o for o in instructions(function) if isinstance(o, ir.Offset) and o.dest == i.pointer), None
        )
        if (
            ANYWHERE not in pointees
            or any(device.variable for device in devices)
            or (offset and offset.terms)
        ):
            return True
        member, size = offset.constant if offset else 0, function.slots[i.dest].type.size
        return any(device.overlaps(base + member, size) for device in devices for base in self._numbers)

    @cached_property
    def _numbers(self) -> set[int]:
        """The constants that may be addresses."""
        target = self._program.target
        found = {
            s.constant
            for f in self._program.functions.values()
            for s in f.slots
            if isinstance(s.constant, int)
        }
        size = target.pointer.size
        for variable in self._program.globals.values():
            for start, part in variable.image or ():
                if isinstance(part, bytes):
                    padded = bytes(start % size) + part + bytes(size)
                    words = (padded[at : at + size] for at in range(0, len(padded) - size, size))
                    found.update(
                        int.from_bytes(word, "big" if target.big_endian else "little") for word in words
                    )
        return found

    @cached_property
    def _points_to(self) -> PointsTo:
        return PointsTo(self._program, [self._program.start, *self._program.handlers])

    @cached_property
    def _polled(self) -> set[tuple[str, int]]:
        return StatelessLoops(self._program).polled


def _size(type: ir.Type) -> int:
    return type.size
