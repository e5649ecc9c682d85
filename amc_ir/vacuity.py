"""Assumptions and waits that no run gets past. A bound on what follows them is true, and says nothing.

The program is analyzed once more, with an outcome on either side of each assumption. That leaves the
counts of the real analysis as they are, and mostly takes a single trial.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import networkx as nx

from amc_ir.cfg.instructions import (
    BOOL,
    Assume,
    Call,
    Instruction,
    Load,
    Location,
    Measurement,
    Node,
    Reach,
    Stop,
)
from amc_ir.cfg.normal.finish import finish
from amc_ir.cfg.operands import edges, read, written
from amc_ir.cfg.points_to import instructions
from amc_ir.cfg.program import Block, Function, Program, Slot
from amc_ir.counts.tally import Tally
from amc_ir.deterministic import begin
from amc_ir.engines.choice import choose
from amc_ir.kinds import EngineOption
from amc_ir.method import Series, Trials, run_trials
from amc_ir.options import Options
from amc_ir.refinement import proofs
from amc_ir.refinement.heuristics import Heuristics
from amc_ir.refinement.settings import Settings
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.verdict import ENDLESS_WAIT, Verdict, hidden
from amc_ir.stop import Deadline

# These are interpreted. An assumption that none of them comes to is left to the pre-analysis.
FIRST_TRIALS = 16
# An assumption must have stopped so many trials, or all, before it is called empty.
MIN_STOPPED_TRIALS = 64
_REMEDY = "check the calls of know() and amc_assume()"


class Vacuity(NamedTuple):
    """If it is not `proved`, runs with rarer draws than the trials' may still get past."""

    warning: str
    proved: bool
    objection: str = "no run gets past the assumptions"


class _Markers(NamedTuple):
    at: Location | None
    before: str
    after: str


def endless_waits(pre_analysis: Verdict) -> list[Vacuity]:
    return [
        Vacuity(
            f"{at}: this loop waits for a variable that nothing changes, so no run gets past it; "
            "if an interrupt handler changes it, give that handler's file, or name it with --interrupt",
            proved=False,
            objection=f"runs wait for ever at {at}",
        )
        for outcome, at in sorted(site for site in pre_analysis.may if site.at)
        if outcome == ENDLESS_WAIT
    ]


def has_assumptions(program: Program) -> bool:
    bodies = map(instructions, program.functions.values())
    return any(isinstance(i, Assume) and i.stated for body in bodies for i in body)


def find_vacuities(
    program: Program, options: Options, jobs: int, deadline: Deadline, *, with_relations: bool
) -> list[Vacuity]:
    """If relations may have proved an outcome, they may have done so by refuting an assumption."""
    markers: dict[tuple[str, int, Location | None], _Markers] = {}
    functions = {name: _marked(function, markers) for name, function in program.functions.items()}
    analyzer = Analyzer(replace(program, functions=functions))
    budget = Budget(options.steps, options.unroll)
    analyzer, pre_analysis, run, is_long = begin(analyzer, budget, options.engine, deadline)
    if with_relations and proofs.has_fixpoints(pre_analysis.verdict.losses):
        verdict = proofs.by_relations(analyzer, pre_analysis, options.effort, deadline)
        pre_analysis = pre_analysis._replace(verdict=verdict or pre_analysis.verdict)
    possible = {site.outcome for site in pre_analysis.verdict.may}
    reached = [each for each in markers.values() if each.before in possible]
    if proved := list(_proved(pre_analysis.verdict.vacuous, [m for m in reached if m.after not in possible])):
        return proved
    trials = options.trial_count if pre_analysis.random else 1
    if run and (is_long or all(each.after in run.verdict.must for each in reached)):
        tally = run.tally(witnesses=False)
    else:
        tally = _trials(analyzer, reached, pre_analysis.budget, trials, options, jobs, deadline)
    enough = min(tally.trials, MIN_STOPPED_TRIALS)
    empty = [m for m in reached if not tally.may[m.after] and 0 < enough <= tally.may[m.before]]
    is_vacuous = 0 < tally.vacuous == tally.trials
    return list(_seen(is_vacuous, empty) if pre_analysis.random else _proved(is_vacuous, empty))


def _proved(is_vacuous: bool, empty: list[_Markers]) -> Iterator[Vacuity]:
    consequence = f"so the bounds on all that follows are an empty 0; {_REMEDY}"
    for at in _places(is_vacuous, empty):
        yield Vacuity(f"no run satisfies {_subject(at)}, {consequence}", proved=True)


def _seen(is_vacuous: bool, empty: list[_Markers]) -> Iterator[Vacuity]:
    consequence = f"so the bounds on all that follows may be empty; {_REMEDY}"
    for at in _places(is_vacuous, empty):
        yield Vacuity(f"in every trial, no run satisfied {_subject(at)}, {consequence}", proved=False)


def _places(is_vacuous: bool, empty: list[_Markers]) -> list[Location | None]:
    return list(dict.fromkeys(each.at for each in empty)) or [None] * is_vacuous


def _subject(at: Location | None) -> str:
    return f"the assumption at {at}" if at else "the program's assumptions"


def _trials(
    analyzer: Analyzer,
    markers: list[_Markers],
    budget: Budget,
    trials: int,
    options: Options,
    jobs: int,
    deadline: Deadline,
) -> Tally:
    """Until some run may have got past each assumption."""

    def is_settled(tally: Tally) -> bool:
        is_over = tally.trials >= FIRST_TRIALS
        return tally.vacuous < tally.trials and all(
            tally.may[each.after] or (is_over and not tally.may[each.before]) for each in markers
        )

    tracked, seed = [each.after for each in markers], options.seed
    settings = Settings(budget, Heuristics(trials, options.effort) if options.refine else None)
    series = Series(Tally(), settings=settings)
    stages: list[tuple[EngineOption, int]] = [("python", min(trials, FIRST_TRIALS)), (options.engine, trials)]
    for requested, total in stages[trials == 1 :]:  # A single trial may well be a long one.
        if series.stopped or total == series.tally.trials or is_settled(series.tally):
            break
        choice = choose(
            requested,
            analyzer,
            tracked,
            seed=seed,
            trials=total,
            settings=settings,
            jobs=jobs,
            deadline=deadline,
        )
        series = run_trials(
            Trials(choice.engine),
            seed=seed,
            trials=total,
            settings=series.settings or settings,
            jobs=jobs,
            done=series.tally,
            deadline=deadline,
            is_settled=is_settled,
        )
    if series.stopped == "interrupt":
        raise KeyboardInterrupt
    return series.tally


def _marked(function: Function, markers: dict[tuple[str, int, Location | None], _Markers]) -> Function:
    if not any(isinstance(i, Assume) for i in instructions(function)):
        return function
    true = len(function.slots)
    # A condition with && is tested on several edges, and those copies share their ordinal.
    copies = Counter((i.ordinal, i.at) for i in instructions(function) if isinstance(i, Assume) and i.stated)
    # To get past `if (bad) know(0);` is to go another way.
    passed: defaultdict[Node, list[Instruction]] = defaultdict(list)

    def around(i: Instruction, node: Node, index: int) -> list[Instruction]:
        if not (isinstance(i, Assume) and i.stated):
            return [i]
        is_dead_end = copies[i.ordinal, i.at] == 1 and _only_ends_a_path(function, i, node, index)
        others = _other_ways(function, node) if is_dead_end else set()
        if is_dead_end and not others:
            return [i]
        key = function.name, i.ordinal, i.at
        each = markers.setdefault(key, _Markers(i.at, *(hidden(f"{side} {len(markers)}") for side in "<>")))
        for other in others:
            passed[other].append(Reach(each.after, true, at=i.at))
        return [Reach(each.before, true, at=i.at), i, Reach(each.after, true, at=i.at)]

    def marked(node: Node, block: Block) -> Block:
        if (
            block.instructions
            and _never_returns(function, block.instructions[-1])
            and not edges(block.terminator)
        ):
            block = replace(block, instructions=block.instructions[:-1], terminator=Stop("abort"))
        body = [new for index, i in enumerate(block.instructions) for new in around(i, node, index)]
        return replace(block, instructions=tuple(body))

    bodies = [marked(node, block) for node, block in enumerate(function.blocks)]
    blocks = tuple(replace(b, instructions=(*passed[node], *b.instructions)) for node, b in enumerate(bodies))
    return finish(replace(function, slots=(*function.slots, Slot(BOOL, constant=1)), blocks=blocks))


def _never_returns(function: Function, i: Instruction) -> bool:
    """A call of outside code that does not return is a proper end of a run."""
    return isinstance(i, Assume) and not i.stated and function.slots[i.condition].constant == 0


def _other_ways(function: Function, node: Node) -> set[Node]:
    """Where the tests that lead to a block go otherwise. None, if a run may come to it by a plain jump."""
    graph = function.graph()
    tests = set(graph.predecessors(node))
    if any(graph.out_degree(test) == 1 for test in tests):
        return set()
    return {other for test in tests for other in graph.successors(test)} - tests - {node}


def _only_ends_a_path(function: Function, assume: Assume, node: Node, index: int) -> bool:
    """As `if (bad) know(0);` does: it is meant to be false, and no code depends on getting past it."""
    guard = function.guards[node, index]
    computed = {
        reg for definition in guard if not isinstance(definition, Load) for reg in written(definition)
    }
    operands = {assume.condition, *(reg for definition in guard for reg in read(definition))}
    if any(function.slots[reg].constant is None for reg in operands - computed):
        return False
    graph = function.graph()
    graph.remove_node(node)
    bypassing = {0, *nx.descendants(graph, 0)} if node else set()
    behind = [function.blocks[n] for n in graph if n not in bypassing]
    rest = [
        *function.blocks[node].instructions[index:],
        *(i for b in behind for i in (*b.instructions, b.terminator)),
    ]
    return not any(isinstance(i, Reach | Measurement | Call | Stop) for i in rest)
