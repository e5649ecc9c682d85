"""What the steps of one pass share: its findings, its budget, and the frame that they run in."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NoReturn

from amc_ir.analysis.budget import Budget, Cycle
from amc_ir.analysis.laws import EVERY_ENTRY
from amc_ir.analysis.routine import Code, Routine
from amc_ir.analysis.state import State
from amc_ir.analysis.table import GAMMA, MASK, Key, Table
from amc_ir.analysis.verdict import FAULTS, RUNTIME_ERROR, Cause, Loss, Site, located
from amc_ir.cfg.instructions import Draw, Havoc, Input, Load, Location, Node, Outside
from amc_ir.cfg.order import Region
from amc_ir.domains.integers import Span
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import Address, BlockId
from amc_ir.domains.values import Value

if TYPE_CHECKING:
    from amc_ir.analysis.flow import Activation
    from amc_ir.analysis.recursion import Summary
    from amc_ir.analysis.unrolling import Unrolling


class Halt(Exception):
    """No run gets past this step."""


class Exhausted(Exception):
    """The pass has used up its steps."""


class Observer:
    """Watches a pass, and may narrow what it sees. This one does neither."""

    def entered(self, frame: "Frame", node: Node, state: State) -> None:
        pass

    def splitting(self, frame: "Frame", node: Node, sides: tuple[State, State]) -> None:
        """A branch is undecided. These are its false and true sides, before their guards."""

    def drew(self, frame: "Frame", draw: Draw, value: Value) -> None:
        pass

    def choose(self, frame: "Frame", input: Input | Load | Outside, value: Value) -> Value:
        """The part of an input's range that the pass is to cover. Devices and outside code give inputs."""
        return value

    def fill(self, frame: "Frame", havoc: Havoc, memory: Memory, start: Address, size: int) -> None:
        """These bytes have just become inputs."""

    def declare(self, frame: "Frame", havoc: Havoc, memory: Memory, start: Address, size: int) -> None:
        """A variable in memory has just begun its life, as if by this `havoc`."""


class Pass:
    """One forward pass over the program. With no `table` every draw is abstract.

    An outcome is certain only where *every* choice of inputs has come the same way. `splits` counts
    the states that undecided branches made and no join has merged. `whole` ends when some runs may
    have stopped, or may never leave a cycle.
    """

    def __init__(
        self, code: Code, budget: Budget, table: Table | None, observer: Observer | None = None
    ) -> None:
        self.code = code
        self.budget = budget
        self.table = table
        self.observer = observer
        # Makes the frame of a call, where that is not a plain `Activation`.
        self.activation: Callable[[Pass, Routine, Key, Location | None], Activation] | None = None
        # The pass follows one run, up to the `horizon`. It needs no fixpoint, and outside code does nothing.
        self.concrete = False

        self.may: set[Site] = set()
        self.must: set[str] = set()
        self.losses: set[Loss] = set()
        self.assumptions: set[str] = set()
        self.splits = 0
        self.whole = True
        self.draws = 0
        self.stops: set[str] = set()  # the outcomes at which whole states ended
        self.blocked = False  # an assumption ended a whole state
        self.endless = False  # some run may stay in a cycle for ever

        self.steps = 0
        self.wasted = 0  # the steps of unrollings that were given up
        self.limit = self.horizon = budget.steps  # where the pass ends, and where unrolling does
        self.caps = budget.rounds
        self.overruns: dict[Cycle, int] = {}
        self.too_long_to_nest: set[Cycle] = set()
        # Says whether unrolling a loop any further, for this many rounds at most, is of no use.
        self.is_hopeless: Callable[[Frame, Region, State, int], bool] | None = None
        self.probed: set[Cycle] = set()
        self.has_grown = False  # a loop of open rounds has allocated in each

        self.depth = 0
        self.fixpoints = 0
        self.recursions: dict[str, Unrolling] = {}
        self.summaries: dict[str, Summary] = {}
        self.born: set[BlockId] | None = None  # allocated in this iteration of a loop's fixpoint
        self.compared_integers: set[int] = set()
        self.compared_floats: set[float] = set()
        self.handlers = code.program.handlers  # those that may interrupt the code that is running
        self.closure_steps: dict[int, int] = {}  # what it has paid for the handlers' fixpoints

    @property
    def certain(self) -> bool:
        return self.whole and not self.splits

    def entries(self, key: Key) -> Span:
        """The entries of the table that a draw stands for."""
        self.draws += 1
        # Under a fixpoint one key stands for many draws, so no single sample may speak for it.
        if self.table is None or self.fixpoints:
            return EVERY_ENTRY
        entry = self.table[key]
        return entry, entry


class Frame:
    """One call of a routine. `at` is the line that is charged for code that has no lines."""

    __slots__ = ("at", "locals", "routine", "run", "scope")

    def __init__(self, run: Pass, routine: Routine, scope: Key, at: Location | None) -> None:
        self.run = run
        self.routine = routine
        self.scope = scope
        self.at = at
        self.locals: set[BlockId] = set()

    def key(self, site: int) -> Key:
        return self.scope + GAMMA * site & MASK

    def reach(self, outcome: str, at: Location | None, surely: bool) -> None:
        """Some runs of the state reach the outcome or, if `surely`, all of them."""
        run = self.run
        run.may.add(Site(outcome, at or self.at))
        if surely and run.certain:
            run.must.add(outcome)
        if outcome in FAULTS:
            self.reach(RUNTIME_ERROR, at, surely)

    def may_fail(self, faults: Sequence[str], at: Location | None) -> None:
        """Some runs of the state end in one of these faults."""
        for fault in faults:
            self.reach(fault, at, surely=False)
        self.run.whole = False

    def fail(self, faults: Sequence[str], at: Location | None) -> NoReturn:
        """Every run of the state ends in one of these faults."""
        self.reach(RUNTIME_ERROR, at, surely=True)
        for fault in faults:
            self.reach(fault, at, surely=len(faults) == 1)
        self.run.stops.add(RUNTIME_ERROR)
        raise Halt

    def lose(self, cause: Cause, name: str, at: Location | None) -> None:
        self.run.losses.add(Loss(cause, name, at or self.at))

    def assume(self, sentence: str, at: Location | None) -> None:
        self.run.assumptions.add(located(sentence, at or self.at))
