"""The macros of `--sweep` with their values, and the points that these make."""

import math
import numbers
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import TypeAlias

from amc_ir.errors import UsageError

MAX_POINTS = 1000
MAX_CHARACTERS = 100_000
MAX_VALUE_CHARACTERS = 1000

Grid: TypeAlias = Mapping[str, tuple[str, ...]]

_HUGE = 1e300
_NAME = re.compile(r"(?!\d)[\w$]+")
_TOKEN = re.compile(r""""(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|.""", re.DOTALL)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
# No C expression reads like this.
_RANGE = re.compile(r"(-?(?:0|[1-9][0-9]{0,19})) *\.\. *(-?(?:0|[1-9][0-9]{0,19}))")
_INTEGER = re.compile(r"([+-]?)(0x[0-9a-f]+|0b[01]+|0[0-7]*|[1-9][0-9]*)[ul]{0,3}")
_FLOAT = re.compile(r"([+-]?(?:[0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=e))(?:e[+-]?[0-9]+)?)[fl]?")


def parse(given: object) -> dict[str, tuple[str, ...]]:
    """From a mapping of macros to their values, or from texts of the form MACRO=1,2,4."""
    pairs = given.items() if isinstance(given, Mapping) else map(_split, _several(given))
    grid: dict[str, tuple[str, ...]] = {}
    for name, values in pairs:
        if not isinstance(name, str) or not _NAME.fullmatch(name) or name == "defined":
            raise UsageError(f"--sweep: {name!r} is not the name of a macro; write it as in SIZE=1,2,4")
        if name in grid:
            raise UsageError(f"--sweep {name} is given twice; list all its values once, as in {name}=1,2,4")
        grid[name] = _values(name, values)
    if (size := math.prod(map(len, grid.values()))) > MAX_POINTS:
        raise UsageError(f"--sweep: the grid has {size:,} points, and the limit is {MAX_POINTS:,}")
    return grid


def points(grid: Grid) -> list[dict[str, str]]:
    """The last macro changes fastest."""
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]


def label(point: Mapping[str, str]) -> str:
    return ",".join(f"{name}={value}" for name, value in point.items())


def point_name(program: str, point: Mapping[str, str]) -> str:
    return f"{program} [{label(point)}]"


def numbers_of(values: Iterable[str]) -> dict[str, float] | None:
    """What C takes each for, if all are finite numbers."""
    found = {}
    for value in values:
        text = value.lower()
        while text.startswith("(") and text.endswith(")"):
            text = text[1:-1].strip()
        number: float = math.inf
        if whole := _INTEGER.fullmatch(text):
            number = int(whole[1] + whole[2], 8 if re.fullmatch("0[0-7]+", whole[2]) else 0)
        elif real := _FLOAT.fullmatch(text):
            number = float(real[1])
        if abs(number) > _HUGE:
            return None
        found[value] = number
    return found


def _several(given: object) -> Iterable[object]:
    return given if isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping) else [given]


def _split(given: object) -> tuple[str, str]:
    if not isinstance(given, str):
        raise UsageError(f"--sweep takes MACRO=VALUES, such as SIZE=1,2,4, not {given!r}")
    name, _, values = given.partition("=")
    return name.strip(), values


def _values(name: str, given: object) -> tuple[str, ...]:
    if isinstance(given, str):
        texts: Iterable[str] = _separated(name, given) if given.strip() else ()
    else:
        texts = (_single(name, each) for each in _several(given))
    values: dict[str, None] = {}
    for value in (value for text in texts for value in _expanded(name, text)):
        if value in values:
            raise UsageError(f"--sweep {name}: the value {value} is given twice")
        if len(values) == MAX_POINTS:
            raise UsageError(f"--sweep {name} has over {MAX_POINTS:,} values, which is the limit")
        values[value] = None
    if not values:
        raise UsageError(f"--sweep {name} has no values; list them, as in {name}=1,2,4 or {name}=1..8")
    return tuple(values)


def _single(name: str, given: object) -> str:
    if isinstance(given, bool):
        return str(int(given))
    if isinstance(given, numbers.Integral) and abs(int(given)) < _HUGE:
        return str(int(given))
    if isinstance(given, float) and math.isfinite(given):
        return repr(float(given))
    if not isinstance(given, str):
        raise UsageError(f"--sweep {name}: each value must be text or a finite number")
    first, *others = _separated(name, given)
    if others:
        raise UsageError(f"--sweep {name}: {given!r} is several values; list each by itself")
    return first


def _separated(name: str, text: str) -> Iterator[str]:
    """At the commas that are outside all brackets and quotes."""
    if len(text) > MAX_CHARACTERS:
        raise UsageError(f"--sweep {name} has over {MAX_CHARACTERS:,} characters, which is the limit")
    awaited: list[str] = []
    start = 0
    for found in _TOKEN.finditer(text):
        token = found[0]
        if token in _CLOSERS:
            awaited.append(_CLOSERS[token])
        elif token in "\"'" or (token in ")]}" and not (awaited and awaited.pop() == token)):
            raise UsageError(f"--sweep {name}: the {token} in {text[start:][:80]!r} has no partner")
        elif token == "," and not awaited:
            yield text[start : found.start()].strip()
            start = found.end()
    if awaited:
        raise UsageError(f"--sweep {name}: {text[start:][:80]!r} lacks a {awaited[-1]}")
    yield text[start:].strip()


def _expanded(name: str, value: str) -> Iterable[str]:
    if not value:
        raise UsageError(f"--sweep {name}: a value is empty; remove the stray comma")
    if len(value) > MAX_VALUE_CHARACTERS:
        raise UsageError(f"--sweep {name}: a value has over {MAX_VALUE_CHARACTERS:,} characters, the limit")
    if re.search(r"[\0\r\n]", value):
        raise UsageError(f"--sweep {name}: a value must be text on one line, not {value!r}")
    if ends := _RANGE.fullmatch(value):
        if int(ends[1]) > int(ends[2]):
            raise UsageError(f"--sweep {name}: the range {value} is empty; put its lower end first")
        return map(str, range(int(ends[1]), int(ends[2]) + 1))
    if ".." in value and re.fullmatch(r"[\w .+-]+", value):
        raise UsageError(f"--sweep {name}: a range is two whole decimal numbers, as in 1..8, not {value!r}")
    return [value]
