"""Warnings on functions that no run enters, although they may run and change what the program reads."""

import re
from collections.abc import Callable, Iterator, Sequence, Set

import networkx as nx

from amc_ir.cfg.llvm.inventory import Inventory
from amc_ir.frontend.handlers.declared import is_named_reset, vector_tables
from amc_ir.frontend.names import source_name

MAX_NAMES = 5

# CMSIS's start-up code calls the first, and IAR's the second.
_EARLY = ("SystemInit", "__low_level_init")
_AVR_START_UP = re.compile(r"\.init\d")


def uncalled_warnings(functions: Sequence[str]) -> Iterator[str]:
    if functions:
        yield (
            "the bounds leave out functions that write what the program reads, and that only hardware or "
            f"code that was not given could call: {_listed(functions)}; if one may run, give its caller or "
            "--interrupt NAME, and otherwise --interrupt NAME=0"
        )


def start_up_warnings(
    inventory: Inventory, analyzed: Set[str], counts: Callable[[str], bool]
) -> Iterator[str]:
    """Such code is often beyond the analysis, so only its text is searched."""
    left_out = [name for name in inventory.defined if name not in analyzed and counts(name)]
    # Any other entry of a vector table is a handler.
    vectors = {symbol for table in vector_tables(inventory) for symbol in inventory.named_by(table)}
    if not (roots := [name for name in left_out if name in vectors or _runs_first(inventory, name)]):
        return
    used, calls = inventory.used_by(analyzed), nx.restricted_view(inventory.calls, ["main"], [])
    for root in roots:
        code = filter(counts, (root, *nx.descendants(calls, root)))
        written = set[str]().union(*map(inventory.may_write, code))
        if variables := sorted(written & used & inventory.variables):
            name = source_name(root)
            yield (
                f"{name} runs before main and may write {_listed(variables)}, which the bounds leave out; "
                f"do that at the start of main, or give --interrupt {name}=0 if it changes nothing"
            )


def _runs_first(inventory: Inventory, function: str) -> bool:
    if function in _EARLY or _AVR_START_UP.fullmatch(inventory.section(function)):
        return True
    return is_named_reset(function) and function.lower() != "reset"


def _listed(symbols: Sequence[str]) -> str:
    more = f" and {len(symbols) - MAX_NAMES} more" if len(symbols) > MAX_NAMES else ""
    return ", ".join(map(source_name, symbols[:MAX_NAMES])) + more
