"""What an effect is, and the means by which it emits its instructions."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.externals import ExternalCall
from amc_ir.cfg.instructions import (
    BOOL,
    BYTE,
    DOUBLE,
    Assume,
    Distribution,
    Draw,
    Extent,
    Havoc,
    Input,
    Kind,
    Location,
    Move,
    Node,
    Reg,
    Store,
    Type,
    integer,
)
from amc_ir.cfg.program import Global, Target
from amc_ir.errors import CompileError, UnsupportedError
from amc_ir.frontend.assumptions import Assumptions
from amc_ir.frontend.compile.files import decode_narrow
from amc_ir.frontend.models.effects.world import is_vague

LONG_LONG = integer(64)


class ExitPoint(NamedTuple):
    """A block in which `exit` ends the run. Handlers and destructors belong at its start."""

    draft: Draft
    node: Node
    at: Location | None


class GeneratorRanges(NamedTuple):
    """What the program's headers state, if they do."""

    rand_max: int | None = None
    random_max: int | None = None


@dataclass(slots=True)
class Environment:
    """What the effects of one program share. `errno` names that variable, if the program uses it.

    The program `names_random_device` if the path of one is among its strings.
    """

    malloc_may_fail: bool
    errno: str | None
    extern_variables: frozenset[str]
    assumptions: Assumptions = field(default_factory=Assumptions)
    exits: list[ExitPoint] = field(default_factory=list)
    names_random_device: bool = False
    variables: dict[str, Global] = field(default_factory=dict)  # those that effects keep for themselves
    ranges: GeneratorRanges = field(default_factory=GeneratorRanges)
    counts_ticks: bool = False


@dataclass(frozen=True, slots=True)
class Lowering:
    """One call that is being lowered. `name` is the function as the programmer knows it."""

    draft: Draft
    call: ExternalCall
    name: str
    environment: Environment

    @property
    def result(self) -> Type:
        """The type that the caller expects, or `int` if it expects nothing."""
        return self.call.results[0] if self.call.results else int_type(self.draft.target)

    def argument(self, position: int, type: Type | None = None, *, signed: bool = True) -> Reg:
        """An argument, converted: without a prototype the caller may have passed another type."""
        value = self.call.arguments[position]
        return value if type is None else self.draft.convert(value, type, signed=signed)

    def pointer(self, position: int) -> Reg:
        return self.argument(position, self.draft.target.pointer)

    def size(self, position: int) -> Reg:
        return self.argument(position, self.draft.target.size_type, signed=False)

    def double(self, position: int) -> Reg:
        return self.argument(position, DOUBLE)

    def text(self, position: int) -> str | None:
        """The constant string that an argument points to."""
        string = self.call.strings.get(position)
        return None if string is None else decode_narrow(string.partition(b"\0")[0])

    def draw(self, distribution: Distribution, type: Type, *parameters: Reg) -> Reg:
        dest = self.draft.register(type)
        self.draft.emit(
            Draw(dest, distribution, parameters, self.name, site := self.draft.site(), origin=site)
        )
        return dest

    def input(self, type: Type | None = None) -> Reg:
        return self.draft.input(type or self.result, self.name, vague=is_vague(self.name))

    def input_between(self, low: Reg, high: Reg, *, modelled: bool = False) -> Reg:
        dest, vague = self.draft.register(self.draft.type_of(low)), not modelled and is_vague(self.name)
        self.draft.emit(Input(dest, (low, high), self.name, self.draft.site(), vague=vague))
        return dest

    def vague_between(self, low: Reg, high: Reg) -> Reg:
        dest = self.draft.register(self.draft.type_of(low))
        self.draft.emit(Input(dest, (low, high), self.name, self.draft.site(), vague=True))
        return dest

    def input_or_vague(self, type: Type, low: int, high: int) -> Reg:
        """Any value of the type. A witness can pick the whole numbers from `low` to `high`, and no other."""
        draft, whole = self.draft, LONG_LONG if type.kind is Kind.FLOAT else type
        other = draft.constant(whole, low - 1)
        number = self.input_between(other, draft.constant(whole, high))
        is_other = draft.compare("eq", number, other)
        return draft.select(is_other, vague(draft, type, self.name), draft.convert(number, type))

    def doubt(self, condition: Reg | None = None) -> None:
        doubt(self.draft, self.name, condition)

    def integers(self, low: int, high: int) -> tuple[Reg, Reg]:
        """The bounds of a range: in the result's type if they fit it as signed numbers, else wider."""
        half = 1 << (self.result.bits - 1)
        fits = self.result.kind is Kind.INTEGER and -half <= low and high < half
        type = self.result if fits else LONG_LONG
        return self.draft.constant(type, low), self.draft.constant(type, high)

    def draw_integer(self, low: int, high: int) -> Reg:
        bounds = self.integers(low, high)
        return self.draw("uniform_int", self.draft.type_of(bounds[0]), *bounds)

    def havoc(self, pointer: Reg, size: Reg, excluded: bytes = b"", exempt: int = 0) -> None:
        site = self.draft.site()
        self.draft.emit(Havoc(pointer, size, self.name, site, False, is_vague(self.name), excluded, exempt))

    def length(self, count: int) -> Reg:
        return self.draft.constant(self.draft.target.size_type, count)

    def extent(self, pointer: Reg) -> Reg:
        dest = self.draft.register(self.draft.target.size_type)
        self.draft.emit(Extent(dest, pointer))
        return dest

    def touch(self, pointer: Reg) -> None:
        """Fault unless the pointer can be read."""
        self.draft.load(pointer, BYTE)

    @contextmanager
    def when(self, condition: Reg) -> Iterator[None]:
        """What is emitted inside happens only if the condition holds."""
        then, after = self.draft.block(), self.draft.block()
        self.draft.branch(condition, then, after)
        self.draft.node = then
        yield
        self.draft.jump(after)
        self.draft.node = after

    def either(self, condition: Reg, if_true: Callable[[], Reg], if_false: Callable[[], Reg]) -> Reg:
        """Like a `Select`, but only the chosen side runs."""
        draft = self.draft
        first, second, after = draft.block(), draft.block(), draft.block()
        draft.branch(condition, first, second)
        draft.node = first
        value = if_true()
        result = draft.register(draft.type_of(value))
        draft.emit(Move(result, value))
        draft.jump(after)
        draft.node = second
        draft.emit(Move(result, if_false()))
        draft.jump(after)
        draft.node = after
        return result

    def spoil_errno(self) -> None:
        if self.environment.errno:
            value = self.draft.input(int_type(self.draft.target), "errno", vague=True)
            self.draft.emit(Store(self.draft.address(self.environment.errno), value))

    def assume(self, sentence: str) -> None:
        self.environment.assumptions.add(sentence, self.draft.at)

    def refusal(self, reason: str) -> UnsupportedError:
        return UnsupportedError(located(reason, self.draft.at))


@dataclass(frozen=True, slots=True)
class Effect:
    """The meaning of a function. `lower` emits it, and gives the result unless that is just an input.

    The signature has a letter for the result, a colon, and one for each parameter: `f` for a float,
    `i` for an integer, `p` for a pointer, `v` for no result, and `*` for any further arguments.
    """

    signature: str
    lower: Callable[[Lowering], Reg | None]

    def fits(self, arguments: Sequence[Type], results: Sequence[Type], *, prototyped: bool) -> bool:
        """Whether a call can be meant for this function, and not for another of the same name."""
        result, parameters = self.signature.removesuffix("*").split(":")
        surplus = len(arguments) - len(parameters)
        if surplus < 0 or len(results) > 1 or (surplus and prototyped and not self.signature.endswith("*")):
            return False
        # Old C passes pointers and integers for one another.
        pairs = [*zip(parameters, arguments, strict=False), *((result, type) for type in results)]
        return all((letter == "f") == (type.kind is Kind.FLOAT) for letter, type in pairs)


def vague(draft: Draft, type: Type, name: str) -> Reg:
    """Any value, which no witness picks. It takes no site, so the function's draws keep their keys."""
    dest = draft.register(type)
    draft.emit(Input(dest, None, name, 0, vague=True))
    return dest


def doubt(draft: Draft, name: str, condition: Reg | None = None) -> None:
    """No real run need get past this point where the condition holds, so nothing after it is certain."""
    goes_on = vague(draft, BOOL, name)
    draft.emit(
        Assume(goes_on if condition is None else draft.select(condition, goes_on, draft.constant(BOOL, 1)))
    )


def each(names: str, effect: Effect) -> dict[str, Effect]:
    """Rows of the table for several functions that mean the same."""
    return dict.fromkeys(names.split(), effect)


def int_type(target: Target) -> Type:
    return integer(min(target.pointer_bits, 32))


def located(message: str, at: Location | None) -> str:
    return f"{at}: {message}" if at else message


def missing_prototype(name: str, at: Location | None, header: str | None) -> CompileError:
    remedy = f"add #include <{header}>" if header else "declare it, or include its header"
    return CompileError(
        located(f"{name} is called without its prototype, so C would give it the wrong type: {remedy}", at)
    )
