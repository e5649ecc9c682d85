"""The true probabilities of the three larger samples, from Markov chains and with no use of the analyzer.

Run `python -m samples.exact` to print them.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import product
from math import prod
from typing import TypeVar

S = TypeVar("S")
T = TypeVar("T")


def step(law: dict[S, float], moves: Callable[[S], Iterable[tuple[T, float]]]) -> dict[T, float]:
    after: defaultdict[T, float] = defaultdict(float)
    for state, mass in law.items():
        for successor, chance in moves(state):
            after[successor] += mass * chance
    return after


def sensor_fusion() -> dict[str, float]:
    icing, drop, noise, isolated = 0.015, 0.2, 10, 3

    def channel_moves(iced: bool, missed: int) -> Iterator[tuple[tuple[bool, int], float]]:
        if missed == isolated:
            yield (False, isolated), 1
            return
        for now_iced, chance in [(True, 1.0)] if iced else [(True, icing), (False, 1 - icing)]:
            yield (now_iced, 0), chance * (1 - drop)
            yield (now_iced, missed + 1), chance * drop

    def moves(state):
        """A state is the channels, the least and greatest output, the truth, and whether it misled."""
        channels, low, high, truth, misled = state
        if channels == "lost":
            yield state, 1
            return
        truth += 30
        for choice in product(*(channel_moves(*channel) for channel in channels)):
            after = tuple(sorted(channel for channel, _ in choice))
            chance = prod(chance for _, chance in choice)
            if sum(missed == isolated for _, missed in after) >= 2:
                yield ("lost", 0, 0, 0, misled), chance
                continue
            least = sorted(low if missed else 0 if iced else truth - noise for iced, missed in after)[1]
            most = sorted(high if missed else 4500 if iced else truth + noise for iced, missed in after)[1]
            if misled or least < truth - 80 or most > truth + 80:
                yield (after, 0, 0, truth, True), chance
            else:
                yield (after, least, most, truth, False), chance

    law = {(((False, 0),) * 3, 600, 600, 600, False): 1.0}
    for _ in range(10):
        law = step(law, moves)
    return {
        "misleading": sum(mass for state, mass in law.items() if state[-1]),
        "lost": sum(mass for state, mass in law.items() if state[0] == "lost"),
    }


def backoff() -> dict[str, float]:
    """A state is whether the channel is jammed, and the clock."""
    loss, change = (0.05, 0.7), (0.15, 0.2)

    def drift(state):
        jammed, now = state
        return [((not jammed, now), change[jammed]), (state, 1 - change[jammed])]

    def sleep(state, window):
        law = {state: 1 / window}
        for slots in range(window):
            yield from (((jammed, now + 10 * slots), mass) for (jammed, now), mass in law.items())
            law = step(law, drift)

    law, gave_up = {(False, 0): 1.0}, 0.0
    for _ in range(3):
        sent = defaultdict(float)
        for window in (2, 4, 8, 8, 1):  # no sleep follows the last attempt
            failed = {}
            for (jammed, now), mass in step(law, drift).items():
                both_ways = (1 - loss[jammed]) ** 2
                sent[jammed, now + 30] += mass * both_ways
                failed[jammed, now + 50] = mass * (1 - both_ways)
            law = step(failed, lambda state, window=window: sleep(state, window))
        gave_up += sum(law.values())
        law = sent
    return {"gave_up": gave_up, "late": sum(mass for (_, now), mass in law.items() if now > 350)}


def skip_list() -> dict[str, float]:
    """A state is the greatest height to the right, and the nodes that none to their right overtops."""
    heights = {height: 0.5 ** min(height, 7) for height in range(1, 9)}

    def moves(state):
        top, compared = state
        return [((max(top, h), compared + (h >= top)), chance) for h, chance in heights.items()]

    law = {(0, 0): 1.0}
    for _ in range(12):
        law = step(law, moves)
    return {
        "slow_search": sum(mass for (_, compared), mass in law.items() if compared > 6),
        "tall": sum(mass for (top, _), mass in law.items() if top > 5),
    }


CHAINS = (sensor_fusion, backoff, skip_list)

if __name__ == "__main__":
    for chain in CHAINS:
        for name, probability in chain().items():
            print(f"{chain.__name__}: {name} = {probability:.10f}")
