"""The LLVM function for one of the program's, which can pause and be resumed.

To pause, each call in progress saves its live registers and the number of its `ResumePoint`, and returns
true. To resume, the same calls are made again, and each restores its own and jumps to its point.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn

from amc_ir.adversaries.compiled.flow import RegisterFlow
from amc_ir.adversaries.compiled.layout import MemoryLayout
from amc_ir.cfg import instructions as ir
from amc_ir.cfg.program import Function, Symbol
from amc_ir.engines.native.emit.builder import FALSE, TRUE, Builder, Label, Value, bare, type_of, word
from amc_ir.engines.native.emit.frame import machine_type
from amc_ir.errors import NotCompilable
from amc_ir.rare.cells.partition import Outcomes
from amc_ir.semantics.verdict import FAULTS, RUNTIME_ERROR, located


class ResumePoint(NamedTuple):
    """Each of the `live` registers is saved as a word, and a `doubtful` one is followed by its flag.

    After them, a function that `has_locals` saves how many blocks there were at its call.
    """

    function: Function
    live: tuple[ir.Reg, ...]
    doubtful: frozenset[ir.Reg]
    has_locals: bool
    input: ir.Input | None


@dataclass(frozen=True, slots=True)
class SharedParts:
    """Of one program's code. `origins` names the statics, and then the instructions that allocate."""

    layout: MemoryLayout
    outcomes: Outcomes
    has_horizon: bool
    origins: list[str]
    declared: dict[str, str] = field(default_factory=dict)
    constants: list[str] = field(default_factory=list)
    errors: list[float] = field(default_factory=list)  # of the masses in tables
    points: list[ResumePoint] = field(default_factory=list)
    places: list[ir.Location | None] = field(default_factory=lambda: [None])

    def mask(self, outcome: str) -> int:
        return self.outcomes.mask([outcome, RUNTIME_ERROR] if outcome in FAULTS else [outcome])


class PausingFrame(Builder):
    def __init__(self, parts: SharedParts, flow: RegisterFlow) -> None:
        super().__init__(parts.declared)
        self.parts, self.flow, self.function = parts, flow, flow.function
        self.at = self.function.at
        self.resumptions: dict[int, Label] = {}
        has_locals = any(isinstance(i, ir.Allocate) for body in flow.bodies for i in body)
        self.outer_blocks = self.variable("i64") if has_locals else None
        self._cells: dict[ir.Reg, Value] = {}
        self._flags = {reg: self.variable("i1") for reg in sorted(flow.doubtful)}
        self._place: Value = word(0)

    def refuse(self, cause: str) -> NoReturn:
        raise NotCompilable(located(cause, self.at))

    def locate(self, at: ir.Location | None) -> None:
        self.at = at or self.function.at
        if self.parts.places[-1] != self.at or len(self.parts.places) == 1:
            self.parts.places.append(self.at)
        self._place = word(len(self.parts.places) - 1)

    def checked(self, result: str, function: str, *arguments: Value) -> Value:
        """Call a function of the runtime that may give the run up."""
        self.store(self._place, "ptr @place")
        return self.call(result, function, *arguments)

    def give_up(self) -> None:
        self.checked("void", "give_up")
        self.do("unreachable")

    def give_up_if(self, condition: Value) -> None:
        if condition != FALSE:
            with self.rarely(condition):
                self.give_up()

    def end_run(self, outcomes: int) -> None:
        self.call("void", "end_run", word(outcomes))
        self.do("unreachable")

    def fail_if(self, condition: Value, fault: ir.Fault) -> None:
        with self.rarely(condition):
            self.end_run(self.parts.mask(fault.value))

    def type(self, reg: ir.Reg) -> ir.Type:
        return self.function.slots[reg].type

    def held_type(self, reg: ir.Reg) -> str:
        type = self.type(reg)
        if type.bits > 64 or (type.kind is ir.Kind.FLOAT and type.bits < 32):
            self.refuse(f"a value has the type {type}")
        return "i64" if reg in self.flow.addresses else machine_type(type)

    def _cell(self, reg: ir.Reg) -> Value:
        if reg not in self._cells:
            self._cells[reg] = self.variable(self.held_type(reg))
        return self._cells[reg]

    def flag(self, reg: ir.Reg) -> Value:
        """Whether its value is unknown. It then holds 0."""
        return self.load("i1", self._flags[reg]) if reg in self._flags else FALSE

    def held(self, reg: ir.Reg) -> Value:
        type, constant = self.held_type(reg), self.function.slots[reg].constant
        if constant is None:
            return self.load(type, self._cell(reg))
        if isinstance(constant, Symbol):
            return word(self.parts.layout.address(constant))
        if self.type(reg).kind is ir.Kind.FLOAT:
            return f"{type} bitcast (i{self.type(reg).bits} {constant} to {type})"
        if reg in self.flow.addresses and constant:
            return self.checked("i64", "pointer_of", word(constant))
        return f"{type} {constant}"

    def converted(self, reg: ir.Reg, *, to_address: bool) -> Value:
        """Whether or not it is known."""
        value = self.held(reg)
        if to_address == (reg in self.flow.addresses):
            return value
        if to_address:
            return self.checked("i64", "pointer_of", self.to_word(value))
        return self.from_word(self.checked("i64", "number_of", value), machine_type(self.type(reg)))

    def passed(self, reg: ir.Reg) -> Value:
        """As a phi, a parameter or memory holds it."""
        return self.converted(reg, to_address=self.type(reg).kind is ir.Kind.POINTER)

    def require(self, *regs: ir.Reg) -> None:
        for reg in regs:
            self.give_up_if(self.flag(reg))

    def number(self, reg: ir.Reg) -> Value:
        self.require(reg)
        return self.converted(reg, to_address=False)

    def address(self, reg: ir.Reg) -> Value:
        self.require(reg)
        return self.converted(reg, to_address=True)

    def signed(self, reg: ir.Reg) -> Value:
        return self.cast("sext", self.number(reg), "i64")

    def unsigned(self, reg: ir.Reg) -> Value:
        return self.cast("zext", self.number(reg), "i64")

    def define(self, reg: ir.Reg, value: Value, flag: Value = FALSE) -> None:
        self.store(value, self._cell(reg))
        if reg in self._flags:
            self.store(flag, self._flags[reg])

    def define_word(self, reg: ir.Reg, value: Value) -> None:
        self.define(reg, self.from_word(value, self.held_type(reg)))

    def define_unknown(self, reg: ir.Reg) -> None:
        self.define(reg, f"{self.held_type(reg)} zeroinitializer", TRUE)

    def to_word(self, value: Value) -> Value:
        return self.cast("zext", self.cast("bitcast", value, _pattern(type_of(value))), "i64")

    def from_word(self, value: Value, type: str) -> Value:
        return self.cast("bitcast", self.cast("trunc", value, _pattern(type)), type)

    def select(self, condition: Value, if_true: Value, if_false: Value) -> Value:
        return self.let(type_of(if_true), f"select i1 {bare(condition)}, {if_true}, {if_false}")

    def pause(self, live: Iterable[ir.Reg], input: ir.Input | None = None) -> None:
        """Ends the block, and begins the one in which the run goes on."""
        regs, number = tuple(sorted(live)), len(self.parts.points)
        doubtful = frozenset(regs) & self._flags.keys()
        self.parts.points.append(
            ResumePoint(self.function, regs, frozenset(doubtful), bool(self.outer_blocks), input)
        )
        cells = []
        for reg in regs:
            cells.append((self.held_type(reg), self._cell(reg)))
            cells += [("i1", self._flags[reg])] if reg in doubtful else []
        cells += [("i64", self.outer_blocks)] if self.outer_blocks else []
        for type, cell in cells:
            self.call("void", "save", self.to_word(self.load(type, cell)))
        self.call("void", "save", word(number))
        self.do(f"ret {TRUE}")
        self.resumptions[number] = self.label()
        self.begin(self.resumptions[number])
        for type, cell in reversed(cells):
            self.store(self.from_word(self.call("i64", "restore"), type), cell)


def _pattern(type: str) -> str:
    return {"float": "i32", "double": "i64"}.get(type, type)
