"""`--model NAME=DISTRIBUTION`: each call of a function is a draw or an input."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from amc_ir.cfg.instructions import BOOL, DOUBLE, Distribution, Kind, Reg, Type, integer
from amc_ir.errors import UsageError
from amc_ir.frontend.models.effects.lowering import Lowering, located
from amc_ir.frontend.models.notation import check_length, is_call, parse_distribution, shortened

_SYNTAX = re.compile(r"\s*([A-Za-z_$][\w$]*)\s*=(.*)", re.ASCII | re.DOTALL)
_CONTINUOUS: Mapping[str, Distribution] = {
    "uniform": "uniform",
    "normal": "normal",
    "exponential": "exponential",
}
_LARGEST_FLOAT = {16: 65504.0, 32: (2 - 2**-23) * 2.0**127}


@dataclass(frozen=True, slots=True)
class Model:
    """`text` is the option as the user gave it. For `--device`, the `function` is the register."""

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
        value = self.value(c)
        if c.draft.type_of(value) == DOUBLE and c.result.kind is Kind.INTEGER:
            return c.draft.convert(value, c.result, signed=low < 0)
        return c.draft.convert(value, c.result)

    def fits_in(self, size: int) -> bool:
        """Whether an integer of so many bytes holds it, signed or not, apart from its far tails."""
        low, high = self._range()
        match self.distribution, self.parameters:
            case "normal", (mean, deviation):
                low, high = mean - 10 * deviation, mean + 10 * deviation
            case "exponential", (rate,):
                high = 50 / rate
        return self._fits(low, high, integer(8 * size), None)

    def value(self, c: Lowering) -> Reg:
        """An integer that holds its range, or a double."""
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
            raise UsageError(f"--model '{shortened(text)}': {error}") from error
        if model.function in models:
            raise UsageError(f"--model gives {model.function} two meanings: keep one")
        models[model.function] = model
    return models


def _parse(text: str) -> Model:
    check_length(text)
    parts = _SYNTAX.fullmatch(text)
    if not parts or not is_call(parts[2]):
        raise ValueError("write NAME=DISTRIBUTION(PARAMETERS), as in read_adc=uniform_int(0,1023)")
    return Model(text, parts[1], *parse_distribution(parts[2]))
