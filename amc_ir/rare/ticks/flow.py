"""How the integers of a slice are copied, added and compared, once the first tick has ended."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import networkx as nx

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.operands import edges, read, written
from amc_ir.domains.integers import Span
from amc_ir.rare.slices.survey import Behaviour, CodePlace
from amc_ir.rare.ticks.variables import Field, RegisterVariable, Variables

# A register, or a field. A constant is a register too.
Carrier: TypeAlias = RegisterVariable | Field


class Addition(NamedTuple):
    place: CodePlace
    dest: RegisterVariable
    left: RegisterVariable
    right: RegisterVariable
    subtracts: bool
    nsw: bool


class ComparisonSite(NamedTuple):
    place: CodePlace
    left: RegisterVariable
    right: RegisterVariable
    predicate: str


class Residue(NamedTuple):
    """Only the value modulo `period` matters."""

    dest: RegisterVariable
    operand: RegisterVariable
    period: int
    signed: bool
    is_remainder: bool  # and not only some of its bits
    is_mask: bool


class BitOperation(NamedTuple):
    """The low n bits of `dest` need the low n - `shift` bits of the operand, and at `most` so many."""

    dest: Carrier
    operand: Carrier
    shift: int
    most: int


class Resizing(NamedTuple):
    dest: RegisterVariable
    source: RegisterVariable
    op: str


class IntegerFlow:
    """`copies` has an edge for each way in which a value gets somewhere unchanged, but for its width.

    A carrier is `examined` if it has a use that is not listed here, and `inspected` if it is that or in a bit
    operation other than a mask. It is `made` if it has a source other than a copy or an addition.
    """

    def __init__(self, variables: Variables) -> None:
        self.variables = variables
        self.copies: nx.DiGraph[Carrier] = nx.DiGraph()
        self.additions: list[Addition] = []
        self.comparisons: list[ComparisonSite] = []
        self.residues: list[Residue] = []
        self.resets: list[tuple[CodePlace, RegisterVariable, Field]] = []  # stores of constants
        self.bit_operations: list[BitOperation] = []
        self.resizings: list[Resizing] = []
        self.examined: set[Carrier] = {field for field in variables.fields if not is_integer(field)}
        self.made: set[Carrier] = set(self.examined)
        self._functions, behaviours = variables.program.functions, variables.survey.behaviours
        survey = variables.survey
        for place in variables.late:
            self._read(place, variables.instruction(place), behaviours[place])
        for name, node, _ in sorted(survey.late - behaviours.keys()):
            blocks = self._functions[name].blocks
            for edge in edges(end := blocks[node].terminator):
                if (name, node, edge.target) in survey.late_edges:
                    self._copy(
                        self._locals(name, edge.arguments), self._locals(name, blocks[edge.target].phis)
                    )
            if isinstance(end, ir.Branch):
                self.examined.update(self._locals(name, [end.condition]))
        # A test narrows the operands of its guard, even those of definitions that ran before the first tick.
        defined = {(p[0], reg) for p in variables.late for reg in written(variables.instruction(p))}
        for name, function in self._functions.items():
            for at, guard in function.guards.items():
                for i in guard if (name, *at) in survey.late else ():
                    if (name, i.dest) not in defined:
                        self._unlisted(name, i)
        # Calls that began before the first tick may return after it.
        for name, node, index in sorted(behaviours.keys() - survey.late):
            if (name, node, index + 1) in survey.late:
                self._results(name, variables.instruction((name, node, index)), behaviours[name, node, index])
        masked = {(each.dest, each.operand) for each in self.residues}
        self.inspected = self.examined | {
            each.operand for each in self.bit_operations if each[:2] not in masked
        }

    def span(self, place: CodePlace, operand: RegisterVariable) -> Span:
        return self.variables.survey.behaviours[place].ranges[operand.reg]

    def _locals(self, name: str, regs: Iterable[ir.Reg]) -> list[RegisterVariable]:
        found = [self.variables.local(name, reg) for reg in regs]
        slots = self._functions[name].slots
        self.made.update(
            each for each in found if slots[each.reg].constant is not None or not is_integer(each)
        )
        return found

    def _copy(self, sources: Iterable[Carrier], targets: Iterable[Carrier]) -> None:
        self.copies.add_edges_from(zip(sources, targets, strict=True))

    def _unlisted(self, name: str, i: ir.Instruction) -> None:
        self.examined.update(self._locals(name, read(i)))
        self.made.update(self._locals(name, written(i)))

    def _read(self, place: CodePlace, i: ir.Instruction, behaviour: Behaviour) -> None:
        name, slots = place[0], self._functions[place[0]].slots
        operands, results = self._locals(name, read(i)), self._locals(name, written(i))
        parts = (*behaviour.reads.values(), *behaviour.writes.values())
        fields = [field for part in parts for field in self.variables.fields_in(part)]
        match i:
            case ir.Binary(op="add" | "sub"):
                self.additions.append(
                    Addition(place, results[0], operands[0], operands[1], i.op == "sub", i.nsw)
                )
            case ir.Binary(op="urem" | "srem" | "and") if (
                isinstance(by := slots[i.right].constant, int) and by
            ):
                period = 1 << by.bit_length() if i.op == "and" else by
                self.residues.append(
                    Residue(
                        results[0],
                        operands[0],
                        period,
                        i.op == "srem",
                        i.op != "and" or by == period - 1,
                        i.op == "and",
                    )
                )
                self.made.update(results)
                if i.op == "and":
                    self.bit_operations.append(BitOperation(results[0], operands[0], 0, by.bit_length()))
            case ir.Binary(op="and" | "or" | "xor") if is_integer(results[0]):
                self.bit_operations += (BitOperation(results[0], each, 0, bits_of(each)) for each in operands)
                self.made.update(results)
            case ir.Binary(op="shl", nsw=False) if isinstance(by := slots[i.right].constant, int):
                self.bit_operations.append(BitOperation(results[0], operands[0], by, bits_of(results[0])))
                self.made.update(results)
            case ir.Compare() if is_integer(operands[0]):
                self.comparisons.append(ComparisonSite(place, operands[0], operands[1], i.predicate))
                self.made.update(results)
            case ir.Cast(op="zext" | "sext" | "trunc") if ir.BOOL not in (operands[0].type, results[0].type):
                self.resizings.append(Resizing(results[0], operands[0], i.op))
                self._copy(operands, results)
            case ir.Select():
                self.examined.add(operands[0])
                self._copy(operands[1:], results * 2)
            case ir.Load() if behaviour.is_inside:
                self.examined.update(operands)
                self._copy(fields, results * len(fields))
            case ir.Store() if behaviour.is_inside:
                self.examined.add(operands[0])
                self._copy(operands[1:] * len(fields), fields)
                if slots[i.value].constant is not None:
                    self.resets += ((place, operands[1], field) for field in fields)
            case ir.Call() if not behaviour.is_irregular:
                self.examined.update(self._locals(name, read(replace(i, arguments=()))))
                for callee in sorted(behaviour.callees):
                    self._copy(
                        self._locals(name, i.arguments),
                        self._locals(callee, self._functions[callee].parameters),
                    )
                self._results(name, i, behaviour)
            case _:
                self._unlisted(name, i)
                self.examined.update(fields)
                self.made.update(fields)
                for callee in sorted(behaviour.callees):
                    self.made.update(self._locals(callee, self._functions[callee].parameters))
                self._results(name, i, behaviour)

    def _results(self, name: str, i: ir.Instruction, behaviour: Behaviour) -> None:
        for callee in sorted(behaviour.callees):
            for block in self._functions[callee].blocks:
                if isinstance(block.terminator, ir.Return):
                    returned = self._locals(callee, block.terminator.values)
                    if isinstance(i, ir.Call) and not behaviour.is_irregular:
                        self._copy(returned, self._locals(name, i.dests))
                    else:
                        self.examined.update(returned)
                        self.made.update(self._locals(name, written(i)))


def is_integer(carrier: Carrier) -> bool:
    return bool(carrier.type and carrier.type.kind is ir.Kind.INTEGER and carrier.type != ir.BOOL)


def bits_of(carrier: Carrier) -> int:
    assert carrier.type
    return carrier.type.bits
