"""From the user's files to one LLVM module for each."""

import hashlib
import os
import tempfile
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import llvmlite.binding as llvm

from amc_ir.cfg.instructions import Location
from amc_ir.errors import CompileError, UsageError
from amc_ir.frontend.build import Build
from amc_ir.frontend.compdb.database import configure
from amc_ir.frontend.compile.clang import Compiled, compile_source
from amc_ir.frontend.compile.contexts import parse
from amc_ir.frontend.compile.files import C_SUFFIXES, SUFFIXES, Origin, check_size, fingerprint
from amc_ir.frontend.compile.ir_files import read_ir
from amc_ir.frontend.compile.ranges import GENERATORS, Ranges, stated_ranges
from amc_ir.frontend.compile.subprocesses import map_in_threads
from amc_ir.frontend.events import event_names
from amc_ir.frontend.hazards import conventions
from amc_ir.frontend.hazards.sequencing import order_warnings
from amc_ir.frontend.link import inlining
from amc_ir.frontend.models.effects import HEADERS, verifier
from amc_ir.frontend.models.effects.lowering import missing_prototype
from amc_ir.frontend.models.user import parse_models
from amc_ir.frontend.names import RESERVED, source_name
from amc_ir.frontend.symbols import ModuleSymbols, returns_float


@dataclass(frozen=True, slots=True)
class Unit:
    """`rand_max` and `random_max` are what the headers state, if the file calls such a generator.

    `inline` names the functions whose bodies are inline definitions, which no other file can call.
    """

    file: str
    module: llvm.ModuleRef
    undeclared: Mapping[str, Location]
    warnings: tuple[str, ...]
    events: tuple[str, ...]
    rand_max: int | None = None
    random_max: int | None = None
    assumptions: tuple[str, ...] = ()
    inline: frozenset[str] = frozenset()


def read_units(
    build: Build, context: llvm.ContextRef, redefined: Collection[str]
) -> tuple[list[Unit], Origin]:
    """`redefined` names the functions whose calls the options give a meaning."""
    outputs = _translate_all(build)
    units = [_parse(build, file, output, context) for file, output in zip(build.files, outputs, strict=True)]
    origin = _origin(outputs)
    if any(
        _is_source(f) and inlining.may_be_forced(o, redefined)
        for f, o in zip(build.files, outputs, strict=True)
    ):
        keeping = replace(build, clang_args=(*build.clang_args, *inlining.KEEP_CALLS))
        kept = _translate_all(keeping)
        whole = [
            _parse(keeping, file, output, context) for file, output in zip(build.files, kept, strict=True)
        ]
        if any(inlining.is_forced(unit.module, redefined) for unit in whole):
            build, outputs, units = keeping, kept, whole
    units = _with_inline_bodies(build, units, outputs, context)
    if any(unit.undeclared for unit in units):
        units = _declared(build, units, context, redefined)
    for unit in units:
        inlining.confine(unit.module, unit.inline)
    return _with_remarks(build, units), origin


def _is_source(file: str) -> bool:
    return file.lower().endswith(C_SUFFIXES)


def _with_inline_bodies(
    build: Build, units: list[Unit], outputs: Sequence[Compiled], context: llvm.ContextRef
) -> list[Unit]:
    """An external definition prevails, as it does in an unoptimised build."""
    external = {
        name: (unit.file, function)
        for unit in units
        for name, function in ModuleSymbols.of(unit.module).defined.items()
        if function.linkage not in (llvm.Linkage.internal, llvm.Linkage.private)
    }
    return [
        _revealed(build, unit, output, external, context) if _is_source(unit.file) else unit
        for unit, output in zip(units, outputs, strict=True)
    ]


def _revealed(
    build: Build,
    unit: Unit,
    output: Compiled,
    external: Mapping[str, tuple[str, llvm.ValueRef]],
    context: llvm.ContextRef,
) -> Unit:
    compile = partial(compile_file, build, unit.file)
    arguments = (*build.defines, *build.clang_args, *configure(build, unit.file).build.database_args)
    bodies = inlining.hidden_bodies(compile, output, unit.module, arguments)
    warnings = tuple(
        f"{unit.file}: its inline definition of {name} differs from the external one in {external[name][0]}. "
        "That one is analyzed, but an optimised build may use either"
        for name in sorted(bodies.keys() & external)
        if not inlining.is_same_body(bodies[name], str(external[name][1]))
    )
    if names := frozenset(bodies.keys() - external):
        compiled = _compile_whole(build, unit.file, ["-fno-builtin"], inlining.revealing(names))
        unit = _parse(build, unit.file, compiled, context, names)
    return replace(unit, warnings=unit.warnings + warnings)


def _with_remarks(build: Build, units: list[Unit]) -> list[Unit]:
    """Add where a build by gcc may differ."""
    texts = [str(unit.module) for unit in units]
    configured = {n: configure(build, unit.file) for n, unit in enumerate(units) if _is_source(unit.file)}
    doubtful = {n for n in configured if conventions.may_be_gcc(configured[n])}
    orders = order_warnings(texts, doubtful, parse_models(build.models))
    for n, how in configured.items():
        unit = units[n]
        if how.flags and how.flags.unsigned_bit_fields:
            described = compile_file(build, unit.file, ["-fno-eliminate-unused-debug-types"])
            conventions.check_bit_fields(unit.file, str(parse(described.ir, llvm.create_context())))
        units[n] = replace(
            unit,
            warnings=(*unit.warnings, *conventions.fast_type_warnings(how, unit.file, texts[n]), *orders[n]),
            assumptions=tuple(conventions.enum_assumptions(how, texts[n])),
        )
    return units


def _declared(
    build: Build, units: list[Unit], context: llvm.ContextRef, redefined: Collection[str]
) -> list[Unit]:
    defined = {name: f for unit in units for name, f in ModuleSymbols.of(unit.module).defined.items()}
    for unit in units:
        for name, at in unit.undeclared.items():
            if returns_float(defined[name]) if name in defined else name in HEADERS:
                raise missing_prototype(name, at, None if name in defined else HEADERS[name])
    own = {*defined, *redefined}
    return [
        _with_prototypes(build, unit, own, context) if unit.undeclared.keys() - own else unit
        for unit in units
    ]


def current_origin(build: Build) -> Origin:
    """That of what `load` would read now. Only the compiler can tell: a new header may hide an old one."""
    return _origin(_translate_all(build))


def _origin(outputs: Sequence[Compiled]) -> Origin:
    digest = hashlib.sha256()
    for output in outputs:
        for part in output.ir, repr(output.warnings):
            digest.update(
                hashlib.sha256(part.encode(errors="replace") if isinstance(part, str) else part).digest()
            )
    sources = dict.fromkeys(source for output in outputs for source in output.sources)
    return Origin(tuple(sources), digest.hexdigest())


def _translate_all(build: Build) -> list[Compiled]:
    check_files(build.files)
    return map_in_threads(lambda file: _translate(build, file), build.files)


def check_files(files: Collection[str]) -> None:
    if not files:
        raise UsageError("no files to analyze")
    seen = set()
    for file in files:
        if os.path.isdir(file):
            raise CompileError(f"{file} is a folder: name the files of the program")
        if not os.path.isfile(file):
            raise CompileError(f"{file}: no such file")
        if not file.lower().endswith(SUFFIXES):
            raise CompileError(f"{file}: unknown kind of file; give C (.c, .i) or LLVM IR (.ll, .bc)")
        if not os.access(file, os.R_OK):
            raise CompileError(f"{file}: no permission to read it")
        check_size(file)
        if os.path.realpath(file) in seen:
            raise UsageError(f"{file} is given twice")
        seen.add(os.path.realpath(file))


def _translate(build: Build, file: str) -> Compiled:
    if _is_source(file):
        # Otherwise clang expands calls of `abs` or `memcpy` itself, even if the program defines them.
        return _compile_whole(build, file, ["-fno-builtin"])
    sources = (fingerprint(file),)
    ir = read_ir(file)
    no_lines = f"{file} has no debug information, so no lines can be given: make it with -g"
    return Compiled(ir, {}, () if "!DICompileUnit(" in ir else (no_lines,), sources)


def _compile_whole(build: Build, file: str, flags: list[str], appendix: str = "") -> Compiled:
    """With the static functions and tables that nothing uses: one may be a handler, or a vector table."""
    flags = [*flags, "-fkeep-static-consts"]
    compiled = compile_file(build, file, flags, appendix)
    if compiled.unused:
        appendix += "".join(
            f"#undef {name}\n__attribute__((used)) static __typeof__({name}) *{RESERVED}{name} = {name};\n"
            for name in compiled.unused
        )
        with suppress(CompileError):
            return replace(compiled, ir=compile_file(build, file, flags, appendix).ir)
    return compiled


def compile_file(build: Build, file: str, flags: list[str], appendix: str = "") -> Compiled:
    build, warnings, sources, _ = configure(build, file)
    try:
        compiled = compile_source(build, file, flags, appendix)
    except CompileError as error:
        # A file with no entry, or a flag that was dropped, may well be the cause.
        raise CompileError("\nNote: ".join((str(error), *warnings))) from error
    return replace(compiled, warnings=warnings + compiled.warnings, sources=compiled.sources + sources)


def _parse(
    build: Build,
    file: str,
    compiled: Compiled,
    context: llvm.ContextRef,
    inline: frozenset[str] = frozenset(),
) -> Unit:
    try:
        module = parse(compiled.ir, context)
    except RuntimeError as error:
        raise CompileError(f"{file}: cannot read the compiler's IR; use clang 14 to 22\n{error}") from error
    whole = module
    if compiled.partial:
        # Only for its events: with every unused function of the headers, it may not even compile.
        with suppress(CompileError, RuntimeError):
            whole = parse(
                compile_file(build, file, ["-femit-all-decls"], inlining.revealing(inline)).ir, context
            )
    events = tuple(event_names(whole))
    ranges = Ranges()
    if not GENERATORS.isdisjoint(map(source_name, ModuleSymbols.of(module).declared)) and compiled.headers:
        ranges = stated_ranges(configure(build, file).build, file, compiled)
    warnings = compiled.warnings + ranges.warnings
    return Unit(
        file, module, compiled.undeclared, warnings, events, ranges.rand_max, ranges.random_max, inline=inline
    )


def _with_prototypes(build: Build, unit: Unit, own: Collection[str], context: llvm.ContextRef) -> Unit:
    """Compile again a file that calls library functions without declaring them.

    Compilers know the types of `malloc` and its kin, and old programs rely on that: as an `int`, a
    pointer would lose its upper half.
    """
    flags = [f"-fno-builtin-{name}" for name in ModuleSymbols.of(unit.module).function_names() if name in own]
    with tempfile.TemporaryDirectory() as folder:
        prelude = Path(folder, "prelude.h")
        prelude.write_text(verifier.prototypes(name for name in unit.undeclared if name not in own))
        # The driver would drop a plain -include for a preprocessed file.
        flags += ["-Xclang", "-include", "-Xclang", str(prelude)]
        compiled = _compile_whole(build, unit.file, flags, inlining.revealing(unit.inline))
        declared = _parse(build, unit.file, compiled, context, unit.inline)
        return replace(declared, warnings=tuple(dict.fromkeys(unit.warnings + declared.warnings)))
