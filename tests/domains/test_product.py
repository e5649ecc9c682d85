"""The product of components, tried on copies of known bits that each know a part."""

from amc_ir.domains import components, known_bits
from amc_ir.engines.native.derive import RuleSet
from tests.domains.fuzzing import fuzz

BITS, FULL = 5, 31
PAIR = components.product(known_bits, known_bits)


def some_facts(rng):
    return tuple((mask, rng.getrandbits(BITS) & mask) for mask in rng.choices((0, 1, 2, 5, 6, 8), k=2))


def members(a):
    return {x for x in range(FULL + 1) if all(x & mask == value for mask, value in a)}


@fuzz(300)
def test_reduction_finds_the_ends_on_which_both_agree(rng):
    a, (lo, hi) = some_facts(rng), sorted(rng.choices(range(16), k=2))
    inside = {x for x in members(a) if lo <= x <= hi}
    first, last, reduced = PAIR.reduce(a, lo, hi, BITS)
    if inside:
        assert (first, last) == (min(inside), max(inside)) and inside <= members(reduced)
    else:
        assert first > last


@fuzz(300)
def test_the_lattice_and_the_rules_hold_for_both(rng):
    a, b = some_facts(rng), some_facts(rng)
    xs, ys = members(a), members(b)
    assert xs == {x for x in range(FULL + 1) if PAIR.contains(a, x, BITS)}
    joined, common = PAIR.join(a, b, BITS), PAIR.meet(a, b, BITS)
    assert xs | ys <= members(joined) and PAIR.includes(joined, a, BITS)
    assert xs & ys == (members(common) if common else set())
    total = [(mask & FULL, value & FULL) for mask, value in PAIR.binary("add", a, b, BITS, False)]
    assert {(x + y) & FULL for x in xs for y in ys} <= members(total)


def test_a_product_of_three_translates():
    triple, rules = components.product(PAIR, known_bits), RuleSet()
    for rule in triple.reduce, triple.meet, triple.join:
        rules.export(f"rule_{rule.__name__}", rule)
    assert "#define rule_reduce" in rules.text()
