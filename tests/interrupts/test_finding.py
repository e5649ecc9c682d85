"""Which functions are taken for handlers, and which are listed as never analyzed."""

import json

import pytest

from amc_ir import UnsupportedError, UsageError
from amc_ir.reports import json as json_report
from amc_ir.reports import text

# Only the rule on volatile variables needs `volatile`.
PLAIN = 'static int flag;\nint main(void) { amc_event("seen", flag); }\n'
VOLATILE = PLAIN.replace("int flag", "volatile int flag")
SET = "(void) { flag = 1; }\n"


def found(report):
    return {handler.name: handler.evidence for handler in report.handlers}


@pytest.mark.parametrize(
    ("program", "target", "handlers"),
    [
        (f"{PLAIN}__attribute__((interrupt)) void on{SET}", "thumbv7m-none-eabi", {"on": "attribute"}),
        (f"{PLAIN}__attribute__((interrupt)) static void on{SET}", "riscv32-none-elf", {"on": "attribute"}),
        (f"{PLAIN}__attribute__((signal)) void on{SET}", "avr", {"on": "attribute"}),
        (f"{PLAIN}__attribute__((interrupt(3))) void on{SET}", "msp430", {"on": "attribute"}),
        (f"{PLAIN}void __vector_5{SET}", "avr", {"__vector_5": "name"}),
        (f"{PLAIN}void SysTick_Handler{SET}", None, {"SysTick_Handler": "name"}),
        (
            f"{PLAIN}void TC3_Handler{SET}void usart1_isr{SET}",
            None,
            {"TC3_Handler": "name", "usart1_isr": "name"},
        ),
        (
            f'{PLAIN}void on{SET}void TIM2_IRQHandler(void) __attribute__((alias("on")));',
            None,
            {"on": "name"},
        ),
        (
            f"{PLAIN}static void on{SET}"
            f'__attribute__((section(".vectors"))) static void (*const t[])(void) = {{on}};',
            None,
            {"on": "vector-table"},
        ),
        (
            f"{PLAIN}void on{SET}const uintptr_t __Vectors[] = {{0, 0, (uintptr_t)on}};",
            None,
            {"on": "vector-table"},
        ),
        (f'{PLAIN}void on{SET}__asm__(".word on");', None, {"on": "vector-table"}),
        (f"{VOLATILE}void on{SET}", None, {"on": "volatile"}),
        (f"{VOLATILE}static void on{SET}", None, {"on": "volatile"}),
        (
            f"{VOLATILE}void set(volatile int *p) {{ *p = 1; }}\nvoid on(int n) {{ set(&flag); }}",
            None,
            {"on": "volatile"},
        ),
        (f"{PLAIN.replace('int flag', '_Atomic int flag')}void on{SET}", None, {"on": "volatile"}),
        (f"{PLAIN.replace(', flag', ', *(volatile int *)&flag')}void on{SET}", None, {"on": "volatile"}),
    ],
)
def test_a_handler_is_found_and_runs(analyze, program, target, handlers):
    report = analyze(program, **({"target": target} if target else {}))
    assert found(report) == handlers
    assert report.outcome("seen").upper == 1
    assert not report.unanalyzed


@pytest.mark.parametrize(
    ("start", "evidence"),
    [
        ("start_timer(on)", "volatile"),
        ("((uint32_t *)*(volatile uint32_t *)0xE000ED08)[20] = (uint32_t)on", "installed"),
        ("*(volatile uint32_t *)0xFFFFF030 = (uint32_t)on", "installed"),
    ],
)
def test_a_function_that_is_given_away_may_run_later(analyze, start, evidence):
    report = analyze(
        f"static volatile int flag;\nvoid start_timer(void (*)(void));\nstatic void on{SET}"
        f'int main(void) {{ {start}; flag = 0; amc_event("seen", flag); }}'
    )
    assert (found(report), report.outcome("seen").upper) == ({"on": evidence}, 1)


@pytest.mark.parametrize(
    ("table", "start", "evidence"),
    [
        ("", "*(volatile uint32_t *)0xFFFFF030 = (uint32_t)on", "installed"),
        ('__attribute__((section(".ram_vectors"))) void (*t[16])(void);', "t[15] = on", "vector-table"),
        (
            "int main(void); void boot(void) { main(); } void (*const t[])(void) = {0, boot, on};",
            "*(volatile uint32_t *)0xE000ED08 = (uint32_t)t",
            "installed",
        ),
    ],
)
def test_an_installed_handler_needs_no_volatile_variable(analyze, table, start, evidence):
    report = analyze(
        f"static int flag;\nstatic void on{SET}{table}\n"
        f'int main(void) {{ {start}; flag = 0; amc_event("seen", flag); }}'
    )
    assert (found(report), report.outcome("seen").upper) == ({"on": evidence}, 1)


@pytest.mark.parametrize(
    "program",
    [
        "static _Atomic int flags[2];\nstatic int get(_Atomic int *p) { return *p; }\n"
        "void on(int n) { flags[n & 1] = 1; }\n"
        'int main(void) { amc_event("seen", get(flags)); }',
        f"{VOLATILE}void receive(volatile int *);\nvoid on(void) {{ receive(&flag); }}",
        f"{VOLATILE}void Reset_Handler(void) {{ main(); }}\n"
        "void on(int key) { if (key == 3) Reset_Handler(); flag = 1; }",
    ],
    ids=["atomic through a pointer", "written by outside code", "may start anew"],
)
def test_a_handler_that_signals_in_a_roundabout_way(analyze, program):
    report = analyze(program)
    assert (found(report), report.outcome("seen").upper) == ({"on": "volatile"}, 1)


def test_a_callback_of_a_library_that_was_not_given(analyze):
    report = analyze(PLAIN + "void HAL_GPIO_EXTI_Callback(uint16_t pin) { flag = pin == 4; }")
    assert (found(report), report.outcome("seen").upper) == ({"HAL_GPIO_EXTI_Callback": "name"}, 1)


@pytest.mark.parametrize(("text", "upper"), [("reti", 0), ("jmp set", 1), ("rjmp set", 1)])
def test_a_naked_handler_that_only_returns_or_jumps(analyze, text, upper):
    naked = f'__attribute__((signal, naked)) void __vector_2(void) {{ __asm__ volatile("{text}" ::); }}'
    report = analyze(f"{PLAIN}void set{SET}{naked}", target="avr")
    assert (found(report), report.outcome("seen").upper) == ({"__vector_2": "attribute"}, upper)


def test_a_handler_may_signal_through_another(analyze):
    report = analyze(
        f"{VOLATILE}static volatile int armed;\n"
        "void first(void) { armed = 1; }\nvoid second(void) { if (armed) flag = 1; }"
    )
    assert (set(found(report)), report.outcome("seen").upper) == ({"first", "second"}, 1)


def test_a_handler_of_another_file_is_kept(analyze):
    table = '__attribute__((used, section(".isr_vector"))) static void (*const t[])(void) = {0, 0, on};'
    report = analyze(PLAIN.replace("static ", ""), f"extern int flag;\nstatic void on{SET}{table}")
    assert (found(report), report.outcome("seen").upper) == ({"on": "vector-table"}, 1)


def test_a_vector_with_no_body_is_outside_code(analyze):
    report = analyze(
        PLAIN.replace("static ", "")
        + "void _estack(void), on(void);\nvoid (*const vectors[])(void) = {_estack, on};"
    )
    assert (found(report), report.outcome("seen").upper) == ({"on": "vector-table"}, 1)


@pytest.mark.parametrize(
    ("more", "unanalyzed"),
    [
        (f"void Reset_Handler{SET}void (*const vectors[])(void) = {{0, Reset_Handler}};", ["Reset_Handler"]),
        ("void boot(void) { flag = 1; main(); }\nvoid (*const vectors[])(void) = {0, boot};", ["boot"]),
        ("void Error_Handler(void) { abort(); }", ["Error_Handler"]),
        ("void DMA_IRQHandler(int channel) { abort(); }", ["DMA_IRQHandler"]),
        ("volatile int other;\nvoid idle(void) { other = flag; }", ["idle"]),
        ("void poke(volatile int *p) { *p = flag; }", ["poke"]),
        ("static void inner(void) {}\nstatic void outer(void) { inner(); }", ["inner", "outer"]),
        ("static void never(void) {}\nvoid (*hook)(void) = never;", ["never"]),
    ],
)
def test_other_functions_are_listed(analyze, more, unanalyzed):
    report = analyze(VOLATILE + more)
    assert (report.handlers, list(report.unanalyzed)) == ((), unanalyzed)
    assert report.outcome("seen").proved
    assert json.loads(json_report.render(report))["unanalyzed"] == unanalyzed
    assert f"{len(unanalyzed)} function" in text.render(report)


def test_the_programs_own_callbacks_are_no_handlers(analyze):
    report = analyze(
        f"static volatile int flag;\nstatic void CMD_Handler{SET}"
        "static void (*const commands[])(void) = {CMD_Handler};\n"
        'int main(void) { commands[0](); flag = 0; amc_event("seen", flag); }'
    )
    assert (report.handlers, report.unanalyzed, report.outcome("seen").proved) == ((), (), True)


def test_the_option_adds_one_and_rules_one_out(analyze):
    program = f"{PLAIN}static void on{SET}void SysTick_Handler{SET}"
    assert found(analyze(program, interrupts=["on", "SysTick_Handler=0"])) == {"on": "option"}
    report = analyze(program, interrupts="SysTick_Handler=0")
    assert (report.outcome("seen").proved, report.unanalyzed) == (True, ("SysTick_Handler", "on"))


def test_the_entry_does_not_interrupt_itself(analyze):
    program = 'static int busy;\nvoid SysTick_Handler(void) { amc_event("seen", busy); busy = 1; busy = 0; }'
    assert analyze(program, entry="SysTick_Handler").outcome("seen").proved


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("on_tik", "no such function; did you mean on_tick"),
        ("on_tik=0", "no such function"),
        ("on tick", "write NAME"),
        ("with_argument", "takes no parameters"),
    ],
)
def test_bad_options(analyze, option, message):
    with pytest.raises(UsageError, match=message):
        analyze(f"{PLAIN}void on_tick{SET}void with_argument(int n) {{}}", interrupts=option)


@pytest.mark.parametrize(
    "handler",
    [
        '__attribute__((naked)) void HardFault_Handler(void) { __asm__("b ."); }',
        "#include <setjmp.h>\njmp_buf back;\nvoid HardFault_Handler(void) { longjmp(back, 1); }",
    ],
)
def test_a_handler_that_cannot_be_analyzed_is_refused_by_name(analyze, handler):
    with pytest.raises(UnsupportedError, match="--interrupt HardFault_Handler=0"):
        analyze(PLAIN + handler)
    assert analyze(PLAIN + handler, interrupts="HardFault_Handler=0").outcome("seen").proved


def test_uncalled_code_that_cannot_be_read_gets_a_warning(analyze):
    report = analyze(f"{VOLATILE}int fork(void);\nvoid spawn(void) {{ flag = fork(); }}\nvoid on{SET}")
    assert found(report) == {"on": "volatile"}
    assert ["spawn is never called and cannot be read" in warning for warning in report.warnings] == [True]
