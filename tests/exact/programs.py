"""Random programs with few inputs, aimed at what a formula can get wrong."""

import random

HEAD = """#include <amc.h>
#include <limits.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
static const int edges[] = {0, 1, -1, INT_MIN, INT_MAX, 31, 32, 255};
static const float reals[] = {0.0f, -0.0f, NAN, INFINITY, -1.5f, 2147483648.0f, 1e-45f, 2.5f};
static const uint8_t linear[] = {0x11, 0x16, 0x9f, 0x98}, crooked[] = {7, 1, 4, 9};
static union { uint8_t b[16]; uint16_t h[8]; int w[4]; float f[4]; } m;
static int g[4], *p = g;
static struct pair { short low; uint8_t high[2]; } pairs[2];
static int twice(int x) { return 2u * x; }
static int less(int x) { return x > 0 ? x - 1 : x; }
static int *walk(int *q, unsigned n) { return n ? walk(q == g ? q + 1 : g, n - 1) : q; }
"""
INTEGERS, FLOATS = ("a", "b", "c"), ("x", "y")
STARTS = "0", "-2", "INT_MIN", "INT_MAX - 3", "30", "126", "254"


class Writer:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.has_floats = seed % 3 == 0

    def pick(self, *choices):
        """One of the texts, with something random for each letter in angle brackets."""
        text = self.random.choice(choices)
        parts = {
            "I": self.integer,
            "F": self.real,
            "C": self.condition,
            "S": self.statement,
            "V": self.variable,
        }
        self.depth -= 1
        for letter, part in parts.items():
            while f"<{letter}>" in text:
                text = text.replace(f"<{letter}>", part(), 1)
        self.depth += 1
        return text

    def variable(self):
        return self.random.choice(INTEGERS)

    def integer(self):
        if self.depth <= 0:
            return self.pick(*INTEGERS * 3, "i", "j", "k", "0", "1", "3", "8", "-1", "flip", "noise")
        if self.has_floats and self.random.random() < 0.2:
            return self.pick("(int)<F>", "(uint8_t)<F>", "!!signbit(<F>)", "(<F> < <F>)")
        return self.pick(
            *(f"(int)((unsigned)<I> {op} <I>)" for op in "+-*&|^^"),
            *(f"(<I> {op} <I>)" for op in "+-*/%"),
            *("(int)((unsigned)<I> << (<I> & 31))", "(<I> >> (<I> & 31))", "(int)((unsigned)<I> >> <I>)"),
            *("(<I> >> 3)", "(int)((unsigned)<I> << 29)", "(<I> % 4)", "(<I> / 4)", "((uint8_t)<I> % 255)"),
            *("(int)((unsigned)<I> / 8)", "(int)((unsigned)<I> % 7)", "-(<I> & 1)", "~<I>", "abs(<I>)"),
            *("(int8_t)<I>", "(uint16_t)<I>", "(int)((int64_t)<I> * <I> >> 31)", "(<C> ? <I> : <I>)", "<C>"),
            *("__builtin_popcount(<I>)", "__builtin_clz(<I> | 1)", "__builtin_ctz(<I> | 256)"),
            *("(int)__builtin_bswap32(<I>)", "edges[<I> & 7]", "linear[<I> & 3]", "crooked[<I> & 3]"),
            *("m.b[<I> & 15]", "m.h[<I> & 7]", "m.w[<I> & 3]", "g[<I> & 3]", "g[<I> % 5]", "*p", "m.w[1]"),
            *("m.b[5]", "pairs[<I> & 1].low", "(<C> ? twice : less)(<I>)", "less(<I>)"),
        )

    def real(self):
        if self.depth <= 0:
            return self.pick(*FLOATS * 2, "0.0f", "-0.0f", "1.5f")
        return self.pick(
            *(f"(<F> {op} <F>)" for op in "+-*/"),
            *("-(<F>)", "fabsf(<F>)", "floorf(<F>)", "roundf(<F>)", "sqrtf(<F>)", "sinf(<F>)", "(x - x)"),
            *("fminf(<F>, <F>)", "fmaxf(<F>, <F>)", "copysignf(<F>, <F>)", "(float)((double)<F> + 0.1)"),
            *("(float)<I>", "(float)(unsigned)<I>", "reals[<I> & 7]", "m.f[<I> & 3]", "(<C> ? <F> : <F>)"),
        )

    def condition(self):
        tests = "<", "<=", "==", "!=", ">", ">="
        if self.has_floats and self.random.random() < 0.4:
            return self.pick(*(f"(<F> {op} <F>)" for op in tests), "!(<F> < <F>)", "!!isnan(<F>)", "(x == x)")
        return self.pick(
            *(f"(<I> {op} <I>)" for op in tests),
            *("((unsigned)<I> < (unsigned)<I>)", "(<I> & 1)", "(<I> < 0)", "(p == g + (<I> & 3))", "flip"),
        )

    def statement(self):
        if self.has_floats and self.random.random() < 0.3:
            return self.pick("x = <F>;", "y = <F>;", "m.f[<I> & 3] = <F>;")
        nested = (
            "if (<C>) { <S> }",
            "if (<C>) { <S> } else { <S> <S> }",
            "if (<C> && <C>) { <S> } else if (<C>) { <S> }",
            "switch (<I> & 3) { case 0: <S> case 1: <S> break; default: <S> }",
            "for (int n = <I> & 3; n > 0; n--) { <S> if (<C>) break; }",
        )
        return self.pick(
            *nested * (2 if self.depth > 1 else 0),
            *["<V> = <I>;"] * 6,
            *("m.b[<I> & 15] = <I>;", "m.h[<I> & 7] = <I>;", "m.w[<I> & 3] = <I>;", "m.w[1] = <I>;"),
            *("m.b[6] ^= flip;", "g[<I> & 3] = <I>;", "*p = <I>;", "p = <C> ? g + (<I> & 3) : m.w + 1;"),
            *("if (<C>) p = walk(g, <I> & 3);", "if (<C>) { int *q = <C> ? p : 0; <V> = q ? *q : 5; }"),
            *("memcpy(m.b + (<I> & 7), &<V>, 4);", "memmove(m.b + 1, m.b + (<I> & 3), <I> & 7);"),
            *("memset(m.b + 3, <I>, <I> & 15);", "memcpy(&<V>, m.b + 2, 3);", "memcpy(pairs, m.b + 2, 8);"),
            *("pairs[<I> & 1] = pairs[<I> & 1];", "<V> = <V> & 1 ? <V> >> 1 ^ 0x8408 : <V> >> 1;"),
            "{ uint8_t *q = calloc(1 + (<I> & 3), 1); q[<I> & 1] = <I>; <V> = q[0]; free(q); }",
            *("know(<C> || <C>);", "if (amc_bernoulli(0.5)) <V> ^= 4;"),
        )

    def program(self):
        self.depth = 1
        lines = ["int flip = amc_bernoulli(0.3), noise = amc_uniform_int(-20, 20);"]
        for name in "ijk":
            start = self.random.choice(STARTS)
            lines.append(f"int {name} = amc_any_int({start}, {start} + 3);")
        lines.append("int a = i, b = edges[(j & 3) + 4 * flip], c = k ^ noise;")
        lines.append("float x = reals[(i & 3) + 4 * (k & 1)], y = reals[j & 3];" * self.has_floats)
        lines.append("m.w[0] = i, m.w[1] = j, m.w[2] = k;")
        for _ in range(5):
            self.depth = self.random.choice((2, 2, 3))
            lines.append(self.statement())
        self.depth = 2
        lines += (f'amc_event("test{n}", {self.condition()});' for n in range(3))
        # A hash of each value shows in the outcomes.
        for n, value in enumerate(
            (*INTEGERS, "m.w[0] ^ m.w[1]", "m.w[2] ^ m.w[3]", "g[0] ^ g[1] ^ g[2] ^ *p")
        ):
            lines.append(f"unsigned v{n} = ({value}) * 0x9e3779b1u >> 29;")
            lines += (f'amc_event("v{n}is{k}", v{n} == {k});' for k in self.random.sample(range(8), 2))
            lines.append(f'amc_event("v{n}odd", v{n} & 1); amc_event("v{n}even", !(v{n} & 1));')
        return HEAD + "int main(void) {\n  " + "\n  ".join(lines) + "\n  return 0;\n}\n"


def generate(seed):
    return Writer(seed).program()
