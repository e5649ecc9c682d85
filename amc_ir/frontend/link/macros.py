"""Whether the values of `--sweep` reach the program. Only the preprocessor can tell."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import TypeAlias

from amc_ir.errors import CompileError, UsageError
from amc_ir.frontend.build import Build
from amc_ir.frontend.compdb.database import configure
from amc_ir.frontend.compile.clang import Preprocessed, preprocess
from amc_ir.frontend.compile.files import read_text
from amc_ir.frontend.compile.subprocesses import map_in_threads
from amc_ir.frontend.link.units import check_files
from amc_ir.frontend.names import RESERVED, suggestion

Builder: TypeAlias = Callable[[Mapping[str, str]], Build]

# In place of a value, it shows in the text, and in a condition it draws a warning.
_TRACER = f"{RESERVED}swept"
_FLAGS = ("-P", "-Wundef", "-Wmacro-redefined", "-Wsystem-headers", "-fno-caret-diagnostics")
_REDEFINED = re.compile(r"^([^<].*?:\d+):\d+: \w+: '(.+)' macro redefined.*\n(.*)", re.MULTILINE)


def check_macros(points: Sequence[Mapping[str, str]], build_at: Builder) -> None:
    """Otherwise each point would be the same program, and a limit would seem to hold for every value."""
    build = build_at(points[0])
    check_files(build.files)
    if not any(map(_has_macros, build.files)):
        raise UsageError(
            f"--sweep needs C source (.c), and {build.files[0]} is past the preprocessor, where -D acts"
        )
    for name in points[0]:
        _check(name, points, partial(_preprocessed, build_at))


def _check(
    name: str, points: Sequence[Mapping[str, str]], run: Callable[[Mapping[str, str]], list[Preprocessed]]
) -> None:
    values = dict.fromkeys(point[name] for point in points)
    seen: list[Preprocessed] = []
    # Another macro may decide whether this one is used.
    for point in (point for point in points if point[name] == points[0][name]):
        traced = run({**point, name: _TRACER})
        for at, redefined, previous in chain(*(_REDEFINED.findall(each.diagnostics) for each in traced)):
            if redefined == name and previous.startswith("<command line>"):
                raise _overridden(name, at)
        # A file that fails may have stopped short of the macro. Its points will say why.
        if any(each.failed or _TRACER in each.text + each.diagnostics for each in traced):
            return
        # Pasting can test a value and leave no trace of it.
        if any(_texts(run({**point, name: value})) != _texts(traced) for value in values):
            return
        seen = seen or traced
    raise _unused(name, dict.fromkeys(source for each in seen for source in each.sources))


def _has_macros(file: str) -> bool:
    return file.lower().endswith(".c")


def _preprocessed(build_at: Builder, point: Mapping[str, str]) -> list[Preprocessed]:
    build = build_at(point)
    return map_in_threads(
        lambda file: preprocess(configure(build, file).build, file, _FLAGS), filter(_has_macros, build.files)
    )


def _texts(files: Sequence[Preprocessed]) -> list[tuple[bool, str]]:
    return [(each.failed, each.text) for each in files]


def _overridden(name: str, at: str) -> UsageError:
    return UsageError(
        f"--sweep {name}: {at} defines {name} itself, so -D has no effect there; "
        f"wrap that definition in #ifndef {name} and #endif"
    )


def _unused(name: str, sources: Mapping[str, None]) -> UsageError:
    words: set[str] = set()
    for at, line in (pair for source in sources for pair in _lines(source)):
        if re.match(rf"\s*#\s*undef\s+{re.escape(name)}(?![\w$])", line):
            return UsageError(
                f"--sweep {name}: {at} undefines {name} before any use, so -D has no effect; "
                f"remove that line, and wrap the definition in #ifndef {name} and #endif"
            )
        words.update(re.findall(r"[\w$]+", line))
    hint = (
        "; #ifdef finds it defined at every point, whereas #if tests its value"
        if name in words
        else suggestion(name, {word for word in words if word.isupper()})
    )
    return UsageError(f"--sweep {name}: the program never uses the value of this macro{hint}")


def _lines(source: str) -> Iterator[tuple[str, str]]:
    try:
        text = read_text(source)
    except CompileError:  # These only serve a hint.
        return
    yield from ((f"{source}:{number}", line) for number, line in enumerate(text.split("\n"), 1))
