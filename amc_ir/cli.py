"""The `amc-ir` command: arguments in, report out."""

import atexit
import gc
import os
import traceback
from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum
from functools import partial
from pathlib import Path
from typing import Any, Literal, TypeVar

import click
from click.core import ParameterSource

from amc_ir import __version__, api, memory
from amc_ir.errors import AmcError, UsageError, describe
from amc_ir.host import check_platform
from amc_ir.kinds import ADVERSARIES, ENGINE_OPTIONS, METHODS
from amc_ir.options import DEFAULT_TRIALS, Options, seconds, whole_number
from amc_ir.parallel.signals import StopRequest
from amc_ir.reports.destination import Destination
from amc_ir.reports.formats import FORMATS, Format, render, render_sweep
from amc_ir.reports.terminal import printable, progress_bar, reserve_standard_descriptors, say, write_error
from amc_ir.statistics.bounds import BOUNDS, MAX_TRIALS
from amc_ir.stop import blocking, dismiss

F = TypeVar("F", bound=Callable[..., Any])

DEFAULTS = Options(files=())
DEFAULT_TIMEOUT = "1h"

_SUFFIXES = {".json": "json", ".html": "html", ".htm": "html", ".md": "markdown"}


class Status(IntEnum):
    DONE = 0
    NOT_SHOWN = 1
    ERROR = 2
    INTERRUPTED = 130


class _CompilingCommand(click.Command):
    """What follows `--` goes to clang, where click would take it for more files."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        split = args.index("--") if "--" in args else len(args)
        rest = super().parse_args(ctx, args[:split])
        ctx.params["clang_args"] = args[split + 1 :]
        return rest

    def collect_usage_pieces(self, ctx: click.Context) -> list[str]:
        return ["PATH... --output DIR" if self.name == "batch" else "FILE...", "[OPTIONS]", "[-- CLANG_ARGS]"]


_output_option = click.option(
    "-o", "--output", metavar="FILE", help="Write to FILE in place of standard output."
)
_adversary_option = click.option(
    "--adversary",
    metavar=f"[{'|'.join(ADVERSARIES)}]",
    help="Which draws an input may depend on: all, the earlier ones, or none.  [default: all]",
)


def _program_options(command: Callable[..., Status]) -> Callable[..., Status]:
    """The options that say what the program is, and how far a pass follows it."""
    options = (
        click.argument("files", nargs=-1),
        click.option("-I", "include_dirs", metavar="DIR", multiple=True, help="Look for headers in DIR."),
        click.option("-D", "defines", metavar="NAME[=V]", multiple=True, help="Define a macro."),
        click.option("--target", metavar="TRIPLE", help="The machine to compile for, such as x86-linux-gnu."),
        click.option("--clang", metavar="PATH", help="A clang to use in place of the bundled one."),
        click.option(
            "--compile-commands",
            metavar="PATH",
            help="Take each file's flags from this compile_commands.json.",
        ),
        click.option("--entry", metavar="NAME", help="The function where runs start.  [default: main]"),
        click.option(
            "--model",
            "models",
            metavar="NAME=CALL",
            multiple=True,
            help="Each call of NAME is this draw or input, as in 'read_adc=uniform_int(0,1023)'.",
        ),
        click.option("--reach", metavar="NAME", multiple=True, help="A call of NAME is an outcome."),
        click.option(
            "--interrupt",
            "interrupts",
            metavar="NAME[=RATE]",
            multiple=True,
            help="NAME is an interrupt handler. It may run at any time, or arrives so often in each tick: "
            "bernoulli(p), poisson(mean), any_int(lo,hi) or a number. 0 is never.",
        ),
        click.option("--tick", "ticks", metavar="NAME", multiple=True, help="Each call of NAME ends a tick."),
        click.option(
            "--horizon", metavar="N", help="A run ends with its Nth tick, or after a time such as 1h or 1y."
        ),
        click.option("--tick-length", metavar="TIME", help="How long a tick lasts, such as 10ms."),
        click.option(
            "--mask", "masks", metavar="NAME", multiple=True, help="A call of NAME disables interrupts."
        ),
        click.option(
            "--unmask", "unmasks", metavar="NAME", multiple=True, help="A call of NAME enables interrupts."
        ),
        click.option(
            "--device",
            "devices",
            metavar="PLACE=CALL",
            multiple=True,
            help="Each volatile read of this address or variable is this draw or input, as in "
            "'0x4001244c=uniform_int(0,4095)'.",
        ),
        click.option(
            "--malloc-may-fail", is_flag=True, default=None, help="Any allocation may return a null pointer."
        ),
        click.option(
            "--unroll",
            metavar="N",
            help="Most rounds of any one loop to unroll.  [default: decided as it runs]",
        ),
        click.option("--steps", metavar="N", help=f"Most steps of one trial.  [default: {DEFAULTS.steps}]"),
    )
    for option in reversed(options):
        command = option(command)
    return command


def _trial_options(command: Callable[..., Status]) -> Callable[..., Status]:
    """The options that say how one trial is run."""
    options = (
        click.option("--seed", metavar="N", help=f"Same seed, same counts.  [default: {DEFAULTS.seed}]"),
        click.option("--no-refine", "refine", flag_value=False, default=None, help="The forward pass alone."),
        click.option(
            "--effort",
            metavar="N",
            help=f"Refinement may cost about N forward passes a trial.  [default: {DEFAULTS.effort}]",
        ),
    )
    for option in reversed(options):
        command = option(command)
    return command


def _run_options(command: Callable[..., Status]) -> Callable[..., Status]:
    """The options that say how many trials are run, where, and what they are to show."""
    options = (
        _adversary_option,
        click.option(
            "--method",
            metavar=f"[{'|'.join(METHODS)}]",
            help="Plain trials, or partitions of the draws for small probabilities.  [default: sample]",
        ),
        click.option(
            "--ratio",
            metavar="R",
            help=f"With --method rare: stop when upper <= R * lower.  [default: {DEFAULTS.ratio}]",
        ),
        click.option(
            "--budget",
            metavar="N",
            help=f"With --method rare: most steps in all.  [default: {DEFAULTS.budget}]",
        ),
        click.option("--trials", metavar="N", help=f"The number of trials.  [default: {DEFAULT_TRIALS}]"),
        click.option("--margin", metavar="T", help="Run as many trials as a margin of T needs."),
        click.option("--confidence", metavar="C", help=f"Of each bound.  [default: {DEFAULTS.confidence}]"),
        click.option(
            "--bound", metavar=f"[{'|'.join(BOUNDS)}]", help=f"The statistics.  [default: {DEFAULTS.bound}]"
        ),
        click.option(
            "--engine",
            metavar=f"[{'|'.join(ENGINE_OPTIONS)}]",
            help="Compile the trials, or interpret them.  [default: auto]",
        ),
        click.option("--jobs", metavar="N", help="Most worker processes.  [default: all cores]"),
        click.option("--scheduler", metavar="ADDRESS", help="Run the trials on this Dask cluster."),
        click.option(
            "--time-limit",
            metavar="TIME",
            help="Stop after so many seconds, or 2m or 1h, with bounds from the trials done.",
        ),
        click.option(
            "--max",
            metavar="NAME=P",
            multiple=True,
            help="Exit 1 unless NAME's upper bound is at most P. A measure is limited as in "
            "'mean(delay)=4' or 'p99(delay)=60'.",
        ),
        click.option(
            "--cap", metavar="NAME=V", multiple=True, help="Values of the measure NAME above V count as V."
        ),
        click.option(
            "--quantiles",
            metavar="LEVELS",
            help=f"The quantiles of each measure.  [default: {','.join(map(str, DEFAULTS.quantiles))}]",
        ),
        click.option(
            "--sweep",
            metavar="MACRO=VALUES",
            multiple=True,
            help="One analysis for each value of -D MACRO, as in SIZE=1,2,4 or SIZE=1..8. "
            "Repeat it for a grid.",
        ),
        click.option(
            "--sensitivity",
            is_flag=True,
            default=None,
            help="Estimate how each outcome's probability changes with each parameter of a draw.",
        ),
        click.option(
            "--baseline",
            metavar="REPORT.json",
            help="Compare with an earlier report. Exit 1 if a lower bound is now above the old upper one, "
            "or a proof is lost.",
        ),
        click.option(
            "--strict",
            is_flag=True,
            default=None,
            help="No --max is shown while a run-time error is possible, or a warning stands.",
        ),
        click.option(
            "--stop-early", is_flag=True, default=None, help="Stop as soon as each --max is settled."
        ),
    )
    for option in reversed(options):
        command = option(command)
    return command


def _printing_option(*names: str, text: Callable[[click.Context], str], help: str) -> Callable[[F], F]:
    """Click's own would answer a closed standard output with a silent status 1."""

    def callback(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
        if wanted and not ctx.resilient_parsing:
            Destination(None).write(text(ctx).rstrip("\n") + "\n")
            ctx.exit()

    return click.option(*names, is_flag=True, is_eager=True, expose_value=False, callback=callback, help=help)


def _help_option(command: F) -> F:
    help = "Show this message and exit."
    return _printing_option("-h", "--help", text=click.Context.get_help, help=help)(command)


def _schema(_: click.Context) -> str:
    from amc_ir.reports.schema import FILE

    return FILE.read_text(encoding="utf-8")


@click.group(context_settings={"help_option_names": [], "max_content_width": 110})
@_printing_option("--version", text=lambda _: f"amc-ir {__version__}", help="Show the version and exit.")
@_printing_option(
    "--include-dir", text=lambda _: str(api.include_dir()), help="Print the folder of amc.h and exit."
)
@_printing_option("--json-schema", text=_schema, help="Print the schema of the JSON reports and exit.")
@_help_option
def amc_ir() -> None:
    """Sound bounds on the probability that a C program fails, whatever its inputs."""


@amc_ir.command(cls=_CompilingCommand)
@_program_options
@_run_options
@_trial_options
@click.option("--witnesses", metavar="DIR", help="Write DIR/NAME.c, which replays a run that reaches NAME.")
@click.option("--format", type=click.Choice(FORMATS, case_sensitive=False), default="text", show_default=True)
@_output_option
@_help_option
@click.pass_obj
def analyze(stop: StopRequest, /, format: Format, output: str | None, **given: Any) -> Status:
    """Bound the probability of each outcome of a program.

    The files (.c, .i, .ll, .bc) are linked into one program. The exit status is 0 when done, 1 if
    a --max was not shown or something is worse than in the --baseline (in a sweep, at any point), 2
    after an error, and 130 if interrupted.
    """
    destination = Destination(output, given["files"])
    if not destination.replaces(given["baseline"]):
        stop.on_first_signal(destination.remove_earlier)
    elif format != "json":
        raise UsageError(
            f"cannot write {format} to {output}: it is the baseline; add --format json to renew it"
        )
    options = Options.checked(**given)
    meant = _SUFFIXES.get(Path(output or "").suffix.lower())
    if meant and click.get_current_context().get_parameter_source("format") is ParameterSource.DEFAULT:
        _warn([f"{output} gets plain text; add --format {meant} for that format"])
    if options.sweep:
        return _sweep(options, format, destination, stop)
    try:
        with progress_bar("steps" if options.method == "rare" else "trials") as progress:
            report = api.run(options, progress, _note)
    except api.Interrupted as interruption:
        report = interruption.report
    destination = _sparing_baseline(destination, options, stop)
    _deliver(destination, render(report, format), report.warnings)
    if report.stopped == "interrupt":
        raise click.Abort
    if output and report.is_worse:
        _note(f"the result is worse than the baseline; {output} says in what")
    return Status.DONE if report.passed else Status.NOT_SHOWN


def _sweep(options: Options, format: Format, destination: Destination, stop: StopRequest) -> Status:
    from amc_ir.batch.sweep import run
    from amc_ir.reports import sweep_text

    with progress_bar("points") as progress:
        sweep = run(options, progress, stop, with_notes=True)
    destination = _sparing_baseline(destination, options, stop)
    _deliver(destination, render_sweep(sweep, format), sweep_text.warnings(sweep))
    if sweep.interrupted:
        raise click.Abort
    for error in sweep_text.errors(sweep):
        say("error", error)
    if sweep.failures:
        return Status.ERROR
    return Status.DONE if sweep.passed else Status.NOT_SHOWN


@amc_ir.command(cls=_CompilingCommand)
@_program_options
@_run_options
@_trial_options
@click.option(
    "--timeout",
    default=DEFAULT_TIMEOUT,
    show_default=True,
    metavar="TIME",
    help="Give up on a program after this long, beyond its time limit.",
)
@click.option("-o", "--output", metavar="DIR", required=True, help="The folder for the reports.")
@_help_option
@click.pass_obj
def batch(stop: StopRequest, /, files: tuple[str, ...], output: str, timeout: str, **given: Any) -> Status:
    """Analyze many programs, and write reports for people and for CI.

    A path is a source file, a folder of them, or a TOML manifest. Run again, the command skips what
    is finished and unchanged. The exit status is 2 if a program could not be analyzed, else 1 if a
    limit was not shown or a program is worse than in the --baseline.
    """
    from amc_ir.batch.run import run
    from amc_ir.reports import summary

    with progress_bar("programs") as progress:
        result = run(
            files,
            output,
            given,
            timeout=seconds("--timeout", timeout),
            warn=lambda text: _warn([text]),
            progress=progress,
            stop=stop,
        )
    dismiss()
    try:
        with blocking():
            Destination(None).write(summary.render(result))
    finally:
        for entry in result.entries:
            if entry.report:
                _warn(f"{entry.name}: {warning}" for warning in entry.report.warnings)
            elif not result.interrupted:
                say("error", f"{entry.name}: {entry.result}")
    if result.interrupted:
        raise click.Abort
    if result.standings["error"]:
        return Status.ERROR
    return Status.NOT_SHOWN if result.standings["not shown"] or result.standings["worse"] else Status.DONE


@amc_ir.command(cls=_CompilingCommand)
@_program_options
@_adversary_option
@click.option("--invariants", is_flag=True, help="Show what holds at each block, for all draws and inputs.")
@click.option(
    "--format", type=click.Choice(["text", "dot"], case_sensitive=False), default="text", show_default=True
)
@_output_option
@_help_option
@click.pass_obj
def cfg(
    stop: StopRequest, /, format: Literal["text", "dot"], invariants: bool, output: str | None, **given: Any
) -> Status:
    """Print the control-flow graphs of a program."""
    destination = _destination(output, given["files"], stop)
    options = Options.checked(**given)
    _deliver(destination, *api.render_cfg(options, format, invariants=invariants))
    return Status.DONE


@amc_ir.command(cls=_CompilingCommand)
@_program_options
@click.option("--trial", default="0", metavar="N", help="Its number, from 0.")
@_trial_options
@_output_option
@_help_option
@click.pass_obj
def explain(stop: StopRequest, /, trial: str, output: str | None, **given: Any) -> Status:
    """Show one trial: its draws, its invariants, and the inputs left after each pass."""
    destination = _destination(output, given["files"], stop)
    options = Options.checked(**given)
    _deliver(destination, *api.explain(options, whole_number("--trial", trial, 0, MAX_TRIALS)))
    return Status.DONE


def _destination(output: str | None, files: Sequence[str], stop: StopRequest) -> Destination:
    destination = Destination(output, files)
    stop.on_first_signal(destination.remove_earlier)
    return destination


def _sparing_baseline(destination: Destination, options: Options, stop: StopRequest) -> Destination:
    if not (stop.heard and destination.replaces(options.baseline)):
        return destination
    _warn([f"{options.baseline} is the baseline, so this unfinished report goes to standard output"])
    return Destination(None)


def _deliver(destination: Destination, text: str, warnings: Iterable[str]) -> None:
    with blocking():  # A reader may keep either waiting.
        try:
            destination.write(text)
        finally:
            _warn(warnings)


def _note(text: str) -> None:
    with blocking():
        say("note", printable(text))


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say("warning", warning)


def _tune_process() -> None:
    """For a process that is the command's own. Much of a short run is imports, whose objects all stay."""
    reserve_standard_descriptors()
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)  # spares the last collection
    # Trials use no linear algebra worth a thread, and OpenBLAS's spin for a while after they start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and turn every way in which it can end into an exit status."""
    try:
        check_platform()
        if arguments is None:
            _tune_process()
            if memory.cap():
                from amc_ir.supervisor import supervise

                return supervise(partial(_run, None))
        return _run(arguments)
    except KeyboardInterrupt:
        return _report(click.Abort())
    except Exception as error:
        return _report(error)


def _run(arguments: Sequence[str] | None) -> int:
    stop = StopRequest()
    with stop.listening(until_exit=arguments is None), memory.checking_imports():
        try:
            status = int(amc_ir.main(arguments, prog_name="amc-ir", standalone_mode=False, obj=stop))
        except Exception as error:
            if not stop.heard:
                return _report(error)
            # Any other is how some library answered the interrupt.
            if isinstance(error, AmcError):
                _report(error)
        return _report(click.Abort()) if stop.heard else status


def _report(error: Exception) -> Status:
    if isinstance(error, click.Abort):
        write_error("amc-ir: interrupted\n")
        return Status.INTERRUPTED
    if isinstance(error, click.exceptions.NoArgsIsHelpError):
        write_error(f"{error.format_message()}\n")
    elif isinstance(error, click.ClickException):
        say("error", f"{error.format_message()} (see --help)")
    else:
        if os.environ.get("AMC_IR_TRACEBACK") and not isinstance(error, AmcError):
            write_error("".join(traceback.format_exception(error)))
        say("error", describe(error))
    return Status.ERROR
