"""The warning of an order of evaluation in which gcc differs."""

import json
import re

import pytest

from amc_ir.frontend import Build, load

PRELUDE = """#include <amc.h>
#include <stdlib.h>
#include <string.h>
typedef struct { int at, items[4]; } stack;
typedef struct { long a, b, c; } big;
int top, other, cells[9], *cursor; stack one, two; struct { stack a, b; } both;
int pop(void), outside(void), fill(int *), f(int, int), g(big, big), h(char *, char *);
int peek(void) { return cells[top]; }
int count(void) { return other++; }
int take(stack *s) { return s->items[--s->at]; }
int nested(stack *s) { stack *t = s; return take(t); }
int square(int x) { int y = x; y *= x; return y; }
int deep(int n) { return n ? deep(n - 1) : pop(); }
big pair(void) { return (big){pop()}; }
int main(void) {}
"""
ARGUMENTS = [
    "f(pop(), pop())",
    "f(top++, peek())",
    "f(top, 1 + square(pop()))",
    "f(take(&one), nested(&one))",
    "f(take(s), s->at)",
    "f(other ? pop() : 0, deep(2))",
    "g(pair(), pair())",
    "int x; f(fill(&x), x)",
    'h(strtok(0, " "), strtok(0, " "))',
]
ANYWHERE = ["cells[top] = pop()", "other = top + pop()", "other = top < pop()", "other = -pop() + pop()"]
HARMLESS = [
    "f(coin_flip(), coin_flip()); f(rand(), rand())",
    "f(outside(), outside()); f(fill(&top), fill(&top))",
    "f(peek(), peek()); f(square(top), square(top))",
    "f(pop(), count()); f(pop(), other)",
    "f(take(&one), take(&two)); f(take(&both.a), take(&both.b))",
    "int i = 0; f(i++, pop())",
    "int a = pop(); f(a, pop())",
    "top += pop(); top = pop(); s->at = take(s); cells[other] = pop()",
    "other = pop() - pop(); other = top - pop(); other = pop() && pop()",
]
SNIPPETS = [*ARGUMENTS, *ANYWHERE, *HARMLESS]


def warned(write, **options):
    cases = [f"void case{n}(stack *s) {{ {snippet}; }}" for n, snippet in enumerate(SNIPPETS)]
    files = (
        write(PRELUDE + "\n".join(cases)),
        write("extern int top;\nint pop(void) { return top--; }", "b.c"),
    )
    lines = (
        re.match(r"program.c:(\d+): the result may depend", w) for w in load(Build(files, **options)).warnings
    )
    return [SNIPPETS[int(line[1]) - PRELUDE.count("\n") - 1] for line in lines if line]


@pytest.mark.parametrize("target", ["x86_64-linux-gnu", "avr"])
def test_where_gcc_starts_with_the_last_argument(write, target):
    assert warned(write, target=target) == ARGUMENTS + ANYWHERE


def test_where_gcc_starts_with_the_first(write):
    assert warned(write, target="arm-none-eabi") == ANYWHERE


def test_a_build_by_clang_is_the_one_that_is_analyzed(write):
    entries = [{"directory": ".", "file": "program.c", "command": "clang -c program.c"}]
    assert warned(write, compile_commands=write(json.dumps(entries), "db.json")) == []


def test_a_modelled_function_has_no_effects(write):
    assert "f(pop(), pop())" not in warned(write, target="avr", models=("pop=uniform_int(0,9)",))
