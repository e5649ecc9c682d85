"""The frontend's pipeline: compile, link, add the library, draft with the handlers, normalise."""

from collections.abc import Collection, Mapping, Sequence, Set
from dataclasses import dataclass, replace

import llvmlite.binding as llvm

from amc_ir.cfg import collector
from amc_ir.cfg.errors import ReadError
from amc_ir.cfg.llvm.inventory import Inventory
from amc_ir.cfg.normal import normalise
from amc_ir.cfg.normal.late_writes import place_late_writes
from amc_ir.cfg.program import Program
from amc_ir.errors import CompileError, UnsupportedError, UsageError
from amc_ir.frontend.build import Build
from amc_ir.frontend.command_line import relate_arguments
from amc_ir.frontend.compile.clang import overridden_arguments
from amc_ir.frontend.compile.files import C_SUFFIXES, Origin
from amc_ir.frontend.devices.placement import is_defined, place_devices
from amc_ir.frontend.devices.places import locate, parse_devices
from amc_ir.frontend.devices.reads import read_of
from amc_ir.frontend.drafting import Drafter
from amc_ir.frontend.handlers.placement import interruptible
from amc_ir.frontend.handlers.requests import parse_requests
from amc_ir.frontend.handlers.search import FoundHandler, find_handlers
from amc_ir.frontend.hazards.own_generators import generator_warnings
from amc_ir.frontend.link.devices import volatile_bytes
from amc_ir.frontend.link.linker import link
from amc_ir.frontend.link.stubs import stubs
from amc_ir.frontend.link.units import Unit, read_units
from amc_ir.frontend.masks.drafts import complete_mask
from amc_ir.frontend.models.effects import verifier
from amc_ir.frontend.models.effects.lowering import GeneratorRanges
from amc_ir.frontend.models.library import link_library
from amc_ir.frontend.models.user import parse_models
from amc_ir.frontend.names import source_name, suggestion
from amc_ir.frontend.start import START
from amc_ir.frontend.symbols import ModuleSymbols
from amc_ir.frontend.unchecked import assume_not_null


@dataclass(frozen=True, slots=True)
class Loaded:
    """A program, with sentences on what its bounds will take for granted and on what looks amiss.

    `events` also names those that no run can come near. `stubs` has the functions that a replay must define.
    `unanalyzed` names the functions whose bodies were given, and that no run enters. `unread_devices` has
    each `--device` that no code plainly reads, with the outcome of a run that finds it behind a pointer.
    """

    program: Program
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    origin: Origin
    events: tuple[str, ...]
    stubs: Mapping[str, str]
    handlers: tuple[FoundHandler, ...]
    unanalyzed: tuple[str, ...]
    unread_devices: Mapping[str, str]


def load(build: Build) -> Loaded:
    """Raises the errors of `amc_ir.errors`, and no others."""
    try:
        return _load(build)
    except UnicodeDecodeError as error:  # llvmlite decodes the names of symbols strictly.
        name = error.object[:80].decode(errors="backslashreplace")
        raise UnsupportedError(
            f"{', '.join(build.files)}: the name {name} is not UTF-8; rename it"
        ) from error


@collector.paused()
def _load(build: Build) -> Loaded:
    models, requests = parse_models(build.models), parse_requests(build.interrupts)
    registers = parse_devices(build.devices)
    context = llvm.create_context()
    units, origin = read_units(
        build, context, {*models, *build.reach, *build.ticks, *build.masks, *build.unmasks}
    )
    devices = volatile_bytes(build, units, context)
    module = link(units, build.target)
    _check_names(build, models, ModuleSymbols.of(module))
    inventory = Inventory(module)
    library = link_library(module, context, excluded=models)

    symbols = ModuleSymbols.of(module)
    counts_ticks = build.horizon is not None or bool(requests.rates)
    drafter = Drafter(build, module, symbols, models, library, devices, _ranges(units), counts_ticks)
    (draft, environment), handlers, analyzed, doubts = find_handlers(
        drafter, inventory, requests, build.entry
    )
    own_functions = [
        name for name in inventory.defined if name in analyzed and source_name(name) not in models
    ]
    hazards = list(generator_warnings(draft, own_functions, symbols))
    if build.adversary == "past":
        from amc_ir.frontend.hazards.draw_order import draw_order_warnings  # which most programs never need

        hazards += draw_order_warnings(str(module), draft, own_functions)
    entries = complete_mask(draft, inventory, handlers, build, environment.assumptions)
    try:
        kept = [handler.symbol for handler in handlers]
        program = relate_arguments(normalise(draft, START, kept, keeps_order=build.keeps_order))
        rates = {handler.symbol: handler.rate for handler in handlers if handler.rate}
        program = assume_not_null(replace(program, horizon=build.horizon, rates=rates))
        left_out = (name for name in inventory.defined if name not in analyzed)
        # A variable that a model explains is no sign of a missing driver. Other registers show firmware.
        located = locate(registers, build, module, program) if registers else []
        early = place_devices(program, [d for d in located if is_defined(d, program)], environment)
        program, unseen = place_late_writes(
            early.program, set[str]().union(*map(inventory.may_write, left_out))
        )
        late = place_devices(program, [d for d in located if not is_defined(d, program)], environment)
        program = late.program
        if handlers:
            program = replace(
                program,
                reentrant=frozenset(h.symbol for h in handlers if h.is_reentrant),
                unmaskable=entries.unmaskable,
                entered_masked=entries.entered_masked,
            )
            program = interruptible(
                program,
                environment.assumptions,
                keeps_order=build.keeps_order,
                withdraws=build.adversary == "past",
            )
    except ReadError as error:
        raise UnsupportedError(str(error)) from error

    for sentence in (sentence for unit in units for sentence in unit.assumptions):
        environment.assumptions.add(sentence)
    if undefined := sorted(n for n, v in program.globals.items() if v.image is None and not v.volatile):
        # Clang leaves the flag off these reads, and a cast can make a struct of any variable.
        environment.assumptions.add(
            "a variable that no file defines may be read as ordinary memory, even if volatile, where it is "
            f"read as a whole struct for an argument, a result or an initialiser: {', '.join(undefined)}"
        )
    if weak := sorted(filter(inventory.is_weak, inventory.used_by(analyzed))):
        environment.assumptions.add(
            f"no file that was not given overrides these weak definitions: {', '.join(weak)}"
        )
    warnings = [*overridden_arguments(build), *(w for unit in units for w in unit.warnings), *draft.warnings]
    return Loaded(
        program,
        environment.assumptions.sentences(),
        tuple(dict.fromkeys([*warnings, *doubts, *unseen, *hazards, *early.warnings, *late.warnings])),
        origin,
        tuple(dict.fromkeys(name for unit in units for name in unit.events)),
        stubs(symbols, {*models, *build.ticks}),
        handlers,
        _unanalyzed(inventory, analyzed, models),
        {
            model.text: read_of(model)
            for model, _, _ in registers
            if model.function not in early.read | late.read
        },
    )


def _ranges(units: Sequence[Unit]) -> GeneratorRanges:
    """There is one library, so its files must agree."""
    stated: list[int | None] = []
    for macro, values in (
        ("RAND_MAX", {unit.rand_max: unit.file for unit in units}),
        ("RANDOM_MAX", {unit.random_max: unit.file for unit in units}),
    ):
        values.pop(None, None)
        if len(values) > 1:
            each = " and ".join(f"{value} in {file}" for value, file in values.items())
            raise CompileError(f"{macro} is {each}: compile all files with the headers of one C library")
        stated.append(next(iter(values), None))
    return GeneratorRanges(*stated)


def _unanalyzed(inventory: Inventory, analyzed: Set[str], modelled: Collection[str]) -> tuple[str, ...]:
    """What headers define for all who may want it was not given."""

    def is_given(name: str) -> bool:
        at = inventory.location(name)
        return not (inventory.is_private(name) and at and not at.file.lower().endswith(C_SUFFIXES))

    left = (name for name in inventory.defined if name not in analyzed or source_name(name) in modelled)
    return tuple(sorted({source_name(name) for name in left if is_given(name)}))


def _check_names(build: Build, modelled: Collection[str], symbols: ModuleSymbols) -> None:
    if build.entry not in symbols.defined:
        hint = suggestion(build.entry, symbols.defined) or "; name a function that is not static with --entry"
        raise UsageError(f"{', '.join(build.files)}: the entry function {build.entry} is not defined{hint}")
    if build.entry in (*modelled, verifier.OVERRIDING):
        raise UsageError(f"{build.entry} cannot be the entry function, since its body is replaced")
    known = symbols.function_names()
    options = {"--model": modelled, "--reach": build.reach, "--tick": build.ticks}
    for option, names in (options | {"--mask": build.masks, "--unmask": build.unmasks}).items():
        for name in names:
            if name not in known:
                raise UsageError(
                    f"{option} {name}: the program neither calls nor defines this function"
                    f"{suggestion(name, known)}"
                )
