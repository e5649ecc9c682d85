"""A whole module: the functions and globals that a run can come to need."""

import re
from collections import deque
from collections.abc import Iterable

from llvmlite.binding import ModuleRef

from amc_ir.cfg import collector, mask
from amc_ir.cfg.draft import Draft, DraftProgram
from amc_ir.cfg.errors import ReadError
from amc_ir.cfg.externals import Externals
from amc_ir.cfg.limits import MAX_INSTRUCTIONS
from amc_ir.cfg.llvm import calls
from amc_ir.cfg.llvm.constants import Constants
from amc_ir.cfg.llvm.function import FunctionReader
from amc_ir.cfg.llvm.module import Module
from amc_ir.cfg.llvm.refusal import Unsupported
from amc_ir.cfg.llvm.syntax import Aggregate, Number
from amc_ir.cfg.program import Slot, Symbol

OPTIMISED = (
    "The IR is optimised. The optimiser may have removed failing paths, since it assumes that nothing "
    "undefined happens, and the bounds hold only for what is left. Give the C source, or compile with -O0 -g."
)
FAST_MATH = (
    "The IR has fast-math flags. It is analyzed as IEEE arithmetic in the order written, which the compiled "
    "program need not follow. Compile without -ffast-math, and with -ffp-contract=off."
)
FILE_ASSEMBLY = "File-scope assembly is not analyzed. What it defines counts as outside code and data."

_TOO_DEEP = Unsupported("a type or a constant that is nested this deeply", "flatten it")
_RUN_BY_LOADER = re.compile(r', section "(\.(?:(?:preinit|init|fini)_array|[cd]tors)[^"]*)"')


@collector.paused()
def read(module: ModuleRef, externals: Externals, roots: Iterable[str]) -> DraftProgram:
    """Translate a verified, linked module, or raise `ReadError`.

    Only what can be reached is read, so a refusal elsewhere does not matter. The search starts from
    the `roots` that the module has, the constructors and destructors, and the variables that outside
    code can write.
    """
    text = str(module)
    # An instruction is indented by two spaces, and the lines that continue or annotate it by more.
    count = text.count("\n  ") - text.count("\n   ")
    if count > MAX_INSTRUCTIONS:
        raise ReadError(
            f"the program has {count:,} instructions, and the limit is {MAX_INSTRUCTIONS:,}; "
            "leave out the files that the entry function does not need"
        )
    return _Reader(Module(text), externals).read(roots)


class _Reader:
    def __init__(self, module: Module, externals: Externals) -> None:
        self._module = module
        self._externals = externals
        self._constants = Constants(module)
        self._program = DraftProgram(module.layout.target)

    def read(self, roots: Iterable[str]) -> DraftProgram:
        module, program = self._module, self._program
        self._refuse_loader_sections()
        if module.has_assembly:
            self._warn(FILE_ASSEMBLY)
        program.constructors = self._by_priority("llvm.global_ctors")
        program.destructors = self._by_priority("llvm.global_dtors")[::-1]
        writable = [
            name
            for name, entry in module.globals.items()
            if entry.public and entry.flags.isdisjoint(("constant", "appending", "extern_weak"))
        ]
        pending = deque([*roots, *program.constructors, *program.destructors, *writable])
        while pending:
            name = pending.popleft()
            if name not in program.functions and name not in program.globals:
                pending.extend(self._include(name))
        return program

    def _include(self, name: str) -> list[str]:
        """Read what has this name, if anything, and return the names that it mentions."""
        module = self._module
        try:
            if name in module.functions:
                return self._function(name)
            if name in module.globals:
                variable = self._program.globals[name] = self._constants.variable(name)
                return [part.name for _, part in variable.image or () if isinstance(part, Symbol)]
            if name == mask.VARIABLE.name:
                self._program.globals[name] = mask.VARIABLE
            return [self._constants.symbol(name).name] if name in module.aliases else []
        except (Unsupported, RecursionError) as error:
            # Only types and constants are walked by recursion, and C asks for no more than 63 levels.
            refusal = error if isinstance(error, Unsupported) else _TOO_DEEP
            draft = self._program.functions.get(name)
            raise refusal.located(name, draft.at if draft else module.location(name)) from None

    def _function(self, name: str) -> list[str]:
        module = self._module
        external = calls.is_external(module, self._externals, name)
        draft = Draft(name, module.layout.target, None if external else module.location(name))
        self._program.functions[name] = draft
        if external:
            calls.wrapper(draft, module.prototype(name), self._externals)
        else:
            reader = FunctionReader(draft, module, self._constants, self._externals)
            reader.read()
            if module.is_optimised(name):
                self._warn(OPTIMISED)
            if reader.uses_fast_math:
                self._warn(FAST_MATH)
        return self._mentions(draft)

    def _mentions(self, draft: Draft) -> list[str]:
        names = []
        for reg, slot in enumerate(draft.slots):
            if isinstance(symbol := slot.constant, Symbol):
                if symbol.name in self._module.aliases:  # Only the externals can have left one unresolved.
                    name, offset = self._constants.symbol(symbol.name)
                    symbol = Symbol(name, offset + symbol.offset)
                    draft.slots[reg] = Slot(slot.type, slot.name, symbol)
                names.append(symbol.name)
        return names

    def _by_priority(self, table: str) -> list[str]:
        entries = self._module.variable(table).initialiser if table in self._module.globals else None
        functions = []
        for entry in entries.members if isinstance(entries, Aggregate) else ():
            match entry:
                case Aggregate(_, [Number(_, priority), function, *_]):
                    try:
                        symbol = self._constants.fold(function)
                    except Unsupported as refusal:
                        raise refusal.located(table, None) from None
                    if isinstance(symbol, Symbol):
                        functions.append((priority, symbol.name))
        return [name for _, name in sorted(functions, key=lambda function: function[0])]

    def _refuse_loader_sections(self) -> None:
        """Nothing in the program mentions such a table, yet the functions in it run."""
        for name, entry in self._module.globals.items():
            if found := _RUN_BY_LOADER.search(entry.text):
                remedy = "mark its functions __attribute__((constructor)) or __attribute__((destructor))"
                refusal = Unsupported(f"the section '{found[1]}'", remedy)
                raise refusal.located(name, self._module.location(name))

    def _warn(self, warning: str) -> None:
        if warning not in self._program.warnings:
            self._program.warnings.append(warning)
