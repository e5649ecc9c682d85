"""Variables of which only the low bits matter, as in a debounce: `history = history << 1 | pin`."""

from collections import defaultdict
from collections.abc import Iterator

from amc_ir.rare.ticks.flow import BitOperation, Carrier, IntegerFlow, bits_of, is_integer
from amc_ir.rare.ticks.reductions import Truncation

_ALL = 1 << 10


def truncations(flow: IntegerFlow) -> Iterator[Truncation]:
    uses: defaultdict[Carrier, list[tuple[Carrier, int, int]]] = defaultdict(list)
    copies = (BitOperation(target, source, 0, _ALL) for source, target in flow.copies.edges)
    for dest, operand, shift, most in *flow.bit_operations, *copies:
        uses[dest].append((operand, shift, most))
    whole: set[Carrier] = {*flow.examined, *(each.operand for each in flow.residues if not each.is_mask)}
    whole.update(operand for a in flow.additions for operand in (a.left, a.right))
    whole.update(operand for c in flow.comparisons for operand in (c.left, c.right))
    needed = dict.fromkeys(whole, _ALL)
    for carrier in (work := list(whole)):
        for operand, shift, most in uses[carrier]:
            if (bits := min(needed[carrier] - shift, most)) > needed.get(operand, 0):
                needed[operand] = bits
                work.append(operand)
    for variable in flow.variables.all:
        if is_integer(variable) and 0 < needed.get(variable, 0) < bits_of(variable):
            yield Truncation([variable], None, needed[variable])
