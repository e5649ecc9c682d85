"""Which memory a piece of unoptimised code reads and writes, as far as its text tells.

This serves a warning and no bound. Two pointers count as one only if they are reached by the same path.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple

from amc_ir.cfg.instructions import Kind, Type
from amc_ir.cfg.llvm.layout import signed
from amc_ir.cfg.llvm.module import Module
from amc_ir.cfg.llvm.syntax import AddressExpression, Invocation, Local, Number, Operation, Statement, Value
from amc_ir.cfg.llvm.types import IRType
from amc_ir.frontend.models.effects import EFFECTS
from amc_ir.frontend.models.library import modelled
from amc_ir.frontend.names import source_name

MAX_INDIRECTIONS = 3
MAX_DEPTH = 40
MAX_ACCESSES = 512

_FAR = 1 << 64
# The arguments through which the library writes.
_WRITERS = {
    "memcpy memmove memset llvm.memcpy llvm.memmove llvm.memset fgets fread": slice(0, 1),
    "strcpy strncpy strcat strncat sprintf snprintf strsep strtok": slice(0, 1),
    "strtol strtoul strtoll strtoull strtod strtof frexp frexpf modf modff read recv": slice(1, 2),
    "strtok_r": slice(2, 3),
    "scanf": slice(1, None),
    "sscanf fscanf": slice(2, None),
}
_TARGETS = {name: positions for names, positions in _WRITERS.items() for name in names.split()}


class Mode(Enum):
    READ = auto()
    WRITE = auto()
    # Two calls of outside code are covered in either order, since each may write anything.
    HAVOC = auto()


class Lvalue(NamedTuple):
    """`root` is a variable or a parameter's value, and `path` has the offsets of the pointers followed.

    It has the bytes from `start` up to `stop`. As an address, it lies in that range.
    """

    root: str
    path: tuple[int, ...] = ()
    start: int = 0
    stop: int = 1

    def moved(self, least: int, most: int) -> "Lvalue":
        return self._replace(start=self.start + least, stop=min(self.stop + most, _FAR))

    def followed(self) -> "Lvalue":
        return Lvalue(self.root, (*self.path, self.start))

    def overlaps(self, other: "Lvalue") -> bool:
        return self[:2] == other[:2] and self.start < other.stop and other.start < self.stop


class MemoryAccess(NamedTuple):
    mode: Mode
    place: Lvalue


def conflict(these: Iterable[MemoryAccess], those: Iterable[MemoryAccess]) -> Lvalue | None:
    """A place that makes their order matter."""
    by_root: dict[str, list[MemoryAccess]] = {}
    for access in those:
        by_root.setdefault(access.place.root, []).append(access)
    clashes = (
        place
        for mode, place in these
        for other in by_root.get(place.root, ())
        if (mode is not other.mode or mode is Mode.WRITE) and place.overlaps(other.place)
    )
    return min(clashes, default=None)


class Footprints:
    """Those of the functions of a program, each of which is read when it is first asked for."""

    def __init__(self, modules: Sequence[Module], replaced: Iterable[str]) -> None:
        self._replaced = set(replaced)
        self._homes = {
            name: module
            for module in modules
            for name, text in module.functions.items()
            if text.body is not None and not text.header.startswith("define internal")
        }
        self._summaries: dict[tuple[Module, str], frozenset[MemoryAccess]] = {}
        self._depth = 0

    def of_function(self, module: Module, name: str, count: int) -> Iterable[MemoryAccess]:
        """What a call with `count` arguments touches. The root of argument n is `#n`."""
        if source_name(name) in self._replaced:
            return ()
        is_here = name in module.functions and module.functions[name].body is not None
        home = module if is_here else self._homes.get(name)
        if home is None:
            return _without_body(name, count)
        if (home, name) not in self._summaries and self._depth < MAX_DEPTH:
            self._summaries[home, name] = frozenset()  # A recursive call adds little to the rest.
            self._depth += 1
            try:
                body = FunctionBody(self, home, name)
                found = {a for s in body.statements for a in body.accesses(s) if a.place.root[0] != "%"}
            finally:
                self._depth -= 1
            kept = sorted(found, key=lambda access: (access.mode is Mode.READ, access.place))
            self._summaries[home, name] = frozenset(kept[:MAX_ACCESSES])
        return self._summaries.get((home, name), ())


def _without_body(symbol: str, count: int) -> Iterator[MemoryAccess]:
    name = ".".join(symbol.split(".")[:2]) if symbol.startswith("llvm.") else source_name(symbol)
    arguments = [Lvalue(f"#{position}", stop=_FAR) for position in range(count)]
    if name == "strtok":
        yield MemoryAccess(Mode.WRITE, Lvalue("@the state of strtok"))
    if name in EFFECTS or name in modelled() or name.startswith("llvm."):
        yield from (MemoryAccess(Mode.READ, place) for place in arguments)
        yield from (MemoryAccess(Mode.WRITE, place) for place in arguments[_TARGETS.get(name, slice(0))])
    else:
        yield from (MemoryAccess(Mode.HAVOC, Lvalue(place.root)) for place in arguments)


class FunctionBody:
    """One function. The root of a local starts with `%`, and that of a global with `@`."""

    def __init__(self, footprints: Footprints, module: Module, name: str) -> None:
        self._footprints = footprints
        self._module = module
        self.blocks: Mapping[str, list[Statement]] = module.blocks(name)
        self.statements = [statement for block in self.blocks.values() for statement in block]
        self.definitions = {s.result: s for s in self.statements if s.result}
        self._places: dict[str, frozenset[Lvalue]] = {
            parameter.value.name: frozenset({Lvalue(f"#{position}")} if parameter.byval is None else ())
            for position, parameter in enumerate(module.prototype(name).parameters)
            if isinstance(parameter.value, Local)
        }
        self._stored: dict[str, list[Value]] = {}
        for statement in self.statements:
            match statement.operation:
                case Operation("store", (value, Local(name=variable))):
                    self._stored.setdefault(variable, []).append(value)

    def accesses(self, statement: Statement) -> Iterator[MemoryAccess]:
        match statement.operation:
            case Operation("load", (pointer,), type):
                yield from self._at(Mode.READ, pointer, self._module.layout.size(type))
            case Operation("store", (value, pointer)) | Operation("atomicrmw", (pointer, value)):
                yield from self._at(Mode.WRITE, pointer, self._module.layout.size(value.type))
            case Invocation(callee=AddressExpression(name=name), arguments=arguments):
                values = [argument.value for argument in arguments]
                for mode, place in self._footprints.of_function(self._module, name, len(values)):
                    for actual in self._passed(place, values):
                        # Outside code is handed a variable's address to fill it, but a handle to read.
                        if mode is not Mode.HAVOC or not (actual.path or actual.root.startswith("#")):
                            yield MemoryAccess(mode, actual)

    def _at(self, mode: Mode, pointer: Value, size: int) -> Iterator[MemoryAccess]:
        return (MemoryAccess(mode, place.moved(0, size - 1)) for place in self.places(pointer))

    def _passed(self, place: Lvalue, arguments: Sequence[Value]) -> Iterable[Lvalue]:
        """A callee's place in this function's terms."""
        if not place.root.startswith("#"):
            return [place]
        position = int(place.root[1:])
        bases = self.places(arguments[position]) if position < len(arguments) else frozenset()
        for offset in place.path:
            bases = self._loaded(base.moved(offset, offset) for base in bases)
        return [base.moved(place.start, place.stop - 1) for base in bases]

    def places(self, pointer: Value, depth: int = 0) -> frozenset[Lvalue]:
        """Where it may point."""
        match pointer:
            case AddressExpression(name=name) if variable := self._module.globals.get(name):
                scope = "" if variable.public else f"\0{id(self._module)}"
                return frozenset(() if "constant" in variable.flags else {Lvalue(f"@{name}{scope}")})
            case Local(Type(Kind.POINTER), name) if name not in self._places and depth < MAX_DEPTH:
                self._places[name] = frozenset()
                self._places[name] = self._defined(name, depth + 1)
                return self._places[name]
            case Local(Type(Kind.POINTER), name):
                return self._places.get(name, frozenset())
            case Operation("getelementptr", (base, *indices), subject=subject):
                least, most = self._offsets(subject, indices)
                return frozenset(place.moved(least, most) for place in self.places(base, depth + 1))
        return frozenset()

    def _offsets(self, subject: IRType, indices: Sequence[Value]) -> tuple[int, int]:
        """The range of a `getelementptr`. An index stays within its array, but the first has none."""
        layout = self._module.layout
        known = [
            signed(index.pattern, 8 * layout.size(index.type)) if isinstance(index, Number) else None
            for index in indices
        ]
        offset, scales = layout.path(subject, known)
        if not scales:
            return offset, offset
        return offset, _FAR if known[0] is None else offset + layout.size(subject) - scales[-1]

    def _defined(self, name: str, depth: int) -> frozenset[Lvalue]:
        match self.definitions[name].operation if name in self.definitions else None:
            case Operation("alloca"):
                return frozenset({Lvalue(name)})
            case Operation("getelementptr") as operation:
                return self.places(operation, depth)
            case Operation("load", (pointer,)):
                return self._loaded(self.places(pointer, depth), depth)
            case Operation("phi" | "select", operands):
                return frozenset().union(*(self.places(operand, depth) for operand in operands))
        return frozenset()

    def _loaded(self, homes: Iterable[Lvalue], depth: int = 0) -> frozenset[Lvalue]:
        """Where the pointers that lie there may point. A local holds what is stored in it."""
        found: set[Lvalue] = set()
        for home in homes:
            if len(home.path) < MAX_INDIRECTIONS:
                found.add(home.followed())
            for value in self._stored.get(home.root, ()) if home == Lvalue(home.root) else ():
                found |= self.places(value, depth)
        return frozenset(sorted(found)[:MAX_ACCESSES])
