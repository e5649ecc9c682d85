"""The search for good fixed inputs, on pilot trials. Nothing here bears on soundness: any choice is valid."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from amc_ir.adversaries.fixed import tuning
from amc_ir.adversaries.fixed.copies import compared_constants, fills_varying_sizes
from amc_ir.adversaries.fixed.cuts import cut, within
from amc_ir.adversaries.fixed.passes import Account, OutOfSteps
from amc_ir.adversaries.fixed.survey import Execution, in_order, survey
from amc_ir.adversaries.fixed.tree import Branching, Tree
from amc_ir.cfg.instructions import Kind
from amc_ir.counts.marks import MUST, Numbers
from amc_ir.domains import floats, integers, values
from amc_ir.domains.ieee import round_to
from amc_ir.domains.integers import Int
from amc_ir.method import Trials
from amc_ir.refinement.heuristics import GENERAL_PINS, Heuristics
from amc_ir.refinement.settings import Settings
from amc_ir.refinement.steps import exact
from amc_ir.semantics.inputs import (
    HIGHEST,
    LOWEST,
    SCALAR,
    WHOLE,
    ZERO,
    Aim,
    Box,
    InputInstance,
    Inputs,
    Number,
    Pin,
)


class Search:
    """`best` is valid at any time, and so is `by_site`, in which a value depends on the site alone.

    A choice is a pin, and a box of single values for some sites and some keys.
    """

    def __init__(self, account: Account, trials: int, ceiling: float, heuristics: Heuristics | None) -> None:
        self._account, self._ceiling, self._heuristics = account, ceiling, heuristics
        self._passes, self._allowance = account.passes, account.left
        self._numbers = np.arange(min(trials, tuning.MAX_PILOT_TRIALS), dtype=np.uint64)
        self._trials = len(self._numbers)  # those that cannot hit are left out of `_numbers`
        self._hits: dict[Inputs, NDArray[np.bool_]] = {}  # on the first pilot trials
        self._found: dict[InputInstance, Execution] = {}
        self._usual_steps: float | None = None  # of a run that ends, where others never do
        self._endless: set[Inputs] = set()  # those others, which are not run again
        self.best = self.by_site = Inputs(pin=HIGHEST)
        self._steps: dict[Inputs, float] = {}

    @property
    def steps(self) -> float:
        """What a run with the best choice costs."""
        return self._steps.get(self.best, self._passes.length)

    def run(self) -> None:
        account = self._account
        with suppress(OutOfSteps, _GoodEnough):
            self._shorten()
            self._outcomes(self.best, tuning.FIRST_TRIALS)
            affordable = self._allowance / tuning.SEARCH_RUNS / (self._usual_steps or self.steps)
            self._trials = min(self._trials, max(tuning.FIRST_TRIALS, int(affordable)))
            # No choice can hit where no input does. Passes over all inputs may be dear, so they get a part.
            open, done, until = self._numbers[:0], 0, account.left - self._allowance / 8
            while done < len(self._numbers) and len(open) < affordable and account.left > until:
                if len(open) >= tuning.PROBING_TRIALS and 4 * len(open) > done:
                    break
                size = min(done, int((account.left - until) / account.each)) + 1
                open = np.concatenate([open, account.possible(self._numbers[done : done + size], Inputs())])
                done = min(len(self._numbers), done + size)
            if done >= self._trials:
                self._numbers, self._trials, self._hits = open, done, {}
            else:
                self._numbers = self._numbers[: self._trials]
            if len(self._numbers):
                self._search((open if len(open) else self._numbers)[: tuning.PROBING_TRIALS])

    def _shorten(self) -> None:
        """Some choices never let a run end. They should not cost far more than the longest run that does."""
        account, long, numbers = self._account, self._passes, self._numbers[:1]
        tried = {
            Inputs(pin=pin): (account.marks(numbers, Inputs(pin=pin)), account.each) for pin in GENERAL_PINS
        }
        ended = [
            cost / account.prices.pinned
            for _, cost in tried.values()
            if cost < long.length * account.prices.pinned
        ]
        if not 0 < len(ended) < len(tried):
            return
        account.passes = long._replace(length=min(long.length, int(tuning.RUN_LENGTH * max(ended))))
        is_same = all(
            account.marks(numbers, choice) & MUST == marks & MUST for choice, (marks, _) in tried.items()
        )
        self._passes = account.passes = account.passes if is_same else long
        self._usual_steps = account.prices.pinned * max(ended) if is_same else None

    def examples(self) -> list[int]:
        """Some pilot trials, in which the best choice hits if it ever does."""
        hits = self._numbers[np.flatnonzero(self._hits.get(self.best, ()))]
        return [*hits[: tuning.SURVEYED_TRIALS].tolist()] or [0]

    def _search(self, open: Numbers) -> None:
        self._race([self.best], is_by_site=True)
        self._race([Inputs(pin=pin) for pin in GENERAL_PINS if pin.aim <= Aim.NEAR], is_by_site=True)
        self._look(Inputs(), open)
        self._race(self._later_strikes(), is_by_site=True)
        self._race(self._dive(open, by_site=True), is_by_site=True)
        if is_lost := not self._hits[self.best].any():
            self._race(self._witnesses(open))
        if self.best == self.by_site:
            self._ascend(open, by_site=True)
        if self._race(self._leaves(by_site=True), is_by_site=True):
            self._ascend(open, by_site=True)
        if not fills_varying_sizes(self._passes.engine.analyzer.program):
            self._race([Inputs(pin=pin) for pin in GENERAL_PINS if pin.aim > Aim.NEAR])
        if has_rounds := len(self._coordinates(by_site=False)) > len(self._coordinates(by_site=True)):
            self._race(self._dive(open, by_site=False))
            self._race(self._leaves(by_site=False))
        if not is_lost:
            self._race(self._witnesses(open))
        if has_rounds or self.best != self.by_site:
            self._ascend(open, by_site=False)

    # Comparing choices

    def _outcomes(self, choice: Inputs, size: int) -> NDArray[np.bool_]:
        known = self._hits.get(choice, np.zeros(0, bool))
        if len(known) < min(size, len(self._numbers)):
            account, numbers = self._account, self._numbers[len(known) : size]
            more = np.zeros(len(numbers), bool)
            if choice not in self._endless:
                more = account.marks(numbers, choice) & MUST != 0
                self._steps[choice] = account.each
                is_cut = account.each >= account.prices.pinned * self._passes.length
                if self._usual_steps and is_cut and not (known.any() or more.any()):
                    self._endless.add(choice)
            known = self._hits[choice] = np.concatenate([known, more])
        return known[:size]

    def _race(
        self, choices: Iterable[Inputs], *, is_by_site: bool = False, lead: float | None = None
    ) -> bool:
        """Whether one is better than the best so far, by a `lead` of so many standard deviations.

        Those that fall behind on some trials are not run on more. Values by key need a clear lead, or some
        would seem better by chance, and clutter the report.
        """
        lead = lead or (0.5 if is_by_site else 2)
        rivals, size = [c for c in dict.fromkeys(choices) if c != self.best], tuning.FIRST_TRIALS
        while True:
            own = self._outcomes(self.best, size)
            hits = {rival: self._outcomes(rival, size) for rival in rivals}
            rivals.sort(key=lambda rival: -int(hits[rival].sum()))
            first = max([own, *hits.values()], key=np.count_nonzero)
            count = int(np.count_nonzero(first))
            if size >= len(self._numbers) or count >= tuning.ENOUGH_HITS:
                break
            # One that hits and misses just as the best does, time after time, is taken for its equal.
            is_early = min(count, size - count) < tuning.ALIKE
            rivals = [r for r in rivals if _lead(first, hits[r]) < 2 and (is_early or (hits[r] != own).any())]
            rivals = rivals[: max(2, len(rivals) // 2) if count >= 8 else None]
            if not rivals and hits:
                return False
            if (
                not count
                and 3 * size * len(rivals) * (self._usual_steps or self.steps) > self._allowance / 12
            ):
                break  # Other ways of finding a first hit need their share.
            size *= 4
        is_better = bool(rivals) and (
            _lead(hits[rivals[0]], own) >= lead or (hits[rivals[0]].sum() > own.sum() == 0)
        )
        if is_better:
            self.best = rivals[0]
            self.by_site = self.best if is_by_site else self.by_site
        self._hits = {self.best: self._hits[self.best]}
        hit = self._hits[self.best]
        expected = self._ceiling * self._trials * len(hit) / len(self._numbers)
        if hit.any() and hit.sum() >= expected - math.sqrt(expected * (1 - self._ceiling)):
            raise _GoodEnough
        return is_better

    # Choices to begin with

    def _look(self, inputs: Inputs, open: Numbers) -> dict[InputInstance, Execution]:
        numbers, analyzer = open[: tuning.SURVEYED_TRIALS].tolist(), self._passes.engine.analyzer
        found = survey(analyzer, self._account.seed, numbers, self._passes.budget, inputs)
        self._found |= {instance: each for instance, each in found.items() if instance not in self._found}
        return found

    def _coordinates(self, *, by_site: bool) -> dict[InputInstance, Execution]:
        chosen: dict[InputInstance, Execution] = {}
        for each in in_order(self._found.values()):
            chosen.setdefault(each.site if by_site else each.instance, each)
        return dict(list(chosen.items())[: tuning.MAX_SEARCHED])

    def _later_strikes(self) -> Iterator[Inputs]:
        """Interrupts let the first few places pass, and strike at the next."""
        found = sorted(self._coordinates(by_site=True).values(), key=lambda each: each.path)
        moments = [each.site for each in found if each.is_moment]
        for pin in dict.fromkeys((self.best.pin, LOWEST)) if moments else ():
            for passed in range(len(moments)):
                yield Inputs.of({site: int(n >= passed) for n, site in enumerate(moments)}, pin)

    def _dive(self, open: Numbers, *, by_site: bool) -> list[Inputs]:
        """Halve one range after another, and keep the half that may reach the outcome more often.

        A pass over a box sees a needle, or an assumption, that single values would miss.
        """
        box: Box = {}
        until = self._account.left - self._allowance / 6
        coordinates = self._coordinates(by_site=by_site)
        for instance, input in coordinates.items():
            bits, count = instance.type.bits, len(open)
            preferred, ties = ZERO.point(input.range, bits, 0, 0), 0
            while self._account.left > until and ties < 40 and (parts := cut(box, instance, input)):
                counts = [len(self._account.possible(open, Inputs.of(part))) for part in parts]
                if counts[0] != counts[1]:
                    box, count = parts[int(counts[1] > counts[0])], max(counts)
                    continue
                point = {**box, instance: ZERO.point(within(box, instance, input.range), bits, 0, 0)}
                if len(self._account.possible(open, Inputs.of(point))) >= counts[0] or not count:
                    box = point
                else:
                    box, ties = parts[int(values.includes(parts[1][instance], preferred, bits))], ties + 1
            if instance in box:
                box = {**box, instance: ZERO.point(within(box, instance, input.range), bits, 0, 0)}
        zeros = {i: ZERO.point(each.range, i.type.bits, 0, 0) for i, each in coordinates.items()}
        # Each limit costs every later call, so those that say what the pin does are left out.
        short = {
            instance: value
            for instance, value in box.items()
            if instance.offset == SCALAR or value != zeros[instance]
        }
        return (
            [Inputs.of(short, ZERO), Inputs.of(box, self.by_site.pin), Inputs.of(box, HIGHEST)] if box else []
        )

    def _leaves(self, *, by_site: bool) -> list[Inputs]:
        """Branch and bound finds a narrow peak beside a plateau, and values that only help together."""
        inputs = [each._replace(instance=name) for name, each in self._coordinates(by_site=by_site).items()]
        if not 0 < len(inputs) <= tuning.MAX_VALUES:
            return []
        account, numbers = self._account, self._numbers[: 2 * tuning.PILOT_OPEN_TRIALS]
        branching, tree, share = Branching(inputs), Tree(numbers, len(numbers)), self._allowance / 6
        floor = float(self._hits[self.best].mean())
        kept = max(account.left - share, 0)
        account.left -= kept
        tree.grow(account, branching, floor)
        account.left += kept
        return [
            Inputs.of(box, self.best.pin) for box in (tree.point[1], branching.point(tree.top.box)) if box
        ]

    def _witnesses(self, open: Numbers) -> Iterator[Inputs]:
        """The inputs that refinement finds for one trial, with its future in view, may suit others too."""
        engine, name = self._passes.engine, self._passes.engine.tracked[self._passes.column]
        if not self._heuristics:
            return
        settings = Settings(self._passes.budget, self._sparing(self._heuristics))
        missed = np.setdiff1d(open, self._numbers[np.flatnonzero(self._hits[self.best])])
        left, until = tuning.WITNESS_TRIALS, self._account.left - self._allowance / 6
        for number in missed.tolist():
            if left <= 0 or self._account.left < until:
                return
            profile = Trials(engine).run(self._account.seed, range(number, number + 1), settings).profile
            spent = profile.counts["forward steps"] + profile.counts["refining steps"]
            self._account.left -= spent * self._account.prices.box
            self._account.left -= profile.counts["interpreted steps"] * tuning.INTERPRETED_COST
            # A trial that is ruled out says nothing of how hard witnesses are to find.
            left -= 2 * profile.left[name] + (name in profile.found)
            if not (found := profile.found.get(name)):
                continue
            inputs = found.inputs._replace(pin=found.inputs.pin or ZERO)
            met = self._look(inputs, np.array([number], np.uint64))
            taken = {instance: each.taken for instance, each in met.items() if _is_point(each.taken)}
            # Later rounds, which this trial did not get to, do as its last did.
            last = {each.site: each.taken for each in met.values() if _is_point(each.taken)}
            yield Inputs.of(last, ZERO)
            yield Inputs.of(last | taken, ZERO)

    def _sparing(self, heuristics: Heuristics) -> Heuristics:
        """The solver is slow, and is kept for where nothing has hit."""
        without = frozenset([exact.STEP.terms.name, exact.LEMMAS.terms.name])
        return replace(
            heuristics,
            without=without if self._hits[self.best].any() else frozenset(),
            max_steps=int(self._allowance / 16 / self._account.prices.box),
            max_interpreted_steps=tuning.MAX_WITNESS_STEPS if self._hits[self.best].any() else None,
        )

    # One coordinate at a time

    def _ascend(self, open: Numbers, *, by_site: bool) -> None:
        account, patience = self._account, self._allowance / 4
        until = account.left - patience
        for _ in range(tuning.MAX_SWEEPS):
            before, met = self.best, self._look(self.best, open)
            taken = {name: each.taken for each in met.values() for name in (each.site, each.instance)}
            for instance, input in self._coordinates(by_site=by_site).items():
                if account.left < until:
                    return
                now = dict(self.best.box).get(instance, taken.get(instance, input.range))
                if self._improve(instance, input.range, now, by_site=by_site):
                    until = account.left - patience
            if self.best == before:
                return

    def _improve(self, instance: InputInstance, whole: Number, now: Number, *, by_site: bool) -> bool:
        def race(numbers: Iterable[Number]) -> bool:
            box = dict(self.best.box)
            choices = [
                Inputs.of(box | {instance: x}, self.best.pin) for x in numbers if not values.same(x, now)
            ]
            return bool(choices) and self._race(choices, is_by_site=by_site, lead=1 if by_site else 2.5)

        bits, is_better = instance.type.bits, False
        low, high = _ends(whole, bits)
        if isinstance(whole, Int) and high - low < tuning.MAX_VALUES:
            return race(_members(whole, bits, range(int(low), int(high) + 1)))
        shares = range(0, WHOLE + 1, WHOLE // (tuning.MAX_VALUES if by_site else 4))
        grid = [Pin(Aim.FRACTION, share).point(whole, bits, 0, 0) for share in shares]
        if not self._has_say(instance, [0x55, 0xAA, 0x7F]):
            return False
        is_better = race([*grid, *_members(whole, bits, self._constants[instance.type.kind])])
        step = high / len(grid) - low / len(grid)
        for _ in range(tuning.ZOOMS if by_site or is_better or len(self._found) <= tuning.MAX_VALUES else 1):
            now = dict(self.best.box).get(instance, now)
            if not (_is_point(now) and self._hits[self.best].any()):
                break
            centre = _ends(now, bits)[0]
            step = min(step, 2 * abs(centre) or step) / 3
            is_better |= race(
                _members(whole, bits, (float(f"{centre + step * n:.10g}") for n in (-2, -1, 1, 2)))
            )
        return is_better

    def _has_say(self, instance: InputInstance, numbers: Iterable[Number]) -> bool:
        """A buffer has many bytes that change nothing, and these values are taken to show it."""
        own, box = self._outcomes(self.best, 4 * tuning.FIRST_TRIALS), dict(self.best.box)
        if instance.offset == SCALAR or own.sum() < 4:
            return True
        choices = (Inputs.of(box | {instance: number}, self.best.pin) for number in numbers)
        return any((self._outcomes(choice, len(own)) != own).any() for choice in choices)

    @cached_property
    def _constants(self) -> dict[Kind, Sequence[float]]:
        """With their neighbours, for comparisons that are strict."""
        whole: list[float] = [0, 1, -1]
        real = whole.copy()
        for type, pattern in compared_constants(self._passes.engine.analyzer.program):
            if type.kind is Kind.INTEGER:
                whole += (integers.to_signed(pattern, type.bits) + step for step in (0, 1, -1))
            elif type.kind is Kind.FLOAT and isinstance(x := floats.from_bits(pattern, type.bits), float):
                real += (x, *(float(f"{x + step * (abs(x) or 1):.10g}") for step in (1e-6, -1e-6)))
        found = {Kind.INTEGER: whole, Kind.FLOAT: real}
        return {kind: [*dict.fromkeys(each)][: tuning.MAX_CONSTANTS] for kind, each in found.items()}


class _GoodEnough(Exception):
    """No choice could be told from the best one."""


def _lead(first: NDArray[np.bool_], second: NDArray[np.bool_]) -> float:
    """In standard deviations, on the same trials."""
    wins, losses = int((first & ~second).sum()), int((second & ~first).sum())
    return (wins - losses) / math.sqrt(max(wins + losses, 1))


def _is_point(number: Number) -> bool:
    return isinstance(number, int | float)


def _ends(whole: Number, bits: int) -> tuple[float, float]:
    if isinstance(whole, int | Int):
        return integers.signed_bounds(whole, bits)
    low, high, _ = floats.parts(whole)
    return max(low, -1e308), min(high, 1e308)


def _members(whole: Number, bits: int, numbers: Iterable[float]) -> Iterator[Number]:
    for number in filter(math.isfinite, numbers):
        point = round(number) % (1 << bits) if isinstance(whole, Int) else round_to(float(number), bits)
        if values.includes(whole, point, bits):
            yield point
