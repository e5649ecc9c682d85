"""The few inputs whose width causes most of an affine pass's error, as a gain does that scales a state."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from amc_ir.cfg.instructions import Input, Load, Outside
from amc_ir.domains.affine.forms import NOTABLE, Form, Symbols
from amc_ir.domains.affine.values import form_of, without_form
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int
from amc_ir.domains.values import Value
from amc_ir.semantics.affine.forward import Affine
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Draws, Frame, Pass
from amc_ir.semantics.inputs import SCALAR, InputInstance, Number
from amc_ir.semantics.table import Table

# The pass is interpreted, so it ends so many steps after its first input, and after so many in all.
MAX_STEPS_AFTER_INPUT = 8_000
MAX_PROBE_STEPS = 100_000
# An input with a smaller part of the blame is not worth the boxes that it multiplies.
MIN_BLAME = 1 / 16


class Blamed(NamedTuple):
    """An input, its values, and its part of the blame for the error."""

    choice: InputInstance
    values: Number
    blame: float


def blamed_inputs(analyzer: Analyzer, seed: int, budget: Budget) -> tuple[Blamed, ...]:
    """The most blamed first. They are read off trial 0, whichever trial they are wanted for."""
    run = analyzer.start(seed, 0, replace(budget, steps=min(budget.steps, MAX_PROBE_STEPS)))
    run.policy = replace(run.policy, draws=Draws(Table(seed, 0, None)))
    probe = _Probe(run)
    analyzer.complete(run)
    total = sum(probe.blame.values())
    return tuple(
        Blamed(*probe.inputs[symbol], blame / total)
        for symbol, blame in sorted(probe.blame.items(), key=lambda item: -item[1])
        if blame > MIN_BLAME * total
    )


class _Probe(Affine):
    def __init__(self, run: Pass) -> None:
        super().__init__(run)
        self.inputs: dict[int, tuple[InputInstance, Number]] = {}
        self.symbols = symbols = _BlamingSymbols(self.inputs)
        self.blame = symbols.blame

    def choose(self, frame: Frame, input: Input | Load | Outside, value: Value) -> Value:
        value = super().choose(frame, input, value)
        if (form := form_of(value)) and isinstance(value, Int | Float) and not frame.run.nesting.fixpoints:
            type = frame.routine.type(input.dests[0] if isinstance(input, Outside) else input.dest)
            choice = InputInstance(frame.key(input.site), SCALAR, type)
            self.inputs[int(form.symbols[0])] = choice, without_form(value)
            meter = frame.run.meter
            meter.limit = min(meter.limit, meter.steps + MAX_STEPS_AFTER_INPUT)
        return value


class _BlamingSymbols(Symbols):
    """Each error that gets a symbol is blamed on the inputs of its form, by their coefficients."""

    def __init__(self, inputs: dict[int, tuple[InputInstance, Number]]) -> None:
        super().__init__()
        self._inputs = inputs
        self.blame: dict[int, float] = defaultdict(float)

    def name_slack(self, form: Form, *, is_new: bool = False) -> Form:
        if form.slack > NOTABLE * form.radius:
            terms = zip(form.symbols.tolist(), np.abs(form.coefficients).tolist(), strict=True)
            weights = {symbol: weight for symbol, weight in terms if weight and symbol in self._inputs}
            share = form.slack / (form.slack + form.radius) / (sum(weights.values()) or 1)
            for symbol, weight in weights.items():
                self.blame[symbol] += share * weight
        return super().name_slack(form, is_new=is_new)
