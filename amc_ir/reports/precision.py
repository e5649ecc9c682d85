"""Says where precision went, and what would bring it back."""

from typing import assert_never

from amc_ir.cfg.timing import is_dispatching
from amc_ir.counts.tally import Tally
from amc_ir.options import Options
from amc_ir.reports.report import Imprecision, Site
from amc_ir.semantics.verdict import Cause, Loss


def explain(tally: Tally, options: Options) -> tuple[Imprecision, ...]:
    """The trials' losses, most frequent first."""
    losses = tally.losses
    ranked = sorted(losses, key=lambda x: (-losses[x], x.at or (), x.cause.value, x.name))
    return tuple(imprecision(loss, tally, options) for loss in ranked)


def imprecision(loss: Loss, tally: Tally, options: Options) -> Imprecision:
    site, share = Site(*loss.at) if loss.at else None, tally.losses[loss] / tally.trials
    return Imprecision(loss.cause.value, site, share, *_describe(loss, options))


def _describe(loss: Loss, options: Options) -> tuple[str, str]:
    """What happened, and the remedy."""
    name = loss.name
    # A flag is offered only once a trial run has shown it to help: see loose.py.
    shorter_loop, shallower = "Bound its rounds in the program.", "Bound its depth in the program."
    fewer = "Name a shorter period as the tick, so that fewer interrupts arrive in each."
    match loss.cause:
        case Cause.PLACEMENTS:
            return "The interrupts of a tick could strike in too many ways, so some were merged.", fewer
        case Cause.LOOP | Cause.LOOP_DRAWS if is_dispatching(name):
            return "The number of interrupts that had yet to strike was not known exactly.", fewer
        case Cause.LOOP:
            return f"A loop in {name} was not unrolled to its end, so its rounds were merged.", shorter_loop
        case Cause.LOOP_DRAWS:
            return (
                f"A loop in {name} was not unrolled to its end, so its later draws took every value.",
                shorter_loop,
            )
        case Cause.RECURSION:
            return f"The recursion in {name} was not followed to its end, so calls were merged.", shallower
        case Cause.RECURSION_DRAWS:
            return (
                f"The recursion in {name} was not followed to its end, so deeper draws took every value.",
                shallower,
            )
        case Cause.OUTSIDE_CODE if name.endswith(" assembly"):  # No function has a space in its name.
            return (
                "Inline assembly that declares a write to memory may write all that outside code can reach.",
                "Make the variables that it does not write static, or give the analysis a version in C.",
            )
        case Cause.OUTSIDE_CODE:
            return (
                f"{name} has no body, so it may return anything and write all that it can reach.",
                f"Add the file that defines it, or a model such as --model '{name}=any_int(0,255)'.",
            )
        case Cause.LATE_WRITE:
            return (
                "A device, or a function with no body, may by now have written to a variable it was given.",
                "Add the file that defines the function, or hand it a copy of what it only reads.",
            )
        case Cause.UNKNOWN_POINTER:
            return (
                f"An access in {name} went through a pointer that may point anywhere.",
                "Initialise the pointer, or add the code that sets it.",
            )
        case Cause.INTERRUPT:
            return (
                f"{name} may interrupt any number of times, which the lower bounds leave out.",
                f"Give it a rate, such as --interrupt '{name}=poisson(0.5)'. "
                f"If it cannot run in this analysis, give --interrupt {name}=0.",
            )
        case Cause.BUDGET:
            return (
                f"The analysis used up its {options.steps:,} steps, so no outcome was ruled out.",
                "Analyze a shorter run, or give its costliest function a --model.",
            )
        case _:
            assert_never(loss.cause)
