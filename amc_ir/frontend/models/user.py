"""`--model NAME=DISTRIBUTION`: each call of a function is a draw or an input."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal

from amc_ir import notation
from amc_ir.cfg.instructions import BOOL, DOUBLE, Distribution, Kind, Reg, Type
from amc_ir.errors import UsageError
from amc_ir.frontend.models.effects.lowering import Lowering, located
from amc_ir.frontend.names import suggestion

_SYNTAX = re.compile(r"\s*([A-Za-z_$][\w$]*)\s*=\s*(\w+)\s*\((.*)\)\s*", re.ASCII)
_HEXADECIMAL = re.compile(r"[-+]?0[xX][0-9a-fA-F]+")
# C would read it as octal.
_LEADING_ZERO = re.compile(r"[-+]?0[0-9_]")
_PARAMETERS = {
    "bernoulli": "p",
    "uniform_int": "lo,hi",
    "uniform": "lo,hi",
    "normal": "mean,sd",
    "exponential": "rate",
    "any_int": "lo,hi",
    "any_double": "lo,hi",
}
_SHORTHANDS = {"coin_flip": ("uniform_int", (0, 1)), "uniform": ("uniform", (0.0, 1.0))}
_CONTINUOUS: Mapping[str, Distribution] = {
    "uniform": "uniform",
    "normal": "normal",
    "exponential": "exponential",
}
_LARGEST_FLOAT = {16: 65504.0, 32: (2 - 2**-23) * 2.0**127}


@dataclass(frozen=True, slots=True)
class Model:
    """`text` is the option as the user gave it."""

    text: str
    function: str
    distribution: str
    parameters: tuple[float, ...]

    def lower(self, c: Lowering, signed: bool | None) -> Reg:
        """Emit a call. `signed` is the sign of the function's return type, where that is known."""
        if len(c.call.results) != 1 or c.result.kind is Kind.POINTER:
            raise self._error(f"{self.function} does not return a number; write a body for it in C", c)
        low, high = self._range()
        if not self._fits(low, high, c.result, signed):
            kind = {True: "signed ", False: "unsigned ", None: ""}[signed]
            kind += "float" if c.result.kind is Kind.FLOAT else "integer"
            raise self._error(
                f"values from {low} to {high} do not fit the {c.result.bits}-bit {kind} that "
                f"{self.function} returns; narrow the range, or write a body in C that clamps it",
                c,
            )
        distribution = self.text.partition("=")[2].strip()
        c.environment.assumptions.add(
            f"each call of {self.function} is {distribution}, and does nothing else"
        )
        value = self._value(c)
        if c.draft.type_of(value) == DOUBLE and c.result.kind is Kind.INTEGER:
            return c.draft.convert(value, c.result, signed=low < 0)
        return c.draft.convert(value, c.result)

    def _value(self, c: Lowering) -> Reg:
        if self.distribution in ("uniform_int", "any_int"):
            low, high = map(int, self.parameters)
            drawn = self.distribution == "uniform_int"
            return (
                c.draw_integer(low, high) if drawn else c.input_between(*c.integers(low, high), modelled=True)
            )
        parameters = [c.draft.double(parameter) for parameter in self.parameters]
        if self.distribution == "bernoulli":
            return c.draw("bernoulli", c.draft.type_of(c.integers(0, 1)[0]), *parameters)
        if self.distribution == "any_double":
            return c.input_between(*parameters, modelled=True)
        return c.draw(_CONTINUOUS[self.distribution], DOUBLE, *parameters)

    def _range(self) -> tuple[float, float]:
        unbounded = {"normal": (-math.inf, math.inf), "exponential": (0, math.inf), "bernoulli": (0, 1)}
        return unbounded.get(self.distribution) or (self.parameters[0], self.parameters[1])

    def _fits(self, low: float, high: float, type: Type, signed: bool | None) -> bool:
        if type.kind is Kind.FLOAT:
            return all(abs(value) <= _LARGEST_FLOAT.get(type.bits, math.inf) for value in self.parameters)
        half = 1 << (type.bits - 1)
        as_signed = signed is not False and type != BOOL and -half <= low and high < half
        as_unsigned = signed is not True and low >= 0 and high < 2 * half
        return as_signed or as_unsigned

    def _error(self, reason: str, c: Lowering) -> UsageError:
        return UsageError(located(f"--model '{self.text}': {reason}", c.draft.at))


def parse_models(texts: Iterable[str]) -> dict[str, Model]:
    """The models by the names of their functions."""
    models: dict[str, Model] = {}
    for text in texts:
        try:
            model = _parse(text)
        except ValueError as error:
            raise UsageError(f"--model '{text}': {error}") from error
        if model.function in models:
            raise UsageError(f"--model gives {model.function} two meanings: keep one")
        models[model.function] = model
    return models


def _parse(text: str) -> Model:
    parts = _SYNTAX.fullmatch(text)
    if not parts:
        raise ValueError("write NAME=DISTRIBUTION(PARAMETERS), as in read_adc=uniform_int(0,1023)")
    function, distribution = parts[1], parts[2].removeprefix("amc_")
    words = [word.strip() for word in parts[3].split(",")] if parts[3].strip() else []
    if distribution in _SHORTHANDS and not words:
        return Model(text, function, *_SHORTHANDS[distribution])
    if distribution == "coin_flip":
        raise ValueError("write coin_flip(), or bernoulli(p) for a biased coin")
    if distribution not in _PARAMETERS:
        known = ["coin_flip", *_PARAMETERS]
        raise ValueError(f"{distribution} is not one of {', '.join(known)}{suggestion(distribution, known)}")
    if len(words) != len(_PARAMETERS[distribution].split(",")):
        raise ValueError(f"write {distribution}({_PARAMETERS[distribution]})")
    read = (
        _integer if distribution.endswith("_int") else _probability if distribution == "bernoulli" else _real
    )
    parameters = tuple(map(read, words))
    _check_domain(distribution, parameters)
    return Model(text, function, distribution, parameters)


def _integer(word: str) -> float:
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
