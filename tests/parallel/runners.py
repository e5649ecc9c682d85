"""Runners that analyze nothing. They are in a module of their own for spawned workers to import."""

import os
import random
import signal
import time
from dataclasses import dataclass, field

from amc_ir.counts.tally import Tally
from amc_ir.errors import UnsupportedError
from amc_ir.refinement.settings import Settings
from amc_ir.semantics.budget import Cycle
from amc_ir.semantics.verdict import OutcomeSite, Verdict
from amc_ir.stop import poll

LOOP = Cycle("main", 1)


class Geometric:
    """Each trial has a loop of random length, so its verdict depends on what earlier trials learnt."""

    def run(self, seed: int, numbers: range, settings: Settings) -> Tally:
        tally = Tally()
        for number in numbers:
            rounds = int(random.Random(f"{seed} {number}").expovariate(0.01))
            overran = rounds > settings.budget.rounds.get(LOOP, 400)
            may = frozenset([OutcomeSite("long", None)] if overran else [])
            overruns = {LOOP: rounds} if overran else {}
            tally.add(Verdict(may, frozenset(), frozenset(), overruns, frozenset(), False))
        return tally


@dataclass
class Instant:
    """Stands for a compiled kernel: a chunk costs the same whatever its size."""

    chunks: list[range] = field(default_factory=list)

    def run(self, seed: int, numbers: range, settings: Settings) -> Tally:
        self.chunks.append(numbers)
        return Tally(trials=len(numbers))


@dataclass
class Stuck:
    """One trial outlasts any test."""

    at: int

    def run(self, seed: int, numbers: range, settings: Settings) -> Tally:
        while self.at in numbers:
            time.sleep(0.01)
            poll()
        return Tally(trials=len(numbers))


@dataclass
class Failing:
    """Works in the process that made it, and fails in a worker."""

    how: str
    parent: int = field(default_factory=os.getpid)

    def run(self, seed: int, numbers: range, settings: Settings) -> Tally:
        if os.getpid() != self.parent:
            match self.how:
                case "die":
                    os.kill(os.getpid(), signal.SIGKILL)
                case "refuse":
                    raise UnsupportedError("a.c:3: threads")
                case "bug":
                    raise KeyError("oops")
                case "hang":
                    os.write(2, b"hanging\n")
                    time.sleep(600)
        return Tally(trials=len(numbers))
