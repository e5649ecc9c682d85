"""One forward pass over the program: its policy, what its steps share, and the frames that they run in."""

from collections.abc import Callable, Container, Hashable, Sequence
from dataclasses import dataclass, field
from typing import NoReturn

from amc_ir.cfg.instructions import Draw, Havoc, Input, Load, Location, Node, Outside, Reg, Type
from amc_ir.cfg.iterator import Partition, Point, Successors
from amc_ir.cfg.order import Region
from amc_ir.domains.integers import Span
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import Address, BlockId
from amc_ir.domains.values import Value
from amc_ir.semantics.budget import Budget, Cycle
from amc_ir.semantics.decisions import Decisions
from amc_ir.semantics.distributions import EVERY_ENTRY
from amc_ir.semantics.findings import Findings
from amc_ir.semantics.routine import Code, Routine
from amc_ir.semantics.state import Registers, State, Summary
from amc_ir.semantics.table import GAMMA, MASK, Key, Table
from amc_ir.semantics.unrolling import Meter, Purpose, Unrolling
from amc_ir.semantics.verdict import FAULTS, RUNTIME_ERROR, Cause, Loss, OutcomeSite, located
from amc_ir.tuning import HASTE_DEPTH, HASTE_STEPS


class Halt(Exception):
    """No run gets past this step."""


class Draws:
    """What a draw stands for. With no `table`, that is every value of its distribution."""

    def __init__(self, table: Table | None = None) -> None:
        self.table = table

    def entries(self, frame: "Frame", site: int) -> Span:
        # Under a fixpoint one key stands for many draws, so no single sample may speak for it.
        if self.table is None or not frame.run.nesting.has_exact_keys:
            return EVERY_ENTRY
        entry = self.table[frame.key(site)]
        return entry, entry

    def restrict(self, frame: "Frame", draw: Draw, regs: Registers) -> None:
        """The draw's register has its value, of which the pass may cover only a part."""

    def compare(self, frame: "Frame", site: int, cut: float) -> None:
        """Under --sensitivity: the draw at this site is compared with a threshold at this position."""


class Observer:
    """Watches a pass, and may narrow what it sees. This one does neither."""

    def entered(self, frame: "Frame", node: Node, state: State) -> None:
        pass

    def splitting(self, frame: "Frame", node: Node, sides: tuple[State, State]) -> None:
        """A branch is undecided. These are its false and true sides, before their guards."""

    def deciding(self, frame: "Frame", node: Node, index: int, state: State, outcome: int) -> None:
        """A `Split` is about to keep the runs in which its condition has this value."""

    def at_head(self, frame: "Frame", value: Value, bits: int, *, is_arriving: bool) -> Value:
        """A value of a mode, as that arrives at a loop's head, or starts a round from there."""
        return value

    def drew(self, frame: "Frame", draw: Draw, value: Value) -> None:
        pass

    def choose(self, frame: "Frame", input: Input | Load | Outside, value: Value) -> Value:
        """The part of an input's range that the pass is to cover. Devices and outside code give inputs."""
        return value

    def fill(self, frame: "Frame", havoc: Havoc, memory: Memory, start: Address, size: int) -> None:
        """These bytes have just become inputs."""

    def declare(self, frame: "Frame", havoc: Havoc, memory: Memory, start: Address, size: int) -> None:
        """A variable in memory has just begun its life, as if by this `havoc`."""


@dataclass(frozen=True, slots=True)
class Policy:
    """What the iterator does where it has a choice. Passes differ only in this, and in their steps."""

    # At a draw.
    draws: Draws = field(default_factory=Draws)
    # At an input.
    observer: Observer | None = None
    # The pass is suspended after each instruction of these kinds, `Draw` or `Input`.
    suspends_at: tuple[type, ...] = ()
    # At a join, states are merged only if this gives them the same partition.
    partition: Callable[[Routine, Node, State], Partition] | None = None
    # At a loop's head: how far to unroll, and whether so many more rounds seem to be of no use.
    purpose: Purpose = Purpose.PRE_ANALYSIS
    is_hopeless: Callable[["Frame", Region, State, int], bool] | None = None
    # At a loop: runs it in a way of its own, unless it gives None.
    run_loop: Callable[["Frame", Region, dict[Point, State]], Successors[State] | None] | None = None
    # At a call: makes a frame that does more at each step or join than a plain `Activation`.
    activation: Callable[["Pass", Routine, Key, Location | None], "Frame"] | None = None


@dataclass(slots=True)
class Nesting:
    """What the code that is running lies within."""

    handlers: tuple[str, ...]  # those that may interrupt it
    depth: int = 0
    fixpoints: int = 0
    unknown_scopes: int = 0  # calls whose `scope` is not known exactly
    recursions: dict[str, Unrolling] = field(default_factory=dict)
    summaries: dict[str, Summary] = field(default_factory=dict)
    allocated: set[BlockId] | None = None  # allocated in this iteration of a loop's fixpoint
    # The constants that the outermost fixpoint has compared a range with.
    compared_integers: set[int] = field(default_factory=set)
    compared_floats: set[float] = field(default_factory=set)
    started: int = 0  # the step at which it began
    # For the loops solved within it, the numbers that their phis had in the latest invariant.
    invariants: dict[Cycle, dict[Reg, Value]] = field(default_factory=dict)
    decisions: Decisions | None = None  # of the innermost piece that is repeated
    scripted: int = 0  # how many entries of its script the pass has used
    # In the mode pass: what the loops in progress hold, and whom to show a store.
    held_modes: int = 0
    watchers: list[Callable[[Memory, Address, Type], None]] = field(default_factory=list)
    loaded: dict[int, Address] = field(default_factory=dict)  # elements of arrays, by a hash
    merged_cells: Container[Address] | None = None  # while modes merge, all that may get a new affine form

    @property
    def has_exact_keys(self) -> bool:
        """Whether a draw's key names one entry of the table."""
        return not (self.fixpoints or self.unknown_scopes)


class Pass:
    def __init__(self, code: Code, budget: Budget, policy: Policy) -> None:
        self.code = code
        self.policy = policy
        self.found = Findings()
        self.meter = Meter(budget, policy.purpose)
        self.nesting = Nesting(code.program.handlers)

    @property
    def is_single_run(self) -> bool:
        """Then it needs no fixpoint, outside code does nothing, and no interrupt arrives."""
        return self.meter.is_single_run

    @property
    def is_in_haste(self) -> bool:
        """Whether nested fixpoints have cost so much that the next must not multiply that again."""
        return self.nesting.fixpoints >= HASTE_DEPTH and self.meter.steps - self.nesting.started > HASTE_STEPS

    def has_all_wanted(self) -> bool:
        cases = self.meter.budget.cases
        found = {site.outcome for site in self.found.may} if cases.modes else self.found.must
        return bool(cases.wanted) and cases.wanted <= found


class Frame:
    """One call of a routine. `at` is the line that is charged for code that has no lines.

    `held` describes the registers that its callers still need, where interrupts make that matter.
    """

    __slots__ = ("at", "held", "locals", "routine", "run", "scope")

    def __init__(self, run: Pass, routine: Routine, scope: Key, at: Location | None) -> None:
        self.run = run
        self.routine = routine
        self.scope = scope
        self.at = at
        self.locals: set[BlockId] = set()
        self.held: Hashable = ()

    def key(self, site: int) -> Key:
        return self.scope + GAMMA * site & MASK

    def reach(self, outcome: str, at: Location | None, surely: bool) -> None:
        """Some runs of the state reach the outcome or, if `surely`, all of them."""
        found = self.run.found
        found.may.add(OutcomeSite(outcome, at or self.at))
        if surely and found.certain:
            found.must.add(outcome)
            if found.moments:
                found.placements.setdefault(outcome, found.moments)
        if outcome in FAULTS:
            self.reach(RUNTIME_ERROR, at, surely)

    def may_fail(self, faults: Sequence[str], at: Location | None) -> None:
        """Some runs of the state end in one of these faults."""
        for fault in faults:
            self.reach(fault, at, surely=False)
        self.run.found.whole = False

    def fail(self, faults: Sequence[str], at: Location | None) -> NoReturn:
        """Every run of the state ends in one of these faults."""
        self.reach(RUNTIME_ERROR, at, surely=True)
        for fault in faults:
            self.reach(fault, at, surely=len(faults) == 1)
        self.run.found.stops.add(RUNTIME_ERROR)
        raise Halt

    def lose(self, cause: Cause, name: str, at: Location | None) -> None:
        self.run.found.losses.add(Loss(cause, name, at or self.at))

    def assume(self, sentence: str, at: Location | None) -> None:
        self.run.found.assumptions.add(located(sentence, at or self.at))
