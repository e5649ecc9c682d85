"""Randomness that is not what it seems: repeated seeds, a program's own generators, a library's range."""

import re
from pathlib import Path

import pytest

import amc_ir

HEAD = "#include <amc.h>\n#include <stdint.h>\n#include <stdlib.h>\n"


@pytest.fixture
def analyze(write):
    def analyze(text, **options):
        return amc_ir.analyze(write(HEAD + text), **{"jobs": 1, "trials": 50, **options})

    return analyze


@pytest.mark.parametrize("engine", ["python", "native"])
@pytest.mark.parametrize(
    ("body", "warns"),
    [
        ("for (int i = 0; i < 2; i++) { srand(42); rand(); }", True),
        ("srand48(1); drand48(); if (coin_flip()) srand48(1);", True),
        ("for (int i = 0; i < 2; i++) { unsigned s = 7; rand_r(&s); }", True),
        ("unsigned short a[3] = {1, 2, 3}, b[3] = {1, 2, 3}; nrand48(a); nrand48(b);", True),
        ("srand(1); rand(); srandom(1); random();", True),
        ("unsigned short k[3] = {1, 2, 3}; seed48(k); lrand48(); seed48(k);", True),
        ("static char a[64], b[64]; initstate(1, a, 64); random(); initstate(1, b, 64);", True),
        ("if (coin_flip()) srand(1); else srand(2); rand();", False),
        ("srand(1); srand48(1); rand();", False),
        ("unsigned a = 1, b = 2; rand_r(&a); rand_r(&a); rand_r(&b);", False),
    ],
)
def test_seeding_again(analyze, body, warns, engine):
    report = analyze(f"int main(void) {{ {body} }}", engine=engine)
    assert ["program.c:4: a run seeds" in warning for warning in report.warnings] == [True] * warns
    assert all(outcome.name.isprintable() for outcome in report.outcomes)


LCG = "s = s * 1103515245u + 12345; return s >> 16 & 32767;"
XORSHIFT = "uint32_t x = s; x ^= x << 13; x ^= x >> 17; x ^= x << 5; return s = x;"
LFSR = "int low = s & 1; s >>= 1; if (low) s ^= 0xB400; return s;"
HASHED_COUNTER = "uint64_t z = s += 77; z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9; return z ^ z >> 31;"


@pytest.mark.parametrize(
    ("state", "result", "body", "model"),
    [
        ("uint32_t", "int", LCG, "uniform_int(0,32767)"),
        ("uint32_t", "uint32_t", XORSHIFT, "uniform_int(0,4294967295)"),
        ("uint16_t", "uint16_t", LFSR, "uniform_int(0,65535)"),
        ("uint64_t", "long", "s = s * 48271 % 2147483647; return s;", "uniform_int(0,2147483646)"),
        ("uint64_t", "uint64_t", HASHED_COUNTER, f"uniform_int({-(2**63)},{2**63 - 1})"),
        ("uint32_t", "int16_t", "s = s * 69069 + 1; return s >> 16;", "uniform_int(-32768,32767)"),
        ("uint32_t", "int", "s = s * 69069 + 1; return 1 + (s >> 16) % 100;", "uniform_int(1,100)"),
        ("int", "int", "s = (s * 421 + 1663) % 7875; return s;", "uniform_int(0,7874)"),
        ("uint32_t", "double", "s = s * 69069 + 1; return s / 4294967296.0;", "uniform(0,1)"),
    ],
)
def test_an_own_generator_gets_a_model_that_works(analyze, state, result, body, model):
    generator = f"{state} s = 1; {result} next(void) {{ {body} }}"
    program = f'{generator}\nint main(void) {{ amc_event("up", next() < next()); }}'
    (warning,) = analyze(program).warnings
    assert re.search(r"--model '(.*)'", warning)[1] == f"next={model}"
    report = analyze(program, models=f"next={model}")
    assert (report.warnings, 10 < report.outcome("up").may < 40) == ((), True)


@pytest.mark.parametrize(
    ("program", "name"),
    [
        (
            "int next(unsigned *s) { return (*s = *s * 1664525 + 1) >> 24; }\n"
            "int main(void) { unsigned s = 1; next(&s); }",
            "next",
        ),
        ("unsigned s; void step(void) { s = s * 214013 + 2531011; }\nint main(void) { step(); }", "step"),
        ("unsigned s; int main(void) { s = s * 214013 + 2531011; return s % 2; }", "main"),
        (
            "unsigned step(unsigned x) { x ^= x << 13; x ^= x >> 17; return x ^ x << 5; }\n"
            "unsigned s = 1; unsigned next(void) { return s = step(s); }\nint main(void) { next(); }",
            "next",
        ),
        ("int main(void) { unsigned s = 1; while (s % 7) s = s * 1103515245 + 12345; }", "main"),
    ],
)
def test_other_shapes_of_generator(analyze, program, name):
    (warning,) = analyze(program).warnings
    assert f"{name} looks like a random generator" in warning


@pytest.mark.parametrize(
    "function",
    [
        "unsigned h; unsigned f(int c) { h = h * 16777619 ^ c; return h; }",
        "unsigned h; char b[16]; int f(int c) { for (int i = 0; i < 16; i++) h = h << 5 ^ b[i]; return h; }",
        "unsigned n; unsigned f(int c) { n++; return n ^ n >> 1; }",
        "unsigned n = 1; unsigned f(int c) { return n *= 3; }",
        "unsigned led; unsigned f(int c) { return led ^= 1u << 3; }",
        "int level = 900; int f(int c) { return level = level * 95 / 100; }",
        "int mean; int f(int c) { return mean = (mean * 255 + 128) >> 8; }",
        "unsigned char r, b[4]; int f(int c) { for (int i = 0; i < 4; i++) r = r << 1 ^ b[i]; return r; }",
        "int f(int c) { unsigned p = 1; for (int i = 0; i < 9; i++) p = p * 101 % 65521; return p; }",
        "int t[9]; int f(int c) { for (int i = 0, x = 1; i < 9; i++) t[i] = x = x << 1 ^ x >> 7; return 0; }",
        "int ms; int scale(int x) { return x * 32767 / 32768; } int f(int c) { return ms = scale(ms); }",
    ],
)
def test_checksums_and_counters_are_no_generators(analyze, function):
    assert analyze(f"{function}\nint main(void) {{ f(1); }}").warnings == ()


def test_a_range_that_cannot_be_told_is_left_to_the_user(analyze):
    step = "s = 16807 * (s % 127773) - 2836 * (s / 127773); if (s <= 0) s += 2147483647;"
    (warning,) = analyze(
        f"long s = 1; long f(void) {{ {step} return s; }} int main(void) {{ f(); }}"
    ).warnings
    assert "--model 'f=uniform_int(LO,HI)'" in warning


def test_rand_keeps_to_its_headers_range(write):
    Path("root/include").mkdir(parents=True)
    write("#define RAND_MAX 32767\nint rand(void);\n", "root/include/stdlib.h")
    body = 'int r = rand(); amc_event("low", r < 8192); amc_event("above", r > RAND_MAX);'
    report = amc_ir.analyze(
        write(f"{HEAD}int main(void) {{ {body} }}"),
        target="thumbv7m-none-eabi",
        clang_args=["--sysroot", "root"],
        trials=400,
    )
    assert report.outcome("above").proved
    assert report.outcome("low").lower < 0.25 < report.outcome("low").upper < 0.35
