"""Random firmware that draws and takes inputs, and its exact values, with no reduction at all."""

from functools import cache
from itertools import combinations, product

from tests.interrupts.interleaver import NOTHING, TICK, Code, Firmware, changed, start_of, step, strikes

# For each rate: the counts that must come, with their chances, and how many more may.
RATES = {
    "1": ({1: 1.0}, 0),
    "2": ({2: 1.0}, 0),
    "bernoulli(0.5)": ({0: 0.5, 1: 0.5}, 0),
    "any_int(0,1)": ({0: 1.0}, 1),
    "any_int(1,2)": ({1: 1.0}, 1),
}


class Gamble(Firmware):
    """Its one outcome, "won", is reached at a single place, so that timing decides how likely it is."""

    def __init__(self, seed, *, wide=False):
        super().__init__(seed, wide=wide)
        rng = self._rng
        self.modulus = 1 << 16 if wide else 256
        self.rates = {name: rng.choice(list(RATES)) for name in self.rates}
        self.horizon = rng.choice((1, 2))
        self.code = {name: self._statements(rng.randrange(1, 4), in_handler=True) for name in self.rates}
        # Few draws could be waited for if the test did not rest on the latest.
        parts = [self._statements(rng.randrange(3)), self._flip(), self._statements(rng.randrange(2))]
        test = Code("t = a;", (*self._load("a"), ("keep",))) if rng.random() < 0.3 else NOTHING
        goal = rng.choice("ab")
        won = Code('amc_event("won", 1);', (("set", 0), ("equals", "won", 0)))
        test += self._unless_kept(goal, won)
        if rng.random() < 0.6:  # In a critical section, a handler cannot turn the test itself.
            parts.append(self._mask(0))
            test += self._mask(1) if rng.random() < 0.7 else NOTHING
            parts.insert(rng.randrange(len(parts)), parts.pop())
        parts.append(test)
        parts.insert(rng.choice((len(parts), len(parts), rng.randrange(len(parts)))), TICK)
        body = sum(parts, NOTHING)
        self.code["main"] = Code(f"for (;;) {{ {body.text} }}", (*body.steps, ("jump", -len(body.steps) - 1)))

    def _unless_kept(self, variable, then):
        """It runs if the variable and `t` are 1 and 1, or 0 and 0."""
        sides = (self._if(variable, number, then, NOTHING) for number in (0, self._unit))
        return self._if_kept(*sides)

    def _if_kept(self, then, otherwise):
        steps = ("recall",), ("unless", 0, len(then.steps) + 1), *then.steps, ("jump", len(otherwise.steps))
        return Code(f"if (t == 0) {{ {then.text} }} else {{ {otherwise.text} }}", (*steps, *otherwise.steps))

    def _flip(self):
        return Code("t = coin_flip();", (("flip",), ("keep",)))

    def _handler(self, name):
        return NOTHING

    def _statement(self, depth, in_handler):
        rng = self._rng
        variable, kind = rng.choices("abc", (3, 2, 1))[0], rng.randrange(12)
        if kind == 0:
            return self._flip()
        if kind < 3:
            steps = ("flip",), ("add", self._unit - 1), *self._store(variable)
            return Code(f"{variable} = coin_flip() + {self._unit - 1};", steps)
        if kind == 3:
            return Code("t = amc_any_int(0, 1);", (("choose",), ("keep",)))
        if kind == 4:
            return Code(f"{variable} = t;", (("recall",), *self._store(variable)))
        if kind == 5 and depth < 2:
            return self._if_kept(*(self._statements(1, depth + 1, in_handler=in_handler) for _ in range(2)))
        while "amc_event" in (code := super()._statement(depth, in_handler)).text:
            pass
        return code


class _Game:
    """A position is a machine, with the arrivals of its tick that may still come."""

    def __init__(self, firmware):
        self._firmware = firmware
        self._optional = tuple(RATES[rate][1] for rate in firmware.rates.values())
        self.start = self._new_tick(start_of(firmware))

    def _new_tick(self, machine):
        chances = []
        for counts in product(*(RATES[rate][0].items() for rate in self._firmware.rates.values())):
            pending, chance = machine.pending, 1.0
            for index, (count, mass) in enumerate(counts):
                pending, chance = changed(pending, index, count), chance * mass
            chances.append((chance, (machine._replace(pending=pending), self._optional)))
        return chances

    def steps(self, position):
        """One list of chances and positions for each input. "won" is a position, and a lost run has none."""
        machine, optional = position
        name, at, *_ = machine.frames[-1]
        op = (*self._firmware.code[name].steps, ("return",))[at][0]

        def after(value, chance=1.0):
            outcome, new = step(self._firmware, machine, lambda *_: value, self._firmware.modulus)
            if outcome == "won" or not new:
                return [(chance, "won")] if outcome == "won" else []
            return [(chance, (new, optional))] if new.tick == machine.tick else self._new_tick(new)

        if op == "flip":
            return [after(0, 0.5) + after(1, 0.5)]
        return [after(0), after(1)] if op == "choose" else [after(None)]

    def arrivals(self, position):
        machine, optional = position
        for index in (index for index, count in enumerate(optional) if count):
            yield machine._replace(pending=changed(machine.pending, index, 1)), changed(optional, index, -1)

    def strikes(self, position):
        return [
            (new._replace(runs=position[0].runs), position[1]) for new in strikes(self._firmware, position[0])
        ]


def past_value(firmware):
    """No draw lies on a cycle, so iteration from below comes to the value itself."""
    game, actions = _Game(firmware), {"won": []}
    work = [position for _, position in game.start]
    while work:
        if (position := work.pop()) not in actions:
            sure = [[(1.0, new)] for new in (*game.arrivals(position), *game.strikes(position))]
            actions[position] = game.steps(position) + sure
            work += (new for action in actions[position] for _, new in action)
    values, has_risen = dict.fromkeys(actions, 0.0) | {"won": 1.0}, True
    while has_risen:
        has_risen = False
        for position in reversed(actions):
            for action in actions[position]:
                if (value := sum(chance * values[new] for chance, new in action)) > values[position]:
                    values[position], has_risen = value, True
    return sum(chance * values[position] for chance, position in game.start)


def fixed_value(firmware, most=2):
    """The best of the fixed choices that say yes at no more than so many places. The truth is no lower.

    A yes is an input of 1, or an arrival that comes or strikes. At a tick's end all that waits strikes.
    """
    game, places = _Game(firmware), set()

    @cache
    def options(position):
        machine = position[0]
        place = machine.tick, *(frame[:2] for frame in machine.frames)
        steps, strikes = game.steps(position), game.strikes(position)
        yes = [((place, "comes", n), [(1.0, new)]) for n, new in enumerate(game.arrivals(position))]
        yes += [((place, new[0].frames[-1][0]), [(1.0, new)]) for new in strikes]
        yes += [((place, "input"), steps[1])] if len(steps) > 1 else []
        places.update(key for key, _ in yes)
        return yes, steps[0] or [(1.0, new) for new in strikes[:1]]

    def value(chosen):
        known = {"won": 1.0}

        def of(position):
            if position not in known:
                known[position] = 0.0  # A run that comes back here waits for ever.
                yes, otherwise = options(position)
                action = next((action for key, action in yes if key in chosen), otherwise)
                known[position] = sum(chance * of(new) for chance, new in action)
            return known[position]

        return sum(chance * of(position) for chance, position in game.start)

    best = value(())
    for count in range(1, most + 1):
        best = max([best, *map(value, combinations(sorted(places, key=repr), count))])
    return best
