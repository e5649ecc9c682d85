"""The registers of one function in the kernel: the form of each, and conversions between forms."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum

from amc_ir.cfg.instructions import Fault, Kind, Location, Reg, Type
from amc_ir.cfg.program import Function, Symbol
from amc_ir.domains import floats
from amc_ir.engines.native.catalog import is_foreign
from amc_ir.engines.native.emit.builder import Builder, Label, Value, word
from amc_ir.engines.native.emit.ledger import Ledger
from amc_ir.engines.native.layout import INT_BYTES
from amc_ir.engines.native.plan.plan import Plan
from amc_ir.engines.native.plan.taint import Fact, Object, checked_phis
from amc_ir.engines.native.protocol import (
    EMPTY,
    FORM_BYTES,
    OFFSET_BITS,
    REAL_TYPE,
    SIGNED_TYPE,
    SUSPECT_SHIFT,
    Reason,
    fault_bit,
)
from amc_ir.engines.native.questions import words
from amc_ir.semantics.table import GAMMA


class Representation(Enum):
    """How a value is held. An abstract one is a structure of the runtime, whose functions have its name."""

    NUMBER = "number"  # a machine integer or float
    ADDRESS = "address"  # a block and an offset, in 64 bits
    INT = "int"
    REAL = "real"
    WIDE = "wide"  # an integer of more than 64 bits
    POINTER = "pointer"  # also an integer that may be an address, as ADDRESS is
    ABSENT = "absent"  # an integer of more than 128 bits: whatever uses it falls back


SIZES = {
    Representation.INT: INT_BYTES,
    Representation.REAL: 24,
    Representation.WIDE: 2 * INT_BYTES,
    Representation.POINTER: 48,
}
ABSTRACT = frozenset(SIZES)


def form_of(type: Type, fact: Fact) -> Representation:
    if type.kind is Kind.FLOAT:
        return Representation.REAL if fact.abstract or is_foreign(type) else Representation.NUMBER
    if type.kind is Kind.POINTER or fact.targets:
        return Representation.POINTER if fact.abstract else Representation.ADDRESS
    if type.bits > 128:
        return Representation.ABSENT
    return abstract_form(type) if fact.abstract else Representation.NUMBER


def abstract_form(type: Type) -> Representation:
    if type.kind is Kind.INTEGER and type.bits > 64:
        return Representation.WIDE
    return {
        Kind.INTEGER: Representation.INT,
        Kind.FLOAT: Representation.REAL,
        Kind.POINTER: Representation.POINTER,
    }[type.kind]


def machine_type(type: Type, form: Representation = Representation.NUMBER) -> str:
    if form in ABSTRACT:
        return "ptr"
    if form is Representation.ADDRESS:
        return "i64"
    return {32: "float", 64: "double"}[type.bits] if type.kind is Kind.FLOAT else f"i{type.bits}"


@dataclass(frozen=True, slots=True)
class KernelModule:
    """What the functions of one kernel share. `blocks` numbers the statics, and `symbols` names things."""

    plan: Plan
    ledger: Ledger
    declared: dict[str, str]
    blocks: Mapping[str, int]
    symbols: Mapping[Object, str]
    affine: bool = False  # each abstract number is followed by its form
    conditioned: bool = False  # the table may have overrides

    def forms(self, function: Function) -> list[Representation]:
        facts = self.plan.taint.facts[function.name]
        return [form_of(slot.type, fact) for slot, fact in zip(function.slots, facts, strict=True)]

    def address(self, symbol: Symbol) -> int | None:
        """None if the offset is beyond what an address can hold."""
        near = abs(symbol.offset) < 1 << OFFSET_BITS - 1
        return (self.blocks[symbol.name] << OFFSET_BITS) + symbol.offset if near else None


class KernelFrame(Builder):
    """A plain register is an SSA value, unless it is in `cells`. An abstract one is always there."""

    def __init__(self, unit: KernelModule, function: Function) -> None:
        super().__init__(unit.declared)
        self.unit = unit
        self.function = function
        self.forms = unit.forms(function)
        self.edge_forms = self.forms.copy()  # in which a state takes its registers from block to block
        taint = unit.plan.taint
        for phi in checked_phis(function, taint.divergence[function.name]):
            self.edge_forms[phi] = form_of(
                self.type(phi), taint.facts[function.name][phi]._replace(abstract=True)
            )
        self.pointer_bits = unit.plan.program.target.pointer_bits
        self.cells: dict[Reg, Value] = {}
        self.values: dict[Reg, Value] = {}
        self.private: dict[Object, Value] = {}
        self.steps = self.variable("i64")
        self.scope = self.variable("i64")  # that of the block being written
        self.at: Location | None = None
        self.halt: Callable[[], Label] = self.label  # where to go when the state has no run left

    def type(self, reg: Reg) -> Type:
        return self.function.slots[reg].type

    def bits(self, reg: Reg) -> Value:
        return word(self.type(reg).bits)

    def is_abstract(self, *regs: Reg) -> bool:
        return any(self.forms[reg] in ABSTRACT for reg in regs)

    def is_address(self, reg: Reg) -> bool:
        return self.forms[reg] in (Representation.ADDRESS, Representation.POINTER)

    @property
    def place(self) -> Value:
        """The row of counters for the line being written. Code without lines is charged to its caller."""
        return word(self.unit.ledger.places[self.at]) if self.at else "i64 %origin"

    def suspect(self, reg: Reg) -> int:
        """The bits by which the runtime names a register whose forecast it refutes."""
        return self.unit.ledger.suspects[self.function.name, reg] << SUSPECT_SHIFT

    def doubting(self, reg: Reg) -> Value:
        """The place, with a suspect."""
        return self.binary("or", self.place, word(self.suspect(reg)))

    def key(self, site: int) -> Value:
        return self.binary("add", self.load("i64", self.scope), word(GAMMA * site))

    def spend(self, steps: Value) -> None:
        self.store(self.binary("add", self.load("i64", self.steps), steps), self.steps)

    # Ways out

    def fall_back(self, reason: Reason) -> None:
        """Ends the block."""
        self.call("void", "fall_back", word(reason), self.place)
        self.do("unreachable")

    def refute(self, reg: Reg) -> None:
        """Ends the block. The register was forecast to be plain, and is not."""
        self.call("void", "fall_back", word(Reason.UNFORESEEN_INPUT), self.doubting(reg))
        self.do("unreachable")

    def fail_if(self, condition: Value, fault: Fault, *, speculative: Reg | None = None) -> None:
        """The fault of a `speculative` operation makes that register any value."""
        with self.rarely(condition):
            if speculative is not None:
                self.refute(speculative)
            else:
                self.call("i64", "report", word(fault_bit(fault) | EMPTY), self.place)
                self.jump(self.halt())

    def go_on_if(self, survives: Value) -> None:
        self.leave_unless(self.nonzero(survives), self.halt())

    def check(self, status: Value) -> None:
        """Record the faults in a rule's status, and go on with the runs that are left."""
        self.go_on_if(self.call("i64", "survives", status, self.place))

    # Reading registers

    def _size(self, form: Representation) -> int:
        return SIZES[form] + FORM_BYTES * (
            self.unit.affine and form in (Representation.INT, Representation.REAL)
        )

    def drop_form(self, value: Value, form: Representation) -> None:
        """The last word of a form says whether there is one."""
        if self._size(form) > SIZES[form]:
            self.store(word(0), self.let("ptr", f"getelementptr i8, {value}, {word(self._size(form) - 8)}"))

    def affine_type(self, of: Reg | Type, *, signed: bool = True) -> Value:
        type = of if isinstance(of, Type) else self.type(of)
        return word(type.bits | (REAL_TYPE if type.kind is Kind.FLOAT else SIGNED_TYPE * signed))

    def storage(self, type: Type, form: Representation) -> Value:
        if form in ABSTRACT:
            return self.variable(f"[{self._size(form) // 8} x i64]", self._size(form))
        return self.variable(machine_type(type, form))

    def cell(self, reg: Reg) -> Value:
        if reg not in self.cells:
            self.cells[reg] = self.storage(self.type(reg), self.forms[reg])
        return self.cells[reg]

    def get(self, reg: Reg, form: Representation | None = None) -> Value:
        """The register in its own form or in another. An abstract value is given by its address."""
        slot, own = self.function.slots[reg], self.forms[reg]
        if slot.constant is not None:
            value = self._constant(slot.type, slot.constant)
        elif own in ABSTRACT:
            value = self.cell(reg)
        elif reg in self.cells:
            value = self.load(machine_type(slot.type, own), self.cells[reg])
        else:
            # What follows a fallback may read registers that were never written.
            value = self.values.get(reg) or f"{machine_type(slot.type, own)} poison"
        return self.convert(value, slot.type, own, form or own)

    def number(self, reg: Reg) -> Value:
        return self.get(reg, Representation.NUMBER)

    def address(self, reg: Reg) -> Value:
        return self.get(reg, Representation.ADDRESS)

    def abstract(self, reg: Reg) -> Value:
        return self.get(reg, abstract_form(self.type(reg)))

    def numeric(self, reg: Reg) -> Value:
        """As an abstract number. An address becomes one, and its block escapes."""
        if not self.is_address(reg):
            return self.abstract(reg)
        number = self.storage(self.type(reg), Representation.INT)
        self.call("void", "degrade", number, self.get(reg, Representation.POINTER), self.place)
        self.drop_form(number, Representation.INT)
        return number

    def scalar(self, reg: Reg) -> Value:
        """The plain number as the runtime takes it."""
        return self.widen(self.number(reg), self.type(reg))

    def widen(self, number: Value, type: Type) -> Value:
        if type.kind is Kind.FLOAT:
            return self.cast("fpext", number, "double")
        return self.cast("zext", number, "i64")

    def narrow(self, scalar: Value, type: Type) -> Value:
        return self.cast("fptrunc" if type.kind is Kind.FLOAT else "trunc", scalar, machine_type(type))

    def _constant(self, type: Type, constant: int | Symbol) -> Value:
        if isinstance(constant, Symbol):
            address = self.unit.address(constant)
            if address is None:
                self.fall_back(Reason.POINTER)
                self.begin(self.label())
            return word(address or 0)
        if type.kind is Kind.FLOAT and is_foreign(type):
            real = self.storage(type, Representation.REAL)
            parts = ", ".join(map(word, words(floats.from_bits(constant, type.bits), type)))
            self.store(f"[3 x i64] [{parts}]", real)
            return real
        if type.kind is Kind.FLOAT:
            return f"{machine_type(type)} bitcast (i{type.bits} {constant} to {machine_type(type)})"
        if type.kind is Kind.POINTER and constant >> OFFSET_BITS - 1:
            return self.call("i64", "expect_number", word(constant), self.place)
        return word(constant) if type.kind is Kind.POINTER else f"i{type.bits} {constant}"

    def convert(
        self, value: Value, type: Type, old: Representation, new: Representation, suspect: Reg | None = None
    ) -> Value:
        """Going to a plain form falls back, unless the value fits it. That refutes the `suspect`."""
        if old is new:
            return value
        if new in ABSTRACT:
            return self._lift(value, type, old, new)
        place = self.place if suspect is None else self.doubting(suspect)
        match old:
            case Representation.POINTER if new is Representation.ADDRESS:
                return self.call("i64", "expect_plain_pointer", value, place)
            case Representation.POINTER:
                number = self._lift(value, type, old, Representation.INT)
                return self.convert(number, type, Representation.INT, new, suspect)
            case Representation.ADDRESS:
                return self.narrow(self.call("i64", "expect_number", value, place), type)
            case Representation.NUMBER:
                return self.call("i64", "expect_number", self.cast("zext", value, "i64"), place)
            case Representation.WIDE:
                self.call("void", "expect_plain_wide", value, place)
                return self.cast("trunc", self.load("i128", value), machine_type(type))
        plain = self.call(
            "double" if old is Representation.REAL else "i64", f"expect_plain_{old.value}", value, place
        )
        return self.convert(self.narrow(plain, type), type, Representation.NUMBER, new, suspect)

    def _lift(self, value: Value, type: Type, old: Representation, new: Representation) -> Value:
        lifted = self.storage(type, new)
        match old, new:
            case Representation.POINTER, _:
                self.call("void", "int_of_pointer", lifted, value, self.place)
            case Representation.INT, _:
                self.call("void", "pointer_of_int", lifted, value)
            case Representation.ADDRESS, Representation.POINTER:
                self.call("void", "pointer_constant", lifted, value)
            case Representation.ADDRESS, _:
                number = self.convert(value, type, old, Representation.NUMBER)
                self.call("void", "int_constant", lifted, self.widen(number, type))
            case _, Representation.POINTER:
                self.call("void", "pointer_of_number", lifted, self.widen(value, type))
            case _, Representation.WIDE:
                self.store(f"[{SIZES[new] // 8} x i64] zeroinitializer", lifted)
                self.store(self.cast("zext", value, "i128"), lifted)
            case _:
                self.call("void", f"{new.value}_constant", lifted, self.widen(value, type))
        self.drop_form(lifted, new)
        return lifted

    # Writing registers

    def put(self, target: Value, value: Value, form: Representation) -> None:
        if form in ABSTRACT:
            self.copy(target, value, word(self._size(form)))
        else:
            self.store(value, target)

    def fetch(self, source: Value, type: Type, form: Representation) -> Value:
        return source if form in ABSTRACT else self.load(machine_type(type, form), source)

    def duplicate(self, value: Value, type: Type, form: Representation) -> Value:
        copy = self.storage(type, form)
        self.put(copy, value, form)
        return copy

    def define(self, reg: Reg, value: Value, form: Representation = Representation.NUMBER) -> None:
        own = self.forms[reg]
        value = self.convert(value, self.type(reg), form, own, suspect=reg)
        if own in ABSTRACT or reg in self.cells:
            self.put(self.cell(reg), value, own)
        else:
            self.values[reg] = value

    def join(self, into: Value, other: Value, type: Type, form: Representation) -> None:
        if self.unit.affine and form is not Representation.POINTER and not is_foreign(type):
            self.call("void", "affine_join", into, other, self.affine_type(type))
        else:
            bits = [word(type.bits)] if form in (Representation.INT, Representation.WIDE) else []
            self.call("void", f"{form.value}_join", into, other, *bits)
