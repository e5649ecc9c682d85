"""Operations on terms. Each stays XOR-linear where it can, and otherwise makes a node for the solver."""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce

from amc_ir.domains.known_bits import low_mask
from amc_ir.domains.terms.operators import BIT, Sort, evaluate
from amc_ir.domains.terms.parities import Bit
from amc_ir.domains.terms.shared import SharedTerms, Term

_COMMUTATIVE = "add", "mul", "and", "or"
# How far back into a sum a new addend is moved.
_MAX_ADDENDS = 32


class Algebra(SharedTerms):
    """A condition is an integer of one bit."""

    # Conditions

    def negate(self, a: Term) -> Term:
        return self.word((self.bit(a) ^ 1,))

    def both(self, a: Term, b: Term) -> Term:
        x, y = self.bit(a), self.bit(b)
        if x == 0 or y == 0 or x == y ^ 1:
            return self.false
        if x in (1, y) or y == 1:
            return b if x == 1 else a
        return self._commuted("and", a, b)

    def either(self, a: Term, b: Term) -> Term:
        return self.negate(self.both(self.negate(a), self.negate(b)))

    def every(self, conditions: Iterable[Term]) -> Term:
        return reduce(self.both, conditions, self.true)

    def some(self, conditions: Iterable[Term]) -> Term:
        return self.negate(self.every(map(self.negate, conditions)))

    def ite(self, condition: Term, a: Term, b: Term) -> Term:
        c = self.bit(condition)
        if a is b or c in (0, 1):
            return a if c else b
        if c & 1 != (c < 0):  # One of a condition and its complement stands for both.
            condition, a, b, c = self.negate(condition), b, a, c ^ 1
        if a.sort.real:
            return self.node("ite", a.sort, condition, a, b)
        if bits := self._linear_choice(c, self.bits(a), self.bits(b)):
            return self.word(bits)
        if a.sort == BIT and (a.constant is not None or b.constant is not None):
            return self.either(self.both(condition, a), self.both(self.negate(condition), b))
        # A guard has put a constant for a term that was found to equal it.
        if condition.op == "eq" and condition.args in ((a, b), (b, a)):
            return b
        # What draws do to an input, as when they flip some of its bits, is kept apart from that input.
        is_mixed = condition.sample is not None and a.sample is None and "word" in (a.op, b.op)
        if is_mixed and b.sample is None and (change := self.xor(a, b)).sample is not None:
            return self.xor(b, self.ite(condition, change, self.constant(0, a.sort)))
        if a.sort == BIT:
            return self.either(self.both(condition, a), self.both(self.negate(condition), b))
        return self.node("ite", a.sort, condition, a, b)

    def _linear_choice(self, c: Bit, first: Sequence[Bit], second: Sequence[Bit]) -> list[Bit] | None:
        """If the two sides differ by a constant, as they do in a round of a CRC."""
        pairs = []
        for x, y in zip(first, second, strict=True):
            if x != y:
                x = x ^ c ^ 1 if x >> 1 == c >> 1 else x
                y = y ^ c if y >> 1 == c >> 1 else y
                if x >> 1 != y >> 1:
                    return None
            pairs.append((x, y))
        return [y if x == y else self.parities.xor(y, c) for x, y in pairs]

    # Bits

    def xor(self, a: Term, b: Term) -> Term:
        return self.word(list(map(self.parities.xor, self.bits(a), self.bits(b))))

    def extract(self, a: Term, shift: int, width: int) -> Term:
        return self.word(self.bits(a)[shift : shift + width])

    def concat(self, parts: Sequence[Term]) -> Term:
        """The lowest first."""
        return self.word([bit for part in parts for bit in self.bits(part)])

    def resize(self, a: Term, width: int, *, signed: bool) -> Term:
        bits = self.bits(a)
        return self.word(bits[:width] + (bits[-1] if signed else 0,) * (width - len(bits)))

    def _bitwise(self, op: str, a: Term, b: Term) -> Term | None:
        """`and` or `or`, unless some place has two bits that have nothing to do with each other."""
        neutral, bits = int(op == "and"), []
        for x, y in zip(self.bits(a), self.bits(b), strict=True):
            if x >> 1 and y >> 1 and x >> 1 != y >> 1:
                return None
            bits.append(y if x in (neutral, y) else x if y == neutral else neutral ^ 1)
        return self.word(bits)

    def _shift(self, op: str, a: Term, amount: int) -> Term:
        bits, width = self.bits(a), a.sort.bits
        filling = (bits[-1] if op == "ashr" else 0,) * min(amount, width)
        return self.word((filling + bits)[:width] if op == "shl" else bits[amount:] + filling)

    # Arithmetic

    def binary(self, op: str, a: Term, b: Term) -> Term:
        """On integers, under LLVM's names."""
        if op == "xor":
            return self.xor(a, b)
        if op[1:] in ("min", "max"):
            is_less = self.less(a, b, signed=op[0] == "s")
            return self.ite(is_less, a, b) if op[1:] == "min" else self.ite(is_less, b, a)
        if op in _COMMUTATIVE and a.constant is not None:
            a, b = b, a
        if op in ("and", "or"):
            if a.sort == BIT:
                return self.both(a, b) if op == "and" else self.either(a, b)
            return self._bitwise(op, a, b) or self._commuted(op, a, b)
        if b.constant is not None and (simpler := self._with_constant(op, a, b.constant)):
            return simpler
        if op == "sub" and a is b:
            return self.constant(0, a.sort)
        if op == "add" and a.op == b.op == "word" and not a.most & b.most:
            return self.xor(a, b)
        if linear := self._by_cases(op, a.sort, a, b):
            return linear
        return self._sum(a, b) if op == "add" and b.constant is None else self._commuted(op, a, b)

    def _sum(self, a: Term, b: Term) -> Term:
        """Addends go in the order in which they were made, so that a sum's own order does not matter."""
        a, b = (b, a) if b.op == "add" and a.op != "add" else (a, b)
        later: list[Term] = []
        while b.op != "add" == a.op and len(later) < _MAX_ADDENDS:
            rest, last = a.args
            if last.op == "add" or (last.constant is None and last.number <= b.number):
                break
            a = rest
            later.append(last)
        for addend in b, *reversed(later):
            is_chain = a.op == "add" != addend.op
            a = self.node("add", a.sort, a, addend) if is_chain else self._commuted("add", a, addend)
        return a

    def _commuted(self, op: str, a: Term, b: Term) -> Term:
        swaps = op in _COMMUTATIVE and b.constant is None and b.number < a.number
        return self.node(op, a.sort, b, a) if swaps else self.node(op, a.sort, a, b)

    def _with_constant(self, op: str, a: Term, k: int) -> Term | None:
        power = k.bit_length() - 1 if k.bit_count() == 1 else None
        if op in ("sdiv", "srem") and max(a.most, k) >> a.sort.bits - 1 == 0:
            return self.binary("u" + op[1:], a, self.constant(k, a.sort))
        match op:
            case "shl" | "lshr" | "ashr":
                return self._shift(op, a, k)
            case "sub":
                return self.binary("add", a, self.constant(-k, a.sort))
            case "add" if not k:
                return a
            case "add" if a.op == "add" and a.args[1].constant is not None:
                return self.binary("add", a.args[0], self.constant(a.args[1].constant + k, a.sort))
            case "mul" if not k:
                return self.constant(0, a.sort)
            case "mul" | "udiv" if power is not None:
                return self._shift("shl" if op == "mul" else "lshr", a, power)
            case "urem" if power is not None:
                return self.binary("and", a, self.constant(k - 1, a.sort))
        return None

    def _by_cases(self, op: str, sort: Sort, a: Term, b: Term) -> Term | None:
        """If the operands hang on a single bit, as in `-(crc & 1)`, any function of them is linear."""
        sums = {bit >> 1 for term in (a, b) for bit in self.bits(term)} - {0}
        if len(sums) != 1:
            return None
        c = sums.pop() << 1

        def result(case: int) -> Term:
            patterns = [
                sum((bit ^ c ^ case if bit >> 1 else bit) << place for place, bit in enumerate(term.bits))
                for term in (a, b)
            ]
            return self.constant(evaluate(op, sort, a.sort, patterns), sort)

        return self.ite(self.word((c,)), result(1), result(0))

    def function(self, name: str, a: Term) -> Term:
        """One of those that `Apply` has on integers."""
        bits, sort = self.bits(a), a.sort
        match name:
            case "abs":
                return self.ite(self.word(bits[-1:]), self.binary("sub", self.constant(0, sort), a), a)
            case "bitreverse":
                return self.word(bits[::-1])
            case "bswap":
                return self.word([bit for at in range(len(bits), 0, -8) for bit in bits[at - 8 : at]])
            case "ctpop":
                ones = (self.resize(self.word((bit,)), sort.bits, signed=False) for bit in bits if bit)
                count = reduce(lambda x, y: self.binary("add", x, y), ones, self.constant(0, sort))
                # Its lowest bit is a parity, which is linear.
                return self.word((reduce(self.parities.xor, bits), *self.bits(count)[1:]))
        assert name in ("ctlz", "cttz")
        zeros = self.constant(sort.bits, sort)
        for place, bit in enumerate(bits if name == "ctlz" else bits[::-1], 1):
            zeros = self.ite(self.word((bit,)), self.constant(sort.bits - place, sort), zeros)
        return zeros

    # Comparisons

    def compare(self, predicate: str, a: Term, b: Term) -> Term:
        if predicate in ("eq", "ne"):
            holds = self.equal(a, b)
            return holds if predicate == "eq" else self.negate(holds)
        a, b = (b, a) if predicate[1:] in ("gt", "le") else (a, b)
        holds = self.less(a, b, signed=predicate[0] == "s")
        return holds if predicate[2] == "t" else self.negate(holds)

    def equal(self, a: Term, b: Term) -> Term:
        pairs = [(x, y) for x, y in zip(self.bits(a), self.bits(b), strict=True) if x != y]
        if any(x == y ^ 1 for x, y in pairs):
            return self.false
        if len({(x >> 1, y >> 1) for x, y in pairs}) > 1 and max(map(max, pairs)) <= 1:
            # No sums, so the solver is better off with whole words.
            return self.node("eq", BIT, *sorted((a, b), key=lambda term: term.number))
        differences = {self.parities.xor(x, y) for x, y in pairs}
        rows = list(differences) if len(differences) < 2 else self.parities.eliminate(sorted(differences))
        if rows is None:
            return self.false
        settled = [row for row in rows if self.parities.sample(row) is not None]
        rest = [row for row in rows if self.parities.sample(row) is None]
        return self.both(self._are_zero(settled), self._are_zero(rest))

    def _are_zero(self, bits: Sequence[Bit]) -> Term:
        if len(bits) < 2:
            return self.word((bits[0] ^ 1,)) if bits else self.true
        return self.node("eq", BIT, self.word(bits), self.constant(0, Sort(len(bits))))

    def less(self, a: Term, b: Term, *, signed: bool) -> Term:
        sort, limit = a.sort, b.constant
        greatest = low_mask(sort.bits - signed)
        if a is b or a.constant == greatest:
            return self.false
        if signed and max(a.most, b.most) <= greatest:
            return self.less(a, b, signed=False)
        if a.constant is not None and limit is None:
            return self.negate(self.less(b, self.constant(a.constant + 1, sort), signed=signed))
        if limit == 0:
            return self.word(self.bits(a)[-1:]) if signed else self.false
        if limit is not None and not signed:
            if a.most < limit:
                return self.true
            if limit.bit_count() == 1 and a.most < 2 * limit:
                return self.word((self.bits(a)[limit.bit_length() - 1] ^ 1,))
        op = "slt" if signed else "ult"
        return self._by_cases(op, BIT, a, b) or self.node(op, BIT, a, b)

    # Tables

    def lookup(self, index: Term, indices: Sequence[int], entries: Sequence[Term]) -> Term:
        """The entry at the index, which is one of the `indices`."""
        if all(entry is entries[0] for entry in entries):
            return entries[0]
        return self.node("lookup", entries[0].sort, index, *entries, data=tuple(indices))

    def span(self, index: Term) -> tuple[int, list[Bit], list[int]]:
        """The index as `base + (first ^ the steps whose bits are set)`: the base, the bits, and the steps.

        `first` comes ahead of the steps. The bits are taken to be independent, so no value is left out.
        """
        base = 0
        if index.op == "add" and (addend := index.args[1].constant) is not None:
            index, base = index.args[0], addend
        first, steps = 0, dict[Bit, int]()
        for place, bit in enumerate(self.bits(index)):
            first |= (bit & 1) << place
            if bit >> 1:
                steps[bit & ~1] = steps.get(bit & ~1, 0) | 1 << place
        return base, list(steps), [first, *steps.values()]

    def combination(self, bits: Sequence[Bit], columns: Sequence[int], width: int) -> Term:
        """The first column, XOR each later one whose bit is set."""
        result = [columns[0] >> place & 1 for place in range(width)]
        for bit, column in zip(bits, columns[1:], strict=True):
            result = [self.parities.xor(x, bit) if column >> n & 1 else x for n, x in enumerate(result)]
        return self.word(result)


def linear_columns(steps: Sequence[int], entry: Callable[[int], int | None]) -> list[int] | None:
    """For `combination`, if a table is XOR-linear in the steps of a `span`. None is an entry not known."""
    if (start := entry(steps[0])) is None:
        return None
    columns: list[int] = [start]
    seen: list[tuple[int, int]] = [(steps[0], start)]
    for step in steps[1:]:
        if (found := entry(steps[0] ^ step)) is None:
            return None
        columns.append(found ^ start)
        more = [(index ^ step, value ^ columns[-1]) for index, value in seen]
        if any(entry(index) != value for index, value in more):
            return None
        seen += more
    return columns
