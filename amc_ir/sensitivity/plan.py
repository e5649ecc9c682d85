"""The parameters of a program's draws, and the rules that score them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from amc_ir.adversaries.foresight import has_inputs
from amc_ir.cfg.instructions import Distribution, Draw, Location, Reg
from amc_ir.cfg.normal.arrivals.dispatch import arrivals_of
from amc_ir.cfg.points_to import instructions
from amc_ir.cfg.program import Program
from amc_ir.cfg.scores import ScorePlan, ScoreRule
from amc_ir.frontend import Loaded
from amc_ir.frontend.names import source_name
from amc_ir.reports.report import Site
from amc_ir.semantics.routine import Code
from amc_ir.semantics.steps import translate
from amc_ir.sensitivity.comparisons import ComparedDraw, Comparisons
from amc_ir.stop import poll

# Each takes 256 KB in a group of trials.
MAX_PARAMETERS = 256

_NAMES: Mapping[Distribution, tuple[str, ...]] = {
    "bernoulli": ("p",),
    "normal": ("mean", "sd"),
    "exponential": ("rate",),
    "poisson": ("mean",),
}
_UNIFORM = (
    "the ends of a uniform range have no score, and no comparison of the draw was found to state a chance"
)
_TOO_MANY = f"only the first {MAX_PARAMETERS} parameters are estimated"


@dataclass(slots=True)
class DrawParameter:
    """Of all the copies of one draw. Those in which it is no constant add None to its `values`.

    Unless it `is_random`, the draw may have one value only, which a slice then puts in its place.
    """

    site: Site
    draw: str
    name: str
    values: set[float | None] = field(default_factory=set)
    is_random: bool = True
    may_follow_inputs: bool = False  # of a normal's mean, whose score then has no one value

    @property
    def value(self) -> float | None:
        return next(iter(self.values)) if len(self.values) == 1 else None


class ScoredProgram(NamedTuple):
    """A parameter for each column of the program's plan, and those that are `left_out`, with the reasons."""

    program: Program
    parameters: Sequence[DrawParameter]
    left_out: Sequence[tuple[DrawParameter, str]]


def scored(loaded: Loaded) -> ScoredProgram:
    program = loaded.program
    handlers = {arrivals_of(each[0]): (each[1], source_name(each[0])) for each in loaded.handlers}
    code, parameters = Code(program, translate), list[DrawParameter]()
    columns: dict[tuple[object, ...], int] = {}
    left_out: dict[tuple[object, ...], tuple[DrawParameter, str]] = {}
    rules: dict[tuple[str, int], ScoreRule] = {}
    thresholds: dict[tuple[str, Reg], int] = {}
    for name, function in program.functions.items():
        if not (draws := [i for i in instructions(function) if isinstance(i, Draw)]):
            continue
        routine = code[name]
        comparisons = _compared(Comparisons(routine), draws)
        for draw in draws:
            at, label = handlers.get(draw.name, (draw.at, draw.name))
            site = Site(*(at or function.at or Location(name, 0)))
            origin, compared = (site, label, draw.origin), None
            if names := _NAMES.get(draw.distribution):
                known = (routine.registers[reg] for reg in draw.parameters)
                values = tuple(value if isinstance(value, float) else None for value in known)
            elif compared := comparisons.get(id(draw)):
                names, values = ("p",) * len(compared.chances), compared.chances
            else:
                left_out[origin] = DrawParameter(site, label, "range"), _UNIFORM
                continue
            keys = [(*origin, place) for place in range(len(names))]
            if len(columns.keys() | keys) > MAX_PARAMETERS:
                for key, each in zip(keys, names, strict=True):
                    left_out[key] = DrawParameter(site, label, each), _TOO_MANY
                continue
            for key, each, value in zip(keys, names, values, strict=True):
                if columns.setdefault(key, len(columns)) == len(parameters):
                    parameters.append(DrawParameter(site, label, each))
                parameters[columns[key]].is_random &= _is_random(draw, values)
                if draw.distribution == "normal" and each == "mean" and None in values:
                    parameters[columns[key]].may_follow_inputs = has_inputs(program)
                parameters[columns[key]].values.add(value and float(f"{value:.12g}"))
            rules[name, draw.site] = ScoreRule(
                tuple(map(columns.__getitem__, keys)), compared and compared.rule
            )
            if compared and compared.result is not None:
                thresholds[name, compared.result] = draw.site
    plan = ScorePlan(len(columns), rules, thresholds) if columns else None
    return ScoredProgram(replace(program, scores=plan), parameters, list(left_out.values()))


def _compared(comparisons: Comparisons, draws: Sequence[Draw]) -> dict[int, ComparedDraw]:
    """By their identities. Of two that are compared with each other, the earlier is the later's threshold."""
    found: dict[object, tuple[int, ComparedDraw]] = {}
    for draw in draws:
        poll()
        if draw.distribution not in _NAMES and (compared := comparisons.of(draw)):
            found[(id(draw),) if compared.result is None else compared.result] = id(draw), compared
    return dict(found.values())


def _is_random(draw: Draw, values: Sequence[float | None]) -> bool:
    last = values[-1]
    return last is not None and last > 0 and (draw.distribution != "bernoulli" or last < 1)
