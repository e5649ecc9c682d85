"""Draws and inputs as options spell them: `uniform_int(0,1023)`. Bad text raises a `ValueError`."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal

from amc_ir import notation
from amc_ir.frontend.names import suggestion

MAX_OPTION_CHARACTERS = 4000

_CALL = re.compile(r"\s*+(\w++)\s*+\((.*)\)\s*", re.ASCII)
_HEXADECIMAL = re.compile(r"[-+]?0[xX][0-9a-fA-F]+")
# C would read it as octal.
_LEADING_ZERO = re.compile(r"[-+]?0[0-9_]")
_PARAMETERS = {
    "coin_flip": "",
    "bernoulli": "p",
    "uniform_int": "lo,hi",
    "uniform": "lo,hi",
    "normal": "mean,sd",
    "exponential": "rate",
    "any_int": "lo,hi",
    "any_double": "lo,hi",
    "poisson": "mean",
}
_SHORTHANDS = {"coin_flip": ("uniform_int", (0, 1)), "uniform": ("uniform", (0.0, 1.0))}
# Those of amc.h.
CALLS = tuple(name for name in _PARAMETERS if name != "poisson")


def check_length(option: str) -> None:
    if len(option) > MAX_OPTION_CHARACTERS:
        raise ValueError(f"it has {len(option):,} characters, and the limit is {MAX_OPTION_CHARACTERS:,}")


def shortened(option: str) -> str:
    return option if len(option) <= MAX_OPTION_CHARACTERS else f"{option[:60]}..."


def is_call(text: str) -> bool:
    return bool(_CALL.fullmatch(text))


def parse_distribution(text: str, known: Sequence[str] = CALLS) -> tuple[str, tuple[float, ...]]:
    """Its name and its parameters."""
    if not (parts := _CALL.fullmatch(text)):
        raise ValueError(f"write one of {', '.join(f'{name}({_PARAMETERS[name]})' for name in known)}")
    distribution = parts[1].removeprefix("amc_")
    words = [word.strip() for word in parts[2].split(",")] if parts[2].strip() else []
    if distribution not in known:
        raise ValueError(f"{distribution} is not one of {', '.join(known)}{suggestion(distribution, known)}")
    if distribution in _SHORTHANDS and not words:
        return _SHORTHANDS[distribution]
    if distribution == "coin_flip":
        raise ValueError("write coin_flip(), or bernoulli(p) for a biased coin")
    if len(words) != len(_PARAMETERS[distribution].split(",")):
        raise ValueError(f"write {distribution}({_PARAMETERS[distribution]})")
    read = (
        parse_integer
        if distribution.endswith("_int")
        else _probability
        if distribution == "bernoulli"
        else _real
    )
    parameters = tuple(map(read, words))
    _check_domain(distribution, parameters)
    return distribution, parameters


def parse_integer(word: str) -> float:
    found = int(word, 16) if _HEXADECIMAL.fullmatch(word) else notation.count(word)
    if found is None or _LEADING_ZERO.match(word) or not -(2**63) <= found < 2**63:
        raise ValueError(f"'{word}' is not a signed 64-bit integer in decimal or hexadecimal")
    return int(found)


def _real(word: str) -> float:
    return _finite(word, notation.number(word))


def _probability(word: str) -> float:
    return _finite(word, notation.proportion(word))


def _finite(word: str, found: Decimal | None) -> float:
    if found is None or math.isinf(float(found)):
        raise ValueError(f"'{word}' is not a finite number")
    if found and not float(found):
        raise ValueError(f"'{word}' is too small for a double, which would make it 0")
    return float(found)


def _check_domain(distribution: str, parameters: tuple[float, ...]) -> None:
    match distribution, parameters:
        case "bernoulli", (p,) if not 0 <= p <= 1:
            raise ValueError("a probability lies between 0 and 1; write a percentage with its sign, as in 5%")
        case "normal", (_, deviation) if deviation < 0:
            raise ValueError("a standard deviation cannot be negative")
        case "exponential", (rate,) if rate <= 0:
            raise ValueError("a rate must be positive")
        case _, (low, high) if distribution != "normal" and low > high:
            raise ValueError("the range is empty: give the lower end first")
