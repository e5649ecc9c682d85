"""From the paths on the command line to a list of programs."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path

from amc_ir.batch import manifest
from amc_ir.batch.manifest import ProgramSpec
from amc_ir.errors import UsageError
from amc_ir.frontend.compile.files import SUFFIXES, location
from amc_ir.options import Options, converted


def discover(
    paths: Sequence[str], given: Mapping[str, object], output: str, warn: Callable[[str], None]
) -> list[ProgramSpec]:
    """The programs of manifests, then each source file that no manifest has a use for."""
    if not paths:
        raise UsageError("nothing to analyze; give files, folders or a manifest")
    overrides = converted(given)
    found: dict[str, str] = {}
    for path in paths:
        for file in _files(path, os.path.realpath(output), warn):
            found.setdefault(location(file), file)
    programs = [
        p for file in found.values() if _is_manifest(file) for p in manifest.read(file, overrides, warn)
    ]
    listed = [file for program in programs for file in program.options.files]
    places = set(map(location, listed))
    used = {*places, *map(os.path.realpath, listed)}
    for link in listed:
        # Elsewhere it may see other headers, and so be another program.
        real = os.path.realpath(link)
        if real in found and real not in places and os.path.dirname(real) != os.path.dirname(location(link)):
            warn(f"{found[real]} is analyzed only through the link {link}; list it to have it analyzed")
    programs += (
        ProgramSpec(file, Options.checked(files=file, **overrides))
        for real, file in found.items()
        if not _is_manifest(file) and real not in used
    )
    check_names(program.name for program in programs)
    return programs


def check_names(given: Iterable[str]) -> None:
    names = set()
    for name in given:
        if name in names:
            raise UsageError(f"two programs are called {name!r}; give each a name of its own in the manifest")
        names.add(name)


def may_have_manifest(path: str) -> bool:
    return _is_manifest(path) or os.path.isdir(path)


def _is_manifest(file: str) -> bool:
    return file.lower().endswith(".toml")


def _files(path: str, output: str, warn: Callable[[str], None]) -> list[str]:
    if os.path.isdir(path):
        # An empty batch would pass every limit.
        if files := list(_walk(path, output, warn)):
            return files
        raise UsageError(f"{path} holds no {manifest.NAME} and no source file ({', '.join(SUFFIXES)})")
    if not os.path.exists(path):
        raise UsageError(f"{path}: no such file or folder")
    return [path]


def _walk(top: str, output: str, warn: Callable[[str], None]) -> Iterator[str]:
    def refuse(error: OSError) -> None:
        raise UsageError(f"cannot read the folder {error.filename}: {error.strerror}") from error

    for folder, folders, files in os.walk(top, onerror=refuse):
        visible = (name for name in folders if not name.startswith("."))
        folders[:] = sorted(
            name for name in visible if os.path.realpath(os.path.join(folder, name)) != output
        )
        for path in filter(os.path.islink, (os.path.join(folder, name) for name in folders)):
            # The walk does not come to a folder that is hidden, or behind `..`.
            way = Path(os.path.relpath(os.path.realpath(path), os.path.realpath(top)))
            if any(part.startswith(".") for part in way.parts):
                warn(f"{path} is a link to a folder, and is skipped; name it to have it analyzed")
        for name in sorted(files):
            if name.lower() != manifest.NAME and get_close_matches(
                name.lower(), [manifest.NAME], cutoff=0.84
            ):
                warn(
                    f"{os.path.join(folder, name)} is skipped: a folder's manifest is called {manifest.NAME}"
                )
            if name.lower() == manifest.NAME or (
                name.lower().endswith(SUFFIXES) and not name.startswith(".")
            ):
                yield os.path.join(folder, name).removeprefix(os.curdir + os.sep)
