"""The instruction printer, and the listings and drawings that are made with it."""

import re

import pytest

from amc_ir.reports.graph import render

COINS = """int main(void) {
    int heads = 0;
    while (coin_flip())
        heads++;
    return heads;
}"""
STRING = r'"(?:[^"\\\n]|\\["\\l])*"'


def test_a_listing_has_names_lines_heads_and_draws(load_c):
    text = render(load_c(COINS), None, "text")
    assert re.search(r"^function main\(\) -> i32 +; .*program.c:1$", text, re.MULTILINE)
    assert re.search(r"b1\(heads\.\d+: i32\): \[loop head, to b2\] \[draws\]", text)
    assert re.search(r'= draw \w+\(.*\) "coin_flip" +; .*program.c:3\n', text)
    assert re.search(r"heads\.\d+: i32 = add nsw heads\.\d+, 1 +; .*program.c:4\n", text)
    assert "unreachable" not in text


@pytest.mark.parametrize("format", ["text", "dot"])
def test_a_block_without_an_invariant_is_unreachable(load_c, format):
    program = load_c(COINS)
    invariants = {(name, n): "" for name, f in program.functions.items() for n in range(len(f.blocks))}
    invariants["main", 1] = "heads in [0, 9]"
    del invariants["main", 2]
    text = render(program, invariants, format)
    assert re.findall(r"(b\d+): \[unreachable\]", text) == ["b2"]
    assert text.count("{ heads in [0, 9] }") == 1


def test_a_drawing_has_every_edge_and_marks_heads(load_c):
    program = load_c(COINS)
    dot = render(program, None, "dot")
    assert dot.count(" -> f") == sum(len(f.graph().edges) for f in program.functions.values())
    assert dot.count("peripheries=2") == dot.count("[label=true]") == dot.count("[label=false]") == 1


def test_the_users_text_stays_within_labels(load_c):
    program = load_c('#line 1 "a\\"];\\\\N&lt;\\n\\033.c"\n' + COINS)
    dot = render(program, {("main", 0): '"\\' * 9000}, "dot")
    assert r"a\"];\\N&amp;lt;\\n\\x1b.c" in dot
    assert max(map(len, re.findall(STRING, dot))) < 16384
    assert re.sub(STRING, "", dot).count("];") == len(re.findall(r"\];$", dot, re.MULTILINE))
    assert '"' not in re.sub(STRING, "", dot)
    assert "\033" not in render(program, None, "text")


@pytest.mark.parametrize(
    ("code", "shown"),
    [
        ("float f; know(f < 0.1f);", r"folt f\.\d+, 0\.1 "),
        ("float f; know(f < 3.40282347e38f);", r", 3\.4028235e\+38 "),
        ("double d; know(d == -0.0); know(d < __builtin_inf());", r", -0\.0 .*, inf "),
        ("long double d; know(d < 1);", r"bits\(0x3fff8000000000000000\)"),
        (
            "static int a[4]; int i; a[2] = -1; a[i] = 0;",
            r"store @main\.a\+8 <- -1: i32.*@main\.a \+ %\d+ \* 4",
        ),
        ("return *(volatile char *)0x40;", r"i8 = load volatile 0x40"),
        ("void free(void *), *malloc(unsigned long); free(malloc(3));", r"allocate heap 3 .*free heap"),
        ("char a[9] = {0}, b[9] = {1, 2, 3};", r"fill a\.\d+ <- 0 size 9.*copy b\.\d+ <- @"),
        ("char a[2]; amc_any_bytes(a, 2); return amc_any_int(1, 6);", r"havoc a\.\d+ size 2.*input \[1, 6\]"),
        ("int send(void *); return send(0) ? 4 : 5;", r'outside "send"\(null\).*select %\d+, 4, 5'),
        ('double d; amc_event("low", -d < 0);', r'fneg\(d\.\d+\).*reach "low" if'),
    ],
)
def test_instructions(load_c, code, shown):
    program = load_c(f"int main(void) {{ {code} }}", target="x86_64-linux-gnu")
    assert re.search(shown, render(program, None, "text"), re.DOTALL)
