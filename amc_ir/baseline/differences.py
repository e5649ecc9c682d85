"""The options in which two results differ. Two ways to write the same thing are no difference."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from textwrap import shorten
from typing import Any

from amc_ir.baseline.results import ProgramResult
from amc_ir.errors import UsageError
from amc_ir.options import Options, converted
from amc_ir.reports.comparison import OptionChange

MAX_VALUE_LENGTH = 200

# With another value of one of these, the bounds are on something else.
_QUANTITY = (
    "adversary", "horizon", "models", "defines", "cap", "entry", "target", "clang_args", "interrupts",
    "ticks", "masks", "unmasks", "devices", "malloc_may_fail",
)  # fmt: skip
# These change how close the bounds come, or where the compiler and the headers are from.
_OTHERS = (
    "method", "ratio", "budget", "trials", "margin", "confidence", "bound", "seed", "unroll", "steps",
    "refine", "effort", "time_limit", "stop_early", "reach", "tick_length", "include_dirs", "clang",
    "compile_commands",
)  # fmt: skip
_FLAGS = {
    "defines": "-D", "include_dirs": "-I", "clang_args": "what follows --", "refine": "refinement",
    "models": "--model", "interrupts": "--interrupt", "ticks": "--tick", "masks": "--mask",
    "unmasks": "--unmask", "devices": "--device",
}  # fmt: skip
_UNREADABLE = "a value that this version does not know"


def settings(result: ProgramResult) -> dict[str, str]:
    """The options that are known and that matter, each in one spelling."""
    values: dict[str, Any] = {}
    unreadable = {}
    for name in (*_QUANTITY, *_OTHERS):
        try:
            values |= converted({name: result.options.get(name)})
        except (UsageError, ValueError, ArithmeticError, RecursionError):
            unreadable[name] = _UNREADABLE
    options = Options(files=(), **values)
    if isinstance(options.horizon, str) and options.tick_length:
        with suppress(ArithmeticError):
            options = replace(options, horizon=options.horizon_ticks)
    if not options.margin:
        options = replace(options, trials=options.trial_count)
    known = (name for name in (*_QUANTITY, *_OTHERS) if result.complete or name in result.options)
    given = asdict(options)
    return {name: _spelling(name, given[name]) for name in known} | unreadable


def macros(result: ProgramResult) -> dict[str, str]:
    """As a compiler has them: the last definition holds, and a bare name is 1."""
    defines = result.options.get("defines")
    texts = [each for each in defines if isinstance(each, str)] if isinstance(defines, list | tuple) else []
    return _definitions(texts) | dict(result.point)


def _definitions(defines: list[str]) -> dict[str, str]:
    return {name: value if sign else "1" for name, sign, value in (each.partition("=") for each in defines)}


def _spelling(name: str, value: object) -> str:
    match name, value:
        case _, None | ():
            return "none"
        case _, bool():
            return "on" if value else "off"
        case "defines", tuple(defines):
            return _spelling("", _definitions(list(defines)))
        case _, dict(pairs):
            return " ".join(f"{key}={each}" for key, each in sorted(pairs.items())) or "none"
        # Only the last part of a path stays the same when a checkout moves.
        case "clang" | "compile_commands", str(path):
            return os.path.basename(os.path.normpath(path).removesuffix("/compile_commands.json"))
        case "include_dirs", tuple(folders):
            return " ".join(os.path.basename(os.path.normpath(folder)) for folder in folders)
        case "clang_args", tuple(arguments):
            return " ".join(arguments)
        case _, tuple(items):
            return " ".join(sorted({"".join(item.split()) for item in items}))
    return str(value)


def differences(before: Mapping[str, str], after: Mapping[str, str]) -> tuple[OptionChange, ...]:
    """Between two `settings`."""
    return tuple(
        OptionChange(name, before[name], after[name], name in _QUANTITY)
        for name in (*_QUANTITY, *_OTHERS)
        if name in before and name in after and before[name] != after[name]
    )


def warnings(changes: tuple[OptionChange, ...]) -> Iterator[str]:
    def words(change: OptionChange) -> str:
        flag = _FLAGS.get(change.option, f"--{change.option.replace('_', '-')}")
        before, after = (shorten(text, MAX_VALUE_LENGTH) for text in (change.before, change.after))
        return f"{flag} was {before}, and is {after}"

    if texts := [words(change) for change in changes if change.quantity]:
        yield (
            "the baseline bounds another quantity, so a change may come from the options and not from the "
            f"program: {'; '.join(texts)}"
        )
    if texts := [words(change) for change in changes if not change.quantity]:
        yield f"the baseline was made with other options: {'; '.join(texts)}"
