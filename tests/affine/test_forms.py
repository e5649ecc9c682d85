"""No concrete run lies outside its affine forms, under one assignment of the symbols for all values.

A symbol is made to stand for the slack of one value. So when a value brings a new symbol, the run decides
what that symbol is, in exact fractions, and every later value has to agree.
"""

import math
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

from amc_ir.cfg.instructions import Apply, Binary, Cast, Compare, Kind, Select, Type, integer
from amc_ir.domains import float_ops, floats, integer_ops, integers, libm, values
from amc_ir.domains.affine import joins, rules
from amc_ir.domains.affine.forms import GROUP_SIZE, MAX_TERMS, Form, Symbols, combine, enclosing
from amc_ir.domains.affine.values import attach, form_of, operand
from amc_ir.domains.ieee import round_to
from amc_ir.semantics.affine.steps import AffineRules
from tests.domains import machine_floats, machine_integers
from tests.domains.fuzzing import fuzz

LENGTH = 30
MATH = {name: getattr(math, name) for name in (*rules.SMOOTH, "floor", "ceil", "trunc", "fabs")}
MATH |= {"fneg": lambda x: -x, "rint": round, "fmin": min, "fmax": max}
ARITHMETIC = {"fadd": np.add, "fsub": np.subtract, "fmul": np.multiply, "fdiv": np.divide}
ON_INTEGERS = ("add", "sub", "mul", "shl", "ashr", "lshr", "sdiv", "udiv", "smin", "smax", "umin", "umax")


def real(bits):
    return Type(Kind.FLOAT, bits)


class Run:
    """Registers with abstract values, beside the numbers that one run has in them."""

    def __init__(self, rng):
        self.rng, self.symbols = rng, Symbols()
        self.regs, self.types, self.numbers, self.assignment = [], [], [], {}
        self.affine_rules = AffineRules(SimpleNamespace(type=self.types.__getitem__), self.regs, self.symbols)

    def add(self, type, value, number, instruction=None, temporaries=()):
        self.regs.append(value), self.types.append(type), self.numbers.append(number)
        if instruction:
            self.affine_rules.after(instruction, dict.fromkeys(temporaries))
        self.check_all()

    def check_all(self):
        for reg, value in enumerate(self.regs):
            form = form_of(value)
            is_new = form and len(form.symbols) and int(form.symbols[-1]) not in self.assignment
            if is_new or reg == len(self.regs) - 1:
                self.check(value, self.types[reg], self.numbers[reg])

    def check(self, value, type, number):
        machine = machine_floats if type.kind is Kind.FLOAT else machine_integers
        assert machine.has(value, number)
        if not (form := form_of(value)):
            return
        terms = dict(zip(form.symbols.tolist(), map(Fraction, form.coefficients.tolist()), strict=True))
        assert sum(map(abs, terms.values())) <= Fraction(form.radius) + Fraction(form.slack)
        new = [symbol for symbol in terms if symbol not in self.assignment]
        rest = Fraction(number) - Fraction(form.center)
        rest -= sum(terms[symbol] * self.assignment[symbol] for symbol in terms if symbol not in new)
        room = Fraction(form.slack) + sum(abs(terms[symbol]) for symbol in new)
        if type.kind is Kind.INTEGER:
            modulus = 1 << type.bits
            rest -= round(rest / modulus) * modulus
            if 2 * room >= modulus - 1 and new:
                raise Ambiguous
        assert abs(rest) <= room
        if new:
            if len(new) > 1 or form.slack:
                raise Ambiguous
            self.assignment[new[0]] = rest / terms[new[0]]

    def pick(self, kind, bits=None):
        fitting = [r for r, t in enumerate(self.types) if t.kind is kind and bits in (None, t.bits)]
        return self.rng.choice(fitting[-4:] if self.rng.random() < 0.6 else fitting)

    def real_input(self, bits, scale):
        rng = self.rng
        width = rng.choice((0, 1e-7, 0.01, 1, 1))
        middle = rng.uniform(-3, 3)
        lo, hi = (round_to((middle + side * width) * scale, bits) for side in (-1, 1))
        number = rng.choice((lo, hi, round_to(lo / 2 + hi / 2 if lo < hi else lo, bits)))
        self.add(real(bits), floats.between(lo, hi), min(max(number, lo), hi))

    def integer_input(self, bits):
        rng = self.rng
        lo = rng.choice((0, 1, 3, -7, 100, (1 << bits - 1) - 3, rng.getrandbits(bits)))
        hi = lo + rng.choice((0, 0, 1, 5, 60))
        number = rng.choice((lo, hi, rng.randint(lo, hi))) % (1 << bits)
        self.add(integer(bits), integers.wrapped(lo, hi, bits), number)

    def real_binary(self):
        op, a = self.rng.choice(list(ARITHMETIC)), self.pick(Kind.FLOAT)
        bits = self.types[a].bits
        b, scalar = self.pick(Kind.FLOAT, bits), machine_floats.TYPES[bits]
        with np.errstate(all="ignore"):
            number = float(ARITHMETIC[op](scalar(self.numbers[a]), scalar(self.numbers[b])))
        value = float_ops.binary(op, self.regs[a], self.regs[b], bits)
        temporaries = [len(self.regs)] * self.rng.randrange(2)
        self.add(real(bits), value, number, Binary(len(self.regs), op, a, b), temporaries)

    def real_function(self):
        name, a = self.rng.choice(list(MATH)), self.pick(Kind.FLOAT)
        bits = self.types[a].bits
        regs = (a, self.pick(Kind.FLOAT, bits)) if name in ("fmin", "fmax") else (a,)
        numbers = [self.numbers[reg] for reg in regs]
        # Python raises where C gives a NaN or an infinity, and its whole numbers have no signed zero.
        if not all(map(math.isfinite, numbers)) or not all(numbers):
            return
        if (name in ("log", "sqrt") and numbers[0] < 0) or (name == "exp" and numbers[0] > 700):
            return
        number = round_to(float(MATH[name](*numbers)), bits)
        number = math.copysign(number, numbers[0]) if name in rules.STEPS else number
        value = libm.apply(name, [self.regs[reg] for reg in regs], bits)
        self.add(real(bits), value, number, Apply(len(self.regs), name, regs))

    def integer_binary(self):
        op, a = self.rng.choice(ON_INTEGERS), self.pick(Kind.INTEGER)
        bits = self.types[a].bits
        if op in ("shl", "ashr", "lshr"):
            amount = self.rng.randrange(bits)
            self.add(integer(bits), amount, amount)
            b = len(self.regs) - 1
        else:
            b = self.pick(Kind.INTEGER, bits)
        number = machine_integers.binary(op, self.numbers[a], self.numbers[b], bits)
        if isinstance(number, int):
            value, _ = integer_ops.binary(op, self.regs[a], self.regs[b], bits, False)
            self.add(integer(bits), value, number, Binary(len(self.regs), op, a, b))

    def cast(self):
        a = self.rng.randrange(len(self.regs))
        old, new, value, number = self.types[a], self.rng.choice(self.types), self.regs[a], self.numbers[a]
        signed = self.rng.random() < 0.5
        if old == new:
            return
        if old.kind is Kind.INTEGER:
            number = machine_integers.signed(number, old.bits) if signed else number
            if new.kind is Kind.FLOAT:
                op = "sitofp" if signed else "uitofp"
                value = float_ops.from_integer(value, old.bits, signed, new.bits)
                whole = np.array([number], np.int64 if signed else np.uint64)
                number = float(whole.astype(machine_floats.TYPES[new.bits])[0])
            else:
                op = "trunc" if new.bits < old.bits else "sext" if signed else "zext"
                value, number = integer_ops.cast(op, value, old.bits, new.bits), number % (1 << new.bits)
        elif new.kind is Kind.FLOAT:
            op, value = "fpcast", float_ops.fpcast(value, old.bits, new.bits)
            number = round_to(number, new.bits)
        else:
            least = -(1 << new.bits - 1) * signed
            if not least <= number <= least + (1 << new.bits) - 1:
                return
            op, number = "fptosi" if signed else "fptoui", int(number) % (1 << new.bits)
            value, _ = float_ops.to_integer(value, new.bits, signed)
        self.add(new, value, number, Cast(len(self.regs), op, a))

    def select(self):
        a = self.rng.randrange(len(self.regs))
        type = self.types[a]
        b = self.pick(type.kind, type.bits)
        # Any range will do for a condition that is undecided.
        self.add(integer(8), integers.wrapped(0, 1, 8), taken := self.rng.randrange(2))
        value, dest = values.join(self.regs[a], self.regs[b], type.bits), len(self.regs)
        self.add(type, value, self.numbers[a if taken else b], Select(dest, dest - 1, a, b))

    def branch(self):
        """`x > y ? a : b`, joined under what the test says on each side."""
        x = self.rng.randrange(len(self.regs))
        type = self.types[x]
        y = self.pick(type.kind, type.bits)
        a, b = (self.rng.choice((x, y, self.pick(type.kind, type.bits))) for _ in range(2))
        predicate = "fogt" if type.kind is Kind.FLOAT else self.rng.choice(("sgt", "ugt"))
        gap = self.affine_rules.difference(Compare(0, predicate, x, y))
        self.check_all()
        first, second = operand(self.regs[a], type.bits), operand(self.regs[b], type.bits)
        if not (gap and first and second):
            return
        left, right = self.numbers[x], self.numbers[y]
        holds = (
            left > right if predicate == "fogt" else machine_integers.holds(predicate, left, right, type.bits)
        )
        fails, passes = joins.sides_of(gap, rising=True)
        form = joins.join(first.form, second.form, passes, fails)
        value = attach(values.join(self.regs[a], self.regs[b], type.bits), form, type.bits, self.symbols)
        self.add(type, value, self.numbers[a if holds else b])


class Ambiguous(Exception):
    """The run does not decide a new symbol, as when an integer's slack spans its modulus."""


def follow(run, steps):
    try:
        for _ in range(LENGTH):
            run.rng.choice(steps)()
    except Ambiguous:
        return


@pytest.mark.parametrize(
    ("bits", "scale"), [(32, 1), (64, 1), (32, 1e-42), (32, 1e19), (32, 5e37), (64, 1e-320), (64, 1e150)]
)
@fuzz(75)
def test_floats_stay_within_their_forms(rng, bits, scale):
    run = Run(rng)
    for size in scale, scale, scale, 1, 1:
        run.real_input(bits, size)
    follow(run, [run.real_binary] * 4 + [run.real_function] * 2 + [run.select, run.branch])


@pytest.mark.parametrize("bits", [8, 16, 32, 64])
@fuzz(100)
def test_integers_stay_within_their_forms(rng, bits):
    run = Run(rng)
    for _ in range(5):
        run.integer_input(bits)
    follow(run, [run.integer_binary] * 5 + [run.select, run.branch])


@fuzz(300)
def test_conversions_stay_within_their_forms(rng):
    run = Run(rng)
    for bits in 8, 16, 32, 64:
        run.integer_input(bits)
    for bits in 32, 64:
        run.real_input(bits, rng.choice((1, 40, 1e9)))
    follow(run, [run.cast] * 3 + [run.integer_binary, run.real_binary, run.branch])


@fuzz(200)
def test_a_shifted_draw_stays_within_its_form(rng):
    run = Run(rng)
    run.real_input(64, rng.choice((1, 1e-9, 1e12)))
    mean = run.affine_rules.read(0)
    run.check_all()
    least = rng.gauss(0, 1)
    most = least + rng.choice((0, 0, 0.5))
    result = floats.between(mean.lo + least, mean.hi + most)
    value = attach(result, rules.shift(mean, result), 64, run.symbols)
    run.add(real(64), value, run.numbers[0] + rng.choice((least, most)))
    assert form_of(value) or isinstance(value, float)


def test_the_check_notices_a_forgotten_rounding(monkeypatch):
    monkeypatch.setattr(rules, "rounded", lambda exact, *rest: exact)
    run = Run(None)
    run.add(real(32), floats.between(1.0, 2.0), 1.25)
    run.add(real(32), tenth := round_to(0.1, 32), tenth)
    with pytest.raises(AssertionError):
        value = float_ops.binary("fadd", run.regs[0], tenth, 32)
        run.add(real(32), value, round_to(1.25 + tenth, 32), Binary(2, "fadd", 0, 1))


@pytest.mark.parametrize("greater", [False, True])
def test_a_decided_extremum_is_its_operand(greater):
    symbols = Symbols()
    x = symbols.name_slack(enclosing(0, 10))
    above = combine(1.0, x, constant=1.0)
    assert joins.extremum(x, above, greater=greater) is (above if greater else x)


@pytest.mark.parametrize(("decay", "most"), [(1.0, MAX_TERMS + 1), (0.5, 3 * GROUP_SIZE)])
def test_the_number_of_terms_stays_bounded(decay, most):
    symbols, total, reach = Symbols(), Form(0.0), 0.0
    for _ in range(2 * MAX_TERMS):
        total = symbols.prune(combine(decay, total, 1.0, symbols.name_input(enclosing(-1, 1))))
        total = symbols.name_slack(total, is_new=True)
        reach = decay * reach + 1
        assert len(total.symbols) <= most
    assert reach <= total.bounds()[1] <= reach * 1.001
