"""The instruction set: plain data, with LLVM's names for the operators.

Every operand is a `Reg`, an index into its function's table of slots. Constants have slots too, so
whoever runs a function fetches all operands in one way. All values are scalars: the reader flattens
aggregates and vectors.

A `site` numbers an instruction within its function. With the call chain and the loop rounds it names
one execution of that instruction.
"""

from dataclasses import dataclass, field
from enum import Enum
from typing import Annotated, Literal, NamedTuple, TypeAlias, assert_never

# The annotation is how `cfg.operands` knows an operand from any other number.
Reg: TypeAlias = Annotated[int, "register"]
Node: TypeAlias = int


class Kind(Enum):
    INTEGER = "i"
    FLOAT = "f"
    POINTER = "p"


@dataclass(frozen=True, slots=True)
class Type:
    """A scalar type. Floats have 16, 32, 64, 80 (x87) or 128 bits."""

    kind: Kind
    bits: int

    @property
    def size(self) -> int:
        """The bytes that a load or store touches."""
        return (self.bits + 7) // 8

    def __str__(self) -> str:
        return "ptr" if self.kind is Kind.POINTER else f"{self.kind.value}{self.bits}"


def integer(bits: int) -> Type:
    return Type(Kind.INTEGER, bits)


BOOL = integer(1)
BYTE = integer(8)
DOUBLE = Type(Kind.FLOAT, 64)


class Location(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.line else self.file


class Fault(Enum):
    """The run-time errors, by their outcome names."""

    DIVISION_BY_ZERO = "division-by-zero"
    SIGNED_OVERFLOW = "signed-overflow"
    INVALID_SHIFT = "invalid-shift"
    INVALID_CONVERSION = "invalid-conversion"
    INVALID_MEMORY_ACCESS = "invalid-memory-access"
    INVALID_ARGUMENT = "invalid-argument"
    UNREACHABLE = "unreachable"


# fmt: off
BinaryOp: TypeAlias = Literal[
    "add", "sub", "mul", "sdiv", "udiv", "srem", "urem", "shl", "lshr", "ashr", "and", "or", "xor",
    "smin", "smax", "umin", "umax", "fadd", "fsub", "fmul", "fdiv",
]
# LLVM's predicates. Those of `fcmp` get a leading "f", since "ult" and its kin exist for both.
Predicate: TypeAlias = Literal[
    "eq", "ne", "slt", "sle", "sgt", "sge", "ult", "ule", "ugt", "uge",
    "foeq", "fone", "folt", "fole", "fogt", "foge", "ford",
    "fueq", "fune", "fult", "fule", "fugt", "fuge", "funo",
]
# fmt: on
# `bitcast` keeps the bits and changes the kind. `ptrtoint` and `inttoptr` are a `bitcast` at the
# pointer's width, with a `trunc` or `zext` where the integer has another.
CastOp: TypeAlias = Literal[
    "trunc", "zext", "sext", "fptosi", "fptoui", "sitofp", "uitofp", "fpcast", "bitcast"
]
Distribution: TypeAlias = Literal["bernoulli", "uniform_int", "uniform", "normal", "exponential", "poisson"]


@dataclass(frozen=True, slots=True)
class Located:
    """Library models have no location: what happens in them is charged to the calling line."""

    at: Location | None = field(default=None, kw_only=True)


@dataclass(frozen=True, slots=True)
class Binary(Located):
    """Arithmetic. Divisions and shifts can fault, and so can `add`, `sub` and `mul` under `nsw`.

    An optimiser may run an operation ahead of the test that protects it. The fault of a
    `speculative` operation is therefore only possible, and the run goes on with any value.
    """

    dest: Reg
    op: BinaryOp
    left: Reg
    right: Reg
    nsw: bool = False
    speculative: bool = False


@dataclass(frozen=True, slots=True)
class Compare(Located):
    dest: Reg
    predicate: Predicate
    left: Reg
    right: Reg


@dataclass(frozen=True, slots=True)
class Cast(Located):
    """A conversion. `fptosi` and `fptoui` fault on values that do not fit."""

    dest: Reg
    op: CastOp
    source: Reg
    speculative: bool = False


@dataclass(frozen=True, slots=True)
class Select(Located):
    dest: Reg
    condition: Reg
    if_true: Reg
    if_false: Reg


@dataclass(frozen=True, slots=True)
class Apply(Located):
    """A pure, total function whose arguments and result all have one type.

    On integers: `abs` (wrapping), `ctpop`, `ctlz`, `cttz` (the width at 0), `bswap`, `bitreverse`.
    On floats: `fneg`, and the functions of math.h by their `double` names.
    """

    dest: Reg
    function: str
    arguments: tuple[Reg, ...]


@dataclass(frozen=True, slots=True)
class Offset(Located):
    """`base + constant + sum(index * scale)`, in bytes. The indices have the pointer's width."""

    dest: Reg
    base: Reg
    constant: int
    terms: tuple[tuple[Reg, int], ...] = ()


@dataclass(frozen=True, slots=True)
class Draw(Located):
    """A random value. Parameters outside the distribution's domain are an `invalid-argument`.

    `uniform_int` takes two signed integers of the type of `dest`; `bernoulli` takes a double and
    gives an integer, and `poisson` one of 32 bits or more; the others take and give doubles. `name` is the
    function that the user called. The copies that inlining makes have one `origin`.
    """

    dest: Reg
    distribution: Distribution
    parameters: tuple[Reg, ...]
    name: str
    site: int
    origin: int = field(default=0, compare=False)


@dataclass(frozen=True, slots=True)
class Input(Located):
    """Any value of the type, or of a closed range (signed, for integers) that must not be empty.

    `name` is the function that the user called or, if `unassigned`, the variable that was read.
    A `vague` one encloses a value that the run determines, so no witness may pick a part of it, and
    its site need not be its own. A `moment` is an `i1` that says whether an interrupt strikes here, and a
    trial takes its two cases one after the other.
    """

    dest: Reg
    bounds: tuple[Reg, Reg] | None
    name: str
    site: int
    unassigned: bool = False
    vague: bool = False
    moment: bool = False


@dataclass(frozen=True, slots=True)
class Assume(Located):
    """Keep the runs in which the `i1` condition holds.

    The user has `stated` it, or else a model has. Its `ordinal` tells apart the copies that inlining makes.
    One that `prunes` only drops runs whose outcomes other runs reach too.
    """

    condition: Reg
    stated: bool = False
    ordinal: int = 0
    prunes: bool = False


@dataclass(frozen=True, slots=True)
class Split(Located):
    """Does nothing to a run. A pass may take the two cases of the `i1` condition one after the other.

    The mode pass's copy of a program has these, and so has code that may or may not tick beside interrupts
    with rates. The `ordinal` numbers them within a function.
    """

    condition: Reg
    ordinal: int


@dataclass(frozen=True, slots=True)
class Reach(Located):
    """Reach `outcome` if the `i1` condition holds. The run goes on."""

    outcome: str
    condition: Reg


@dataclass(frozen=True, slots=True)
class Measurement(Located):
    """Record a `double` under a measure's name. A run's value is the greatest of 0 and all of them."""

    measure: str
    value: Reg


@dataclass(frozen=True, slots=True)
class Allocate(Located):
    """A new block of `size` unassigned bytes: on the heap, or until the function returns."""

    dest: Reg
    size: Reg
    align: int
    heap: bool
    name: str
    site: int


@dataclass(frozen=True, slots=True)
class Free(Located):
    """End a block's life: `free` (null is ignored), or the end of a variable-length array's scope."""

    pointer: Reg
    heap: bool = True


@dataclass(frozen=True, slots=True)
class Extent(Located):
    """The number of bytes from `pointer` to the end of its block."""

    dest: Reg
    pointer: Reg


@dataclass(frozen=True, slots=True)
class Load(Located):
    """Types in memory are whole bytes wide. A device's answer is an input, hence the site.

    A `packed` access, here and in `Store`, allows for any alignment, and so may go byte by byte. An
    `exclusive` load and the store that follows it are one atomic update.
    """

    dest: Reg
    pointer: Reg
    volatile: bool
    site: int
    packed: bool = False
    atomic: bool = False
    exclusive: bool = False


@dataclass(frozen=True, slots=True)
class Store(Located):
    pointer: Reg
    value: Reg
    volatile: bool = False
    packed: bool = False
    atomic: bool = False


@dataclass(frozen=True, slots=True)
class Copy(Located):
    """`memmove`. A size of 0 touches nothing, here and in `Fill` and `Havoc`."""

    target: Reg
    source: Reg
    size: Reg
    volatile: bool = False


@dataclass(frozen=True, slots=True)
class Fill(Located):
    """`memset`, with an `i8`."""

    target: Reg
    byte: Reg
    size: Reg
    volatile: bool = False


@dataclass(frozen=True, slots=True)
class Havoc(Located):
    """The bytes become inputs. `name`, `unassigned` and `vague` are as in `Input`.

    A witness puts none of the `excluded` values in them, except in the last `exempt` bytes.
    """

    target: Reg
    size: Reg
    name: str
    site: int
    unassigned: bool = False
    vague: bool = False
    excluded: bytes = b""
    exempt: int = 0


@dataclass(frozen=True, slots=True)
class Call(Located):
    """Call the function that `callee` points to. `rest` points to the packed variadic arguments.

    A `scope` is an `i64` that no run gives this callee twice. It takes the place of the call chain and the
    loops' rounds in the callee's keys, whose draws are then the same wherever the call is made.
    """

    dests: tuple[Reg, ...]
    callee: Reg
    arguments: tuple[Reg, ...]
    rest: Reg | None
    site: int
    scope: Reg | None = None


@dataclass(frozen=True, slots=True)
class Outside(Located):
    """Run code that we cannot see. It returns inputs, and keeps every pointer that it is handed.

    It may write to all that it can reach, and call the functions among that. In a witness it does
    neither. But `vague` code has a meaning that we only enclose: no witness picks its results, or takes
    it to be idle if it is handed a pointer.
    """

    dests: tuple[Reg, ...]
    name: str
    arguments: tuple[Reg, ...]
    site: int
    vague: bool = False


@dataclass(frozen=True, slots=True)
class HandOver(Located):
    """A driver or a device may keep those of the values that are addresses, and any address in what it has.

    If the values are written `to` a place, they count only if that may be a device's. A draft has this
    only for inline assembly, which says whether it may pass them on `to_device`, or only to a driver.
    """

    values: tuple[Reg, ...]
    to: Reg | None = None
    to_device: bool = False


@dataclass(frozen=True, slots=True)
class LateWrite(Located):
    """Drivers and devices may by now have written to all that they can reach from what was handed over.

    In a witness they have not. In a draft, it marks a wait that leaves no other trace.
    """


@dataclass(frozen=True, slots=True)
class Interrupt(Located):
    """The program's interrupt handlers may run here, any number of times.

    They may also run in the middle of the `access` that follows. If they can tear it, the first of the
    `dests` is true, and the access is then taken care of here: the second is the value to load or
    to store, and a block's bytes are written already.
    """

    dests: tuple[Reg, ...] = ()
    access: Load | Store | Copy | Fill | Havoc | Outside | None = None


@dataclass(frozen=True, slots=True)
class Move(Located):
    """An assignment. Only drafts have these: SSA form needs none."""

    dest: Reg
    source: Reg


@dataclass(frozen=True, slots=True)
class SetJump(Located):
    """`setjmp`. Only drafts have these: `cfg.normal.jumps` turns them into ordinary control flow."""

    dest: Reg
    buffer: Reg


@dataclass(frozen=True, slots=True)
class LongJump(Located):
    """`longjmp`, which never falls through. Only drafts have these."""

    buffer: Reg
    value: Reg


# A dispatch on these unions names every member, or else its default is sound for any instruction at all.
Computation: TypeAlias = Binary | Compare | Cast | Select | Apply
# They touch no memory, and run no other code.
RegisterOnly: TypeAlias = Computation | Offset | Draw | Input | Assume | Split | Reach | Measurement | Move
MemoryOperation: TypeAlias = Allocate | Free | Extent | Load | Store | Copy | Fill | Havoc
# They say what goes on beside the program, and are placed last.
Asynchronous: TypeAlias = HandOver | LateWrite | Interrupt
Instruction: TypeAlias = RegisterOnly | MemoryOperation | Call | Outside | Asynchronous | SetJump | LongJump


@dataclass(frozen=True, slots=True)
class Edge:
    """Going to `target` assigns all its `phis` at once, from `arguments`."""

    target: Node
    arguments: tuple[Reg, ...] = ()


@dataclass(frozen=True, slots=True)
class Jump(Located):
    edge: Edge


@dataclass(frozen=True, slots=True)
class Branch(Located):
    """Two-way choice on an `i1`. A `switch` or a computed `goto` is a search tree of these."""

    condition: Reg
    if_true: Edge
    if_false: Edge


@dataclass(frozen=True, slots=True)
class Return(Located):
    values: tuple[Reg, ...]


@dataclass(frozen=True, slots=True)
class Stop(Located):
    """Reach `outcome` and end the run."""

    outcome: str


Terminator: TypeAlias = Jump | Branch | Return | Stop


def can_fault(computation: Computation | Offset) -> bool:
    """Whether a computation is undefined on some operands."""
    match computation:
        case Binary(op=op, nsw=nsw):
            return nsw or op in ("sdiv", "udiv", "srem", "urem", "shl", "lshr", "ashr")
        case Cast(op=op):
            return op in ("fptosi", "fptoui")
        case Compare() | Select() | Apply() | Offset():
            return False
    assert_never(computation)
