"""A printed module, indexed by name. Bodies and initialisers are parsed only when they are asked for."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from amc_ir.cfg.instructions import Location
from amc_ir.cfg.llvm.debug import DebugInfo
from amc_ir.cfg.llvm.grammar import Grammar
from amc_ir.cfg.llvm.layout import Layout
from amc_ir.cfg.llvm.refusal import Unsupported
from amc_ir.cfg.llvm.syntax import Invocation, Operation, Prototype, Record, Statement, Value
from amc_ir.cfg.llvm.tokens import NAME, Tokens, unquote
from amc_ir.cfg.llvm.types import IRType

# The attachment by which a linked function or variable states a data layout other than its module's.
OWN_LAYOUT = "amc_ir.layout"

_GLOBAL = re.compile(rf"@({NAME}) = (.*?)\b(global|constant|alias|ifunc) (.*)")
_FUNCTION = re.compile(rf"@({NAME})\(")
_DEBUG_NODE = re.compile(r" !dbg (!\d+)")
_CONTINUATION = re.compile(r"\n(?: {4,}(?=[^ #])|  (?=\]))")
_STATEMENT = re.compile(rf"  (?:(%{NAME}) = )?(.*)")
_RECORD = re.compile(rf" +#dbg_(declare|value)\(\w+ (%{NAME}), (!\d+), !DIExpression\(\)")
_OWN_LAYOUT = re.compile(rf" !{OWN_LAYOUT} (!\d+)")
_LABEL = re.compile(NAME)


@dataclass(frozen=True, slots=True)
class FunctionText:
    """A declaration has no `body`."""

    header: str
    body: str | None


@dataclass(frozen=True, slots=True)
class GlobalText:
    """`flags` holds the linkage, and the kind: `global`, `constant`, `alias` or `ifunc`."""

    flags: frozenset[str]
    text: str

    @property
    def public(self) -> bool:
        return self.flags.isdisjoint(("internal", "private"))

    @property
    def defined(self) -> bool:
        return self.flags.isdisjoint(("external", "extern_weak", "externally_initialized"))

    @property
    def retained(self) -> bool:
        """Whether start-up code leaves it alone, so that it holds what it held before the reset."""
        return ', section ".noinit' in self.text

    @property
    def placed(self) -> bool:
        """Whether it has a section other than those of ordinary variables."""
        return bool(
            re.search(r', section "(?!\.(noinit|s?data|s?bss|rodata|progmem)|llvm\.|__DATA)', self.text)
        )


class GlobalVariable(NamedTuple):
    type: IRType
    initialiser: Value | None
    align: int | None


class Module:
    def __init__(self, text: str) -> None:
        self.functions: dict[str, FunctionText] = {}
        self.globals: dict[str, GlobalText] = {}
        self.aliases: dict[str, GlobalText] = {}
        self.has_assembly = False
        self._prototypes: dict[str, Prototype] = {}
        self._instructions: dict[str, Operation | Invocation] = {}

        named: dict[str, str] = {}
        lines = iter(text.split("\n"))
        for line in lines:
            if line.startswith(("!", "target ", "attributes ")):
                name, _, definition = line.partition(" = ")
                named[name] = definition
            elif line.startswith("%"):
                name, _, definition = line.partition(" = type ")
                named[name] = definition
            elif line.startswith(("define ", "declare ")) and (found := _FUNCTION.search(line)):
                body = "\n".join(iter(lines.__next__, "}")) if line.startswith("define") else None
                self.functions[unquote(found[1])] = FunctionText(line, body)
            elif found := _GLOBAL.match(line):
                table = self.aliases if found[3] in ("alias", "ifunc") else self.globals
                table[unquote(found[1])] = GlobalText(frozenset([*found[2].split(), found[3]]), found[4])
            elif line.startswith("module asm"):
                self.has_assembly = True

        groups = {
            name.removeprefix("attributes "): frozenset(words.split())
            for name, words in named.items()
            if name.startswith("attributes ")
        }
        self.layout = Layout(*(unquote(named.get(f"target {key}", "")) for key in ("triple", "datalayout")))
        self._named = named
        self._layouts: dict[str, Layout] = {}
        self.debug = DebugInfo(named)
        self._grammar = Grammar(self.layout, named, groups)

    def layout_of(self, name: str) -> Layout:
        """The one that a function or a variable was compiled with."""
        if not (node := self._attachment(_OWN_LAYOUT, name)):
            return self.layout
        if node not in self._layouts:
            self._layouts[node] = Layout(self.layout.target.triple, self._named[node].strip('!{"}'))
        return self._layouts[node]

    def location(self, name: str) -> Location | None:
        """Where a function or a variable is defined, if it has debug information."""
        node = self._debug_node(name)
        return self.debug.definition(node) if node else None

    def volatile_bytes_behind(self, pointer: str) -> range:
        """From the first volatile byte to the last, in the type that a global pointer points to."""
        node = self._debug_node(pointer)
        return self.debug.volatile_bytes_behind(node) if node else range(0)

    def is_declared_volatile(self, variable: str) -> bool:
        """In any part, as far as the debug information tells."""
        node = self._debug_node(variable)
        return node is not None and not self.debug.is_plain_global(node)

    def is_weak_reference(self, name: str) -> bool:
        if name in self.functions:
            return " extern_weak " in self.functions[name].header
        return "extern_weak" in self.globals[name].flags

    def is_optimised(self, name: str) -> bool:
        flags = self.prototype(name).flags
        if "optnone" in flags:
            return False
        node = self._debug_node(name)
        return (
            (node is not None and self.debug.is_optimised(node))
            or not flags.isdisjoint(("local_unnamed_addr", "fastcc", "nofree", "norecurse"))
            or ", !tbaa " in (self.functions[name].body or "")
        )

    @cached_property
    def has_unprototyped(self) -> bool:
        """Whether some function without a body is declared as `f()`."""
        return any(text.body is None and "(...)" in text.header for text in self.functions.values())

    def prototype(self, name: str) -> Prototype:
        if name not in self._prototypes:
            self._prototypes[name] = self._grammar.prototype(self.functions[name].header)
        return self._prototypes[name]

    def variable(self, name: str) -> GlobalVariable:
        entry = self.globals[name]
        tokens = Tokens(entry.text)
        type = self._grammar.type(tokens)
        initialiser = self._grammar.value(tokens, type) if entry.defined else None
        while tokens.next and not tokens.accept("align"):
            tokens.take()
        return GlobalVariable(type, initialiser, int(tokens.next) if tokens.next else None)

    def aliasee(self, name: str) -> Value:
        if "ifunc" in self.aliases[name].flags:
            raise Unsupported(f"the ifunc '{name}'", "call one of its implementations")
        tokens = Tokens(self.aliases[name].text)
        self._grammar.type(tokens)
        tokens.expect(",")
        if self._grammar.starts_type(tokens.next):
            return self._grammar.operand(tokens)
        return self._grammar.value(tokens, self.layout.target.pointer)

    def blocks(self, name: str) -> dict[str, list[Statement]]:
        """A function's blocks by label, the entry first."""
        lines = _CONTINUATION.sub(" ", self.functions[name].body or "").split("\n")
        blocks: dict[str, list[Statement]] = {}
        block: list[Statement] = []
        if lines[0].startswith(" "):  # An unnamed entry block has the number after the parameters'.
            unnamed = re.findall(r" %\d+[,)]", self.functions[name].header)
            blocks[f"%{len(unnamed)}"] = block
        at = self.location(name)
        located = at is not None
        records: list[Record] = []
        for line in lines:
            if line.startswith("    #"):
                if found := _RECORD.match(line):
                    records.append(Record(found[1] == "declare", found[2], found[3]))
            elif found := _STATEMENT.match(line):
                text, _, attachments = found[2].partition(", !dbg ")
                if attachments and located:
                    at = self.debug.location(attachments.partition(",")[0]) or at
                try:
                    block.append(Statement(found[1], self._instruction(text), at, tuple(records)))
                except Unsupported as refusal:
                    raise refusal.located(name, at) from None
                records.clear()
            elif found := _LABEL.match(line):
                block = blocks[f"%{found[0]}"] = []
        return blocks

    def _instruction(self, text: str) -> Operation | Invocation:
        # Unoptimised code repeats the same few loads and stores over and over.
        if text not in self._instructions:
            self._instructions[text] = self._grammar.instruction(text)
        return self._instructions[text]

    def _debug_node(self, name: str) -> str | None:
        return self._attachment(_DEBUG_NODE, name)

    def _attachment(self, pattern: re.Pattern[str], name: str) -> str | None:
        if name in self.functions:
            found = pattern.search(self.functions[name].header)
        else:
            entry = self.globals.get(name) or self.aliases[name]
            found = pattern.search(entry.text.rpartition('"')[2])
        return found[1] if found else None
