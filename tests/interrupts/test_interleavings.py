"""Seeded programs with critical sections, against a search of all their interleavings."""

import os
import random

SEEDS = range(*map(int, os.environ.get("AMC_IR_PROGRAMS", "0:4").split(":")))
VARIABLES = "abc"
MAX_DEPTH = 3
ARM = {
    "off": '__asm__ volatile("cpsid i" ::: "memory");',
    "on": '__asm__ volatile("cpsie i" ::: "memory");',
    "save": '__asm__ volatile("mrs %0, primask" : "=r"(s));',
    "restore": '__asm__ volatile("msr primask, %0" :: "r"(s) : "memory");',
}
AVR = {"off": "SREG &= 0x7f;", "on": '__asm__ volatile("sei");', "save": "s = SREG;", "restore": "SREG = s;"}


def statements(generator, count, events):
    """Each makes one access at most. A thread has the locals `t` and `s`."""
    code = []
    for _ in range(count):
        variable, value = generator.choice(VARIABLES), generator.randrange(3)
        kind = generator.choice(["set", "pulse", "count", "guarded", "see", "see"])
        if kind == "see":
            events.append(f"e{len(events)}")
        part = {
            "set": [("set", variable, value)],
            "pulse": [("set", variable, 3), ("set", variable, 0)],
            "count": [("load", variable), ("next", variable)],
            "guarded": [("load", variable), ("set if", generator.choice(VARIABLES), value)],
            "see": [("load", variable), ("see", events and events[-1], value + 1)],
        }[kind]
        if kind == "see" and value:
            part.insert(0, ("set", variable, 0))
        before, after = generator.choice(
            [([], [])] * 3
            + [(["off"], ["on"]), (["save", "off"], ["restore"])] * 2
            + [(["off"], []), (["on"], [])]
        )
        code += [*zip(before), *part, *zip(after)]
    return code


def in_c(code, idioms):
    def line(kind, x=None, y=None):
        return idioms.get(kind) or {
            "set": f"{x} = {y};",
            "load": f"t = {x};",
            "next": f"{x} = (t + 1) & 3;",
            "set if": f"if (t == {y}) {x} = 2;",
            "see": f'amc_event("{x}", t == {y});',
        }[kind]  # fmt: skip

    return "unsigned char t = 0, s; " + " ".join(line(*each) for each in code)


def reached(threads, *, is_avr, obeys_mask=True):
    """The first thread is main. On the AVR a handler that enables interrupts may interrupt itself."""
    found, seen, work = set(), set(), [((0, 0, 0), 0, (("main", 0, 0, 0),))]
    while work:
        if (state := work.pop()) in seen:
            continue
        seen.add(state)
        memory, masked, stack = state
        running = [name for name, *_ in stack]
        for name in threads.keys() - {"main"} if len(stack) < MAX_DEPTH else ():
            is_stopped = masked and obeys_mask and name != "NMI_Handler"
            if not is_stopped and (name not in running or (is_avr and obeys_mask)):
                work.append((memory, masked or is_avr, (*stack, (name, 0, 0, 0))))
        name, place, t, s = stack[-1]
        if place == len(threads[name]):
            work += [(memory, masked and not is_avr, stack[:-1])] if name != "main" else []
            continue
        values = dict(zip(VARIABLES, memory, strict=True))
        match threads[name][place]:
            case "set", x, y:
                values[x] = y
            case "load", x:
                t = values[x]
            case "next", x:
                values[x] = (t + 1) & 3
            case "set if", x, y:
                values[x] = 2 if t == y else values[x]
            case "see", x, y:
                found |= {x} if t == y else set()
            case (kind,):
                s = masked if kind == "save" else s
                masked = {"off": 1, "on": 0, "restore": s, "save": masked}[kind]
        work.append((tuple(values.values()), masked, (*stack[:-1], (name, place + 1, t, s))))
    return found


def test_every_interleaving_is_covered(analyze):
    owed_to_masks = 0
    for seed in SEEDS:
        generator, events, is_avr = random.Random(seed), [], seed % 2
        names = ["A_IRQHandler", "NMI_Handler" if seed % 4 == 2 else "B_IRQHandler"]
        threads = {name: statements(generator, 2, events) for name in names}
        threads["main"] = statements(generator, 5, events)
        bodies = {name: in_c(code, AVR if is_avr else ARM) for name, code in threads.items()}
        text = "#define SREG (*(volatile uint8_t *)0x5f)\nstatic volatile unsigned char a, b, c;\n"
        text += "".join(
            f"{'__attribute__((signal))' * is_avr} void {n}(void) {{ {bodies[n]} }}\n" for n in names
        )
        text += f"int main(void) {{ {bodies['main']} }}"
        report = analyze(text, trials=1, effort=1, **({"target": "avr"} if is_avr else {}))
        possible = {event for event in events if report.outcome(event).upper}
        assert reached(threads, is_avr=is_avr) <= possible, text
        owed_to_masks += len(reached(threads, is_avr=is_avr, obeys_mask=False) - possible)
    assert owed_to_masks
