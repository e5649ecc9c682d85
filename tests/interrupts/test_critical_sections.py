"""What the mask keeps handlers from, and what it does not."""

import pytest

from amc_ir.cfg.instructions import Interrupt, Load, Reach, Store
from amc_ir.cfg.normal.masking import Masking
from amc_ir.cfg.points_to import PointsTo, instructions
from amc_ir.frontend.build import Build
from amc_ir.frontend.loader import load

PRELUDE = """
#define SEE(c) amc_event("seen", c)
#define OFF __asm__ volatile("cpsid i" ::: "memory");
#define ON __asm__ volatile("cpsie i" ::: "memory");
#define SREG (*(volatile uint8_t *)0x5f)
unsigned __get_PRIMASK(void); void __set_PRIMASK(unsigned), cli(void), sei(void), hal(void), receive(void *);
"""
COUNT = "void T_IRQHandler(void) { n++; }"
AVR = {"target": "avr"}
SIGNAL = "__attribute__((signal)) void"

# Definitions, the body of main, and options. All have the variables `n` and `m`.
POSSIBLE = {
    "just before": (COUNT, "if (n == 0) { OFF SEE(n); ON }"),
    "just before, not volatile": ("int k; void T_IRQHandler(void) { k = 1; }", "if (!k) { OFF SEE(k); ON }"),
    "just after": ("void T_IRQHandler(void) { SEE(n); }", "OFF n = 1; ON OFF n = 0; ON"),
    "within one text": (COUNT, 'OFF n = 0; __asm__ volatile("cpsie i; isb; cpsid i"); SEE(n); ON'),
    "sections do not nest": (COUNT, "OFF OFF n = 0; ON SEE(n); ON"),
    "perhaps disabled": (COUNT, "if (amc_any_int(0, 1)) OFF n = 0; SEE(n);"),
    "a callee enables": (f"{COUNT} void f(int k) {{ if (k) f(k - 1); else ON }}", "OFF f(2); n = 0; SEE(n);"),
    "a callback enables": (f"{COUNT} void f(void) {{ ON }}", "OFF receive(f); n = 0; SEE(n); ON"),
    "NMI": ("void NMI_Handler(void) { n++; }", "OFF n = 0; SEE(n); ON"),
    "NMI enables": (f"{COUNT} void NMI_Handler(void) {{ ON }}", "OFF n = 0; SEE(n); ON"),
    "NMI amid a handler's section": (
        "void T_IRQHandler(void) { OFF ON } void NMI_Handler(void) { SEE(__get_PRIMASK()); }",
        "",
    ),
    "a handler leaves it disabled": ("void T_IRQHandler(void) { OFF }", "SEE(__get_PRIMASK());"),
    "BASEPRI": (COUNT, '__asm__ volatile("msr basepri, %0" :: "r"(16)); n = 0; SEE(n);'),
    "a section that nothing closes": (COUNT, "OFF hal(); n = 0; while (!n) {} SEE(1);"),
    "a section that the main loop does not close": (COUNT, "OFF hal(); for (;;) { SEE(n != n); OFF ON }"),
    "a driver's buffer": (f"{COUNT} static char rx;", "receive(&rx); rx = 0; OFF SEE(rx); ON"),
    "a handler that was not given": (f"{COUNT} int level;", "level = 0; OFF SEE(level); ON"),
    "a torn read": (f"{SIGNAL} on(void) {{ n = n ? 0 : 256; m = 1; }}", "n = 255; SEE(n == 511);", AVR),
    "a handler that enables": (
        f"{SIGNAL} a(void) {{ n = 1; sei(); cli(); n = 0; }} {SIGNAL} b(void) {{ SEE(n); }}",
        "",
        AVR,
    ),
    "ISR_NOBLOCK": (
        f"__attribute__((interrupt)) void a(void) {{ n = 1; n = 0; }} {SIGNAL} b(void) {{ SEE(n); }}",
        "",
        AVR,
    ),
    "itself, by --unmask": (
        f"{SIGNAL} a(void) {{ SEE(n); n = 1; hal(); n = 0; }}",
        "",
        {**AVR, "unmasks": ["hal"]},
    ),
}
IMPOSSIBLE = {
    "a section": (COUNT, "OFF n = 0; SEE(n); ON"),
    "a guard": (COUNT, "OFF if (n == 3) SEE(n != 3); ON"),
    "two writes": ("void T_IRQHandler(void) { SEE(n != m); }", "OFF n = 1; m = 1; ON"),
    "nested sections": (COUNT, "OFF unsigned s = __get_PRIMASK(); OFF n = 0; __set_PRIMASK(s); SEE(n); ON"),
    "a mask in memory": (
        f"{COUNT} static volatile unsigned s;",
        "OFF s = __get_PRIMASK(); n = 0; __set_PRIMASK(s); SEE(n); ON",
    ),
    "a helper of both": (f"{COUNT} void f(int k) {{ while (k--) n = 0; }}", "f(2); OFF f(2); SEE(n); ON"),
    "a driver within": (
        "static volatile int k; void T_IRQHandler(void) { k++; }",
        "OFF k = 0; hal(); SEE(k); ON",
    ),
    "a public variable": (f"{COUNT} int level;", "level = 5; OFF ON SEE(level != 5);"),
    "a handler's section": (
        "void A_IRQHandler(void) { OFF n = 1; n = 0; ON } void B_IRQHandler(void) { SEE(n); }",
        "",
    ),
    "beside an NMI": (f'{COUNT} void NMI_Handler(void) {{ m++; __asm__("bkpt"); }}', "OFF n = 0; SEE(n); ON"),
    "a whole read": (
        f"{SIGNAL} on(void) {{ n = 256; }}",
        "cli(); n = 255; sei(); uint8_t s = SREG; cli(); int v = n; SREG = s; SEE(v > 256);",
        AVR,
    ),
    "the AVR's handlers": (f"{SIGNAL} a(void) {{ n = 1; n = 0; }} {SIGNAL} b(void) {{ SEE(n); }}", "", AVR),
    "many of them": (
        "".join(f"{SIGNAL} h{k}(void) {{ SEE(n); n = 1; n = 0; }}" for k in range(6)),
        "",
        AVR,
    ),
    "reti enables": (f"{SIGNAL} a(void) {{ cli(); }}", "SEE(!(SREG & 0x80));", AVR),
}


def seen(analyze, definitions, main, options=None):
    text = f"{PRELUDE} static volatile int n, m;\n{definitions}\nint main(void) {{ {main} }}"
    return analyze(text, **{"trials": 1, "effort": 1, **(options or {})}).outcome("seen")


@pytest.mark.parametrize("name", POSSIBLE)
def test_possible(analyze, name):
    assert seen(analyze, *POSSIBLE[name]).upper == 1


@pytest.mark.parametrize("name", IMPOSSIBLE)
def test_impossible(analyze, name):
    assert seen(analyze, *IMPOSSIBLE[name]).upper == 0


def test_where_interrupts_are_surely_disabled(tmp_path):
    (source := tmp_path / "unit.c").write_text(f"""#include <amc.h>
        {PRELUDE}
        #define AT(name) amc_event(name, amc_any_int(0, 1));
        unsigned enter(int k) {{ unsigned s = __get_PRIMASK(); while (k--) OFF OFF return s; }}
        void inner(int k) {{ while (k--) AT("yes: only called within") }}
        void both(int k) {{ while (k--) AT("no: also called outside") }}
        void polite(int k) {{ unsigned s = enter(k); while (k--) AT("yes: its own") if (!s) ON }}
        int main(void) {{
          AT("no: at the start") both(1); polite(1); AT("no: after its own")
          OFF inner(1); both(1); polite(1); AT("yes: after a nested one")
          __set_PRIMASK(enter(1)); AT("yes: put back")
          for (int k = 0; k < 2; k++) {{ AT("no: in the second round") ON }}
        }}""")
    program = load(Build((str(source),), target="thumbv7m-none-eabi")).program
    masking = Masking(program, PointsTo(program, [program.start]))
    found = {
        i.outcome: masking.is_masked(name, node, index)
        for name, function in program.functions.items()
        for node, block in enumerate(function.blocks)
        for index, i in enumerate(block.instructions)
        if isinstance(i, Reach)
    }
    assert len(found) == 9
    assert found == {name: name.startswith("yes") for name in found}


def test_a_critical_section_holds_no_place_for_handlers(tmp_path):
    body = f"{PRELUDE} volatile int n; {COUNT} int main(void) {{ OFF n++; n++; n++; ON }}"
    (source := tmp_path / "unit.c").write_text(body)
    main = load(Build((str(source),), target="thumbv7m-none-eabi")).program.functions["main"]
    assert sum(isinstance(i, Interrupt) for i in instructions(main)) == 2


@pytest.mark.parametrize(("ending", "is_kept"), [("ON", False), ("", True)])
def test_a_handler_that_shares_only_the_mask(tmp_path, ending, is_kept):
    handler = f"static volatile unsigned n; void T_IRQHandler(void) {{ OFF n++; {ending} }}"
    (source := tmp_path / "unit.c").write_text(f"{PRELUDE} {handler} int main(void) {{ OFF ON }}")
    assert bool(load(Build((str(source),), target="thumbv7m-none-eabi")).program.handlers) == is_kept


@pytest.mark.parametrize(("body", "is_kept"), [("OFF for (;;);", False), ("ON", True), ("OFF", True)])
def test_a_fault_handler_beside_one_with_a_rate(tmp_path, body, is_kept):
    handlers = f"volatile int n; {COUNT} void HardFault_Handler(void) {{ {body} }}"
    (source := tmp_path / "unit.c").write_text(f"{PRELUDE} {handlers} int main(void) {{ OFF n = 0; ON }}")
    build = Build((str(source),), target="thumbv7m-none-eabi", interrupts=("T_IRQHandler=1",))
    assert bool(load(build).program.handlers) == is_kept


def test_no_handler_runs_within_an_atomic_update(tmp_path):
    body = "_Atomic int n; void T_IRQHandler(void) { n = 0; } int main(void) { n += 2; }"
    (source := tmp_path / "unit.c").write_text(body)
    main = load(Build((str(source),), target="thumbv7m-none-eabi")).program.functions["main"]
    kinds = [type(i) for i in instructions(main) if isinstance(i, Interrupt | Load | Store)]
    assert kinds == [Interrupt, Load, Store, Interrupt]
