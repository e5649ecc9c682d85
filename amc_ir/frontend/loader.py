"""The frontend's pipeline: compile, link, add the library, read, add the start, normalise."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import llvmlite.binding as llvm

from amc_ir.cfg.errors import ReadError
from amc_ir.cfg.llvm import read
from amc_ir.cfg.normal import normalise
from amc_ir.cfg.program import Program
from amc_ir.errors import UnsupportedError, UsageError
from amc_ir.frontend.build import Build
from amc_ir.frontend.clang import overridden_arguments
from amc_ir.frontend.devices import volatile_bytes
from amc_ir.frontend.effects import verifier
from amc_ir.frontend.effects.lowering import Environment
from amc_ir.frontend.effects.system import define_standard_streams
from amc_ir.frontend.externals import ProgramExternals
from amc_ir.frontend.files import Origin
from amc_ir.frontend.library import link_library
from amc_ir.frontend.linker import link
from amc_ir.frontend.models import parse_models
from amc_ir.frontend.names import suggestion
from amc_ir.frontend.start import START, add_start, run_at_exit
from amc_ir.frontend.stubs import stubs
from amc_ir.frontend.symbols import Symbols, unread_parameters
from amc_ir.frontend.units import read_units


@dataclass(frozen=True, slots=True)
class Loaded:
    """A program, with sentences on what its bounds will take for granted and on what looks amiss.

    `events` also names those that no run can come near. `stubs` has the functions that a replay must define.
    """

    program: Program
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    origin: Origin
    events: tuple[str, ...]
    stubs: Mapping[str, str]


def load(build: Build) -> Loaded:
    """Raises the errors of `amc_ir.errors`, and no others."""
    try:
        return _load(build)
    except UnicodeDecodeError as error:  # llvmlite decodes the names of symbols strictly.
        name = error.object[:80].decode(errors="backslashreplace")
        raise UnsupportedError(
            f"{', '.join(build.files)}: the name {name} is not UTF-8; rename it"
        ) from error


def _load(build: Build) -> Loaded:
    models = parse_models(build.models)
    context = llvm.create_context()
    units, origin = read_units(build, context, {*models, *build.reach})
    devices = volatile_bytes(build, units, context)
    module = link(units, build.target)
    _check_names(build, models, Symbols.of(module))
    library = link_library(module, context, excluded=models)

    symbols = Symbols.of(module)
    unread = unread_parameters(symbols.defined[build.entry])
    environment = Environment(build.malloc_may_fail, library.errno, symbols.extern_variables)
    externals = ProgramExternals(symbols, models, build.reach, environment)
    try:
        draft = read(module, externals, [build.entry, *library.exit_handlers])
        for name in devices.keys() & draft.globals:
            draft.globals[name] = replace(draft.globals[name], volatile=devices[name])
        define_standard_streams(draft)
        add_start(draft, build.entry, unread, environment)
        run_at_exit(draft, [*library.exit_handlers, *draft.destructors], environment)
        program = normalise(draft, START)
    except ReadError as error:
        raise UnsupportedError(str(error)) from error

    if undefined := sorted(n for n, v in program.globals.items() if v.image is None and not v.volatile):
        # Clang leaves the flag off these reads, and a cast can make a struct of any variable.
        environment.assumptions.add(
            "a variable that no file defines may be read as ordinary memory, even if volatile, where it is "
            f"read as a whole struct for an argument, a result or an initialiser: {', '.join(undefined)}"
        )
    warnings = [*overridden_arguments(build), *(w for unit in units for w in unit.warnings), *draft.warnings]
    return Loaded(
        program,
        environment.assumptions.sentences(),
        tuple(dict.fromkeys(warnings)),
        origin,
        tuple(dict.fromkeys(name for unit in units for name in unit.events)),
        stubs(symbols, models),
    )


def _check_names(build: Build, modelled: Collection[str], symbols: Symbols) -> None:
    if build.entry not in symbols.defined:
        hint = suggestion(build.entry, symbols.defined) or "; name a function that is not static with --entry"
        raise UsageError(f"{', '.join(build.files)}: the entry function {build.entry} is not defined{hint}")
    if build.entry in (*modelled, verifier.OVERRIDING):
        raise UsageError(f"{build.entry} cannot be the entry function, since its body is replaced")
    known = symbols.function_names()
    for option, names in (("--model", modelled), ("--reach", build.reach)):
        for name in names:
            if name not in known:
                raise UsageError(
                    f"{option} {name}: the program neither calls nor defines this function"
                    f"{suggestion(name, known)}"
                )
