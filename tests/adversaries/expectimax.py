"""The value of a program against the past, from the interpreter's runs on each sequence of choices."""

from fractions import Fraction

from amc_ir.cfg.instructions import Input
from amc_ir.domains.integers import signed_bounds, to_signed
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Draws, Observer, Pass, Policy
from amc_ir.semantics.unrolling import Purpose


class ScriptIsOver(Exception):
    """Holds the cases of the next choice: pairs of a value and its chance, which is None for an input."""


class Script(Draws, Observer):
    def __init__(self, values):
        super().__init__()
        self.values = iter(values)

    def next(self, cases, bits):
        if (value := next(self.values, None)) is None:
            raise ScriptIsOver(cases)
        return value % (1 << bits)

    def choose(self, frame, input, value):
        if not isinstance(input, Input) or input.unassigned or isinstance(value, int):
            return value
        bits = frame.routine.type(input.dest).bits
        low, high = signed_bounds(value, bits)
        return self.next([(n, None) for n in range(low, high + 1)], bits)

    def restrict(self, frame, draw, regs):
        bits, parameters = frame.routine.type(draw.dest).bits, [regs[reg] for reg in draw.parameters]
        if isinstance(regs[draw.dest], int) or not all(isinstance(p, int | float) for p in parameters):
            return
        if draw.distribution == "bernoulli":
            cases = [(0, 1 - Fraction(parameters[0])), (1, Fraction(parameters[0]))]
        else:
            low, high = (to_signed(end, bits) for end in parameters)
            cases = [(n, Fraction(1, high - low + 1)) for n in range(low, high + 1)]
        regs[draw.dest] = self.next(cases, bits)


def expectimax(program, runs):
    """Bounds for each outcome, which are equal unless the tree needs more `runs` or a run is not exact."""
    analyzer = Analyzer(program)
    names = analyzer.outcomes

    def value(values, runs):
        """Also gives how many runs it took."""
        script = Script(values)
        run = Pass(analyzer.code, Budget(100_000), Policy(script, script, purpose=Purpose.TRIAL))
        try:
            verdict = analyzer.complete(run)
        except ScriptIsOver as over:
            (cases,) = over.args
            # Once a run has met something that is not exact, its choices are not those of one path.
            if runs <= len(cases) or not run.found.certain or run.nesting.fixpoints:
                return {name: (int(name in run.found.must), 1) for name in names}, 1
            parts, spent = [], 1
            for n, (case, chance) in enumerate(cases):
                part, cost = value((*values, case), (runs - spent) // (len(cases) - n))
                parts.append((part, chance))
                spent += cost
            if cases[0][1] is None:
                return {
                    n: tuple(max(part[n][end] for part, _ in parts) for end in (0, 1)) for n in names
                }, spent
            return {
                n: tuple(sum(part[n][end] * p for part, p in parts) for end in (0, 1)) for n in names
            }, spent
        may = {site.outcome for site in verdict.may}
        return {name: (int(name in verdict.must), int(name in may)) for name in names}, 1

    return value((), runs)[0]
