"""Finding random generators that the program has written itself. To the analysis they are plain arithmetic.

Such a function keeps a state, feeds nothing into it but the state itself, and scrambles it.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator
from typing import TypeAlias

import networkx as nx

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.draft import Draft, DraftProgram
from amc_ir.cfg.instructions import Kind, Reg
from amc_ir.cfg.operands import read, written
from amc_ir.cfg.points_to import instructions
from amc_ir.cfg.program import Symbol
from amc_ir.domains import integer_ops, integers
from amc_ir.domains.integers import Integer
from amc_ir.frontend.names import source_name
from amc_ir.frontend.symbols import ModuleSymbols, returns_signed
from amc_ir.semantics.verdict import located

# A smaller factor scales a number. One of a congruential generator is at least this, and odd.
MIN_MULTIPLIER = 33
# A local variable is also how a power is computed, so there it takes the factor of a well-known generator.
MIN_LOCAL_MULTIPLIER = 16807
# A product that is divided by a number within this ratio of its factor is only scaled, as by 95 / 100.
MAX_SCALE = 4
# How far back from the result its range is followed.
MAX_DEPTH = 24
_DIVISIONS = ("sdiv", "udiv", "srem", "urem")
_CHECKSUM = re.compile(r"crc|hash|sum|digest|crypt|cipher|scrambl|whiten", re.I)
# What a pointer parameter points to.
_POINTEE = "<pointee>"

# A register, a local variable by its address, or a global.
Place: TypeAlias = Hashable


def generator_warnings(
    program: DraftProgram, functions: Iterable[str], symbols: ModuleSymbols
) -> Iterator[str]:
    drafts = {symbol: program.functions[symbol] for symbol in functions}
    scrambling = {symbol for symbol, draft in drafts.items() if _may_scramble(draft)}
    steps = {symbol for symbol in scrambling if _Flow(drafts[symbol], program).is_step()}
    for symbol, draft in drafts.items():
        name = source_name(symbol)
        calls_step = bool(steps) and any(_callee(draft, i) in steps for i in instructions(draft))
        if not (symbol in scrambling or calls_step) or _CHECKSUM.search(name):
            continue
        flow = _Flow(draft, program, steps)
        if states := flow.generator_states():
            function = symbols.function(symbol)
            signed = function is not None and bool(returns_signed(function))
            model = flow.model(states, signed=signed) if name != "main" else None
            remedy = (
                f"--model '{name}={model}' makes each call a draw"
                if model
                else "move its step to a function that returns the number, and give that a --model"
            )
            sentence = (
                f"{name} looks like a random generator, but is analyzed as plain code, so the bounds hold "
                f"only for the seed that it is given; {remedy}"
            )
            yield located(sentence, draft.defined_at)


def _may_scramble(draft: Draft) -> bool:
    return any(_is_xor(i) or _multiplier(draft, i) for i in instructions(draft))


def _is_xor(i: ir.Instruction) -> bool:
    return isinstance(i, ir.Binary) and i.op == "xor"


def _multiplier(draft: Draft, i: ir.Instruction) -> int:
    """The constant factor, if a generator could have it, or else 0."""
    if not (isinstance(i, ir.Binary) and i.op == "mul"):
        return 0
    factors = (draft.slots[reg].constant for reg in read(i))
    end = 2 ** draft.type_of(i.dest).bits - MIN_MULTIPLIER
    return next((n for n in factors if isinstance(n, int) and n % 2 and MIN_MULTIPLIER <= n < end), 0)


def _divisor(draft: Draft, i: ir.Instruction) -> int:
    """The constant by which it divides, or 0."""
    if not (isinstance(i, ir.Binary) and isinstance(n := draft.slots[i.right].constant, int)):
        return 0
    if i.op in ("lshr", "ashr"):
        return 1 << min(n, draft.type_of(i.dest).bits)
    return n if i.op in ("udiv", "sdiv") else 0


def _callee(draft: Draft, i: ir.Instruction) -> str | None:
    constant = draft.slots[i.callee].constant if isinstance(i, ir.Call) else None
    return constant.name if isinstance(constant, Symbol) else None


class _Flow:
    """Which values of one function are computed from which, in any order of its instructions."""

    def __init__(self, draft: Draft, program: DraftProgram, steps: Collection[str] = ()) -> None:
        """`steps` are the functions that compute a generator's next state from its last."""
        self._draft, self._program, self._steps = draft, program, steps
        self._read_as_bytes: set[Place] = set()
        self._definitions = {reg: i for i in instructions(draft) for reg in written(i)}
        self._stores: defaultdict[Place, list[Reg]] = defaultdict(list)
        self._graph: nx.DiGraph[Place] = nx.DiGraph()
        # What brings in data: a checksum or a filter has some, and a generator has none.
        self._data: set[Place] = {p for p in draft.parameters if draft.type_of(p).kind is not Kind.POINTER}
        for i in instructions(draft):
            if isinstance(i, ir.Store):
                self._stores[self._place(i.pointer)].append(i.value)
                self._graph.add_edge(i.value, self._place(i.pointer))
            elif isinstance(i, ir.Load):
                self._graph.add_edge(self._place(i.pointer), i.dest)
                if draft.type_of(i.dest).size == 1:
                    self._read_as_bytes.add(self._place(i.pointer))
            else:
                self._graph.add_edges_from((source, dest) for source in read(i) for dest in written(i))
                if isinstance(i, ir.Draw | ir.Input | ir.Outside) or (
                    isinstance(i, ir.Call) and not i.arguments
                ):
                    self._data.update(written(i))
        ends = (block.terminator for block in draft.blocks)
        self._results = [value for end in ends if isinstance(end, ir.Return) for value in end.values]

    def _place(self, pointer: Reg) -> Place:
        while isinstance(definition := self._definitions.get(pointer), ir.Offset):
            pointer = definition.base
        if isinstance(definition, ir.Allocate):
            return "<local>", pointer
        constant = self._draft.slots[pointer].constant
        if isinstance(constant, int):
            self._data.add(("<device>", constant))
            return "<device>", constant
        return constant.name if isinstance(constant, Symbol) else _POINTEE

    def generator_states(self) -> set[Place]:
        states: set[Place] = set()
        for cycle in nx.strongly_connected_components(self._graph):
            if len(cycle) == 1 or self._takes_data(cycle):
                continue
            kept: set[Place] = {place for place in cycle if isinstance(place, str)}
            if kept and self._scrambles(cycle):
                states |= kept
            elif not kept and self._is_local_generator(cycle):
                states |= cycle
        return states

    def is_step(self) -> bool:
        """Whether the result is the only parameter, scrambled. The caller then keeps the state."""
        parameters, sources = self._draft.parameters, self._sources_of_result()
        if len(parameters) != 1 or self._data & sources != set(parameters):
            return False
        return not _CHECKSUM.search(source_name(self._draft.name)) and self._mixes(sources)

    def _is_local_generator(self, cycle: set[Place]) -> bool:
        """A local variable that nothing but constants flows into."""
        sources = nx.ancestors(self._graph, next(iter(cycle))) - cycle
        return not any(isinstance(place, tuple | str) for place in sources) and self._mixes(cycle)

    def _mixes(self, places: set[Place]) -> bool:
        """Stricter than `_scrambles`, since most arithmetic that keeps no state has another purpose."""
        step = self._computations(places)
        operations = [i.op for i in step if isinstance(i, ir.Binary)]
        return (
            self._calls_step(step)
            or any(self._multiplies(places, i, MIN_LOCAL_MULTIPLIER) for i in step)
            or (operations.count("xor") > 1 and {"shl", "lshr"} <= set(operations))
        )

    def _calls_step(self, computations: list[ir.Instruction]) -> bool:
        return any(_callee(self._draft, i) in self._steps for i in computations)

    def _multiplies(self, places: set[Place], i: ir.Instruction, least: int = MIN_MULTIPLIER) -> bool:
        """Whether it multiplies as a generator does: among the places, the product is not scaled back."""
        factor = _multiplier(self._draft, i)
        if factor < least:
            return False
        users = list(written(i))
        for _ in range(MAX_DEPTH):
            following = [p for p in self._graph.successors(users[0]) if p in places]
            if len(users := [p for p in following if isinstance(p, int)]) != 1 or len(following) != 1:
                break
            divisor = _divisor(self._draft, self._definitions[users[0]])
            if factor <= MAX_SCALE * divisor and divisor <= MAX_SCALE * factor:
                return False
        return True

    def _takes_data(self, cycle: set[Place]) -> bool:
        def is_buffer(place: Place) -> bool:
            variable = self._program.globals.get(place) if isinstance(place, str) else None
            if variable is None or variable.constant:
                return place == _POINTEE
            return (variable.size or 9) > 8 or place in self._read_as_bytes

        sources = nx.ancestors(self._graph, next(iter(cycle))) - cycle
        return any(place in self._data or is_buffer(place) for place in (*sources, *(cycle & self._data)))

    def _scrambles(self, cycle: set[Place]) -> bool:
        """Within the state's own step, or, as a counter with a hash does, on the way to the result."""
        step = self._computations(cycle)
        if any(self._multiplies(cycle, i) for i in step) or _xor_shifts(step) or self._calls_step(step):
            return True
        after = nx.descendants(self._graph, next(iter(cycle)))
        output = self._computations(after & self._sources_of_result())
        return any(_multiplier(self._draft, i) for i in output) and _xor_shifts(output)

    def _computations(self, places: Iterable[Place]) -> list[ir.Instruction]:
        return [self._definitions[p] for p in places if isinstance(p, int) and p in self._definitions]

    def _sources_of_result(self) -> set[Place]:
        results = [reg for reg in self._results if reg in self._graph]
        return set[Place](results).union(*(nx.ancestors(self._graph, reg) for reg in results))

    def model(self, states: set[Place], *, signed: bool) -> str | None:
        """The draw that can stand for a call, if the result is the generator's number and no more."""
        sources = self._sources_of_result()
        if not any(isinstance(place, str) for place in states):
            return None
        if len(self._draft.results) != 1 or states.isdisjoint(sources) or not self._data.isdisjoint(sources):
            return None
        (type,) = self._draft.results
        if type.kind is not Kind.INTEGER:
            return "uniform(0,1)" if type.kind is Kind.FLOAT else None
        value = self._any_of(self._results, 0)
        low, high = integers.unsigned_bounds(value, type.bits)
        divides = any(isinstance(i, ir.Binary) and i.op in _DIVISIONS for i in self._computations(sources))
        if divides and high - low + 1 == 1 << type.bits:
            return "uniform_int(LO,HI)"  # Such a generator does not fill its type.
        if signed or high >> 63:  # A model's ends are signed, and these give the same bits.
            low, high = integers.signed_bounds(value, type.bits)
        return f"uniform_int({low},{high})"

    def _any_of(self, regs: list[Reg], depth: int) -> Integer:
        bits, value = self._draft.type_of(regs[0]).bits, self._range(regs[0], depth)
        for reg in regs[1:]:
            value = integers.join(value, self._range(reg, depth), bits)
        return value

    def _range(self, reg: Reg, depth: int) -> Integer:
        slot, bits = self._draft.slots[reg], self._draft.type_of(reg).bits
        value: Integer | None = slot.constant if isinstance(slot.constant, int) else None
        match self._definitions.get(reg) if depth < MAX_DEPTH else None:
            case ir.Binary(_, op, left, right) if slot.type.kind is Kind.INTEGER:
                # Only an operation with a constant narrows a generator's number.
                if op in ("add", "and", "or") and self._draft.slots[left].constant is not None:
                    left, right = right, left
                if isinstance(constant := self._draft.slots[right].constant, int):
                    # A signed state cannot wrap, so it stays positive.
                    op = "urem" if op == "srem" else op
                    value, _ = integer_ops.binary(op, self._range(left, depth + 1), constant, bits)
            case ir.Cast(_, "zext" | "trunc" as op, source):
                value = integer_ops.cast(
                    op, self._range(source, depth + 1), self._draft.type_of(source).bits, bits
                )
            case ir.Load(_, pointer) if (
                isinstance(place := self._place(pointer), tuple | str) and place != _POINTEE
            ):
                stored = self._stores[place]
                if len(stored) == 1 and self._draft.type_of(stored[0]) == slot.type:
                    value = self._range(stored[0], depth + 1)
        return integers.top(bits) if value is None else value


def _xor_shifts(computations: list[ir.Instruction]) -> bool:
    shifts = any(isinstance(i, ir.Binary) and i.op in ("shl", "lshr", "ashr") for i in computations)
    return shifts and any(map(_is_xor, computations))
