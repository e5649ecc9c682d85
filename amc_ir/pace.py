"""Where the time of a run goes: to which stage, and to which line. Nothing but messages depends on it.

The stages say when they begin and end. Within them, some of the calls of `stop.poll` are samples.
"""

import os
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from time import perf_counter
from typing import Literal, NamedTuple, TypeAlias

from amc_ir import stop
from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import Location
from amc_ir.cfg.program import Function
from amc_ir.semantics.activation import Body, FrameSweep
from amc_ir.semantics.routine import first_location

SAMPLE_SECONDS = 0.005
# A notice comes after so long, and each later one after so many times as long in all.
FIRST_NOTICE_SECONDS = 8.0
NOTICE_FACTOR = 4

Stage: TypeAlias = Literal[
    "reading",
    "pre-analysis",
    "building",
    "compiling",
    "optimising",
    "trials",
    "refinement",
    "partitions",
    "decisions",
    "inputs",
    "witnesses",
]


class Place(NamedTuple):
    """Code that was `read`, or else interpreted. Under `fallback`, `name` is the cause and no function."""

    kind: Literal["read", "function", "loop", "fixpoint", "interrupts", "fallback"]
    name: str
    at: Location | None


class Activity(NamedTuple):
    """With no `place`, it is a kernel that runs, or a compiler."""

    stage: Stage
    place: Place | None = None


Times: TypeAlias = Counter[Activity]


class Slowness(NamedTuple):
    """The `activity` that took the most time, and the loop in which the interpreter has spent the most."""

    seconds: float
    activity: Activity
    longest_loop: Place | None
    done: int
    total: int


class Watch:
    """Adds up the seconds of each activity, and calls `notify` now and then."""

    def __init__(self, notify: Callable[[Slowness], None] | None = None) -> None:
        self.times: Times = Counter()
        self.done = self.total = 0  # trials
        self._notify, self._notified = notify, Counter[Activity]()
        self._process, self._lock = os.getpid(), threading.Lock()
        self._start = self._sampled = perf_counter()
        self._due = FIRST_NOTICE_SECONDS
        self._scope: Activity | None = None
        self._place: Place | None = None

    @contextmanager
    def watching(self) -> Iterator["Watch"]:
        token = _watch.set(self)
        try:
            with stop.sampled_by(self._sample):
                yield self
        finally:
            _watch.reset(token)

    def add(self, times: Mapping[Activity, float]) -> None:
        self.times.update(times)

    def enter(self, scope: Activity | None) -> Activity | None:
        """Returns the one that it replaces."""
        self._charge()
        outer, self._scope, self._place = self._scope, scope, None
        return outer

    def slowness(self, since: Times | None = None) -> Slowness | None:
        if not (times := self.times - (since or Counter()) or self.times):
            return None
        stages = Counter[Stage]()
        for activity, seconds in times.items():
            stages[activity.stage] += seconds
        stage = max(stages, key=stages.__getitem__)
        activity = max((each for each in times if each.stage == stage), key=times.__getitem__)
        places = (each.place for each, _ in self.times.most_common())
        loop = next((place for place in places if place and place.kind in ("loop", "fixpoint")), None)
        return Slowness(perf_counter() - self._start, activity, loop, self.done, self.total)

    def _charge(self) -> None:
        now = perf_counter()
        if scope := self._scope:
            self.add({scope._replace(place=scope.place or self._place): now - self._sampled})
        self._sampled = now

    def _sample(self, subject: object) -> None:
        # Threads that wait for compilers poll too, and so does `notify`.
        if perf_counter() - self._sampled < SAMPLE_SECONDS or not self._lock.acquire(blocking=False):
            return
        try:
            self._place = _place_of(subject)
            self._charge()
            if self._notify and (seconds := self._sampled - self._start) >= self._due:
                slowness, self._due = self.slowness(self._notified), NOTICE_FACTOR * seconds
                self._notified = self.times.copy()
                if slowness:
                    self._notify(slowness)
        finally:
            self._lock.release()


_watch: ContextVar[Watch | None] = ContextVar("watch", default=None)


def current() -> Watch | None:
    """A forked worker has a copy of its parent's, which is of no use to either."""
    watch = _watch.get()
    return watch if watch and watch._process == os.getpid() else None


@contextmanager
def doing(stage: Stage | None) -> Iterator[None]:
    """With no stage, this process waits for others, which keep their own time."""
    with _within(Activity(stage) if stage else None):
        yield


@contextmanager
def falling_back(cause: str, at: Location | None) -> Iterator[None]:
    """The interpreter's time is charged to what the kernel could not do."""
    scope = (watch := current()) and watch._scope
    with _within(Activity(scope.stage if scope else "trials", Place("fallback", cause, at))):
        yield


@contextmanager
def kept() -> Iterator[Times]:
    """The times of a worker's job, to send back. They stay empty if this process is watched as it is."""
    if current():
        yield Counter()
    else:
        with Watch().watching() as watch:
            yield watch.times


@contextmanager
def _within(scope: Activity | None) -> Iterator[None]:
    watch = current()
    outer = watch.enter(scope) if watch else None
    try:
        yield
    finally:
        if watch:
            watch.enter(outer)


def _place_of(subject: object) -> Place | None:
    match subject:
        case Draft():
            return Place("read", subject.name, subject.defined_at)
        case Function():
            return Place("read", subject.name, subject.at)
        case FrameSweep(flow=frame):
            function, run = frame.routine.function, frame.run
            at = function.at if isinstance(subject, Body) else first_location(function, subject.region.start)
            if run.code.program.handlers:
                return Place("interrupts", function.name, at or frame.at)
            if run.nesting.fixpoints:
                return Place("fixpoint", function.name, at or frame.at)
            return Place("function" if isinstance(subject, Body) else "loop", function.name, at or frame.at)
    return None
