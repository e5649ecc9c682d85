"""Numbers as people write them: 1e6, 10,000, 99.9% and 1m30s. What has two readings is refused.

Each function takes text or a number, and gives its exact value, or `None` if it has none.
"""

import numbers
import re
from datetime import timedelta
from decimal import Context, Decimal, DecimalException, Inexact, InvalidOperation, localcontext

MAX_CHARACTERS = 1000

_EXACT = Context(prec=4 * MAX_CHARACTERS, traps=[Inexact, InvalidOperation])
_GROUPED = re.compile(r"\+?[1-9]\d{0,2}(,\d{3})+")
_GROUPED_BY_A_POINT = re.compile(r"\+?[1-9]\d{0,2}\.\d{3}")
# A small m would be milli.
_MULTIPLES = {"k": 10**3, "K": 10**3, "M": 10**6}
_SECONDS = {
    name: Decimal(size)
    for size, names in {
        "31536000": "y yr yrs year years",  # 8,760 hours, as reliability figures have it
        "604800": "w week weeks",
        "86400": "d day days",
        "3600": "h hr hrs hour hours",
        "60": "m min mins minute minutes",
        "1": "s sec secs second seconds",
        "0.001": "ms",
        "0.000001": "us \u00b5s \u03bcs",
        "0.000000001": "ns",
    }.items()
    for name in names.split()
}
_TERM = re.compile(r"([\d._]++(?:e[+-]?\d++)?)\s*+([a-z\u00b5\u03bc]++)\s*+")


class AmbiguousError(ValueError):
    """The message says what to write instead."""


class FloatLiteral(float):
    """A float from a file, which prints as it was written there: 10.000 is then not taken for 10."""

    text: str

    def __new__(cls, text: str) -> "FloatLiteral":
        literal = super().__new__(cls, text)
        literal.text = text
        return literal

    def __repr__(self) -> str:
        return self.text


def number(value: object) -> Decimal | None:
    """Never NaN, but it may be infinite."""
    return _decimal(_text(value))


def count(value: object) -> Decimal | None:
    """A whole number. It has no fraction for a comma to mark, so commas may group its digits."""
    text = _text(value)
    if _GROUPED_BY_A_POINT.fullmatch(text):
        raise AmbiguousError("the point may mark thousands or decimals; write the digits without it")
    multiple = _MULTIPLES.get(text[-1:])
    digits = text[:-1] if multiple else text
    if _GROUPED.fullmatch(text):
        digits = text.replace(",", "")
    elif "," in text:
        raise AmbiguousError("commas may only set off groups of three digits, as in 10,000")
    found = _decimal(digits, multiple or 1)
    return found if found is not None and found == found.to_integral_value() else None


def proportion(value: object) -> Decimal | None:
    """A number, or a percentage. It is scaled in decimal, since the float 99.9 / 100 is not 0.999."""
    text = _text(value)
    return _decimal(text[:-1], Decimal("0.01")) if text.endswith("%") else _decimal(text)


def duration(value: object) -> Decimal | None:
    """In seconds. Units go from the largest to the smallest, and a number by itself needs none."""
    text = _text(value.total_seconds() if isinstance(value, timedelta) else value).lower()
    if ":" in text:
        raise AmbiguousError("a colon may follow hours or minutes; name the units, as in 1h30m or 1m30s")
    if (plain := _decimal(text)) is not None or not text:
        return plain
    total, previous, position = Decimal(0), Decimal("inf"), 0
    while position < len(text):
        term = _TERM.match(text, position)
        if not term or (unit := _SECONDS.get(term[2], previous)) >= previous:
            return None
        if (part := _decimal(term[1], unit)) is None:
            return None
        with localcontext(Context(prec=_EXACT.prec, traps=[])):
            total += part
        previous, position = unit, term.end()
    return total


def _text(value: object) -> str:
    """Empty for what is neither text nor a number, or is too long. A float is its shortest digits."""
    try:
        match value:
            case bool():
                text = ""
            case str() | Decimal() | FloatLiteral():
                text = str(value).strip()
            case numbers.Integral():
                text = str(int(value))
            case numbers.Real():
                text = repr(float(value)).removesuffix(".0")
            case _:
                text = ""
    except (ValueError, OverflowError):  # It has thousands of digits.
        return ""
    return text if len(text) <= MAX_CHARACTERS else ""


def _decimal(text: str, scale: Decimal | int = 1) -> Decimal | None:
    if re.search(r",\d", text):
        raise AmbiguousError(
            "the comma may mark decimals or thousands; write a point for decimals, and nothing for thousands"
        )
    try:
        float(text)  # for its grammar, which is stricter about underscores
        found = _EXACT.multiply(_EXACT.create_decimal(text.strip().replace("_", "")), scale)
    except (ValueError, DecimalException):
        return None
    return None if found.is_nan() else found
