"""Forward and backward passes over one trial, in turns."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from amc_ir.domains.values import meet, same
from amc_ir.refinement.backward import RelevantInput, explain
from amc_ir.refinement.recording import Recorder
from amc_ir.refinement.trace import Trace
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.inputs import Box, InputInstance, InputRestriction, Inputs
from amc_ir.semantics.verdict import Verdict
from amc_ir.tuning import MAX_TURNS, RECORDING_COST


class Alternation(NamedTuple):
    """One forward pass, and the backward pass after it. `causes` is None if the outcome is ruled out.

    Only inputs in the `box` can reach the outcome, of those that the turn began with.
    """

    verdict: Verdict
    causes: Mapping[InputInstance, RelevantInput] | None
    box: Box
    steps: int
    trace: Trace


def alternate(
    analyzer: Analyzer, seed: int, number: int, budget: Budget, outcome: str, box: Box
) -> Iterator[Alternation]:
    """Every pass reads the same table of draws. It ends when the outcome is settled or the box is stable."""
    for _ in range(MAX_TURNS):
        run = analyzer.start(seed, number, budget, InputRestriction(Inputs.of(box)))
        run.policy = replace(run.policy, activation=(recorder := Recorder()))
        verdict = analyzer.complete(run)
        spent = RECORDING_COST * run.meter.steps
        if all(site.outcome != outcome for site in verdict.may):
            yield Alternation(verdict, None, box, spent, recorder.trace)
            return
        # A pass that ran out of steps leaves no whole trace.
        if outcome in verdict.must or run.meter.is_exhausted:
            yield Alternation(verdict, {}, box, spent, recorder.trace)
            return
        causes, steps = explain(recorder.trace, outcome, budget.steps)
        narrowed = {}
        for choice, (_, before, left) in (causes or {}).items():
            known = box.get(choice, before)
            if (
                (part := meet(known, left, choice.type.bits)) is not None
                and not same(part, known)
                and not same(left, before)
            ):
                narrowed[choice] = part
        box = {**box, **narrowed}
        yield Alternation(verdict, causes, box, spent + steps, recorder.trace)
        if not narrowed:
            return
