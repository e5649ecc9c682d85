"""The algebra, the solver's text and the lemmas' arithmetic, against plain operations on constants."""

import math
import random

import numpy as np
import pytest

from amc_ir.domains import floats, integer_ops, integers
from amc_ir.domains.terms import operators
from amc_ir.domains.terms.algebra import Algebra, linear_columns
from amc_ir.domains.terms.formulas import consequence, formula
from amc_ir.domains.terms.operators import BIT, EXACT_FUNCTIONS, Sort
from amc_ir.refinement.exact.lemmas import Lemma, Tables, covers
from amc_ir.refinement.exact.solver import solve
from amc_ir.semantics.symbolic.draws import DrawInstance
from amc_ir.semantics.table import Table

STEPS = 1_000_000
PREDICATES = "eq", "ne", "slt", "sle", "sgt", "sge", "ult", "ule", "ugt", "uge"
FUNCTIONS = "abs", "ctpop", "ctlz", "cttz", "bswap", "bitreverse"


def grow(terms, pool, rng, bits):
    """A new term with the value that it must have, from some of those in the pool."""
    sort = Sort(bits)

    def operand():
        if rng.random() < 0.3:
            value = rng.choice((0, 1, 2, 3, 8, 255, 2**bits - 1, 2 ** (bits - 1), 2 ** (bits - 1) - 1))
            return terms.constant(value, sort), value
        return rng.choice(pool[-6:] + pool[:3])

    (a, x), (b, y), (c, z) = operand(), operand(), operand()
    match rng.randrange(9):
        case 0:
            name = rng.choice(FUNCTIONS)
            return terms.function(name, a), integer_ops.apply(name, x, bits)
        case 1:
            width, signed = rng.choice((1, 1, 3, 8)), rng.random() < 0.5
            value = integer_ops.cast("sext" if signed else "zext", x % 2**width, width, bits)
            return terms.resize(terms.resize(a, width, signed=False), bits, signed=signed), value
        case 2 | 3:
            name = rng.choice(PREDICATES)
            holds, (d, w) = integer_ops.compare(name, x, y, bits), rng.choice([(a, x), (b, y), operand()])
            return terms.ite(terms.compare(name, a, b), c, d), z if holds else w
        case 4:
            return terms.ite(terms.extract(a, 0, 1), terms.xor(b, c), b), y ^ z * (x & 1)
        case 5:
            return terms.xor(a, b), x ^ y
    op = rng.choice(list(integer_ops.OPERATORS))
    value = integer_ops.binary(op, x, y, bits)[0]
    return terms.binary(op, a, b), operators.evaluate(op, sort, sort, (x, y)) if value is None else value


def pool_of(terms, variables, seed, bits):
    rng, pool = random.Random(seed), list(variables)
    for _ in range(14):
        pool.append(grow(terms, pool, rng, bits))
    return pool


def has_only(terms, variables, results):
    """Whether the solver finds that these values of the variables give these results, and no others."""
    given, wanted = (
        [terms.node("eq", BIT, term, terms.constant(value, term.sort)) for term, value in pairs]
        for pairs in (variables, results)
    )
    other = terms.negate(terms.every(wanted))
    answers = [
        solve(formula(terms, conditions, STEPS), STEPS) for conditions in (given + wanted, [*given, other])
    ]
    return answers[0].model is not None and answers[1].refuted


def some_values(rng, bits):
    return [rng.choice((0, 1, 2**bits - 1, 2 ** (bits - 1), rng.randrange(2**bits))) for _ in range(3)]


def test_simplified_terms_keep_their_values():
    for seed in range(600):
        terms, bits = Algebra(), (8, 16, 32)[seed % 3]
        values = some_values(random.Random(-seed), bits)
        variables = [(terms.variable(integers.top(bits), bits, sample=value), value) for value in values]
        for term, value in pool_of(terms, variables, seed, bits):
            assert term.sample == value <= term.most, seed


@pytest.mark.parametrize("seed", range(3))
def test_the_solver_reads_integers_as_they_are_meant(seed):
    for each in range(12 * seed, 12 * seed + 12):
        terms, values = Algebra(), some_values(random.Random(-each), 16)
        samples = None, None, values[2]
        variables = [
            (terms.variable(integers.top(16), 16, sample=s), v) for s, v in zip(samples, values, strict=True)
        ]
        assert has_only(terms, variables, pool_of(terms, variables, each, 16)), each


@pytest.mark.parametrize("bits", [32, 64])
def test_the_solver_reads_floats_as_they_are_meant(bits, monkeypatch):
    monkeypatch.setattr("amc_ir.refinement.exact.solver.MAX_GATES", 10**6)  # all the operands are known
    numbers = 0.0, -0.0, 0.5, -0.5, 2.5, -128.75, 128.0, 2.0**31, 2.0**-140, math.inf, -math.inf, math.nan
    real, word = Sort(bits, True), Sort(bits)
    for x, y in zip(numbers, numbers[1:] + numbers[:1], strict=True):
        terms = Algebra()
        patterns = [operators.encode(number, bits) for number in (x, y)]
        variables = [(terms.variable(integers.top(bits), bits, sample=p), p) for p in patterns]
        a, b = (terms.node("from_bits", real, term) for term, _ in variables)
        reals = [terms.node(op, real, a, c) for op in ("fadd", "fsub", "fmul", "fdiv") for c in (a, b)]
        reals += [terms.node(op, real, a) for op in EXACT_FUNCTIONS]
        reals += [terms.node(op, real, variables[0][0]) for op in ("sitofp", "uitofp")]
        reals.append(terms.node("fpcast", real, terms.node("fpcast", Sort(96 - bits, True), a)))
        results = [terms.node("to_bits", word, term) for term in reals]
        results += [terms.node(op, Sort(width), a) for op in ("fptosi", "fptoui") for width in (8, 32)]
        results += terms.node("flt", BIT, a, b), terms.node("flt", BIT, b, a), terms.node("isnan", BIT, a)
        for some in results[: len(results) // 2], results[len(results) // 2 :]:
            assert has_only(terms, variables, [(term, term.sample) for term in some]), (x, y)


@pytest.mark.parametrize(
    ("values", "number", "is_member"),
    [
        (floats.between(0.0, 1.0), -0.0, False),
        (floats.between(-0.0, 1.0), -0.0, True),
        (floats.between(-2.0, -1.0), -1.0, True),
        (floats.between(-2.0, -1.0), -2.5, False),
        (floats.NUMBERS, math.nan, False),
        (floats.NUMBERS, math.inf, True),
        (floats.between(1.0, 2.0, nan=True), math.nan, True),
    ],
)
def test_a_float_variable_has_its_range(values, number, is_member):
    terms = Algebra()
    pattern = terms.node("to_bits", Sort(64), terms.variable(values, 64))
    wanted = terms.equal(pattern, terms.constant(operators.encode(number, 64), Sort(64)))
    assert solve(formula(terms, [wanted], STEPS), STEPS).refuted != is_member


def test_a_lemma_covers_the_trials_whose_draws_meet_its_premise():
    spans = (0, 1), (-3, 9), (-300, 300)
    draws = [DrawInstance(7 * n, "uniform_int", (lo % 2**16, hi), 16) for n, (lo, hi) in enumerate(spans)]
    numbers = np.arange(20, dtype=np.uint64)

    def premise(seed, number):
        terms, entries = Algebra(), [Table(5, number)[draw.key] for draw in draws]
        values = [draw.values((entry, entry)) for draw, entry in zip(draws, entries, strict=True)]
        variables = [
            (terms.variable(draw.values(draw.entries), 16, draw, value), value)
            for draw, value in zip(draws, values, strict=True)
        ]
        pool = pool_of(terms, variables, seed, 16)[-6:]
        condition = terms.word([terms.parities.xor(*(terms.bits(term)[seed % 2] for term, _ in pool[::3]))])
        return formula(terms, [condition], STEPS), sum(value >> seed % 2 for _, value in pool[::3]) % 2 == 1

    assert Tables(5, numbers, None)[7].tolist() == [Table(5, number)[7] for number in range(20)]
    for seed in range(30):
        expected = [premise(seed, number)[1] for number in range(20)]
        assert covers(Lemma((), premise(seed, 0)[0], ()), 5, numbers, None).tolist() == expected, seed


def test_a_consequence_keeps_what_the_draws_must_do():
    terms = Algebra()
    input, flip, other = (terms.variable(integers.top(1), 1, sample=sample) for sample in (None, 0, 1))
    assert consequence(terms, terms.both(input, flip)) is flip
    assert consequence(terms, terms.either(input, flip)) is terms.true
    assert consequence(terms, terms.negate(terms.both(input, flip))) is terms.true
    either = terms.either(terms.both(input, flip), terms.both(terms.negate(input), other))
    assert consequence(terms, either) is terms.either(flip, other)


def test_a_table_is_linear_only_if_all_its_entries_are():
    table = [5 ^ 3 * (n & 1) ^ 40 * (n >> 1 & 1) ^ 9 * (n >> 2) for n in range(8)]
    assert linear_columns([0, 1, 2, 4], table.__getitem__) == [5, 3, 40, 9]
    table[7] ^= 1
    assert linear_columns([0, 1, 2, 4], table.__getitem__) is None
