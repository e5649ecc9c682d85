"""A witness in the user's terms, and as a C file that repeats its run."""

import hashlib
import math
import re
import sys
import textwrap
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

from amc_ir.errors import UsageError
from amc_ir.frontend.models.effects import masks
from amc_ir.options import Options
from amc_ir.refinement import witness as analysis
from amc_ir.refinement.strikes import Strike
from amc_ir.refinement.witness import WitnessEntry
from amc_ir.reports import strikes
from amc_ir.reports.destination import Destination
from amc_ir.reports.report import Site, Witness, WitnessStep

# A report lists the end of a longer run. The replay file has all of it.
MAX_STEPS = 1000
_MAX_NAMED = 5
_BYTES = "amc_any_bytes"
_WRAPPER = textwrap.TextWrapper(100, "  ", "    ", break_long_words=False, break_on_hyphens=False)

_PRELUDE = """\
/* The draws and inputs of one run, from trial {trial}. Build it together with the program:
 *
 *     clang -I "$(amc-ir --include-dir)" PROGRAM.c THIS_FILE.c -lm
 *
 * Each function gives its values in turn. The process ends when one is asked for more.{caveats}
 */
#pragma GCC diagnostic ignored "-Wpragmas"
#pragma GCC diagnostic ignored "-Wunknown-warning-option"
#pragma GCC diagnostic ignored "-Wincompatible-library-redeclaration"
#pragma GCC diagnostic ignored "-Wbuiltin-declaration-mismatch"

int dprintf(int, const char *, ...);
void exit(int), abort(void);

#define AMC_NEXT(...)                                         \\
  static const __typeof__(AMC_FIRST(__VA_ARGS__, 0)) values[] = {{__VA_ARGS__}}; \\
  static unsigned long next;                                  \\
  if (next == sizeof values / sizeof *values) exit(0);        \\
  return values[next++]
#define AMC_FIRST(first, ...) first
"""
_REACHED = 'dprintf(2, "reached %s\\n", {});'
_ASSUME = "(int holds) { if (!holds) exit(0); }"
_FAIL = "(void) { " + _REACHED.format('"assert"') + " abort(); }"
_FIXED = {
    "amc_event": "(const char *name, int holds) { if (holds) " + _REACHED.format("name") + " }",
    "amc_measure": "(const char *name, double x) { (void)name, (void)x; }",
    **dict.fromkeys(("know", "amc_assume", "__VERIFIER_assume"), _ASSUME),
    **dict.fromkeys(("reach_error", "__VERIFIER_error"), _FAIL),
}
# The parameters and the body of each function that reads or sets the interrupt mask, and its result.
_OF_MASK = {
    "amc_interrupts": ("int enabled", "amc_masked = !enabled;", "0"),
    "__set_PRIMASK": ("unsigned word", "amc_masked = word & 1;", "0"),
    "__get_PRIMASK": ("void", "", "amc_masked"),
    "__disable_irq": ("void", "int before = amc_masked; amc_masked = 1; (void)before;", "before"),
    **dict.fromkeys(masks.DISABLING.split(), ("void", "amc_masked = 1;", "0")),
    **dict.fromkeys(masks.ENABLING.split(), ("void", "amc_masked = 0;", "0")),
}


def describe(witness: analysis.WitnessRun) -> Witness:
    steps = (
        WitnessStep(e.kind.replace("unassigned", "input"), e.name, _shown(e), Site(*e.at) if e.at else None)
        for e in witness.entries[-MAX_STEPS:]
    )
    return Witness(
        witness.trial, tuple(steps), max(0, len(witness.entries) - MAX_STEPS), tuple(_caveats(witness))
    )


def _shown(entry: WitnessEntry) -> str:
    if isinstance(entry.value, Strike):
        return strikes.when(entry.value)
    if isinstance(entry.value, bytes):
        return entry.value[:32].hex(" ") + (" ..." if len(entry.value) > 32 else "")
    return repr(entry.value)


def _caveats(witness: analysis.WitnessRun) -> Iterator[str]:
    names = [
        f"{f'the unassigned {e.name}' if e.kind == 'unassigned' else e.name}{f' ({e.at})' if e.at else ''}"
        for e in witness.lacking
    ]
    if names := list(dict.fromkeys(names)):
        more = f" and {len(names) - _MAX_NAMED} more" if len(names) > _MAX_NAMED else ""
        yield f"It rests on values that a replay cannot set: {', '.join(names[:_MAX_NAMED])}{more}."
    if not witness.single:
        yield "Some values are not known exactly, so it stands for several runs. A replay may part from it."
    yield from strikes.caveats(witness)


def write_replays(
    folder: str,
    witnesses: Mapping[str, analysis.WitnessRun],
    stubs: Mapping[str, str],
    options: Options,
) -> None:
    twins = witnesses if sys.platform == "darwin" else ()
    for outcome, witness in witnesses.items():
        destination = Destination(str(Path(folder, file_name(outcome, twins))), options.files, follow=False)
        destination.write(replay(witness, stubs, options))


def prepare_folder(folder: str) -> None:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UsageError(f"--witnesses: cannot make the folder {folder}: {error.strerror}") from error


def file_name(outcome: str, others: Collection[str] = ()) -> str:
    """What a file's name cannot hold is written as in a URL. It differs from `others` by more than case."""
    safe = re.sub(r'^\.|[%/\\:*?"<>|]', lambda found: f"%{ord(found[0]):02X}", outcome)
    has_twin = any(other < outcome and other.casefold() == outcome.casefold() for other in others)
    if len(safe.encode()) > 200 or has_twin:
        digest = hashlib.sha256(outcome.encode()).hexdigest()[:16]
        safe = f"{safe.encode()[:180].decode(errors='ignore')}%{digest}"
    return f"{safe}.c"


def replay(witness: analysis.WitnessRun, stubs: Mapping[str, str], options: Options) -> str:
    tapes: defaultdict[str, list[WitnessEntry]] = defaultdict(list)
    for entry in witness.entries:
        if entry.kind in ("draw", "input") and isinstance(entry.value, bytes) == (entry.name == _BYTES):
            tapes[entry.name].append(entry)
    # The caveats name the user's files, which must not be able to end the comment.
    caveats = "".join("\n * " + re.sub(r"[^ -~]|[*?\\]", "_", caveat) for caveat in _caveats(witness))
    ticks = stubs.keys() & {"amc_tick", *options.ticks}
    counted = {trigger.name for trigger in witness.triggers if trigger.kind == "call"}
    roles = [
        ("AMC_COUNTED;", counted),
        (_REACHED.format("__func__"), options.reach),
        ("amc_masked = 0;", options.unmasks),
        ("amc_masked = 1;", options.masks),
        ("amc_end_tick();", ticks),
    ]
    functions = [
        _function(
            name, type, tapes[name], [code for code, names in roles if name in names], is_tick=name in ticks
        )
        for name, type in sorted(stubs.items())
    ]
    has_mask = witness.triggers or not stubs.keys().isdisjoint([*_OF_MASK, *options.masks, *options.unmasks])
    parts = [_PRELUDE.format(trial=witness.trial, caveats=caveats)]
    parts += ["static int amc_masked;\n"] if has_mask else []
    parts += [strikes.in_c(witness)] if witness.triggers else []
    parts += [_tick_counter(options.horizon_ticks, has_strikes=bool(witness.triggers))] if ticks else []
    return "\n".join([*parts, *functions]) + "\n"


def _tick_counter(horizon: int | None, *, has_strikes: bool) -> str:
    body = ["static unsigned long long ticks;", f"if (++ticks == {horizon}ULL) exit(0);"] if horizon else []
    return _with_body("static void amc_end_tick(void)", body + ["amc_count(AMC_TICK, 0);"] * has_strikes)


def _function(name: str, type: str, tape: Sequence[WitnessEntry], body: list[str], *, is_tick: bool) -> str:
    """`body` has what it does before it gives a value."""
    if name in _FIXED:
        return f"void {name}{_FIXED[name]}"
    if name in _OF_MASK and not tape:
        parameters, effect, result = _OF_MASK[name]
        ending = [] if type == "void" else [f"return {result};"]
        return _with_body(f"{type} {name}({parameters})", [*body, effect, *ending])
    if name == _BYTES:
        data = [str(byte) for entry in tape if isinstance(entry.value, bytes) for byte in entry.value]
        source = _with_body("static int amc_next_byte(void)", [_next(data) if data else "exit(0);"])
        head = f"void {name}(unsigned char *p, __SIZE_TYPE__ n)"
        return f"{source}\n{_with_body(head, [*body, 'while (n--) *p++ = amc_next_byte();'])}"
    if tape:
        body.append(_next([_literal(entry.value) for entry in tape if isinstance(entry.value, int | float)]))
    elif type != "void":
        body.append("return 0;" if type == "void *" or is_tick else "exit(0);")
    return _with_body(f"{type} {name}(void)", body)


def _with_body(head: str, body: Sequence[str]) -> str:
    text = f"{head} {{ {' '.join(body)} }}"
    return text if len(text) <= _WRAPPER.width else f"{head} {{\n{_WRAPPER.fill(' '.join(body))}\n}}"


def _next(literals: Sequence[str]) -> str:
    return f"AMC_NEXT({', '.join(literals)});"


def _literal(value: int | float) -> str:
    if isinstance(value, int):
        return f"{value}LL" if value > -(2**63) else f"({value + 1}LL - 1)"
    if math.isfinite(value):
        return repr(value)
    return '__builtin_nan("")' if math.isnan(value) else f"{'-' * (value < 0)}__builtin_inf()"
