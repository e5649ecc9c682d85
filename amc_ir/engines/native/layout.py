"""An abstract integer as the words of the runtime's `Int`. Their number follows from the components."""

from collections.abc import Iterator, Sequence
from typing import Any

from amc_ir.domains import integers
from amc_ir.domains.components import TOP
from amc_ir.domains.integers import Int, Integer


def _flat(facts: Any) -> list[int]:
    return [facts] if isinstance(facts, int) else [word for part in facts for word in _flat(part)]


def words(a: Integer, bits: int) -> list[int]:
    spans = integers.spans(a, bits, False)
    mask, value, *others = _flat(integers.facts(a, bits))
    return [value, ~mask % (1 << bits), *spans[0], *spans[-1], *others]


def _shaped(like: Any, flat: Iterator[int]) -> Any:
    return next(flat) if isinstance(like, int) else tuple(_shaped(part, flat) for part in like)


def integer(found: Sequence[int], bits: int) -> Integer:
    """The inverse of `words`."""
    value, free, first_lo, first_hi, last_lo, last_hi, *others = found
    if not free:
        return value
    spans = dict.fromkeys([(first_lo, first_hi), (last_lo, last_hi)])
    return Int(tuple(spans), _shaped(TOP, iter([~free % (1 << bits), value, *others])))


INT_BYTES = 8 * len(words(0, 1))


def macros() -> dict[str, str]:
    """The short cuts make two values themselves. What the other components say of them is given here."""
    lists = {
        "INT_BYTES": [INT_BYTES],
        "OTHER_WORDS": [len(_flat(TOP)[2:])],
        "NO_FACTS": _flat(TOP),
        "OTHERS_OF_TOP": words(integers.top(64), 64)[6:],
        "OTHERS_OF_TRUTH": words(integers.top(1), 1)[6:],
        "OTHERS_OF_ZERO_OR_ONE": words(integers.hull([0, 1], 64), 64)[6:],
    }
    return {name: ", ".join(f"{word}u" for word in items) for name, items in lists.items()}
