"""How a replay can tell that the time for each strike has come.

It counts ticks, returns of handlers, calls of its own functions, and accesses to static variables. Where the
event just before a strike is none of those, the strike moves to another place, past events that share no
memory with the handler. That changes no outcome.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import Literal, NamedTuple

from amc_ir.domains.pointers import FAR

# How many events a strike may move past.
MAX_SHIFT = 256


class RunEvent(NamedTuple):
    """An access is to the bytes `start <= offset < end` of a `place`. A call writes to the function's values.

    A replay can see the accesses that are `visible`, and can count those that are also `single`.
    """

    kind: Literal["tick", "strike", "return", "call", "access"]
    place: Hashable = None
    start: int = 0
    end: int = 0
    writes: bool = False
    is_visible: bool = False
    is_single: bool = False

    def overlaps(self, place: Hashable, start: int, end: int) -> bool:
        return self.place == place and max(start, self.start) < min(end, self.end)


class Trigger(NamedTuple):
    """From the start of the strike before, let so many `ticks` end, and then count so many events.

    Accesses count if they start within those bytes of the variable `name`, and are `writes` or else reads.
    A trigger that is not `exact` is only the nearest that there is.
    """

    ticks: int
    kind: Literal["now", "return", "call", "after", "before"] = "now"
    times: int = 0
    name: str = ""
    start: int = 0
    end: int = FAR
    writes: bool = False
    is_exact: bool = True


def find_triggers(run: Sequence[RunEvent]) -> list[Trigger]:
    events, triggers, since = list(run), [], 0
    while (
        at := next((n for n in range(since, len(events)) if events[n].kind == "strike"), None)
    ) is not None:
        end = _end_of_strikes(events, at)
        trigger, place = next(_choices(events, since, at, end))
        if place != at:
            strikes = events[at:end]
            del events[at:end]
            events[place:place] = strikes
        triggers.append(trigger)
        since = place + 1
    return triggers


def _end_of_strikes(events: Sequence[RunEvent], at: int) -> int:
    """Handlers that run one straight after the other move together."""
    depth = 0
    for n in range(at, len(events)):
        if not depth and events[n].kind != "strike":
            return n
        depth += {"strike": 1, "return": -1}.get(events[n].kind, 0)
    return len(events)


def _choices(events: list[RunEvent], since: int, at: int, end: int) -> Iterator[tuple[Trigger, int]]:
    """The best comes first. Each has the number of other events that then come before the strikes."""

    def can_pass(event: RunEvent) -> bool:
        return event.kind not in ("strike", "return") and not any(
            (event.writes or own.writes) and event.overlaps(own.place, own.start, own.end)
            for own in events[at:end]
        )

    for place in range(at, max(since, at - MAX_SHIFT) - 1, -1):
        if trigger := _after(events[since:place]):
            yield trigger, place
        if not can_pass(events[place - 1]):
            break
    for following in range(end, min(len(events), end + MAX_SHIFT)):
        event, passed = events[following], [*events[since:at], *events[end:following]]
        if event.kind == "access" and event.is_visible and (trigger := _at_access(passed, event, "before")):
            yield trigger, since + len(passed)
        if not can_pass(event):
            break
        if trigger := _after([*passed, event]):
            yield trigger, since + len(passed) + 1
    for place in range(at, since - 1, -1):
        if trigger := _after(events[since:place]):
            yield trigger._replace(is_exact=False), place


def _after(passed: Sequence[RunEvent]) -> Trigger | None:
    if passed and passed[-1].kind == "access":
        return _at_access(passed[:-1], passed[-1], "after") if passed[-1].is_single else None
    ticks, recent = _by_ticks(passed)
    if not recent:
        return Trigger(ticks)
    last = recent[-1]
    times = sum(event[:2] == last[:2] for event in recent)
    return (
        Trigger(ticks, "call", times, str(last.place))
        if last.kind == "call"
        else Trigger(ticks, "return", times)
    )


def _at_access(
    passed: Sequence[RunEvent], access: RunEvent, side: Literal["before", "after"]
) -> Trigger | None:
    """A whole variable is the better choice, since its layout may be another on the machine of the replay."""
    ticks, recent = _by_ticks(passed)
    alike = [event for event in recent if event.kind == "access" and event.writes == access.writes]
    for start, end in (0, FAR), (access.start, access.end):
        others = [event for event in alike if event.overlaps(access.place, start, end)]
        if all(event.is_single for event in others):
            times = 1 + sum(event.start >= start for event in others)
            return Trigger(ticks, side, times, str(access.place), start, end, access.writes)
    return None


def _by_ticks(passed: Sequence[RunEvent]) -> tuple[int, Sequence[RunEvent]]:
    """How many ticks ended, and the events since the last."""
    ends = [n for n, event in enumerate(passed) if event.kind == "tick"]
    return len(ends), passed[ends[-1] + 1 :] if ends else passed
