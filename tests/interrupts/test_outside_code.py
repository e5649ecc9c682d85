"""What assembly, the linker and code that was not given can reach without a call that hands it over."""

import pytest

from amc_ir.cfg.llvm.assembly import passed_on, symbols
from tests.domains.fuzzing import fuzz

HEAD = """
#define SEE(c) amc_event("seen", c)
#define REG(n) (*(volatile uintptr_t *)(0x1000 + 16 * n))
#define IN(name) __attribute__((used, section(name)))
void receive(void *), start(void);
static uint8_t rx;
"""
SENT = "receive(&rx); rx = 0;"
HOOK = "(void) { rx = 1; }"


def program(variables, main):
    return f"{HEAD}{variables}\nint main(void) {{ {main} }}"


POSSIBLE = {
    "wfi": ("", f'{SENT} __asm__ volatile("wfi"); SEE(rx);'),
    "wfi as a built-in": ("", f"{SENT} __builtin_arm_dsb(15); __builtin_arm_wfi(); SEE(rx);"),
    "svc": (
        "",
        'register void *p __asm__("r0") = &rx; __asm__ volatile("svc 1" :: "r"(p));'
        "rx = 0; SEE(REG(0) && rx);",
    ),
    "rev": ("", 'uintptr_t a; __asm__("rev %0, %1" : "=r"(a) : "r"((uintptr_t)&rx)); REG(1) = a; SEE(rx);'),
    "rev in place": (
        "",
        'uintptr_t a = (uintptr_t)&rx; __asm__("rev %0, %0" : "+r"(a)); REG(1) = a; SEE(rx);',
    ),
    "an empty text": ("", 'uintptr_t a = (uintptr_t)&rx; __asm__("" : "+r"(a)); REG(1) = a; SEE(rx);'),
    "str": ("", '__asm__ volatile("str %0, [%1]" :: "r"(&rx), "r"(0x1000)); rx = 0; SEE(rx);'),
    "a driver for DMA": ("void ADC_Start_DMA(void *);", "ADC_Start_DMA(&rx); if (!rx) SEE(rx);"),
    "a public flag": ("volatile int done;", "start(); done = 0; SEE(done);"),
    "data beside a public flag": ("volatile int done; int n;", "start(); n = done = 0; SEE(done && n);"),
    "a public flag behind a pointer": (
        "volatile int done, *p = &done;",
        "start(); p = &done; done = 0; SEE(*p);",
    ),
    "a public struct that is copied": (
        "volatile struct s { int a, b; } s;",
        "start(); s.a = 0; struct s copy = s; SEE(copy.a);",
    ),
    "a public flag that is polled": (
        "int done;",
        "start(); int n = done = 0; while (n < 9 && !done) n++; SEE(n < 9);",
    ),
    "a variable that assembly names": (
        "volatile int n;",
        '__asm__ volatile("ldr r0, =n; str r0, [r0]"); SEE(n);',
    ),
    "a descriptor in halves": (
        "static struct { int size; uint8_t *to; } d = {1, &rx};",
        "uint16_t *p = (uint16_t *)&d; REG(1) = p[2]; REG(2) = p[3]; SEE(rx);",
    ),
    "a local descriptor in halves": (
        "",
        "struct { int size; uint8_t *to; } d; d.to = &rx; volatile uint16_t *p = (uint16_t *)&d;"
        "REG(1) = p[2]; REG(2) = p[3]; SEE(rx);",
    ),
    "a mailbox": ('IN(".shared") static volatile int box;', "box = 0; SEE(box);"),
    "a page of flash": ('IN(".config") static const volatile int page = 5;', "SEE(page != 5);"),
    "a constant that is programmed": ("static const volatile int n = 5;", "receive((int *)&n); SEE(n != 5);"),
    "a library's hook": (f"void usb_mount_cb{HOOK}", "start(); SEE(rx);"),
    "a record for the linker": (
        f'static void on{HOOK} IN(".init_POST") static void (*const entry)(void) = on;',
        "SEE(rx);",
    ),
}
PROVED = {
    "a barrier is no wait": ("", f'{SENT} __asm__ volatile("cpsid i"); SEE(rx);'),
    "assembly that only accesses": (
        "",
        '__asm__ volatile("strb %0, [%1]; strb %0, %2" :: "r"(1), "r"(&rx), "m"(rx));'
        "rx = 0; SEE(REG(0) && rx);",
    ),
    "rev of a number": ("", 'int n; __asm__("rev %0, %1" : "=r"(n) : "r"(rx)); REG(1) = n; SEE(rx);'),
    "a public flag with no driver": ("volatile int done;", "done = 0; SEE(done);"),
    "a public flag of a handler": (
        "volatile int done; void A_IRQHandler(void) { done = 1; }",
        "start(); done = 0; SEE(done == 2);",
    ),
    "a public limit of a loop": ("int n;", "start(); n = 3; int i = 0; while (i < n) i++; SEE(i != 3);"),
    "a byte beside a pointer": (
        "static struct { uint8_t *to, size; } d = {&rx};",
        "REG(1) = d.size; SEE(rx);",
    ),
    "a volatile constant": ("static const volatile int n = 5;", "start(); SEE(n != 5);"),
    "a hook that no driver can call": (f"void usb_mount_cb{HOOK}", "SEE(rx);"),
    "a hook that writes nothing shared": ("void idle_hook(void) { SEE(1); }", "start(); SEE(rx);"),
    "start-up code that only reads": ("void SystemInit(void) { REG(1) = rx; }", "SEE(rx);"),
    "bytes beside a pointer": (
        "static struct { uint8_t *next, data[4]; } p = {&rx};",
        "for (int i = 0; i < 4; i++) REG(1) = p.data[i]; SEE(rx);",
    ),
}
# With the warning, and the function that `--interrupt NAME=0` rules out.
WARNED = {
    "a driver may call it": ("void set(int n) { rx = n; }", "start();", "could call: set;", "set"),
    "hardware may call it": (f"void tick{HOOK}", "REG(1) = 1;", "could call: tick;", "tick"),
    "stdio may call it": (
        "int puts(const char *); int _write(int f, char *p, int n) { return rx = n; }",
        'puts("a");',
        "could call: _write;",
        "_write",
    ),
    "SystemInit": (
        f"void SystemInit{HOOK}",
        "",
        "SystemInit runs before main and may write rx",
        "SystemInit",
    ),
    "the reset handler": (
        f"int main(void); static void set{HOOK} void Reset_Handler(void) {{ set(); main(); }}",
        "",
        "Reset_Handler runs before main and may write rx",
        "Reset_Handler",
    ),
}


@pytest.mark.parametrize("case", POSSIBLE)
def test_what_may_happen(analyze, case):
    seen = analyze(program(*POSSIBLE[case]), refine=False).outcome("seen")
    assert (seen.upper, seen.must) == (1, 0)


@pytest.mark.parametrize("case", PROVED)
def test_what_keeps_its_proof(analyze, case):
    report = analyze(program(*PROVED[case]))
    assert (report.outcome("seen").proved, report.warnings) == (True, ())


@pytest.mark.parametrize("case", WARNED)
def test_a_writer_that_is_left_out_gets_a_warning(analyze, case):
    variables, main, warning, name = WARNED[case]
    text = program(variables, f"{main} SEE(rx);")
    assert [warning in each for each in analyze(text).warnings] == [True]
    assert not analyze(text, interrupts=f"{name}=0").warnings


@pytest.mark.parametrize("copy", ["REG(1) = ((uint8_t *)&d)[i];", "REG(1) = *p++;"])
def test_a_descriptor_that_is_copied_in_bytes_gets_a_warning(analyze, copy):
    main = f"uint8_t *p = (uint8_t *)&d; for (unsigned i = 0; i < sizeof d; i++) {copy} SEE(rx);"
    report = analyze(program("static struct { int size; uint8_t *to; } d = {1, &rx};", main))
    assert ["may copy an address to a device in pieces" in each for each in report.warnings] == [True]


def test_a_task_that_the_linker_collects_gets_a_warning(analyze):
    task = (
        'static void task(void) { for (;;) rx = 1; } IN(".threads") static void (*const entry)(void) = task;'
    )
    assert ["never returns" in each for each in analyze(program(task, "SEE(rx);")).warnings] == [True]


@pytest.mark.parametrize("wait", ["_delay_ms(2)", "_delay_us(2)", '__asm__ volatile("sleep")'])
def test_a_wait_on_the_avr(analyze, tmp_path, wait):
    header = tmp_path / "libc" / "util" / "delay.h"
    header.parent.mkdir(parents=True)
    header.write_text("#define _UTIL_DELAY_BASIC_H_\n")
    text = program("#include <util/delay.h>", f"{SENT} {wait}; SEE(rx);")
    report = analyze(text, target="avr", clang_args=["-isystem", "libc"])
    assert report.outcome("seen").upper == 1


@fuzz(300)
def test_any_text_that_names_an_operand_passes_it_on(rng):
    noise = "".join(rng.choices(["[", "]", "(", ")", "$", "${", "}", ":a", "1", "r2", "ldr", " ", ";"], k=12))
    text = f"add $2, counter; {noise}"
    assert 1 in passed_on(text, ["=&{r0}", "0", "r", "*m", "~{memory}"])
    assert 2 not in passed_on(text, ["=r", "z", "r", "*m"])
    assert "counter" in symbols(text)
