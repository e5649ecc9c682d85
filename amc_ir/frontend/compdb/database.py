"""Finding a file's command in a compile_commands.json."""

import json
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

from amc_ir.errors import UsageError
from amc_ir.frontend.build import Build
from amc_ir.frontend.compdb import quoting
from amc_ir.frontend.compdb.departures import departures
from amc_ir.frontend.compile import gcc
from amc_ir.frontend.compile.clang import known_to_clang, names_library, predefined
from amc_ir.frontend.compile.files import Fingerprint, fingerprint, location, read_text
from amc_ir.frontend.compile.flags import Flags, carry_over
from amc_ir.frontend.compile.targets import BARE_METAL, Triple

NAME = "compile_commands.json"
_MAX_RESPONSE_FILES = 64


class Configured(NamedTuple):
    """How to compile one file, and the files that said so. `flags` are its command's, if it has one."""

    build: Build
    warnings: tuple[str, ...] = ()
    sources: tuple[Fingerprint, ...] = ()
    flags: Flags | None = None


class _Entry(NamedTuple):
    folder: str
    file: str
    command: str | list[str]


def configure(build: Build, file: str) -> Configured:
    """The user's own options come after the database's, and so prevail."""
    if build.compile_commands is None:
        return Configured(build)
    path = build.compile_commands
    path = os.path.join(path, NAME) if os.path.isdir(path) else path
    try:
        status = os.stat(path)
    except OSError as error:
        raise UsageError(f"--compile-commands {path}: {error.strerror}") from error
    digest, index = _index(os.path.abspath(path), status.st_mtime_ns, status.st_size)
    sources = [Fingerprint(path, digest)]
    entries = index.get(os.path.realpath(file))
    if not entries:
        return Configured(build, (f"{file} is not in {path}, so it gets no flags from there",), (*sources,))
    # Each link to a file may have a command of its own.
    entries = [entry for entry in entries if location(entry.file) == location(file)] or entries
    folder, _, command = entries[0]
    words = _words(command, path)
    flags = carry_over(list(_expanded(words, folder, sources)), folder, build.target)
    build = replace(build, target=flags.target)
    processor = known_to_clang(build, flags.processor)
    build = replace(build, database_args=_arguments(build, flags, processor, folder))
    warnings = []
    if isinstance(command, str) and (doubtful := _read_otherwise_by_shell(command, words)):
        warnings.append(
            f"{file}: its command is read as clang reads it, with {doubtful}; a shell would keep the "
            'backslash. A database with "arguments" in place of "command" leaves no doubt'
        )
    if dropped := [*flags.dropped, *(flag for flag in flags.processor if flag not in processor)]:
        warnings.append(f"{file}: these flags of its command are ignored: {' '.join(dropped)}")
    warnings += (f"{file}: {caveat}" for caveat in (*flags.caveats, *departures(build, flags)))
    if _defines_ndebug(flags.arguments) and _defines_ndebug([*flags.arguments, *build.clang_args]):
        warnings.append(
            f"{file}: its command defines NDEBUG, which removes the assertions; -UNDEBUG keeps them"
        )
    if len(entries) > 1:
        warnings.append(f"{file} has {len(entries)} commands in {path}, and the first is used")
    return Configured(build, tuple(warnings), tuple(sources), flags)


def _arguments(build: Build, flags: Flags, processor: tuple[str, ...], folder: str) -> tuple[str, ...]:
    """The command's own, between those that its compiler takes for granted."""
    if not flags.compiler.is_gcc:
        return (*processor, *flags.arguments)
    triple = Triple.of(build.target)
    telling = (flag for flag in flags.arguments if flag.startswith(("-ffreestanding", "-mmcu=")))
    defaults = gcc.default_arguments(triple, predefined(build, (*processor, *telling)))
    library: tuple[str, ...] = ()
    if (
        triple.system == BARE_METAL
        and triple.links_with(Triple.of(flags.compiler.target))
        and not names_library((*flags.arguments, *build.clang_args))
        and (headers := gcc.library_headers(flags.compiler.program, folder))
    ):
        library = ("-nostdlibinc", "-idirafter", headers)
    return (*defaults, *processor, *flags.arguments, *library)


def _defines_ndebug(arguments: Sequence[str]) -> bool:
    mentions: list[str] = re.findall(r"(?<!\S)-([DU]) ?NDEBUG\b", " ".join(arguments))
    return mentions[-1:] == ["D"]


@lru_cache(maxsize=4)
def _index(path: str, *_stamp: int) -> tuple[str, dict[str, list[_Entry]]]:
    """Kept, since the programs of a batch share one database, which may be large."""
    digest = fingerprint(path).sha256
    try:
        entries = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{path} is not valid JSON: {error}") from error
    if not isinstance(entries, list):
        raise UsageError(f"{path} is not a compilation database: it must hold a list of commands")
    index: dict[str, list[_Entry]] = {}
    for number, entry in enumerate(entries, 1):
        match entry:
            case {"directory": str(folder), "file": str(file)} if _is_text([folder, file]) and _is_text(
                command := entry.get("arguments") or entry.get("command")
            ):
                folder = os.path.join(os.path.dirname(path), folder)
                file = os.path.join(folder, file)
                index.setdefault(os.path.realpath(file), []).append(_Entry(folder, file, command))
            case _:
                raise UsageError(
                    f"{path}: entry {number} needs a directory, a file, and a command or arguments"
                )
    return digest, index


def _is_text(value: object) -> bool:
    words = value if isinstance(value, list) else [value]
    return all(isinstance(word, str) and not re.search("[\0\ud800-\udfff]", word) for word in words)


def _words(command: str | list[str], origin: str) -> list[str]:
    if not isinstance(command, str):
        return command
    if quoting.is_for_windows(command):
        return _split(quoting.split_windows, command, origin)
    return _split(partial(quoting.split, syntax=quoting.COMMAND), command, origin)


def _read_otherwise_by_shell(command: str, words: Sequence[str]) -> str:
    """The first macro whose value depends on who reads the command, if any."""
    if quoting.is_for_windows(command):
        return ""
    shells = quoting.split(command, quoting.SHELL)
    pairs = zip(("", *words), words, shells, strict=False)
    return next((word for before, word, other in pairs if word != other and "-D" in (before, word[:2])), "")


def _split(splitter: Callable[[str], list[str]], text: str, origin: str) -> list[str]:
    try:
        return splitter(text)
    except ValueError as error:
        raise UsageError(f"{origin}: cannot split a command into arguments: {error}") from error


def _expanded(words: Sequence[str], folder: str, sources: list[Fingerprint]) -> Iterator[str]:
    """With each `@file` replaced by the arguments in it."""
    for word in words:
        if word.startswith("-Wp,") and ",@" in word:
            for passed in _expanded(word.split(",")[1:], folder, sources):
                yield from ("-Xpreprocessor", passed)
        elif not word.startswith("@"):
            yield word
        elif len(sources) > _MAX_RESPONSE_FILES:
            raise UsageError(f"{word}: a command has over {_MAX_RESPONSE_FILES} files of arguments")
        else:
            file = os.path.join(folder, word[1:])
            sources.append(fingerprint(file))
            inner = _split(partial(quoting.split, syntax=quoting.RESPONSE_FILE), read_text(file), file)
            yield from _expanded(inner, folder, sources)
