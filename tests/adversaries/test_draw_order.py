"""The warning on a draw and an input whose order C leaves open."""

import pytest

from amc_ir.frontend import Build, load

PRELUDE = """#include <amc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
int sense(void), adc(void), a[2][2], x, y; char s[2], t[2];
static int guess(void) { return amc_any_int(0, 1); } static int roll(void) { return rand() % 2; }
static int same(int p, int q) { return p == q; } static int pin(void) { return *(volatile int *)0x4000; }
int main(void) {
"""
FIRST_LINE = PRELUDE.count("\n") + 1

OPEN = [
    "x = amc_any_int(0, 1) == coin_flip();",
    "x = coin_flip() - amc_any_int(0, 1);",
    "x = same(guess(), roll());",
    "a[0][guess()] = roll();",
    "x = a[roll()][guess()];",
    "x = sense() < uniform();",
    "x = getchar() ^ adc();",
    "x = (y && guess()) + roll();",
    "x = (guess() ? y : 2) + roll();",
    "x = pin() + roll();",
]
SEQUENCED = [
    "y = amc_any_int(0, 1); x = y == coin_flip();",
    "{ int p = guess(), q = roll(); x = p == q; }",
    "x = guess() && roll();",
    "x = guess() ? roll() : 0;",
    "x = amc_any_int(0, coin_flip());",
    "x = roll() + coin_flip();",
    "x = guess() + sense();",
    "x = strcmp(s, t) + roll();",
    "if (guess()) x = (x && y) + roll();",
    "x = guess(), y = roll();",
]


def warnings(tmp_path, statements, adversary):
    path = tmp_path / "program.c"
    path.write_text(PRELUDE + "\n".join(statements) + "\n}\n")
    loaded = load(Build((str(path),), models=("adc=uniform_int(0,9)",), adversary=adversary))
    return [warning.removeprefix(f"{path}:") for warning in loaded.warnings if "leaves it open" in warning]


def test_only_calls_that_are_unsequenced_get_a_warning(tmp_path):
    found = warnings(tmp_path, [*OPEN, *SEQUENCED], "past")
    assert [int(warning.partition(":")[0]) - FIRST_LINE for warning in found] == list(range(len(OPEN)))
    assert "amc_any_int" in found[0] and "coin_flip" in found[0] and "statement of its own" in found[0]
    assert "as chosen before" in found[0] and "as chosen after" in found[1]


@pytest.mark.parametrize("adversary", ["all", "fixed"])
def test_the_order_does_not_matter_to_other_adversaries(tmp_path, adversary):
    assert not warnings(tmp_path, [*OPEN, *SEQUENCED], adversary)
