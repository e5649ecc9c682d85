"""What the text of a program tells of its adversary."""

import pytest

from amc_ir.adversaries.foresight import has_inputs, meeting
from amc_ir.frontend import Build, load

GUESS = "static int guess(void) { int n = 0; for (int i = 0; i < 2; i++) n += amc_any_int(0, 1); return n; }"
ROLL = "static int roll(void) { int n = 0; for (int i = 0; i < 2; i++) n += coin_flip(); return n; }"


@pytest.fixture
def program(tmp_path):
    def program(body, before="", parameters="void", **options):
        """`before` is line 2, and the body starts on line 3."""
        path = tmp_path / "program.c"
        path.write_text(f"#include <amc.h>\n{before} int main({parameters}) {{\n{body}\n}}\n")
        return load(Build((str(path),), **options)).program

    return program


@pytest.mark.parametrize(
    ("before", "body", "lines"),
    [
        ("", "int x = amc_any_int(0, 1);\nreturn x == coin_flip();", (3, 4)),
        ("", "int x = coin_flip();\nreturn x == amc_any_int(0, 1);", None),
        ("", "int n = 0; while (coin_flip())\nn ^= amc_any_int(0, 1); return n;", (4, 3)),
        ("", "int x; int y = 2;\nreturn x == y * coin_flip();", (3, 4)),
        ("", "int x;\nx = coin_flip(); return x;", None),
        ("", "if (*(volatile int *)0x40000000)\nreturn coin_flip();", (3, 4)),
        ("int sense(void);", "if (sense())\nreturn coin_flip();", (3, 4)),
        (GUESS, "int x = guess();\nreturn x == coin_flip();", (2, 4)),
        (ROLL, "int x = amc_any_int(0, 2); return x == roll();", (3, 2)),
        (GUESS + ROLL, "int x = roll(); return x == guess();", None),
    ],
)
def test_an_input_meets_only_the_draws_that_follow_it(program, before, body, lines):
    found = meeting(program(body, before))
    assert (found and tuple(at.line for at in found)) == lines


def test_arguments_count_only_if_they_are_read(program):
    assert meeting(program("return coin_flip();", parameters="int argc, char **argv")) is None
    assert meeting(program("return argc == coin_flip();", parameters="int argc, char **argv"))


def test_the_moment_of_an_interrupt_is_an_input(program):
    racing = program(
        "int x = n; n = x + coin_flip();", "volatile int n; void isr(void) { n++; }", interrupts=("isr=1",)
    )
    assert meeting(racing)
    assert has_inputs(racing)


@pytest.mark.parametrize(
    ("before", "body", "expected"),
    [
        (
            "static int counts[2];",
            "for (int i = 0; i < 9; i++) counts[coin_flip()]++; return counts[0];",
            False,
        ),
        ("", "return amc_any_int(0, 1);", True),
        ("", "int x; return x;", True),
        ("", "int a[99]; a[0] = 0; return a[coin_flip()];", True),
        ("void *malloc(unsigned long);", "return *(int *)malloc(4);", True),
        ("extern int x;", "return x;", True),
        ("void f(void);", "f();", True),
        ("static int x;", "return *(coin_flip() ? &x : (volatile int *)0x40000000);", True),
    ],
)
def test_whether_anything_is_left_to_an_adversary(program, before, body, expected):
    assert has_inputs(program(body, before)) == expected
