"""A smaller formula that follows from a larger one, by leaving out how some of its values came about."""

from amc_ir.domains import integers
from amc_ir.domains.integers import Int
from amc_ir.domains.terms.formulas import Columns, FlatTerm, Formula
from amc_ir.domains.terms.shared import Unknown


def with_cuts(formula: Formula) -> Formula:
    """An integer that is all that the rest sees of some inputs becomes a variable, as a checksum's sum does.

    The conditions then hold for more values. So only that they cannot hold says anything of the original.
    """
    operations, root = list(formula.operations), len(formula.operations)
    operands = [
        [place for place in _operands(term) if operations[place].op != "constant"] for term in operations
    ]
    # Users come after their operands, so each dominator is final by the time that its operation is reached.
    dominators = dict.fromkeys(formula.conditions, root)
    for user in reversed(range(root)):
        for operand in operands[user]:
            a, b = dominators.get(operand, user), user
            while a != b:
                a, b = (dominators[a], b) if a < b else (a, dominators[b])
            dominators[operand] = a
    reach: list[int] = []  # the last dominator of anything that goes into an operation
    for place, term in enumerate(operations):
        reach.append(
            max((max(dominators[operand], reach[operand]) for operand in operands[place]), default=0)
        )
        values = integers.unsigned_range(0, term.most, term.sort.bits)
        if term.op in ("add", "mul") and reach[place] <= place and isinstance(values, Int):
            operations[place] = term._replace(op="variable", args=(), data=Unknown(values, None))
    needed = set(formula.conditions)
    for place in reversed(range(root)):
        if place in needed:
            needed.update(_operands(operations[place]))
        else:
            operations[place] = operations[place]._replace(op="constant", args=(), data=0)
    return formula._replace(operations=tuple(operations))


def _operands(term: FlatTerm) -> list[int]:
    return [place for place, _, _ in term.data.atoms] if isinstance(term.data, Columns) else list(term.args)
