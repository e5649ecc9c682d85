"""Strategies for programs with too many states: each input reacts to one variable, by a simple rule.

The rules and their thresholds are inputs of a copy of the program. Whatever values are fixed for them, the
copy plays a strategy that sees only the past. So the search for fixed inputs finds a good one.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from amc_ir.adversaries.evidence import Play, PlayRow
from amc_ir.adversaries.past.tuning import LEVELS, MAX_OBSERVABLES, MAX_WATCHED, WATCHED_STEPS, WATCHED_TRIALS
from amc_ir.adversaries.rewriting import InputSite, rewritten
from amc_ir.cfg import instructions as ir
from amc_ir.cfg.draft import Draft
from amc_ir.cfg.operands import written
from amc_ir.cfg.points_to import instructions
from amc_ir.cfg.program import Program, Symbol
from amc_ir.domains.integers import limits, to_signed
from amc_ir.domains.values import Value
from amc_ir.frontend.names import source_name
from amc_ir.rare.chains.liveness import live_at
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Frame
from amc_ir.semantics.inputs import Aim, InputRestriction, Inputs, Pin

_WORD = ir.integer(32)
_PROBE, _RULE, _LEVEL = "<probe>", " (rule)", " (threshold)"
_RULES = (
    "the value of {0}",
    "its highest if {0} >= {1}, else its lowest",
    "its lowest if {0} >= {1}, else its highest",
)


class Observable(NamedTuple):
    """A register, or a variable in static memory. It was seen to lie between `least` and `most`."""

    name: str
    source: ir.Reg | Symbol
    type: ir.Type
    least: float = 0.0
    most: float = 0.0

    def threshold(self, level: int) -> float:
        """A search begins at the ends of a range, so those stand for the middle."""
        return self.least + (self.most - self.least) * ((level + LEVELS // 2) % LEVELS + 0.5) / LEVELS


class Reactions:
    """`program` is the copy. It is the very same if no input has a variable to react to."""

    def __init__(self, program: Program, seed: int) -> None:
        self._observables = _varying(program, dict(_candidates(program)), seed)
        self._inputs: dict[tuple[ir.Location | None, str], list[Observable]] = {}
        self._sites = {name: function.sites for name, function in program.functions.items()}
        copy = rewritten(program, self._rewrite)
        functions = {name: replace(f, sites=self._sites[name]) for name, f in copy.functions.items()}
        self.program = program if copy is program else replace(copy, functions=functions)

    def _rewrite(self, draft: Draft, i: ir.Instruction) -> bool:
        if not (
            isinstance(i, ir.Input)
            and i.bounds
            and (observables := self._observables.get((draft.name, i.site)))
        ):
            return False
        self._inputs[i.at, i.name] = observables
        type, (low, high) = draft.type_of(i.dest), i.bounds
        draft.emit(replace(i, dest=(value := draft.register(type))))
        rule = self._parameter(draft, i.name + _RULE, len(_RULES) * len(observables))
        level = self._parameter(draft, i.name + _LEVEL, LEVELS - 1)
        for number, observable in enumerate(observables):
            own = _read(draft, observable)
            threshold = draft.double(observable.threshold(0))
            for each in range(1, LEVELS):
                is_it = draft.compare("eq", level, draft.constant(_WORD, each))
                threshold = draft.select(is_it, draft.double(observable.threshold(each)), threshold)
            is_above = draft.compare("foge", _as_double(draft, own), threshold)
            choices = (
                _clamped(draft, own, low, high),
                draft.select(is_above, high, low),
                draft.select(is_above, low, high),
            )
            for kind, choice in enumerate(choices, 1 + len(_RULES) * number):
                value = draft.select(draft.compare("eq", rule, draft.constant(_WORD, kind)), choice, value)
        draft.emit(ir.Select(i.dest, draft.constant(ir.BOOL, 1), value, value))
        return True

    def _parameter(self, draft: Draft, name: str, most: int) -> ir.Reg:
        ends, site = (draft.constant(_WORD, 0), draft.constant(_WORD, most)), self._sites[draft.name]
        self._sites[draft.name] += 1
        draft.emit(ir.Input(dest := draft.register(_WORD), ends, name, site))
        return dest

    def explained(self, play: Play) -> Play:
        """The moves of the copy, as rules."""
        return play._replace(moves=tuple(dict.fromkeys(self._explained(play.moves))))

    def _explained(self, moves: tuple[PlayRow, ...]) -> Iterator[PlayRow]:
        def of(move: PlayRow, ending: str) -> list[PlayRow]:
            name = move.name.removesuffix(_RULE).removesuffix(_LEVEL) + ending
            return [each for each in moves if (each.at, each.name) == (move.at, name)]

        for move in moves:
            name, rules = move.name.removesuffix(_RULE).removesuffix(_LEVEL), of(move, _RULE)
            if move.name == name and (not rules or any(rule.value == "0" for rule in rules)):
                yield move
            elif move.name.endswith(_RULE) and move.value != "0" and (move.at, name) in self._inputs:
                number, kind = divmod(int(move.value) - 1, len(_RULES))
                observable = self._inputs[move.at, name][number % len(self._inputs[move.at, name])]
                for level in of(move, _LEVEL) if kind else [move._replace(when="")]:
                    rule = _RULES[kind].format(
                        observable.name, f"{observable.threshold(int(level.value)):.6g}"
                    )
                    yield PlayRow(move.at, name, "; ".join(filter(None, {move.when: 0, level.when: 0})), rule)


def _is_number(type: ir.Type) -> bool:
    return (
        type.bits in (32, 64)
        if type.kind is ir.Kind.FLOAT
        else type.kind is ir.Kind.INTEGER and 1 < type.bits <= 64
    )


def _candidates(program: Program) -> Iterator[tuple[InputSite, list[Observable]]]:
    """For each input with a range, what is live there: the latest registers first, then the statics."""
    statics = {
        symbol: Observable(source_name(symbol.name) + f"+{symbol.offset}" * bool(symbol.offset), symbol, type)
        for function in program.functions.values()
        for i in instructions(function)
        if isinstance(i, ir.Store)
        and isinstance(symbol := function.slots[i.pointer].constant, Symbol)
        and _is_plain(program, symbol, type := function.slots[i.value].type)
    }
    code = Analyzer(program).code
    for name, function in program.functions.items():
        for node, block in enumerate(function.blocks):
            for index, i in enumerate(block.instructions):
                if (
                    isinstance(i, ir.Input)
                    and i.bounds
                    and not i.vague
                    and _is_number(function.slots[i.dest].type)
                ):
                    live = (reg for reg in live_at(code[name], node, index) if reg not in written(i))
                    slots = ((reg, function.slots[reg]) for reg in sorted(live, reverse=True))
                    found = [
                        Observable(s.name or "a value", reg, s.type) for reg, s in slots if _is_number(s.type)
                    ]
                    yield (name, i.site), [*found, *statics.values()][:MAX_WATCHED]


def _is_plain(program: Program, symbol: Symbol, type: ir.Type) -> bool:
    """Whether a read of it does nothing but give its value."""
    variable = program.globals.get(symbol.name)
    return bool(
        variable
        and variable.image is not None
        and not symbol.name.startswith("<")
        and _is_number(type)
        and 0 <= symbol.offset <= (variable.size or 0) - type.size
    )


class _RangeWatcher(InputRestriction):
    def __init__(self, pin: Pin, seen: dict[tuple[InputSite, str], list[float]]) -> None:
        super().__init__(Inputs(pin=pin))
        self._seen = seen

    def choose(self, frame: Frame, input: ir.Input | ir.Load | ir.Outside, value: Value) -> Value:
        if not (isinstance(input, ir.Input) and input.name.startswith(_PROBE)):
            return super().choose(frame, input, value)
        if isinstance(value, int):
            self._seen[(frame.routine.name, input.site), input.name].append(
                to_signed(value, frame.routine.type(input.dest).bits)
            )
        elif isinstance(value, float):
            self._seen[(frame.routine.name, input.site), input.name].append(value)
        return value


def _varying(
    program: Program, candidates: dict[InputSite, list[Observable]], seed: int
) -> dict[InputSite, list[Observable]]:
    """Those that some runs show to take several values, with their ranges."""

    def probe(draft: Draft, i: ir.Instruction) -> bool:
        if not (
            isinstance(i, ir.Input) and i.bounds and (observables := candidates.get((draft.name, i.site)))
        ):
            return False
        for number, observable in enumerate(observables):
            own = _read(draft, observable)
            draft.emit(ir.Input(draft.register(observable.type), (own, own), f"{_PROBE}{number}", i.site))
        draft.emit(i)
        return True

    seen: dict[tuple[InputSite, str], list[float]] = defaultdict(list)
    analyzer, left = Analyzer(rewritten(program, probe)), WATCHED_STEPS
    for number in range(WATCHED_TRIALS if candidates else 0):
        run = analyzer.start(
            seed, number, Budget(WATCHED_STEPS // 8), _RangeWatcher(Pin(Aim.ANYWHERE, number), seen)
        )
        analyzer.complete(run)
        if (left := left - run.meter.steps) < 0:
            break

    def ranged(site: InputSite) -> Iterator[Observable]:
        for number, observable in enumerate(candidates[site]):
            values = list(filter(math.isfinite, seen[site, f"{_PROBE}{number}"]))
            if len(set(values)) > 1:
                yield observable._replace(least=min(values), most=max(values))

    return {site: list(ranged(site))[:MAX_OBSERVABLES] for site in candidates}


def _read(draft: Draft, observable: Observable) -> ir.Reg:
    if not isinstance(observable.source, Symbol):
        return observable.source
    address = draft.offset(draft.address(observable.source.name), observable.source.offset)
    return draft.load(address, observable.type, packed=True)


def _as_double(draft: Draft, reg: ir.Reg) -> ir.Reg:
    type = draft.type_of(reg)
    return (
        reg
        if type == ir.DOUBLE
        else draft.cast("fpcast" if type.kind is ir.Kind.FLOAT else "sitofp", reg, ir.DOUBLE)
    )


def _clamped(draft: Draft, reg: ir.Reg, low: ir.Reg, high: ir.Reg) -> ir.Reg:
    """The value in the range that is nearest to it. A NaN gives the lower end."""
    type = draft.type_of(low)
    if type.kind is ir.Kind.FLOAT:
        value = _as_double(draft, reg)
        value = value if type == ir.DOUBLE else draft.cast("fpcast", value, type)
        value = draft.select(draft.compare("foge", value, low), value, low)
        return draft.select(draft.compare("fole", value, high), value, high)
    if draft.type_of(reg).kind is ir.Kind.FLOAT:
        least, most = (draft.double(end / 2) for end in limits(type.bits, signed=True))
        reg = draft.cast("fptosi", _clamped(draft, reg, least, most), type)
    return draft.binary("smin", draft.binary("smax", draft.convert(reg, type, signed=True), low), high)
