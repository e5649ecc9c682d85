"""Reading a manifest: the programs of a code base, with their options and limits."""

import glob
import os
import re
import tomllib
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import fields
from itertools import combinations, product
from pathlib import Path
from typing import NamedTuple, cast

from amc_ir.errors import UsageError
from amc_ir.frontend.compile.files import decode, guessed_lines, read_bytes
from amc_ir.notation import FloatLiteral
from amc_ir.options import Options, converted, suggestion
from amc_ir.reports.provenance import INCIDENTAL

NAME = "amc-ir.toml"
MAX_BYTES = 16 << 20

_OPTIONS = tuple(option.name for option in fields(Options) if option.name not in ("files", *INCIDENTAL))
_EXCLUSIVE = {"trials": "margin", "margin": "trials"}
# tomllib takes time that is quadratic in the parts of a dotted key.
_LONG_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){64}""")

# Python refuses to print a number of thousands of digits, even in a message.
_LONG_NUMBER = re.compile(r"\b0[xob]\w{1000}")
# Such as 99%, 5s or 10,000, which TOML has only as text.
_BARE_QUANTITY = re.compile(
    r"^[^#\n\"']*?= *+(\d[\d.]*+(?:%|[dhkmsKM][\w.]*+|(?:,\d++)++))[ ,}\r]*+(?:#|$)", re.MULTILINE
)


class ProgramSpec(NamedTuple):
    name: str
    options: Options


def read(path: str, overrides: Mapping[str, object], warn: Callable[[str], None]) -> list[ProgramSpec]:
    """`overrides` are the options of the command line. Paths are relative to the manifest."""
    data = read_bytes(path, MAX_BYTES)
    text = decode(data)
    for number, line in guessed_lines(data):
        if not line.partition("#")[0].isascii():
            warn(f"{path}:{number}: not UTF-8, so it is read as Windows-1252: {line.strip()}")
    try:
        return list(_programs(_parse(text), os.path.dirname(path), overrides, warn))
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from error


def _parse(text: str) -> dict[str, object]:
    if _LONG_NUMBER.search(text):
        raise UsageError("it has a number of over 1,000 digits")
    try:
        if not _LONG_KEY.search(text):
            return tomllib.loads(text, parse_float=FloatLiteral)
    except ValueError as error:
        hint = "; write paths with / or between 'single quotes'" if "\\" in text else ""
        if bare := _BARE_QUANTITY.search(text):
            hint += f'; write {bare[1]} between quotes, as "{bare[1]}"'
        raise UsageError(f"not valid TOML: {error}{hint}") from error
    except RecursionError:
        pass
    raise UsageError("its keys or values are nested too deeply")


def _programs(
    document: dict[str, object], folder: str, overrides: Mapping[str, object], warn: Callable[[str], None]
) -> Iterator[ProgramSpec]:
    _check_keys(document, ("defaults", "program"))
    tables, shared = document.get("program"), document.get("defaults", {})
    if not isinstance(tables, list) or not tables:
        raise UsageError("it names no program; start each with a line [[program]]")
    try:
        defaults = _options(_table(shared, _OPTIONS), folder)
    except UsageError as error:
        raise UsageError(f"[defaults]: {error}") from error
    for number, table in enumerate(tables, 1):
        try:
            yield _program(_table(table, ("name", "files", *_OPTIONS)), folder, defaults, overrides, warn)
        except UsageError as error:
            raise UsageError(f"program {number}: {error}") from error


def _program(
    table: dict[str, object],
    folder: str,
    defaults: Mapping[str, object],
    overrides: Mapping[str, object],
    warn: Callable[[str], None],
) -> ProgramSpec:
    name = table.pop("name", None)
    if name is not None and not (isinstance(name, str) and name.strip()):
        raise UsageError(f"name must be text that is not empty, not {name!r}")
    if not table.get("files"):
        raise UsageError('it has no files; add a line such as files = ["model.c"]')
    added = _options(table, folder)
    own = _merged(defaults, added)
    given = _merged(own, overrides)
    # A limit that the manifest sets is never loosened from outside.
    if isinstance(limits := own.get("max"), dict) and isinstance(wanted := given["max"], dict):
        given["max"] = wanted | {limited: min(most, wanted[limited]) for limited, most in limits.items()}
    options = Options.checked(**given)
    name = name or options.files[0]
    for hidden, first in _hidden_headers(defaults, added, overrides):
        warn(f"{name}: {hidden} is hidden by {first}, whose folder is searched first")
    return ProgramSpec(name, options)


def _hidden_headers(*layers: Mapping[str, object]) -> Iterator[tuple[Path, Path]]:
    """A later layer prevails in all else, so its author may expect its headers to."""
    lists = [cast("tuple[str, ...]", layer["include_dirs"]) for layer in layers if layer.get("include_dirs")]
    place = [os.path.realpath(folder) for folders in lists for folder in folders].index
    for earlier, later in combinations(lists, 2):
        for first, second in product(earlier, later):
            if place(os.path.realpath(first)) < place(os.path.realpath(second)):
                yield from _namesakes(Path(second), Path(first))


def _namesakes(one: Path, other: Path) -> Iterator[tuple[Path, Path]]:
    """The headers that have the same path within both. Of two links to folders, each may lead in a circle."""
    if os.path.realpath(one) == os.path.realpath(other):
        return
    if one.suffix == ".h" and os.path.isfile(one) and os.path.isfile(other):
        yield one, other
    for name in sorted({*glob.glob("*", root_dir=one)} & {*glob.glob("*", root_dir=other)}):
        if name.endswith(".h") or not (os.path.islink(one / name) and os.path.islink(other / name)):
            yield from _namesakes(one / name, other / name)


def _table(table: object, keys: Collection[str]) -> dict[str, object]:
    if not isinstance(table, dict):
        raise UsageError(f"expected a table of keys and values, not {table!r}")
    _check_keys(table, keys)
    return table


def _check_keys(table: Mapping[str, object], known: Collection[str]) -> None:
    for key in table:
        if key in INCIDENTAL:
            raise UsageError(f"{key} cannot be set in a manifest; give --{key} on the command line")
        if key not in known:
            raise UsageError(f"there is no key {key!r}; {suggestion(key, known)}")


def _options(table: Mapping[str, object], folder: str) -> dict[str, object]:
    def placed(path: str) -> str:
        joined = os.path.join(folder, _portable(path))
        # After a link to a folder, `..` does not lead back to where the link is.
        plain = os.path.normpath(joined)
        return plain if os.path.realpath(plain) == os.path.realpath(joined) else joined

    options = converted(table)
    if "files" in options:
        options["files"] = tuple(placed(file) for name in options["files"] for file in _matches(name, folder))
    if "include_dirs" in options:
        options["include_dirs"] = tuple(map(placed, options["include_dirs"]))
    for key in options.keys() & {"compile_commands", "baseline"}:
        options[key] = placed(options[key])
    if "/" in _portable(options.get("clang", "")):  # A bare name is looked for on the PATH.
        options["clang"] = os.path.join(os.getcwd(), placed(options["clang"]))
    return options


def _portable(path: str) -> str:
    return path.replace("\\", "/")


def _matches(pattern: str, folder: str) -> list[str]:
    """A pattern that matches nothing stays, and is reported as a missing file in the program's entry."""
    if os.path.exists(os.path.join(folder, _portable(pattern))):
        return [pattern]
    return sorted(glob.glob(_portable(pattern), root_dir=folder or None, recursive=True)) or [pattern]


def _merged(base: Mapping[str, object], more: Mapping[str, object]) -> dict[str, object]:
    """Lists and tables add up, but for the levels of quantiles. Of other values, the later one holds."""
    merged = {key: value for key, value in base.items() if _EXCLUSIVE.get(key) not in more}
    for key, value in more.items():
        match merged.get(key), value:
            case tuple(old), tuple(new) if key != "quantiles":
                merged[key] = (*old, *new)
            case dict(old), dict(new):
                merged[key] = old | new
            case _:
                merged[key] = value
    return merged
