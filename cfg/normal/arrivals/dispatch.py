"""The interrupt controller, as variables and functions of the program.

For each handler, `pending` counts the arrivals that have yet to run. Of those, the `overdue` ones are from
earlier ticks, and run as soon as interrupts are enabled. A group is `awake` if it has missed a moment, as
it does while they are disabled.

Where the order of draws and inputs is kept, a tick starts with the most arrivals that `any_int` allows, and
those that need not come are withdrawn at its end. So their number is decided as the tick goes.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import (
    BOOL,
    BYTE,
    Assume,
    Call,
    Draw,
    Move,
    Outside,
    Reg,
    Return,
    Store,
    Type,
    integer,
)
from amc_ir.cfg.normal.arrivals.editing import call, doubt, label, moment, require, when
from amc_ir.cfg.normal.arrivals.groups import HandlerGroup, may_draw
from amc_ir.cfg.normal.sharing import Sharing
from amc_ir.cfg.program import Global, Program, Symbol
from amc_ir.cfg.timing import ARRIVALS, MASKED, TICKS, Rate, runner, withdrawal

COUNT = integer(64)
# Spreads the ticks over the 64-bit numbers, so that counts within them do not collide.
_TICK_STRIDE = 0xD1B54A32D192ED03


class ControlVariable(NamedTuple):
    name: str
    type: Type
    offset: int = 0

    def address(self, draft: Draft) -> Reg:
        return draft.constant(draft.target.pointer, Symbol(self.name, self.offset))

    def get(self, draft: Draft) -> Reg:
        return draft.load(self.address(draft), self.type)

    def is_set(self, draft: Draft) -> Reg:
        return draft.nonzero(self.get(draft))

    def is_clear(self, draft: Draft) -> Reg:
        return draft.compare("eq", self.get(draft), draft.constant(self.type, 0))

    def put(self, draft: Draft, value: Reg) -> None:
        draft.emit(Store(self.address(draft), value))

    def set(self, draft: Draft, number: int) -> None:
        self.put(draft, draft.constant(self.type, number))

    def add(self, draft: Draft, number: int) -> None:
        self.put(draft, draft.binary("add", self.get(draft), draft.constant(self.type, number)))

    def count_down(self, draft: Draft) -> None:
        """Where it is a range, its lower end stays at 0."""
        one = draft.constant(self.type, 1)
        self.put(draft, draft.binary("sub", draft.binary("umax", self.get(draft), one), one))


_MASK, _TICKS = ControlVariable(MASKED, BYTE), ControlVariable(TICKS, COUNT)


class InterruptController:
    """Its methods write code at a draft's cursor. `drafts` and `globals` have what that code needs."""

    # The name of the block through which a torn copy passes.
    BUFFER = "<buffer>"

    def __init__(
        self,
        program: Program,
        sharing: Sharing,
        groups: Sequence[HandlerGroup],
        *,
        keeps_order: bool,
        withdraws: bool,
    ) -> None:
        self._program, self._sharing, self.groups = program, sharing, groups
        self.keeps_order, self._withdraws = keeps_order, withdraws
        # Whether the adversary may learn something by letting a handler strike.
        self.strikes_reveal = keeps_order and any(map(self._draws, program.rates))
        self.drafts: dict[str, Draft] = {}
        self.globals: dict[str, Global] = {}
        self._counters: list[ControlVariable] = []
        self.has_mask = bool(program.entered_masked) or any(MASKED in u.writes for u in sharing.uses.values())
        for name, type in (MASKED, BYTE), (TICKS, COUNT):
            if name not in program.globals:
                self._variable(name, type)
        for group in groups:
            self._define_offer(group)
            for handler in group.handlers:
                self._define_runner(group, handler)

    def _variable(self, name: str, type: Type) -> ControlVariable:
        self.globals[name] = Global(name, type.size, type.size, ())
        return ControlVariable(name, type)

    def _field(self, handler: str, type: Type, offset: int) -> ControlVariable:
        """A handler's variables are one object, which a state saves and restores at the price of one."""
        name = f"<state of {handler}>"
        self.globals[name] = Global(name, 3 * COUNT.size, COUNT.size, ())
        return ControlVariable(name, type, offset)

    def _pending(self, handler: str) -> ControlVariable:
        return self._field(handler, COUNT, 0)

    def _overdue(self, handler: str) -> ControlVariable:
        return self._field(handler, COUNT, 8)

    def _running(self, handler: str) -> ControlVariable:
        return self._field(handler, BYTE, 16)

    def _serial(self, handler: str) -> ControlVariable:
        return self._variable(f"<serial {handler}>", COUNT)

    def _awake(self, group: HandlerGroup) -> ControlVariable:
        return self._field(group.handlers[0], BYTE, 17)

    def _is_maskable(self, handler: str) -> bool:
        return self.has_mask and handler not in self._program.unmaskable

    def _draws(self, handler: str) -> bool:
        return may_draw(self._program, self._sharing, handler)

    def _could_reenter(self, group: HandlerGroup, handler: str) -> bool:
        """Whether its code has moments at which it must not strike. Code that the main program shares has."""
        code, program = self._sharing.code, self._program
        has_moments = group.nests or not code[handler].isdisjoint(code[program.start])
        return has_moments and handler not in program.reentrant

    @contextmanager
    def _function(self, name: str) -> Iterator[Draft]:
        draft = self.drafts[name] = Draft(name, self._program.target)
        yield draft
        draft.end(Return(()))

    # Running handlers

    def _define_runner(self, group: HandlerGroup, handler: str) -> None:
        function = self._program.functions[handler]
        with self._function(runner(handler)) as draft:
            self._pending(handler).count_down(draft)
            if self._is_maskable(handler):
                self._overdue(handler).count_down(draft)
            flags = [self._running(handler)] if self._could_reenter(group, handler) else []
            flags += [_MASK] if handler in self._program.entered_masked else []
            for flag in flags:
                flag.set(draft, 1)
            scope = None
            if self._draws(handler):
                scope = self._serial(handler).get(draft)
                self._serial(handler).add(draft, 1)
            slots = (function.slots[parameter] for parameter in function.parameters)
            arguments = tuple(draft.input(slot.type, f"a parameter of {handler}") for slot in slots)
            dests = tuple(map(draft.register, function.results))
            draft.emit(Call(dests, draft.address(handler), arguments, None, draft.site(), scope))
            for flag in flags:
                flag.set(draft, 0)

    @contextmanager
    def _when_ready(
        self, draft: Draft, group: HandlerGroup, handler: str, count: ControlVariable
    ) -> Iterator[int]:
        with when(draft, count.is_set(draft)) as following:
            if self._is_maskable(handler):
                require(draft, _MASK.is_clear(draft), following)
            if self._could_reenter(group, handler):
                require(draft, self._running(handler).is_clear(draft), following)
            yield following

    def _define_offer(self, group: HandlerGroup) -> None:
        with self._function(_offer(group)) as draft:
            again = label(draft)
            for handler in group.handlers:
                with self._when_ready(draft, group, handler, self._pending(handler)) as following:
                    require(draft, moment(draft, handler), following)
                    call(draft, runner(handler))
                    draft.jump(again)
            if self.has_mask:
                waits = draft.binary("and", _MASK.is_set(draft), draft.nonzero(self.pending(draft, group)))
                self._awake(group).put(draft, draft.convert(waits, BYTE))
            else:
                self._awake(group).set(draft, 0)

    def pending(self, draft: Draft, group: HandlerGroup) -> Reg:
        """How many arrivals of the group have yet to run."""
        return reduce(partial(draft.binary, "add"), (self._pending(h).get(draft) for h in group.handlers))

    def may_strike(self, draft: Draft, group: HandlerGroup) -> Reg:
        is_pending = draft.nonzero(self.pending(draft, group))
        if all(map(self._is_maskable, group.handlers)):
            return draft.binary("and", is_pending, _MASK.is_clear(draft))
        return is_pending

    def offer(self, draft: Draft, group: HandlerGroup) -> None:
        """Any of the group's pending arrivals may strike here, in any order."""
        with when(draft, draft.nonzero(self.pending(draft, group))):
            call(draft, _offer(group))

    def during_outside_code(self, draft: Draft, groups: Sequence[HandlerGroup], name: str) -> None:
        """After a call of code that we cannot see, which may go on writing after each strike."""
        with self._function(f"<during call {len(self.drafts)}>") as own:
            again, has_struck = label(own), own.constant(BOOL, 0)
            for group in groups:
                before = self.pending(own, group)
                self.offer(own, group)
                has_struck = own.binary(
                    "or", has_struck, own.compare("ult", self.pending(own, group), before)
                )
            with when(own, has_struck):
                own.emit(Outside((), name, (), own.site()))
                own.jump(again)
        total = reduce(partial(draft.binary, "or"), (self.pending(draft, group) for group in groups))
        with when(draft, draft.nonzero(total)):
            call(draft, own.name)

    def unmasked(self, draft: Draft, *, in_main: bool, in_handler: bool) -> None:
        """After a store that may have enabled interrupts. What is overdue may wait for a handler's end.

        The AVR runs one more instruction first, so there it may wait too.
        """
        may_wait = in_handler or draft.target.triple.startswith("avr")
        for group in self.groups:
            if may_wait or group.nests:
                self.offer_missed(draft, group)
            handlers = list(filter(self._is_maskable, group.handlers))
            if not may_wait:
                self._run_overdue(draft, group, handlers)
                self.offer_missed(draft, group)
            for handler in handlers if may_wait and in_main else ():
                with self._when_ready(draft, group, handler, self._overdue(handler)):
                    doubt(draft)

    def offer_missed(self, draft: Draft, group: HandlerGroup) -> None:
        with when(draft, self._awake(group).is_set(draft)):
            call(draft, _offer(group))

    def _run_overdue(self, draft: Draft, group: HandlerGroup, handlers: Sequence[str]) -> None:
        name = f"<overdue of {group.handlers[0]}>"
        if name not in self.drafts:
            with self._function(name) as own:
                again = label(own)
                for handler in handlers:
                    with self._when_ready(own, group, handler, self._overdue(handler)):
                        call(own, runner(handler))
                        if group.nests:
                            call(own, _offer(group))
                        own.jump(again)
        if handlers:
            total = reduce(partial(draft.binary, "or"), (self._overdue(h).get(draft) for h in handlers))
            with when(draft, draft.nonzero(total)):
                call(draft, name)

    # Ticks

    def end_tick(self, draft: Draft) -> None:
        """What has not run by now was kept from it by the mask, or else this run is the twin of another."""
        for handler in self._program.rates:
            pending = self._pending(handler)
            if self._optional(handler):
                with when(draft, pending.is_set(draft)):
                    call(draft, self._withdrawal(handler))
            with when(draft, pending.is_set(draft)):
                if self._is_maskable(handler):
                    draft.emit(Assume(_MASK.is_set(draft)))
                    self._overdue(handler).put(draft, pending.get(draft))
                else:
                    draft.emit(Assume(draft.compare("eq", pending.get(draft), draft.constant(COUNT, 0))))

    def _optional(self, handler: str) -> int:
        """How many of a tick's arrivals may be withdrawn."""
        distribution, ends = self._program.rates[handler]
        return int(ends[1] - ends[0]) if self._withdraws and distribution == "any_int" else 0

    def _withdrawal(self, handler: str) -> str:
        """Under the mask, an arrival may also come and wait. What is overdue has come already."""
        name, pending = withdrawal(handler), self._pending(handler)
        if name in self.drafts:
            return name
        with self._function(name) as draft:
            draft.at, spare = self._program.functions[handler].at, draft.register(COUNT)
            fresh = draft.binary("sub", pending.get(draft), self._overdue(handler).get(draft))
            draft.emit(
                Move(spare, draft.binary("umin", fresh, draft.constant(COUNT, self._optional(handler))))
            )
            if self._is_maskable(handler):
                again = label(draft)
                with when(draft, _MASK.is_set(draft), draft.nonzero(spare)) as following:
                    require(draft, moment(draft, arrivals_of(handler)), following)
                    draft.emit(Move(spare, draft.binary("sub", spare, draft.constant(COUNT, 1))))
                    draft.jump(again)
            # Where these are ranges, the lower end stays at 0.
            pending.put(draft, draft.binary("sub", draft.binary("umax", pending.get(draft), spare), spare))
        return name

    def ticks(self, draft: Draft) -> Reg:
        return _TICKS.get(draft)

    def begin_tick(self, draft: Draft, *, puts_off: bool = False) -> None:
        """If it `puts_off` the first moments, `offer_missed` must follow."""
        call(draft, ARRIVALS, scope=_TICKS.get(draft))
        for group in self.groups:
            if puts_off:
                self.wake(draft, group)
            else:
                self.offer(draft, group)

    def wake(self, draft: Draft, group: HandlerGroup) -> None:
        """In place of an offer, where none can be taken up or one is to follow."""
        with when(draft, draft.nonzero(self.pending(draft, group))):
            self._awake(group).set(draft, 1)

    def next_scope(self, draft: Draft) -> Reg:
        """A number for each time that this place is passed, by the tick and the count within it."""
        self._counters.append(counter := self._variable(f"<passes {len(self._counters)}>", COUNT))
        tick = draft.binary("mul", _TICKS.get(draft), draft.constant(COUNT, _TICK_STRIDE))
        scope = draft.binary("add", tick, counter.get(draft))
        counter.add(draft, 1)
        return scope

    def outline(self, owner: Draft, draw: Draw) -> str:
        """A function that takes the parameters of a draw, and makes it."""
        draft = Draft(f"<draw {len(self._counters)}>", owner.target)
        self.drafts[draft.name], draft.at = draft, draw.at
        draft.parameters = [draft.register(owner.type_of(reg)) for reg in draw.parameters]
        draft.results = [owner.type_of(draw.dest)]
        # Constants stay so, for the passes that look for them.
        given = zip(draw.parameters, draft.parameters, strict=True)
        parameters = tuple(
            own if (known := owner.slots[reg].constant) is None else draft.constant(owner.type_of(reg), known)
            for reg, own in given
        )
        dest = draft.register(draft.results[0])
        draft.emit(replace(draw, dest=dest, parameters=parameters, site=draft.site()))
        draft.end(Return((dest,)))
        return draft.name

    def define_arrivals(self) -> None:
        """Once all places have had their `next_scope`."""
        with self._function(ARRIVALS) as draft:
            for counter in self._counters:
                counter.set(draft, 0)
            for handler, rate in sorted(self._program.rates.items()):
                draft.at, pending = self._program.functions[handler].at, self._pending(handler)
                if rate.distribution == "any_int" and self._draws(handler):
                    # The draws of one tick's arrivals must not depend on how many an earlier tick had.
                    with when(draft, pending.is_clear(draft)):
                        most = draft.constant(COUNT, int(rate.parameters[1]))
                        self._serial(handler).put(draft, draft.binary("mul", _TICKS.get(draft), most))
                if self._optional(handler):
                    count = draft.constant(COUNT, int(rate.parameters[1]))
                else:
                    count = _count(draft, handler, rate)
                pending.put(draft, draft.binary("add", pending.get(draft), count))


def _offer(group: HandlerGroup) -> str:
    return f"<offer {group.handlers[0]}>"


def arrivals_of(handler: str) -> str:
    return f"the arrivals of {handler}"


def _count(draft: Draft, handler: str, rate: Rate) -> Reg:
    name = arrivals_of(handler)
    if rate.distribution != "any_int":
        drawn = draft.register(integer(32))
        draft.emit(Draw(drawn, rate.distribution, (draft.double(rate.parameters[0]),), name, draft.site()))
        return draft.convert(drawn, COUNT, signed=False)
    least, most = (draft.constant(COUNT, int(end)) for end in rate.parameters)
    if least == most:
        return least
    draft.emit(Move(count := draft.register(COUNT), least))
    again = label(draft)
    with when(draft, draft.compare("ult", count, most)) as following:
        require(draft, moment(draft, name), following)
        draft.emit(Move(count, draft.binary("add", count, draft.constant(COUNT, 1))))
        draft.jump(again)
    return count
