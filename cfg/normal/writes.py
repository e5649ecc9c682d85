"""Which bytes of a function's own variables each of its instructions may write, in callees too.

Each function is summarised in terms of its parameters. The order of instructions is ignored, and all
pointers that pass through memory count as one, `LOADED`.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias, assert_never

import networkx as nx

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.draft import Draft, DraftProgram
from amc_ir.cfg.instructions import Instruction, Kind, Reg
from amc_ir.cfg.normal.calls import call_graph, callee_of
from amc_ir.cfg.normal.promote import scalar_locals
from amc_ir.cfg.operands import read, written
from amc_ir.cfg.program import Symbol
from amc_ir.stop import poll
from amc_ir.tuning import MAX_WRITTEN_PARTS

LOADED: Reg = -1

# For each base that a pointer may come from, its distance from that base, if there is just one.
Targets: TypeAlias = dict[Reg, int | None]


class Part(NamedTuple):
    """Some `bytes` behind a base, or else any. A base is a variable's address, a parameter or `LOADED`."""

    base: Reg
    bytes: range | None
    volatile: bool


def _parts(targets: Targets, bytes: range | None, volatile: bool) -> Iterator[Part]:
    for base, distance in targets.items():
        if distance is None or bytes is None:
            yield Part(base, None, volatile)
        else:
            yield Part(base, range(bytes.start + distance, bytes.stop + distance), volatile)


def _shifted(targets: Targets, distance: int | None) -> Targets:
    return {
        base: None if old is None or distance is None else old + distance for base, old in targets.items()
    }


class Writes:
    """What is known of one function. `summarise` completes it."""

    def __init__(self, draft: Draft, program: "dict[str, Writes]", indirect: Sequence[str]) -> None:
        self._draft = draft
        self._program = program
        self._indirect = indirect
        self._scalars = {allocate.dest for allocate, _ in scalar_locals(draft)}
        self._targets: defaultdict[Reg, Targets] = defaultdict(dict)
        self._targets.update({parameter: {parameter: 0} for parameter in draft.parameters})
        if draft.rest is not None:
            self._targets[draft.rest] = {LOADED: 0}
        self._held: defaultdict[Reg, Targets] = defaultdict(dict)
        self._returned: Targets = {}
        self._escaped: Targets = {}
        self._written: set[Part] = set()
        self._changed = False

    def of(self, instruction: Instruction) -> set[Part]:
        """The parts that an instruction may write. What is written through `LOADED` hits all that escaped."""
        parts = set(self._direct(instruction))
        # A loaded pointer that is moved and stored again no longer points where it did when it escaped.
        moved = self._escaped.get(LOADED, 0) != 0
        for base, bytes, volatile in list(parts):
            if base == LOADED:
                parts.update(_parts(self._escaped, None if moved else bytes, volatile))
        return parts

    def accessed(self, access: ir.Load | ir.Store) -> Iterator[Part]:
        size = self._draft.type_of(access.dest if isinstance(access, ir.Load) else access.value).size
        return _parts(self._targets[access.pointer], range(size), access.volatile)

    def update(self) -> bool:
        """Go over the function once, and say whether anything new was found."""
        self._changed = False
        seen_by_callers = {LOADED, *self._draft.parameters}
        for block in self._draft.blocks:
            for instruction in block.instructions:
                self._follow(instruction)
                for part in self._direct(instruction):
                    part = part if len(self._written) < MAX_WRITTEN_PARTS else part._replace(bytes=None)
                    if part.base in seen_by_callers and part not in self._written:
                        self._written.add(part)
                        self._changed = True
            if isinstance(block.terminator, ir.Return):
                for value in block.terminator.values:
                    self._join(self._returned, self._targets[value])
        return self._changed

    def _follow(self, instruction: Instruction) -> None:
        poll()
        targets = self._targets
        match instruction:
            case ir.Allocate(dest, heap=False):
                self._join(targets[dest], {dest: 0})
            case ir.Move(dest, source):
                self._join(targets[dest], targets[source])
            case ir.Select(dest, _, if_true, if_false):
                self._join(targets[dest], targets[if_true])
                self._join(targets[dest], targets[if_false])
            case ir.Offset(dest, base, constant, terms):
                self._join(targets[dest], _shifted(targets[base], None if terms else constant))
            case ir.Load(dest, pointer) if pointer in self._scalars:
                self._join(targets[dest], self._held[pointer])
            case ir.Store(pointer, value):
                self._join(self._held[pointer] if pointer in self._scalars else self._escaped, targets[value])
            case ir.Call(dests):
                for callee in self._callees(instruction):
                    self._join_all([self._escaped], callee._passed(callee._escaped, self._given(instruction)))
                    results = callee._passed(callee._returned, self._given(instruction))
                    self._join_all([targets[dest] for dest in dests], results)
            case ir.Cast() | ir.Outside():
                # As a number, or in unknown hands, an address may be moved anywhere.
                for operand in read(instruction):
                    self._join(self._escaped, _shifted(targets[operand], None))
            case ir.Binary() | ir.Compare() | ir.Apply() | ir.Draw() | ir.Input() | ir.Extent():
                pass  # They give no address.
            case ir.Allocate() | ir.Free() | ir.Load() | ir.Copy() | ir.Fill() | ir.Havoc():
                pass  # They let out no address that has not escaped already.
            case ir.Assume() | ir.Split() | ir.Reach() | ir.Measurement() | ir.SetJump() | ir.LongJump():
                pass
            case ir.HandOver() | ir.LateWrite() | ir.Interrupt():
                pass
            case _:
                assert_never(instruction)
        if isinstance(instruction, ir.Cast | ir.Outside) or (
            isinstance(instruction, ir.Load) and instruction.pointer not in self._scalars
        ):
            for dest in written(instruction):
                if self._draft.type_of(dest).kind is Kind.POINTER:
                    self._join(targets[dest], {LOADED: 0})

    def _direct(self, instruction: Instruction) -> Iterator[Part]:
        if isinstance(instruction, ir.RegisterOnly):
            return
        match instruction:
            case ir.Store():
                yield from self.accessed(instruction)
            case ir.Havoc(unassigned=True):
                pass
            case ir.Copy(target, size=size) | ir.Fill(target, size=size) | ir.Havoc(target, size):
                known = self._draft.slots[size].constant
                bytes = range(known) if isinstance(known, int) else None
                volatile = not isinstance(instruction, ir.Havoc) and instruction.volatile
                yield from _parts(self._targets[target], bytes, volatile)
            case ir.Outside():
                yield Part(LOADED, None, volatile=False)
            case ir.Call():
                for callee in self._callees(instruction):
                    for base, bytes, volatile in list(callee._written):
                        for targets in callee._passed({base: 0}, self._given(instruction)):
                            yield from _parts(targets, bytes, volatile)
            case ir.Load() | ir.Allocate() | ir.Free() | ir.Extent():
                pass
            case ir.SetJump() | ir.LongJump():
                pass
            case ir.HandOver() | ir.LateWrite() | ir.Interrupt():
                pass
            case _:
                assert_never(instruction)

    def _callees(self, call: ir.Call) -> "list[Writes]":
        name = callee_of(self._draft, call)
        return [self._program[each] for each in ([name] if name else self._indirect) if each in self._program]

    def _given(self, call: ir.Call) -> list[Targets]:
        return [self._targets[argument] for argument in call.arguments]

    def _passed(self, own: Targets, arguments: Sequence[Targets]) -> list[Targets]:
        """This function's pointers, as a caller that gave these arguments knows them."""
        given = dict(zip(self._draft.parameters, arguments, strict=False))
        given[LOADED] = {LOADED: 0}
        return [_shifted(given[base], distance) for base, distance in own.items() if base in given]

    def _join_all(self, known: Iterable[Targets], found: Sequence[Targets]) -> None:
        for each in known:
            for more in found:
                self._join(each, more)

    def _join(self, known: Targets, more: Targets) -> None:
        for base, distance in list(more.items()):
            if base not in known or known[base] not in (None, distance):
                known[base] = None if base in known else distance
                self._changed = True


def summarise(program: DraftProgram) -> dict[str, Writes]:
    functions: dict[str, Writes] = {}
    indirect = _address_taken(program)
    functions.update({name: Writes(draft, functions, indirect) for name, draft in program.functions.items()})
    callees_first = list(nx.dfs_postorder_nodes(call_graph(program.functions)))
    while sum(functions[name].update() for name in callees_first):
        pass
    return functions


def _address_taken(program: DraftProgram) -> list[str]:
    constants: list[object] = [part for each in program.globals.values() for _, part in each.image or ()]
    for draft in program.functions.values():
        for block in draft.blocks:
            used = [i.arguments if isinstance(i, ir.Call) else read(i) for i in block.instructions]
            used += [read(block.terminator)] if block.terminator else []
            constants += (draft.slots[reg].constant for regs in used for reg in regs)
    return sorted({each.name for each in constants if isinstance(each, Symbol)} & program.functions.keys())
