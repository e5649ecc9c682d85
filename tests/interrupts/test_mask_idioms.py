"""What sets the interrupt mask, and how each handler is entered."""

import random
from pathlib import Path

import pytest

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import BYTE, integer
from amc_ir.cfg.llvm.assembly import MAX_CHARACTERS
from amc_ir.cfg.llvm.mask_assembly import mask_change
from amc_ir.cfg.program import Target
from amc_ir.cfg.timing import MASKED
from amc_ir.errors import UsageError
from amc_ir.frontend.build import Build
from amc_ir.frontend.loader import load

ARM = "thumbv7m-none-eabi"
DECLARATIONS = """
#define ASM __asm__ volatile
#define SHOW(n) int m = __get_PRIMASK(); amc_event(n " 0", !m); amc_event(n " 1", m)
#define SREG (*(volatile uint8_t *)0x5f)
unsigned __get_PRIMASK(void); void __set_PRIMASK(unsigned); int __disable_irq(void); void __enable_irq(void);
void cli(void), sei(void), noInterrupts(void), interrupts(void), __disable_interrupt(void),
  __enable_interrupt(void), vPortExitCritical(void), vTaskStartScheduler(void), NVIC_EnableIRQ(int),
  send(int), lock(void), unlock(void);
static int inside;
static void enter(void) { inside = __get_PRIMASK(); }
static void leave(void) { inside = __get_PRIMASK(); }
static void restore(const uint8_t *saved) { SREG = *saved; }
static volatile uint8_t *const ports[] = {(volatile uint8_t *)0x25, (volatile uint8_t *)0x28};
"""
ENABLED, DISABLED, EITHER = {0}, {1}, {0, 1}
OFF = "amc_interrupts(0);"
SAVE = 'unsigned s; ASM("mrs %0, primask\\n\\tcpsid i" : "=r"(s) :: "memory");'
RESTORE = 'ASM("MSR primask, %0" :: "r"(s) : "memory");'
WATCHDOG = (
    'uint8_t t; ASM("in __tmp_reg__,__SREG__\\n cli\\n wdr\\n lds %0,0x60\\n ori %0,24\\n sts 0x60,%0\\n"'
    '"out __SREG__,__tmp_reg__" : "=d"(t));'
)

ON_ARM = [
    ("", ENABLED),
    (OFF, DISABLED),
    (f"{OFF} amc_interrupts(0); amc_interrupts(7);", ENABLED),
    ("amc_interrupts(amc_any_int(0, 2));", EITHER),
    ('ASM("cpsid i");', DISABLED),
    ('ASM("CPSID if; isb" ::: "memory");', DISABLED),
    ('ASM("cpsid f");', ENABLED),
    (f'{OFF} ASM("cpsie f");', DISABLED),
    (f'{OFF} ASM("cpsie i");', ENABLED),
    ('ASM("msr basepri, %0" :: "r"(16));', ENABLED),
    (SAVE, DISABLED),
    (f"{SAVE} {RESTORE}", ENABLED),
    (f"{OFF} {SAVE} {RESTORE}", DISABLED),
    ('ASM("mrs r1, primask; cpsid i; str r2, [r3]; msr primask, r1");', ENABLED),
    ('ASM("mrs r1, primask; cpsid i; mov r1, r2; msr primask, r1");', EITHER),
    (f'{OFF} ASM("cbz r0, 1f; cpsie i; 1:");', EITHER),
    (f'{OFF} ASM("it eq; msreq primask, r0");', EITHER),
    (f'{OFF} ASM(".short 0xb662");', EITHER),
    (f'{OFF} ASM("bl elsewhere");', EITHER),
    ('ASM("svc 0");', ENABLED),
    ("__disable_irq();", DISABLED),
    ("if (!__disable_irq()) __enable_irq();", ENABLED),
    ("__set_PRIMASK(3);", DISABLED),
    ('__builtin_arm_wsr("primask", 1);', DISABLED),
    ('unsigned s = __builtin_arm_rsr("PRIMASK"); cli(); __builtin_arm_wsr("primask", s);', ENABLED),
    ("noInterrupts();", DISABLED),
    ("__disable_interrupt(); interrupts();", ENABLED),
    (f"{OFF} __enable_interrupt();", ENABLED),
    (f"{OFF} vPortExitCritical();", EITHER),
    (f"{OFF} vTaskStartScheduler();", EITHER),
    ("vPortExitCritical();", ENABLED),
    (f"{OFF} NVIC_EnableIRQ(3); send(1);", DISABLED),
    ("lock();", DISABLED),
    ("void (*volatile f)(void) = lock; f();", DISABLED),
    ("lock(); unlock();", ENABLED),
    ("enter(); if (inside) __enable_irq();", DISABLED),
    (f"{OFF} leave(); if (inside) {OFF}", ENABLED),
]
ON_AVR = [
    ('ASM("cli" ::: "memory");', DISABLED),
    (f'{OFF} ASM("sei");', ENABLED),
    ("cli(); sei();", ENABLED),
    ("SREG &= ~0x80;", DISABLED),
    (f"{OFF} SREG |= 0x80;", ENABLED),
    (f"{OFF} SREG |= 0x01;", DISABLED),
    ("uint8_t s = SREG; cli(); SREG = s;", ENABLED),
    ("cli(); uint8_t s = SREG; sei(); SREG = s;", DISABLED),
    ("{ uint8_t s __attribute__((cleanup(restore))) = SREG; cli(); }", ENABLED),
    ('uint8_t s; ASM("in %0, __SREG__; cli" : "=r"(s)); SREG = s;', ENABLED),
    ('uint8_t s = SREG; cli(); ASM("out %1, %0" :: "r"(s), "I"(0x3f));', ENABLED),
    (WATCHDOG, ENABLED),
    (f"{OFF} {WATCHDOG}", DISABLED),
    (f"{OFF} *ports[amc_any_int(0, 1)] = 0xff;", DISABLED),
    (f"{OFF} *(volatile uint8_t *)amc_any_int(0x50, 0x60) = 0xff;", EITHER),
    (f"{OFF} *(volatile uint16_t *)0x5e = 0xffff;", EITHER),
    ("if (SREG & 1) cli();", EITHER),
]
THROUGH_POINTERS = [
    (f"{OFF} volatile uint8_t *p = &SREG; *p |= 0x80;", ENABLED),
    ("volatile uint8_t *p = &SREG; *p &= 0x7f;", DISABLED),
    (f"{OFF} static volatile uint8_t *table[] = {{&SREG}}; *table[0] = 0x80;", ENABLED),
    (f"{OFF} uint8_t x, *p = &x; *p = 0x80;", DISABLED),
]
AT_START = [("*(volatile uint8_t *)0x3f = 0;", DISABLED), ("SREG = 0;", ENABLED)]


@pytest.mark.parametrize(
    ("cases", "options"),
    [
        (ON_ARM, {"masks": ["lock", "enter"], "unmasks": ["unlock", "leave"]}),
        (ON_AVR, {"target": "avr", "clang_args": ["-mmcu=atmega328p"]}),
        (THROUGH_POINTERS, {"target": "avr"}),
        (AT_START, {"target": "avr", "clang_args": ["-mmcu=attiny1614"]}),
        (AT_START, {"target": "avr", "clang_args": ["-mmcu=atxmega128a1"]}),
    ],
)
def test_the_mask_after_each_idiom(analyze, cases, options):
    bodies = "".join(f'case {n}: {{ {code} SHOW("{n}"); }} break;\n' for n, (code, _) in enumerate(cases))
    main = f"int main(void) {{ switch (amc_any_int(0, 99)) {{ {bodies} }} __enable_irq(); }}"
    report = analyze(DECLARATIONS + main, **options)
    found = [{m for m in (0, 1) if report.outcome(f"{n} {m}").upper} for n in range(len(cases))]
    assert [(code, masks) for (code, _), masks in zip(cases, found, strict=True)] == cases


def loaded(text, target=ARM, **options):
    Path("unit.c").write_text(text)
    return load(Build(("unit.c",), target=target, **options)).program


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def handlers(*heads):
    bodies = "".join(f"{head}(void) {{ n++; }}\n" for head in heads)
    return f"volatile int n;\n{bodies}int main(void) {{ return n; }}\n"


def test_exceptions_are_unmaskable():
    names = "NMI_Handler HardFault_Handler SVC_Handler SysTick_Handler Default_Handler second last reset"
    table = 'void (*const t[])(void) __attribute__((section(".vectors"))) = {0, reset, second, [15] = last};'
    program = loaded(handlers(*(f"void {name}" for name in names.split())) + table)
    assert program.unmaskable == {"NMI_Handler", "HardFault_Handler", "SVC_Handler", "second"}
    assert not program.entered_masked


def test_what_a_host_is_handed_may_be_a_thread():
    text = "void spawn(void (*)(void));" + handlers("void work", "void on_byte")
    program = loaded(text.replace("return n;", "spawn(work); return n;"), None)
    assert (set(program.handlers), program.unmaskable) == ({"work", "on_byte"}, {"work"})


@pytest.mark.parametrize(
    ("processor", "entered_masked", "unmaskable"),
    [("atmega328p", {"__vector_1", "__vector_2"}, set()), ("atmega4809", set(), {"__vector_1"})],
)
def test_how_an_avr_enters_its_handlers(processor, entered_masked, unmaskable):
    text = handlers("__attribute__((signal)) void __vector_1", "__attribute__((interrupt)) void __vector_2")
    program = loaded(text, "avr", clang_args=(f"-mmcu={processor}",))
    assert (program.entered_masked, program.unmaskable) == (entered_masked, unmaskable)


def test_a_mask_that_nothing_depends_on_is_left_out():
    text = 'int main(void) { __asm__("cpsid i"); __asm__("svc 0"); __asm__("cpsie i"); }'
    assert MASKED not in loaded(text).globals


@pytest.mark.parametrize("option", ["mask", "unmask"])
def test_a_name_that_does_not_exist(option):
    with pytest.raises(UsageError, match=f"--{option} lokc: .*did you mean lock"):
        loaded("void lock(void); int main(void) { lock(); }", **{f"{option}s": ("lokc",)})


def test_any_text_of_assembly_is_read():
    words = "mrs msr primask in out __SREG__ 0x3f cli sei cpsid i $0 $1 ${2:w} $9 r0 , , ; ; \n [ ] sts é \0"
    generator = random.Random(16)
    for length in [*range(1, 12)] * 150 + [MAX_CHARACTERS]:
        draft = Draft("f", Target("avr", 16, False))
        text = " ".join(generator.choices(words.split(" "), k=length))
        arguments = [draft.register(integer(16)), draft.constant(BYTE, 63)]
        values, results = mask_change(draft, text, ["=r", "r", "I"], arguments, [integer(32)])
        assert {draft.type_of(value) for value in values} <= {BYTE}
        assert {draft.type_of(result) for result in results.values()} <= {integer(32)}
