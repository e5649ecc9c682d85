"""Where interrupts are surely disabled.

Each function is followed twice at most: entered with interrupts disabled, and entered in any state. Of a
register the analysis knows single bits, which is enough to see a saved mask come back. A mask that is
saved in memory comes back unknown.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from amc_ir.cfg import instructions as ir
from amc_ir.cfg import mask
from amc_ir.cfg.instructions import Node, Reg
from amc_ir.cfg.llvm.assembly import BARRIERS
from amc_ir.cfg.operands import edges, written
from amc_ir.cfg.points_to import OUTSIDE, UNKNOWN, PointsTo, instructions
from amc_ir.cfg.program import Function, Program
from amc_ir.stop import poll


class _Known(NamedTuple):
    """Those that are surely 0, and those that are surely 1."""

    zeros: int = 0
    ones: int = 0

    def join(self, other: "_Known") -> "_Known":
        return _Known(self.zeros & other.zeros, self.ones & other.ones)


class _Exit(NamedTuple):
    is_masked: bool
    results: tuple[_Known, ...] = ()

    def join(self, other: "_Exit") -> "_Exit":
        results = tuple(map(_Known.join, self.results, other.results))
        return _Exit(self.is_masked and other.is_masked, results)


# A function, and whether interrupts are surely disabled as it is entered.
_Context: TypeAlias = tuple[str, bool]
_Place: TypeAlias = tuple[Node, int]


class Masking:
    """`points_to` must know the start and all handlers.

    The mask is `reliable` unless a handler that it does not stop may enable interrupts. If it is not,
    they are nowhere surely disabled.
    """

    def __init__(self, program: Program, points_to: PointsTo) -> None:
        self._program, self._points_to = program, points_to
        self._exits: dict[_Context, _Exit] = {}
        self._callers: defaultdict[_Context, set[_Context]] = defaultdict(set)
        self._places: dict[_Context, dict[_Place, bool]] = {}
        self._pending: dict[_Context, None] = {}
        self._masked: dict[tuple[str, Node, int], bool] = {}
        self.reliable = True
        stores = (mask.is_store(f, i) for f in program.functions.values() for i in instructions(f))
        if not (program.entered_masked or any(stores)):
            return
        self._solve([(name, True) for name in program.handlers if name in program.unmaskable])
        self.reliable = all(all(places.values()) for places in self._places.values())
        if self.reliable:
            self._solve(
                [(name, name in program.entered_masked) for name in (program.start, *program.handlers)]
            )
            for (name, _), places in self._places.items():
                for (node, index), is_masked in places.items():
                    self._masked[name, node, index] = is_masked and self._masked.get(
                        (name, node, index), True
                    )

    def is_masked(self, function: str, node: Node, index: int) -> bool:
        """Just before that instruction of the block, or before its terminator if it has no more."""
        return self._masked.get((function, node, index), False)

    def _solve(self, roots: Sequence[_Context]) -> None:
        self._pending |= dict.fromkeys(roots)
        while self._pending:
            poll()
            context, _ = self._pending.popitem()
            found = self._follow(context)
            if found is not None and (known := self._exits.get(context)) != (
                new := found.join(known or found)
            ):
                self._exits[context] = new
                self._pending |= dict.fromkeys(sorted(self._callers[context]))

    def _follow(self, context: _Context) -> _Exit | None:
        """None while no way through it is known."""
        name, is_masked = context
        places = self._places[context] = {}
        if name == OUTSIDE:  # It calls any callbacks, in any order.
            callbacks = sorted(self._points_to.calls.succ.get(OUTSIDE, ()))
            after = self._call(context, callbacks, is_masked=is_masked)
            if is_masked and after and not after.is_masked:
                self._call(context, [OUTSIDE], is_masked=False)
            return _Exit(is_masked and (after is None or after.is_masked))
        function, result = self._program.functions[name], None
        registers, entries, changed = _Registers(function), {0: is_masked}, True
        while changed:
            poll(function)
            before = dict(entries), dict(registers.known)
            for node, block in enumerate(function.blocks):
                if (
                    node not in entries
                    or (end := self._block(context, registers, node, entries[node])) is None
                ):
                    continue
                places[node, len(block.instructions)] = end
                for edge in registers.taken(block.terminator):
                    entries[edge.target] = end and entries.get(edge.target, True)
                    registers.assign(
                        function.blocks[edge.target].phis, [registers[r] for r in edge.arguments]
                    )
                if isinstance(block.terminator, ir.Return):
                    result = _Exit(end, tuple(registers[reg] for reg in block.terminator.values))
            changed = before != (entries, registers.known)
        return result

    def _block(self, context: _Context, registers: "_Registers", node: Node, is_masked: bool) -> bool | None:
        function = registers.function
        for index, i in enumerate(function.blocks[node].instructions):
            self._places[context][node, index] = is_masked
            results: Sequence[_Known] = ()
            if isinstance(i, ir.Store) and mask.is_access(function, i):
                is_masked = bool(registers[i.value].ones & 1)
            elif isinstance(i, ir.Load) and mask.is_access(function, i):
                results = [_Known(0xFE, int(is_masked))]
            elif isinstance(i, ir.Call) or (isinstance(i, ir.Outside) and i.name not in BARRIERS):
                if not (after := self._call(context, self._callees(function, i), is_masked=is_masked)):
                    return None
                is_masked, results = after
            else:
                results = [registers.evaluate(i)]
            dests = written(i)
            registers.assign(dests, results if len(results) == len(dests) else [_Known()] * len(dests))
        return is_masked

    def _callees(self, function: Function, i: ir.Call | ir.Outside) -> list[str]:
        targets = self._points_to.targets(function.name, i.callee) if isinstance(i, ir.Call) else set()
        known = sorted(t for t in targets if isinstance(t, str) and t in self._program.functions)
        return known if known and UNKNOWN not in targets else [*known, OUTSIDE]

    def _call(self, caller: _Context, callees: Sequence[str], *, is_masked: bool) -> _Exit | None:
        result = None
        for context in ((name, is_masked) for name in callees):
            self._callers[context].add(caller)
            if context not in self._places:
                self._pending[context] = None
            if found := self._exits.get(context):
                result = found.join(result or found)
        return result


class _Registers:
    """What holds of each register of a function, whenever it is assigned."""

    def __init__(self, function: Function) -> None:
        self.function = function
        self.known: dict[Reg, _Known] = {}

    def __getitem__(self, reg: Reg) -> _Known:
        constant = self.function.slots[reg].constant
        if isinstance(constant, int):
            return _Known(self._all(reg) & ~constant, constant)
        return self.known.get(reg, _Known())

    def _all(self, reg: Reg) -> int:
        return (1 << self.function.slots[reg].type.bits) - 1

    def _number(self, reg: Reg) -> int | None:
        zeros, ones = self[reg]
        return ones if zeros | ones == self._all(reg) else None

    def assign(self, dests: Sequence[Reg], values: Sequence[_Known]) -> None:
        for dest, (zeros, ones) in zip(dests, values, strict=True):
            value = _Known(zeros & self._all(dest), ones & self._all(dest))
            self.known[dest] = value.join(self.known.get(dest, value))

    def taken(self, end: ir.Terminator) -> Iterator[ir.Edge]:
        if isinstance(end, ir.Branch) and (truth := self._number(end.condition)) is not None:
            yield end.if_true if truth else end.if_false
        else:
            yield from edges(end)

    def evaluate(self, i: ir.Instruction) -> _Known:
        match i:
            case ir.Cast(_, "trunc", source):
                return self[source]
            case ir.Cast(_, "zext", source):
                return _Known(self[source].zeros | ~self._all(source), self[source].ones)
            case ir.Select(_, _, if_true, if_false):
                return self[if_true].join(self[if_false])
            case ir.Binary(_, op, left, right):
                return self._binary(op, left, right)
            case ir.Compare(_, "eq" | "ne" as predicate, left, right):
                a, b = self[left], self[right]
                differ = bool(a.zeros & b.ones or a.ones & b.zeros)
                if differ or None not in (self._number(left), self._number(right)):
                    return _Known(0, 1) if differ == (predicate == "ne") else _Known(1, 0)
        return _Known()

    def _binary(self, op: str, left: Reg, right: Reg) -> _Known:
        a, b, shift = self[left], self[right], self._number(right)
        match op:
            case "and":
                return _Known(a.zeros | b.zeros, a.ones & b.ones)
            case "or":
                return _Known(a.zeros & b.zeros, a.ones | b.ones)
            case "xor":
                return _Known(a.zeros & b.zeros | a.ones & b.ones, a.zeros & b.ones | a.ones & b.zeros)
        if shift is None or shift >= self.function.slots[left].type.bits:
            return _Known()
        if op == "shl":
            return _Known(~(~a.zeros << shift), a.ones << shift)
        return _Known((a.zeros | ~self._all(left)) >> shift, a.ones >> shift) if op == "lshr" else _Known()
