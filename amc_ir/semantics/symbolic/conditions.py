"""What a symbolic pass gathers: the condition of each outcome, and the premises under which that is right.

Draws are variables too, as far as `FreeDraws` says. Where they alone decide a branch, an address or a size,
the pass goes the trial's way, and notes that as a *premise*. What it shows holds for all the trials whose
draws meet the premises.
"""

from collections import Counter
from collections.abc import Callable, Hashable

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.instructions import BYTE, Node
from amc_ir.domains.affine.values import without_form
from amc_ir.domains.contents import ANY_BYTE
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int, to_signed
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import Address, Pointer
from amc_ir.domains.terms.formulas import formula
from amc_ir.domains.terms.operators import BIT, Sort
from amc_ir.domains.terms.shared import Term, Unknown
from amc_ir.domains.values import Value, includes
from amc_ir.semantics.context import Frame, Halt, Observer
from amc_ir.semantics.inputs import SCALAR, InputInstance
from amc_ir.semantics.state import State
from amc_ir.semantics.symbolic.draws import EnclosingDraws, FreeDraws
from amc_ir.semantics.symbolic.memory import SymbolicMemory
from amc_ir.semantics.symbolic.paths import PathCondition, path_of, set_path
from amc_ir.semantics.symbolic.tuning import (
    MASK_BITS_A_STEP,
    MAX_STEERING_SIZE,
    MAX_SYMBOLIC_CELLS,
    MAX_SYMBOLIC_WORK,
    TERM_STEPS,
)
from amc_ir.semantics.symbolic.values import OFFSET, SymbolicValues, has_terms, number, term_of, with_term
from amc_ir.semantics.table import Key, Table
from amc_ir.semantics.unrolling import Exhausted


class Symbolic(Observer):
    """Watches the passes over one trial that leave the same draws `free`."""

    def __init__(self, table: Table, free: FreeDraws) -> None:
        self.draws, self.free = EnclosingDraws(table), free
        self.terms = terms = SymbolicValues()
        self.memory = SymbolicMemory(terms)
        self.variables: dict[tuple[Hashable, Int | Float], Term] = {}  # of draws and inputs, for all passes
        self.steering = Counter[Term]()  # how often an input alone has decided a branch or an address
        self.steps = 0  # of the passes that have ended
        self._limit, self._case = 0, dict[Hashable, int]()
        self.path = PathCondition(None, terms.true, terms.true)  # of the state that is running
        self.goals: dict[str, Term] = {}  # when each outcome is reached
        self.premises: list[Term] = []
        self.fixed: list[Term] = []  # more premises: the values of the draws that are not free
        self.bounded: list[Key] = []  # the draws that are taken to have one of the `INNER_ENTRIES`
        self.is_general = True  # false once it has used an entry in a way that no premise tells
        # The least that a pass must fix, to differ from this one.
        self.next_free: FreeDraws | None = None
        # When the step that is running has each outcome. With None, that may be whenever it is run.
        self.when: Callable[[str], Term | None] | None = None

    @property
    def work(self) -> int:
        """What the terms have cost so far, in steps. It bounds their memory too."""
        terms = self.terms
        made = TERM_STEPS * len(terms) + terms.operands // 8 + terms.parities.length // MASK_BITS_A_STEP
        return made + self.memory.visited

    def begin(self, limit: int, case: tuple[Term, int] | None) -> None:
        """A pass, which ends once `steps` and `work` come to the limit. It may give an input one value."""
        terms, self._limit, self._case = self.terms, limit, {}
        self.path, self.goals, self.when = PathCondition(None, terms.true, terms.true), {}, None
        self.memory.sizes.clear()
        if case:
            input, value = case
            assert isinstance(input.data, Unknown)
            self._case[input.data.origin] = value

    def entered(self, frame: Frame, node: Node, state: State) -> None:
        work = self.work
        if work > MAX_SYMBOLIC_WORK or work + self.steps + frame.run.meter.steps > self._limit:
            raise Exhausted
        self.follow(frame, state)

    def follow(self, frame: Frame, state: State) -> None:
        """Make the state's path the current one. Under a fixpoint, that is the one at its start."""
        if not frame.run.nesting.fixpoints:
            self.path = path_of(state.memory) or self.path
            set_path(state.memory, self.path)

    def require(self, state: State, condition: Term) -> None:
        if condition is self.terms.false:
            raise Halt
        self.path = self.path.then(self.terms, condition)
        set_path(state.memory, self.path)

    def splitting(self, frame: Frame, node: Node, sides: tuple[State, State]) -> None:
        if not frame.run.nesting.fixpoints:
            branch, terms = frame.routine.function.blocks[node].terminator, self.terms
            assert isinstance(branch, ir.Branch)
            test = term_of(sides[1].regs[branch.condition]) or terms.unknown()
            set_path(sides[0].memory, self.path.then(terms, terms.negate(test)))
            set_path(sides[1].memory, self.path.then(terms, test))

    def choose(self, frame: Frame, input: ir.Input | ir.Load | ir.Outside, value: Value) -> Value:
        if frame.run.nesting.fixpoints:
            return value
        type = frame.routine.type(input.dests[0] if isinstance(input, ir.Outside) else input.dest)
        return self._input(value, InputInstance(frame.key(input.site), SCALAR, type))

    def fill(self, frame: Frame, havoc: ir.Havoc, memory: Memory, start: Address, size: int) -> None:
        if not frame.run.nesting.fixpoints and not havoc.unassigned and size <= MAX_SYMBOLIC_CELLS:
            contents, key = memory.writable(start.block), frame.key(havoc.site)
            for n in range(size):
                contents.write(start.offset + n, 1, self._input(ANY_BYTE, InputInstance(key, n, BYTE)))

    def _input(self, value: Value, input: InputInstance) -> Value:
        bits = input.type.bits
        if (case := self._case.get(input)) is not None:
            if not includes(value, case, bits):
                raise Halt
            return case
        if not isinstance(value, (Int, Float)) or not has_terms(Sort(bits, isinstance(value, Float))):
            return value
        return with_term(value, self.variable(value, bits, input))

    def variable(self, values: Int | Float, bits: int, origin: Hashable, sample: int | None = None) -> Term:
        """No run meets a key twice, so all that meet it can share one."""
        if (key := (origin, without_form(values))) not in self.variables:
            self.variables[key] = self.terms.variable(key[1], bits, origin, sample)
        return self.variables[key]

    def note(self, outcome: str) -> None:
        terms = self.terms
        here = terms.both(self.path.whole, (self.when and self.when(outcome)) or terms.true)
        self.goals[outcome] = terms.either(self.goals.get(outcome, terms.false), here)

    def decide(self, value: Value) -> Value:
        """The trial's own value, if draws alone have a say in it."""
        terms = self.terms
        if (term := term_of(value)) and term.sample is not None:
            if isinstance(fixed := number(term.sample, term.sort), int | float):
                self.premises.append(self.is_as_sampled(term))
                return fixed
        elif isinstance(value, Pointer) and (destinations := terms.destinations(value)):
            for name, (condition, offset) in destinations.blocks.items():
                if condition.sample and offset.sample is not None:
                    self.premises += map(self.is_as_sampled, (condition, offset))
                    return Address(name, to_signed(offset.sample, OFFSET.bits))
            for _, offset in destinations.blocks.values():
                self._note_steering(offset)
        elif term:
            self._note_steering(term)
        return value

    def _note_steering(self, term: Term) -> None:
        if not self._case and (input := self.only_variable(term)) and input.sample is None:
            self.steering[input] += 1

    def only_variable(self, term: Term) -> Term | None:
        """The draw or input, if the term is a small function of just one."""
        found = formula(self.terms, [term], MAX_STEERING_SIZE)
        unknowns = [t.data for t in found.operations if isinstance(t.data, Unknown)] if found else []
        return self.variables.get((unknowns[0].origin, unknowns[0].values)) if len(unknowns) == 1 else None

    def is_as_sampled(self, term: Term) -> Term:
        terms = self.terms
        word = terms.node("to_bits", term.sort._replace(real=False), term) if term.sort.real else term
        assert word.sample is not None
        return terms.node("eq", BIT, word, terms.constant(word.sample, word.sort))

    def leave_free(self, until: FreeDraws) -> None:
        """Something was left open that a pass would know if it fixed these draws."""
        self.next_free = min(until, self.next_free or until)
