"""Public variables that a file which was not given may write by name, or define anew."""

import pytest

HEAD = """
#define SEE(c) amc_event("seen", c)
#define REG (*(volatile uint32_t *)0x1000)
"""
FLAG = "extern volatile int done;"


def program(variables, main):
    return f"{HEAD}{variables}\nint main(void) {{ {main} }}"


POSSIBLE = {
    "a polled flag": (f"{FLAG} char rx[4];", "while (!done); SEE(rx[1]);"),
    "a buffer that is cleared": (f"{FLAG} char rx[4];", "memset(rx, 0, 4); while (!done); SEE(rx[1]);"),
    "a tested flag": (f"{FLAG} int n;", "n = 0; if (done) SEE(n);"),
    "an atomic flag": ("extern _Atomic int done; int n;", "while (!done); SEE(n);"),
    "a plain flag": ("extern int done; int n;", "while (!done); SEE(n);"),
    "a flag behind a pointer": (f"{FLAG} static volatile int *p = &done; int n;", "while (!*p); SEE(n);"),
    "a ring": ("extern volatile int head; char ring[4];", "if (head != 2) SEE(ring[2]);"),
    "a public flag beside a device": ("volatile int done; int n;", "REG = 1; if (done) SEE(n);"),
}
PROVED = {
    "a static buffer": (f"{FLAG} static int n;", "n = 0; while (!done); SEE(n);"),
    "a constant": (f"{FLAG} const int n[2] = {{0}};", "SEE(n[done != 0]);"),
    "a status register": (
        "extern volatile int UART_SR; int n;",
        "n = 3; while (!(UART_SR & 1)); SEE(n != 3);",
    ),
    "a reading": ("extern volatile int level; int n;", "n = level > 9 ? 1 : 2; SEE(level > 5 && n > 2);"),
    "a setting": ("int n = 3;", "SEE(REG && n != 3);"),
    "a volatile of the program's own": ("volatile int n;", "n = 3; SEE(REG && n != 3);"),
    "no hardware": ("int n;", "SEE(n);"),
}
WARNED = {
    "a count": (f"{FLAG} int n;", "n = 1; while (!done); SEE(n > 1);", "tests done,"),
    "a first value": (f"{FLAG} int n = 1;", "if (done) SEE(n > 1);", "to the public n;"),
    "a Boolean": ("extern volatile _Bool DONE; int n = 1;", "if (DONE) SEE(n > 1);", "tests DONE,"),
    "bits of a flag": (f"{FLAG} int n = 1;", "if (done & 4) SEE(n > 1);", "tests done,"),
    "a plain variable beside a device": ("int n;", "SEE(REG && n);", "reads the public n,"),
}


@pytest.mark.parametrize("case", POSSIBLE)
def test_what_nothing_else_sets_may_be_written(analyze, case):
    report = analyze(program(*POSSIBLE[case]), refine=False)
    assert (report.outcome("seen").upper, report.outcome("seen").must, report.warnings) == (1, 0, ())


@pytest.mark.parametrize("case", PROVED)
def test_what_keeps_its_proof(analyze, case):
    report = analyze(program(*PROVED[case]))
    assert (report.outcome("seen").proved, report.warnings) == (True, ())


@pytest.mark.parametrize("case", WARNED)
def test_other_public_variables_get_a_warning(analyze, case):
    variables, main, warning = WARNED[case]
    report = analyze(program(variables, main))
    assert report.outcome("seen").proved
    assert [warning in each for each in report.warnings] == [True]


def test_a_handler_that_is_ruled_out_is_not_missing(analyze):
    text = program("volatile int done; void A_IRQHandler(void) { done = 1; }", "SEE(REG && done);")
    report = analyze(text, interrupts="A_IRQHandler=0")
    assert (report.outcome("seen").proved, report.warnings) == (True, ())


def test_start_up_code_in_assembly_gets_a_warning(analyze):
    early = '__attribute__((naked, used, section(".init3"))) void early(void) { __asm__("sts cause, r2"); }'
    report = analyze(program(f"static char cause; {early}", "SEE(cause);"), target="avr")
    assert ["early runs before main and may write cause" in each for each in report.warnings] == [True]


def test_the_weak_definitions_in_use_are_listed(analyze):
    weak = "#define WEAK __attribute__((weak))\n"
    weak += "WEAK int limit = 4; WEAK int cells(void) { return 4; } WEAK void idle(void) {}"
    text = program(weak, "SEE(cells() != limit);")
    for others, names in ((), "cells, limit"), (["int cells(void) { return 4; }"], "limit"):
        listed = [each for each in analyze(text, *others).assumptions if "weak" in each]
        assert listed == [f"no file that was not given overrides these weak definitions: {names}"]
