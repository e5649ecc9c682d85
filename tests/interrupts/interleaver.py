"""Small random firmware, as C and as lists of steps, and every run of it with no reduction at all."""

import random
from typing import NamedTuple

VARIABLES = "abc"
RATES = "1", "bernoulli(0.5)", "bernoulli(0.5)", "poisson(0.6)", "any_int(0,1)"
EVENTS = 4


class Code(NamedTuple):
    """A step is a tuple, and a jump counts from the step that follows it."""

    text: str
    steps: tuple

    def __add__(self, other):
        return Code(f"{self.text} {other.text}", self.steps + other.steps)


NOTHING, TICK = Code("", ()), Code("amc_tick();", (("tick",),))


class Firmware:
    """With `wide` variables, each access takes the AVR two steps."""

    def __init__(self, seed, *, wide=False):
        self._rng = rng = random.Random(seed)
        self._wide, self._unit = wide, 255 if wide else 1
        self._masks = rng.random() < 0.6
        names = ["one", "two"][: rng.choice((1, 1, 2))]
        self.rates = {name: rng.choice(RATES) for name in names}
        self.horizon = rng.choice((1, 2, 3) if len(names) == 1 and not wide else (1, 2))
        self.code = {name: self._handler(name) for name in names}
        parts = [self._statements(rng.randrange(3)), self._statements(rng.randrange(1, 3))]
        if rng.random() < 0.25:  # A main loop that polls.
            flag = rng.choice(VARIABLES)
            body = self._if(flag, 0, NOTHING, self._assign(flag, 0) + parts[0] + TICK)
        else:
            if rng.random() < 0.3:  # Two ticks, by a loop of their own.
                inner = self._statements(1) + TICK
                parts.append(Code(f"for (int i = 0; i < 2; i++) {{ {inner.text} }}", inner.steps * 2))
                self.horizon += 1
            else:
                parts.insert(rng.choice((0, 1, 2, 2)), TICK)
            body = sum(parts, NOTHING)
        start = self._statements(rng.randrange(2))
        forever = Code(f"for (;;) {{ {body.text} }}", (*body.steps, ("jump", -len(body.steps) - 1)))
        self.code["main"] = start + forever

    @property
    def source(self):
        type = "unsigned short" if self._wide else "unsigned char"
        lines = ["#include <amc.h>", "void abort(void);", f"static volatile {type} a, b, c;"]
        for name, code in self.code.items():
            lines.append(
                f"{'int' if name == 'main' else 'void'} {name}(void) {{ {type} t = 0; {code.text} }}"
            )
        return "\n".join(lines)

    def _load(self, variable):
        parts = ("low", "high") if self._wide else ("whole",)
        return tuple(("load", variable, part) for part in parts)

    def _store(self, variable):
        parts = ("high", "low") if self._wide else ("whole",)
        return tuple(("store", variable, part) for part in parts)

    def _assign(self, variable, number):
        return Code(f"{variable} = {number};", (("set", number), *self._store(variable)))

    def _if(self, variable, number, then, otherwise):
        steps = ("unless", number, len(then.steps) + 1), *then.steps, ("jump", len(otherwise.steps))
        text = f"if ({variable} == {number}) {{ {then.text} }} else {{ {otherwise.text} }}"
        return Code(text, (*self._load(variable), *steps, *otherwise.steps))

    def _handler(self, name):
        rng, code = self._rng, self._statements(self._rng.randrange(1, 3), in_handler=True)
        if rng.random() < 0.25:
            variable = rng.choice(VARIABLES)
            code = Code(f"{variable} = amc_uniform_int(0, {2 + len(name) + 'ot'.index(name[0])});", ()) + code
            code = Code(code.text, (("draw", name), *self._store(variable), *code.steps))
        return code

    def _statements(self, count, depth=0, *, in_handler=False):
        return sum((self._statement(depth, in_handler) for _ in range(count)), NOTHING)

    def _statement(self, depth, in_handler):
        rng = self._rng
        x, y = rng.choices(VARIABLES, (3, 2, 1), k=2)
        number, kind = rng.randrange(3) * self._unit, rng.randrange(14)
        event = f"e{rng.randrange(EVENTS)}"
        if kind < 3:
            amount = rng.choice((1, 1, -1)) * self._unit
            return Code(f"{x} = {y} + {amount};", (*self._load(y), ("add", amount), *self._store(x)))
        if kind == 3:
            return self._assign(x, number)
        if kind == 4:
            return Code(f"t = {x};", (*self._load(x), ("keep",)))
        if kind == 5:
            return Code(f'amc_event("{event}", {x} != t);', (*self._load(x), ("differs", event)))
        if kind == 6 and depth < 2:
            sides = (self._statements(rng.randrange(2), depth + 1, in_handler=in_handler) for _ in range(2))
            return self._if(x, number, *sides)
        if kind in (7, 8) and self._masks and depth < 2:
            inner = self._statements(rng.randrange(1, 3), depth + 1, in_handler=in_handler)
            return self._mask(0) + inner + self._mask(1)
        if kind == 9 and self._masks and rng.random() < 0.6:
            return self._mask(rng.randrange(2))
        if kind == 10 and rng.random() < 0.4:
            return self._if(x, number + self._unit, Code("abort();", (("abort",),)), NOTHING)
        if kind == 11 and not in_handler and rng.random() < 0.5:
            steps = *self._load(x), ("unless", 0, 1), ("jump", -len(self._load(x)) - 2)
            return Code(f"while ({x} == 0) {{}}", steps)
        number = rng.choice((number, 256, 511, 254)) if self._wide else number
        return Code(f'amc_event("{event}", {x} == {number});', (*self._load(x), ("equals", event, number)))

    def _mask(self, enabled):
        return Code(f"amc_interrupts({enabled});", (("mask", not enabled),))


class Machine(NamedTuple):
    """A frame is (function, step, accumulator, t). The counts are for each handler."""

    memory: tuple
    frames: tuple
    pending: tuple
    overdue: tuple
    runs: tuple
    masked: bool = False
    tick: int = 0


def start_of(firmware):
    none = (0,) * len(firmware.rates)
    return Machine((0, 0, 0), (("main", 0, 0, 0),), none, none, none)


def changed(counts, index, by):
    return (*counts[:index], max(0, counts[index] + by), *counts[index + 1 :])


def strikes(firmware, m):
    for index, name in enumerate(firmware.rates):
        if m.pending[index] and not m.masked and all(frame[0] != name for frame in m.frames):
            yield m._replace(
                frames=(*m.frames, (name, 0, m.runs[index], 0)),
                pending=changed(m.pending, index, -1),
                overdue=changed(m.overdue, index, -1),
                runs=changed(m.runs, index, 1),
            )


def step(firmware, m, draws, modulus):
    """The outcome that is reached, and the machine that goes on. Either may be None."""
    name, at, value, kept = m.frames[-1]
    if name == "main" and any(m.overdue) and not m.masked:
        return None, None
    if at == len(firmware.code[name].steps):
        return None, m._replace(frames=m.frames[:-1])
    (op, *operands), outcome = firmware.code[name].steps[at], None
    if op in ("load", "store"):
        place, bits = VARIABLES.index(operands[0]), {"low": 0xFF, "high": 0xFF00}.get(operands[1], 0xFFFF)
        if op == "load":
            value = value & ~bits | m.memory[place] & bits
        else:
            stored = m.memory[place] & ~bits | value & bits
            m = m._replace(memory=(*m.memory[:place], stored, *m.memory[place + 1 :]))
    elif op in ("set", "add"):
        value = (value * (op == "add") + operands[0]) % modulus
    elif op in ("draw", "flip", "choose"):
        value = draws(name, value)
    elif op == "keep":
        kept = value
    elif op == "recall":
        value = kept
    elif op == "jump" or (op == "unless" and value != operands[0]):
        at += operands[-1]
    elif (op == "differs" and value != kept) or (op == "equals" and value == operands[1]):
        outcome = operands[0]
    elif op == "mask":
        m = m._replace(masked=operands[0])
    elif op == "abort":
        return "abort", None
    m = m._replace(frames=(*m.frames[:-1], (name, at + 1, value, kept)))
    if op != "tick":
        return outcome, m
    if (any(m.pending) and not m.masked) or m.tick + 1 == firmware.horizon:
        return None, None
    return None, m._replace(overdue=m.pending, tick=m.tick + 1)


def outcomes(firmware, arrivals, draws, *, modulus):
    """`arrivals(handler, tick)` gives the counts that may come, and `draws(handler, run)` a value."""

    def with_arrivals(machine):
        machines = [machine]
        for index, name in enumerate(firmware.rates):
            counts = arrivals(name, machine.tick)
            machines = [m._replace(pending=changed(m.pending, index, n)) for m in machines for n in counts]
        return machines

    found, seen = set(), set(work := with_arrivals(start_of(firmware)))
    while work:
        machine = work.pop()
        outcome, after = step(firmware, machine, draws, modulus)
        found.add(outcome)
        stepped = [] if not after else [after] if after.tick == machine.tick else with_arrivals(after)
        new = {*strikes(firmware, machine), *stepped} - seen
        seen |= new
        work += new
    return found - {None}
