"""`--interrupt`: the handlers that the user names, with their rates, and those that are ruled out."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from amc_ir import notation
from amc_ir.cfg.timing import Rate
from amc_ir.errors import UsageError
from amc_ir.frontend.models.notation import check_length, parse_distribution, shortened
from amc_ir.semantics.poisson import MAX_MEAN

# In one tick. Each arrival is a call of the handler, wherever it may strike.
MAX_ARRIVALS = MAX_MEAN

_OPTION = re.compile(r"\s*+([^\s=]++)\s*+(?:=(.*))?", re.DOTALL)
_RATES = "bernoulli(p), poisson(mean), any_int(lo,hi) or a whole number"


class Requests(NamedTuple):
    """`rates` has those of the `added` that have one."""

    added: tuple[str, ...]
    ruled_out: tuple[str, ...]
    rates: Mapping[str, Rate]


def parse_requests(texts: Iterable[str]) -> Requests:
    given: dict[str, Rate | None] = {}
    for text in texts:
        try:
            check_length(text)
            if not (parts := _OPTION.fullmatch(text)):
                raise ValueError(
                    "write NAME for a handler that may run at any time, NAME=0 for one that never runs, "
                    f"or NAME=RATE for its arrivals in each tick: {_RATES}"
                )
            # The last holds, so that a program of a manifest can overrule its defaults.
            given[parts[1]] = None if parts[2] is None else _rate(parts[2].strip())
        except ValueError as error:
            raise UsageError(f"--interrupt '{shortened(text)}': {error}") from error
    ruled_out = tuple(name for name, rate in given.items() if rate and not any(rate.parameters))
    added = tuple(name for name in given if name not in ruled_out)
    return Requests(added, ruled_out, {name: rate for name in added if (rate := given[name])})


def _rate(text: str) -> Rate:
    if "(" in text:
        match parse_distribution(text, ("bernoulli", "poisson", "any_int")):
            case "bernoulli", parameters:
                rate = Rate("bernoulli", parameters)
            case "poisson", parameters:
                rate = Rate("poisson", parameters)
            case _, parameters:
                rate = Rate("any_int", parameters)
    elif (count := notation.count(text)) is not None:
        rate = Rate("any_int", (int(count) if 0 <= count <= MAX_ARRIVALS else float(count),) * 2)
    elif (mean := notation.proportion(text)) is not None and mean > 0:
        once = f", or bernoulli({text}) for at most one" if mean < 1 else ""
        raise ValueError(f"a fixed number of arrivals is whole; write poisson({mean}) for that mean{once}")
    else:
        raise ValueError(f"the arrivals in each tick are {_RATES}; 0 is never")
    if min(rate.parameters) < 0:
        raise ValueError("a number of arrivals cannot be negative")
    if max(rate.parameters) > MAX_ARRIVALS:
        raise ValueError(
            f"the limit is {MAX_ARRIVALS:,} arrivals in a tick; choose a shorter tick, or give no rate, "
            "which allows for any number"
        )
    return rate


def show_rate(rate: Rate) -> str:
    """As the option takes it."""
    numbers = [repr(parameter).removesuffix(".0") for parameter in rate.parameters]
    is_fixed = rate.distribution == "any_int" and numbers[0] == numbers[1]
    return numbers[0] if is_fixed else f"{rate.distribution}({','.join(numbers)})"
