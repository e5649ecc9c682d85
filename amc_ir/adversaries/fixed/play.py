"""A choice of inputs, as the rows of a report."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import TypeAlias

from amc_ir.adversaries.evidence import Play, PlayRow
from amc_ir.adversaries.fixed import tuning
from amc_ir.adversaries.fixed.places import PLACE, PLACE_BITS
from amc_ir.adversaries.fixed.survey import Execution
from amc_ir.domains import integers
from amc_ir.frontend.names import source_name
from amc_ir.semantics.inputs import SCALAR

# The cells of each execution of an instruction, by its key.
_Site: TypeAlias = dict[int, list[Execution]]


def describe(executions: Iterable[Execution]) -> Play:
    """Equal values in a row are one move."""
    sites: dict[int, _Site] = defaultdict(lambda: defaultdict(list))
    for each in executions:
        if isinstance(each.taken, int | float):
            sites[each.site.key][each.instance.key].append(each)
    groups = [list(_moves(list(site.values()), _moment(site, sites.values()))) for site in sites.values()]
    # Each site has its first rows shown before any has its later ones.
    ranked = sorted((row, site) for site, moves in enumerate(groups) for row in range(len(moves)))
    shown = sorted((site, row) for row, site in ranked[: tuning.MAX_MOVES])
    return Play(tuple(dict.fromkeys(groups[site][row] for site, row in shown)), len(ranked) - len(shown))


def _moment(site: _Site, sites: Iterable[_Site]) -> list[str]:
    """Words that tell the moments of one line apart."""
    own, *firsts = (next(iter(each.values()))[0] for each in (site, *sites))
    line = sorted(
        each.path for each in firsts if each.is_moment and (each.at, each.name) == (own.at, own.name)
    )
    return [f"moment {line.index(own.path) + 1} of the line"] if own.is_moment and len(line) > 1 else []


def _moves(executions: Sequence[Sequence[Execution]], moment: list[str]) -> Iterator[PlayRow]:
    """Of one site. Each execution is a number, or its bytes."""
    rows = [(cells[0], _value(cells)) for cells in executions]
    first = rows[0][0]
    name = source_name(first.name.removesuffix(PLACE))
    if len({value for _, value in rows}) == 1:
        yield PlayRow(first.at, name, "".join(moment), rows[0][1])
        return
    has_callers = len({each.called_at for each, _ in rows}) > 1
    rows.sort(key=lambda row: (row[0].called_at or (), row[0].rounds))
    for (caller, value), group in groupby(rows, key=lambda row: (row[0].called_at, row[1])):
        rounds = [".".join(map(str, each.rounds)) for each, _ in group if each.rounds]
        when = moment + [f"called at {caller}"] * bool(has_callers and caller)
        if rounds:
            when.append(
                f"round {rounds[0]}" if len({*rounds}) == 1 else f"rounds {rounds[0]} to {rounds[-1]}"
            )
        yield PlayRow(first.at, name, ", ".join(when) or "in one call", value)


def _value(cells: Sequence[Execution]) -> str:
    first = cells[0]
    taken, bits = first.taken, first.instance.type.bits
    if first.instance.offset != SCALAR:
        runs = ((byte, len(list(same))) for byte, same in groupby(each.taken for each in cells))
        words = (f"{byte:02x} ({n} times)" if n > 3 else " ".join([f"{byte:02x}"] * n) for byte, n in runs)
        return "bytes " + " ".join(words)
    if first.is_moment:
        return "strikes" if taken else "waits"
    assert isinstance(taken, int | float)
    if first.name.endswith(PLACE):
        share = taken / (1 << PLACE_BITS) if isinstance(taken, int) else taken
        return {0.0: "its lowest", 1.0: "its highest"}.get(share, f"{share:.6g} of the way through its range")
    return str(integers.to_signed(taken, bits) if isinstance(taken, int) and bits > 1 else taken)
