"""Says where the time of a slow run goes, why, and what to do."""

from collections.abc import Mapping

from amc_ir.cfg.timing import is_dispatching
from amc_ir.frontend.names import source_name
from amc_ir.options import Options
from amc_ir.pace import Place, Slowness, Stage
from amc_ir.reports.obstacles import MESSAGES

_STAGES: Mapping[Stage, str] = {
    "reading": "reading the program",
    "pre-analysis": "the pre-analysis",
    "building": "building the native engine's runtime",
    "compiling": "compiling the kernel",
    "optimising": "optimising the kernel",
    "trials": "the trials",
    "refinement": "refinement",
    "partitions": "the partitions of --method rare",
    "decisions": "the decision process",
    "inputs": "the search for the worst inputs",
    "witnesses": "writing down witnesses",
}
_SHORTER = "lower --trials, or set --time-limit"


def notice(slowness: Slowness, options: Options) -> str:
    """One line, for a run that goes on."""
    done = ""
    if slowness.total > 1:
        done = f", {slowness.done:,} of {slowness.total:,} trials done"
    return f"{slowness.seconds:.0f} s so far{done}; most goes to {_account(slowness, options)}"


def no_trial(slowness: Slowness | None, options: Options) -> str:
    sentence = "The time limit came before any trial was done, so only the pre-analysis's proofs stand."
    return f"{sentence} Most of the time went to {_account(slowness, options)}." if slowness else sentence


def _account(slowness: Slowness, options: Options) -> str:
    stage, place = slowness.activity
    where = f", at {place.at}" if place and place.at else ""
    if not place and stage in ("trials", "refinement") and (loop := slowness.longest_loop) and loop.at:
        where = f", most likely at {loop.at}"
    return f"{_STAGES[stage]}{where}: {_cause(stage, place, options)}"


def _cause(stage: Stage, place: Place | None, options: Options) -> str:
    """With its remedy."""
    if place and place.kind == "fallback":
        return (
            f"the kernel leaves trials to the slower interpreter, for {MESSAGES[place.name]}; "
            "set --time-limit, lower --trials, or give that function a --model"
        )
    name = source_name(place.name) if place else "the program"
    match stage:
        case "reading":
            return f"{name} is large; leave out the files that the entry function does not need"
        case "building":
            return "that is done once, if $AMC_IR_CACHE or ~/.cache can be written to"
        case "compiling":
            return f"{name} is large; split its largest functions, or give --engine python"
        case "optimising":
            return f"that is done once, since the trials are long or many; {_SHORTER}"
        case "refinement":
            return "the forward pass leaves outcomes open; lower --effort, or give --no-refine"
        case "partitions":
            return "the draws have many cases; lower --budget, or raise --ratio"
        case "decisions":
            return "the program has many states; lower --budget, or set --time-limit"
        case "inputs":
            return "there are many ways to choose them; lower --effort, or set --time-limit"
        case "witnesses":
            return "the interpreter repeats a long run; leave out --witnesses"
    if not place:
        return f"they run in the kernel, and are long or many; {_SHORTER}"
    return _interpreted(stage, place, options)


def _interpreted(stage: Stage, place: Place, options: Options) -> str:
    name = source_name(place.name)
    if place.kind == "interrupts":
        return (
            "a program with interrupt handlers is interpreted unless each has a rate; "
            "give --interrupt 'NAME=poisson(MEAN)', or NAME=0 to rule one out"
        )
    if stage == "trials" and options.engine == "python":
        return "they are interpreted; leave out --engine python"
    if is_dispatching(place.name):
        return "interrupts may strike there in many ways, and that is interpreted; a shorter tick has fewer"
    if place.kind == "fixpoint":
        return f"{name} is interpreted under a fixpoint; bound the loops around it, or give it a --model"
    subject = f"a loop in {name}" if place.kind == "loop" else name
    remedy = _SHORTER if stage == "trials" else "give it a --model, or lower --unroll"
    return f"{subject} is interpreted; {remedy}"
