"""Small random main loops with counters and rings, as C and as Python, and their exact probabilities."""

import random
from collections import Counter
from itertools import product
from math import prod
from types import SimpleNamespace

TYPES = {"uint8_t": 8, "uint16_t": 16, "uint32_t": 32, "int32_t": 32}
NAMES = "now", "last", "idle", "total", "run", "head", "tail", "bits"
MAX_DRAWS, MAX_INPUTS = 3, 2


class Ended(Exception):
    pass


class MainLoop:
    def __init__(self, seed):
        self._rng = rng = random.Random(seed)
        self.chances, self.inputs = [], 0
        self.horizon = rng.choice((3, 12, 25))
        self._time, self._count = rng.choice(list(TYPES)), rng.choice(list(TYPES))
        start = self._start(self._time)
        self.types = {"now": self._time, "last": self._time, "idle": self._count, "total": "int32_t"}
        self.first = {
            "now": start,
            "last": start,
            "idle": self._start(self._count),
            "total": self._start("int32_t"),
        }
        self._size = rng.choice((3, 4))
        parts = [
            rng.choice((self._clock, self._idle, self._ring, self._bits, self._ending))()
            for _ in range(rng.randrange(1, 3))
        ]
        parts += self._run(), self._statistics()
        rng.shuffle(parts)
        self._c, self._python = (" ".join(p[0] for p in parts), "\n".join(p[1] for p in parts))
        self._is_local = rng.random() < 0.4

    def _start(self, type):
        top = (1 << TYPES[type] - (type == "int32_t")) - 1
        return self._rng.choice((0, 0, 0, 5, top - self._rng.randrange(2, 14)))

    def _condition(self):
        kind = self._rng.randrange(6)
        if kind < 4 and len(self.chances) < MAX_DRAWS:
            self.chances.append(chance := self._rng.choice((0.25, 0.5, 0.01)))
            text = f"amc_bernoulli({chance})" if kind else f"amc_uniform_int(0, 99) < {round(100 * chance)}"
            return f"({text})", f"draws[{len(self.chances) - 1}]"
        if kind == 4 and self.inputs < MAX_INPUTS:
            self.inputs += 1
            text = self._rng.choice(
                ("amc_any_int(0, 1)", "amc_any_int(0, 255) & 4", "amc_any_int(-99, 99) > 7")
            )
            return f"({text})", f"inputs[{self.inputs - 1}]"
        return "(run == 1)", "(v.run == 1)"

    def _run(self):
        c, p = self._condition()
        return (
            f'run = {c} && run < 3 ? run + 1 : 0; amc_event("streak", run == 3);',
            f"v.run = v.run + 1 if {p} and v.run < 3 else 0\nevent('streak', v.run == 3)",
        )

    def _statistics(self):
        c, p = self._condition() if self._rng.random() < 0.5 else ("(1)", "1")
        return (
            f"s.ticks++; s.log[s.ticks % 4] = run; s.held = run; "
            f'if {c} total += 2; amc_event("held", s.held == 2);',
            f"if {p}: add('total', 2)\nevent('held', v.run == 2)",
        )

    def _clock(self):
        rng, type, (c, p), limit = self._rng, self._time, self._condition(), self._rng.randrange(1, 5)
        gap, since = f"({type})(now - last)", "wrap('now', v.now - v.last)"
        choices = [
            (
                f'if {c} last = now; amc_event("late", {gap} > {limit});',
                f"if {p}: v.last = v.now\nevent('late', {since} > {limit})",
            ),
            (
                f'if ({gap} >= {limit}) {{ last += {limit}; amc_event("due", {c} && run); }}',
                f"if {since} >= {limit}: add('last', {limit}); event('due', {p} and v.run)",
            ),
            (
                f'if (now % {limit + 1} == 0) amc_event("due", {c});',
                f"if v.now % {limit + 1} == 0: event('due', {p})",
            ),
            (
                f'if {c} last = now; amc_event("back", now < last || ({gap} == {limit} && run == 2));',
                f"if {p}: v.last = v.now\n"
                f"event('back', v.now < v.last or ({since} == {limit} and v.run == 2))",
            ),
        ]
        c, p = rng.choice(choices)
        return f"now++; {c}", f"add('now', 1)\n{p}"

    def _idle(self):
        (c, p), limit = self._condition(), self._rng.randrange(1, 6)
        test, same = self._rng.choice(
            ((f"idle > {limit}",) * 2, (f"idle == {limit}",) * 2, ("idle % 3 == 2",) * 2)
        )
        return (
            f'idle++; amc_event("idle", {test} && run == 2); if {c} idle = 0;',
            f"add('idle', 1)\nevent('idle', v.{same} and v.run == 2)\nif {p}: v.idle = 0",
        )

    def _ring(self):
        (put, puts), (take, takes), size = self._condition(), self._condition(), self._size
        full = self._rng.choice(
            (f"(head + 1) % {size} == tail", f"(head + {size} - tail) % {size} == {size - 1}")
        )
        clear = self._rng.choice(("", "", "head = tail = 0", "head = 0"))
        return (
            f'if {put} {{ if ({full}) {{ amc_event("full", run); {clear}; }} '
            f"else head = (head + 1) % {size}; }} "
            f"if (head != tail && {take}) tail = (tail + 1) % {size};",
            f"if {puts} and (v.head + 1) % {size} == v.tail:\n event('full', v.run)\n "
            f"{clear.replace('head', 'v.head').replace('tail', 'v.tail') or 'pass'}\n"
            f"elif {puts}: v.head = (v.head + 1) % {size}\n"
            f"if v.head != v.tail and {takes}: v.tail = (v.tail + 1) % {size}",
        )

    def _bits(self):
        (c, p), mask = self._condition(), self._rng.choice((3, 5, 12))
        test, same = self._rng.choice(((f"(bits & {mask}) == {mask}",) * 2, ("bits == 6",) * 2))
        return (
            f'bits = bits << 1 | !!{c}; amc_event("bits", {test});',
            f"v.bits = (v.bits << 1 | bool({p})) % 256\nevent('bits', {same.replace('bits', 'v.bits')})",
        )

    def _ending(self):
        c, p = self._condition()
        text, outcome = self._rng.choice(
            (
                ("abort();", "abort"),
                ("for (;;) {}", ""),
                ("while (s.held < 9) {}", ""),
                ("amc_assume(0);", ""),
            )
        )
        return f"if (run == 2 && {c}) {{ {text} }}", f"if v.run == 2 and {p}: end({outcome!r})"

    @property
    def source(self):
        declared = "".join(f"{self.types.get(n, 'uint8_t')} {n} = {self.first.get(n, 0)}u; " for n in NAMES)
        outer, inner = ("", declared) if self._is_local else (declared.replace("; ", "; static ")[:-7], "")
        return (
            "#include <amc.h>\n#include <stdint.h>\nvoid abort(void);\n"
            f"static struct {{ unsigned ticks, held; char log[4]; }} s; {'static' if outer else ''} {outer}\n"
            f"int main(void) {{ {inner}for (;;) {{\n{self._c}\namc_tick(); }} }}\n"
        )

    def _tick(self, code, state, draws, inputs, reached):
        v = SimpleNamespace(**dict(zip(NAMES, state, strict=True)))

        def wrap(name, value):
            return value if self.types[name] == "int32_t" else value % (1 << TYPES[self.types[name]])

        def add(name, amount):
            setattr(v, name, value := wrap(name, getattr(v, name) + amount))
            if self.types[name] == "int32_t" and value >= 1 << 31:
                reached.add("runtime-error")
                end("signed-overflow")

        def event(name, holds):
            reached.update([name] if holds else [])

        def end(name):
            event(name, name)
            raise Ended

        try:
            exec(code, locals() | {"draws": draws, "inputs": inputs})
        except Ended:
            return None
        return tuple(getattr(v, name) for name in NAMES)

    def probabilities(self, max_states):
        """For inputs that know every draw. None if that takes too many states."""
        code, total = compile(self._python, "loop", "exec"), Counter()
        rows = {(frozenset([tuple(self.first.get(name, 0) for name in NAMES)]), frozenset()): 1.0}
        known = {}
        for _ in range(self.horizon):
            rows, before = Counter(), rows
            for ((states, earlier), chance), draws in product(
                before.items(), product((0, 1), repeat=len(self.chances))
            ):
                for state in states:
                    if (state, draws) not in known:
                        choices, own = product((0, 1), repeat=self.inputs), set()
                        known[state, draws] = (
                            {self._tick(code, state, draws, c, own) for c in choices} - {None},
                            own,
                        )
                following, reached = zip(*(known[state, draws] for state in states), ((), ()), strict=True)
                weight = prod(p if hit else 1 - p for p, hit in zip(self.chances, draws, strict=True))
                rows[frozenset().union(*following), earlier.union(*reached)] += chance * weight
            if len(rows) > max_states:
                return None
        for (_, reached), chance in rows.items():
            total.update(dict.fromkeys(reached, chance))
        return total
