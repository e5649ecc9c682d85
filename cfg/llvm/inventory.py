"""What a module defines and who names whom, from its text. No body is parsed, so none is refused."""

import re
from collections.abc import Iterator, Set
from functools import cached_property

import networkx as nx
from llvmlite.binding import ModuleRef

from amc_ir.cfg.instructions import Location
from amc_ir.cfg.llvm.assembly import symbols
from amc_ir.cfg.llvm.constants import Constants
from amc_ir.cfg.llvm.module import Module
from amc_ir.cfg.llvm.refusal import Unsupported
from amc_ir.cfg.llvm.tokens import NAME, unquote
from amc_ir.cfg.program import Symbol

_STRING = re.compile(r'(?<!@)"[^"]*"|@("[^"]*"|[-\w$.]+)')
_CALL = re.compile(rf"\b(?:call|invoke) [^@\n]*@({NAME})\(")
_ATOMIC = re.compile(r"^.* (?:load atomic|store atomic|atomicrmw|cmpxchg) .*$", re.MULTILINE)
_LOAD = re.compile(r" = load .*")
_SECTION = re.compile(r' section "([^"]*)"')
_GROUP = re.compile(r"^attributes (#\d+) = (.*)$", re.MULTILINE)
_ASSEMBLY = re.compile(r'^module asm "(.*)"$', re.MULTILINE)
_INLINE_ASSEMBLY = re.compile(r' asm (?:\w+ )*("[^"]*")')
# An attribute on most targets, and a calling convention on some.
_INTERRUPT = re.compile(r'"(interrupt|signal)"|\b\w+_(intr|signal)cc\b')


class Inventory:
    def __init__(self, module: ModuleRef) -> None:
        self._text = str(module)
        self._module = Module(self._text)
        functions = self._module.functions
        self.defined = [name for name, function in functions.items() if function.body is not None]
        self.variables = {
            name: None
            for name, entry in self._module.globals.items()
            if entry.defined and not name.startswith("llvm.")
        }.keys()
        self.aliases = list(self._module.aliases)

    def function(self, name: str) -> str | None:
        """The function that a name stands for, if it is one that can be linked."""
        seen = set()
        while name in self._module.aliases and name not in seen:
            seen.add(name)
            name = next(_names(self._module.aliases[name].text), name)
        return name if name in self._module.functions and not self._module.is_weak_reference(name) else None

    def location(self, name: str) -> Location | None:
        return self._module.location(name)

    def has_body(self, function: str) -> bool:
        return self._module.functions[function].body is not None

    def is_private(self, function: str) -> bool:
        """Whether it is `static`, or is `inline` with no external definition."""
        linkage = r"define (internal|private|linkonce\w*|available_externally) "
        return bool(re.match(linkage, self._module.functions[function].header))

    def is_static(self, function: str) -> bool:
        return self._module.functions[function].header.startswith(("define internal ", "define private "))

    def is_weak(self, name: str) -> bool:
        """Whether it has a definition that the linker drops for any other."""
        if name in self._module.functions:
            return self._module.functions[name].header.startswith("define weak ")
        return name in self._module.globals and "weak" in self._module.globals[name].flags

    def is_kept(self, function: str) -> bool:
        """Whether it is marked as `used`, or has a section, by which a linker script may find it."""
        kept = (*self.named_by("llvm.used"), *self.named_by("llvm.compiler.used"))
        return function in kept or bool(self.section(function))

    def takes_arguments(self, function: str) -> bool:
        return not re.search(rf"@{NAME}\((\.\.\.)?\)", self._module.functions[function].header)

    def attributes(self, function: str) -> str:
        """With its calling convention."""
        before, after = re.split(rf"@{NAME}\(", self._module.functions[function].header, maxsplit=1)
        groups = (self._groups.get(group, "") for group in re.findall(r"#\d+", after))
        return " ".join((before, *groups))

    def is_marked_as_handler(self, function: str) -> bool:
        return bool(_INTERRUPT.search(self.attributes(function)))

    def body(self, function: str) -> str:
        return self._module.functions[function].body or ""

    def assembly_in(self, function: str) -> list[str]:
        return [unquote(text) for text in _INLINE_ASSEMBLY.findall(self.body(function))]

    def section(self, name: str) -> str:
        module = self._module
        is_function = name in module.functions
        found = _SECTION.search(module.functions[name].header if is_function else module.globals[name].text)
        return found[1] if found else ""

    def is_placed(self, variable: str) -> bool:
        """Whether it has a section of its own, other than a list of constructors or destructors."""
        is_run_by_loader = re.match(r"\.((preinit|init|fini)_array|[cd]tors)", self.section(variable))
        return self._module.globals[variable].placed and not is_run_by_loader

    def is_writable(self, name: str) -> bool:
        return name in self._module.globals and "constant" not in self._module.globals[name].flags

    def named_by(self, name: str) -> list[str]:
        """In the order of a function's body or of a variable's initial value."""
        module = self._module
        if name in module.functions:
            return list(_names(self.body(name)))
        entry = module.globals.get(name) or module.aliases.get(name)
        return list(_names(entry.text)) if entry else []

    def entries_of(self, table: str) -> dict[int, str]:
        """The symbols in an array of addresses, by their indices."""
        try:
            image = Constants(self._module).variable(table).image or ()
        except Unsupported:
            return dict(enumerate(self.named_by(table)))
        size = self._module.layout.target.pointer.size
        return {offset // size: part.name for offset, part in image if isinstance(part, Symbol)}

    def data_points_to(self, address: int) -> bool:
        """Whether a variable starts with this fixed address in a pointer."""
        pointer = re.compile(rf"inttoptr \(i\d+ {address} to ")
        return any(pointer.search(entry.text) for entry in self._module.globals.values())

    def addresses_taken_by(self, name: str) -> list[str]:
        """`named_by`, without the callees of direct calls."""
        is_function = name in self._module.functions
        return list(_names(_CALL.sub("(", self.body(name)))) if is_function else self.named_by(name)

    @cached_property
    def calls(self) -> "nx.DiGraph[str]":
        """Direct calls."""
        graph: nx.DiGraph[str] = nx.DiGraph()
        graph.add_nodes_from(self.defined)
        for name in self.defined:
            callees = (self.function(unquote(c)) for c in _CALL.findall(self.body(name)))
            graph.add_edges_from((name, callee) for callee in callees if callee)
        return graph

    @cached_property
    def mentions(self) -> "nx.DiGraph[str]":
        graph: nx.DiGraph[str] = nx.DiGraph()
        for name in (*self.defined, *self.variables, *self.aliases):
            graph.add_node(name)
            graph.add_edges_from((name, other) for other in self.named_by(name))
        return graph

    @cached_property
    def data_mentions(self) -> "nx.DiGraph[str]":
        """`mentions`, by the initial values of variables alone."""
        graph = self.mentions.copy()
        graph.remove_edges_from(list(self.mentions.out_edges(self.defined)))
        return graph

    def may_write(self, function: str) -> set[str]:
        """The variables that it names for anything but a load, or in the text of its assembly."""
        in_assembly = (word for text in self.assembly_in(function) for word in symbols(text))
        return set(filter(self.is_writable, (*_names(_LOAD.sub("", self.body(function))), *in_assembly)))

    def used_by(self, functions: Set[str]) -> set[str]:
        """They themselves, and all that they name, directly or not."""
        layers = nx.bfs_layers(self.mentions, list(functions & self.mentions.nodes))
        return {name for layer in layers for name in layer}

    @cached_property
    def atomic_variables(self) -> Set[str]:
        """Those that an atomic access names."""
        return {name for lines in self._atomic_accesses.values() for line in lines for name in _names(line)}

    @cached_property
    def atomic_through_pointers(self) -> Set[str]:
        """The functions with an atomic access that names no variable."""
        accesses = self._atomic_accesses.items()
        return {name for name, lines in accesses if not all(any(_names(line)) for line in lines)}

    @cached_property
    def _atomic_accesses(self) -> dict[str, list[str]]:
        if "atomic" not in self._text and "cmpxchg" not in self._text:
            return {}
        return {name: _ATOMIC.findall(self.body(name)) for name in self.defined}

    @cached_property
    def has_volatile_accesses(self) -> bool:
        return " volatile " in self._text or "i1 true)" in self._text

    def words_of_assembly(self) -> list[str]:
        """Of that at file scope."""
        lines = _ASSEMBLY.findall(self._text) if self._module.has_assembly else ()
        return [word for line in lines for word in re.findall(r"[\w$]+", unquote(f'"{line}"'))]

    @cached_property
    def _groups(self) -> dict[str, str]:
        return dict(_GROUP.findall(self._text))


def _names(text: str) -> Iterator[str]:
    return (unquote(name) for name in _STRING.findall(text) if name)
