"""Passes with every input pinned to one value. Such a pass follows a single run."""

import random

from amc_ir.domains import floats, integers
from amc_ir.semantics.invariants import Invariants


class Pinned(Invariants):
    """Pins each input at random, with a liking for the ends, and writes down the run's tape."""

    def __init__(self, code, seed):
        super().__init__(code)
        self._rng = random.Random(seed)
        self._keys = set()
        self.tape = []

    def drew(self, frame, draw, value):
        assert isinstance(value, int | float), f"{draw.at}: a pinned pass drew the range {value}"
        assert frame.key(draw.site) not in self._keys, f"{draw.at}: one run met a key twice"
        self._keys.add(frame.key(draw.site))
        bits = frame.routine.type(draw.dest).bits
        self.tape.append((draw.name, integers.to_signed(value, bits) if isinstance(value, int) else value))

    def choose(self, frame, input, value):
        if not input.bounds:
            return value
        if isinstance(value, float | floats.Float):
            low, high = floats.bounds(value)
            chosen = self._rng.choice((low, high, self._rng.uniform(low, high), self._rng.uniform(low, high)))
            self.tape.append((input.name, chosen))
            return chosen
        bits = frame.routine.type(input.dest).bits
        chosen = self._rng.randint(*integers.signed_bounds(value, bits))
        self.tape.append((input.name, chosen))
        return chosen % (1 << bits)
