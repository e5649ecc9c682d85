"""Put an `Interrupt` wherever it can matter that a handler runs.

A handler commutes with every instruction that shares no memory with it. So running it at the start,
and around each access that it conflicts with, covers running it at any time. All but the unmaskable
ones also conflict with each change of the mask, and need no place where interrupts are surely disabled.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple, assert_never

from amc_ir.cfg import instructions as ir
from amc_ir.cfg import mask
from amc_ir.cfg.instructions import BOOL, Node, Reg, Type
from amc_ir.cfg.llvm.assembly import BARRIERS
from amc_ir.cfg.normal.finish import finish
from amc_ir.cfg.normal.masking import Masking
from amc_ir.cfg.normal.sharing import Sharing, Uses, refuse_long_jumps, union
from amc_ir.cfg.program import Function, Program, Slot


class _Rivals(NamedTuple):
    """What is used by the handlers that may interrupt a function, and by the unmaskable ones among them."""

    enabled: Uses
    disabled: Uses
    are_maskable: bool


def place_interrupts(program: Program, sharing: Sharing) -> Program:
    refuse_long_jumps(program, sharing)
    masking = Masking(program, sharing.points_to)
    if not masking.reliable:
        program = replace(program, unmaskable=program.unmaskable | set(program.handlers))
    functions = dict(program.functions)
    for name, rivals in _rivals(program, sharing).items():
        placer = _Placer(functions[name], sharing, masking, rivals)
        functions[name] = placer.function(at_entry=name == program.start)
    return replace(program, functions=functions)


def _rivals(program: Program, sharing: Sharing) -> Mapping[str, _Rivals]:
    callers: defaultdict[str, set[str]] = defaultdict(set)
    for root, names in sharing.code.items():
        for name in names:
            callers[name].add(root)

    def of(roots: frozenset[str]) -> _Rivals:
        handlers = {h for h in program.handlers if roots != {h} or h in program.reentrant}
        uses = (union(sharing.uses[h] for h in some) for some in (handlers, handlers & program.unmaskable))
        return _Rivals(next(uses), next(uses), not handlers <= program.unmaskable)

    by_callers = {roots: of(roots) for roots in map(frozenset, callers.values())}
    return {name: by_callers[frozenset(roots)] for name, roots in callers.items()}


class _Placer:
    def __init__(self, function: Function, sharing: Sharing, masking: Masking, rivals: _Rivals) -> None:
        self._function, self._sharing, self._masking, self._rivals = function, sharing, masking, rivals
        self._slots = list(function.slots)
        self._is_updating = False  # between the load and the store of an atomic update

    def function(self, *, at_entry: bool) -> Function:
        bodies = [
            [new for index, i in enumerate(block.instructions) for new in self._around(i, node, index)]
            for node, block in enumerate(self._function.blocks)
        ]
        if at_entry:
            bodies[0].insert(0, ir.Interrupt())
        pairs = list(zip(self._function.blocks, bodies, strict=True))
        if all(len(block.instructions) == len(body) for block, body in pairs):
            return self._function
        blocks = tuple(replace(block, instructions=tuple(body)) for block, body in pairs)
        return finish(replace(self._function, slots=tuple(self._slots), blocks=blocks))

    def _around(self, i: ir.Instruction, node: Node, index: int) -> Iterator[ir.Instruction]:
        function, rivals = self._function, self._rivals
        uses = self._sharing.of(function.name, i)
        is_amid_update = self._is_updating
        if isinstance(i, ir.Load | ir.Store):
            self._is_updating = isinstance(i, ir.Load) and i.exclusive
        if self._is_updating and not is_amid_update:
            uses = Uses(uses.reads, uses.reads)

        def conflicts(index: int) -> bool:
            if self._masking.is_masked(function.name, node, index):
                return uses.conflicts_with(rivals.disabled)
            return uses.conflicts_with(rivals.enabled) or (rivals.are_maskable and mask.is_store(function, i))

        yield from self._interrupted(i) if conflicts(index) and not is_amid_update else [i]
        if uses.writes and not self._is_updating and conflicts(index + 1):
            yield ir.Interrupt(at=i.at)

    def _interrupted(self, i: ir.Instruction) -> list[ir.Instruction]:
        """The access stays as it is for the runs in which it is whole, so that guards still see it."""
        at = i.at
        if isinstance(i, ir.RegisterOnly | ir.SetJump | ir.LongJump | ir.Asynchronous):
            return [ir.Interrupt(at=at), i]
        match i:
            case ir.Load(atomic=True) | ir.Store(atomic=True):
                return [ir.Interrupt(at=at), i]
            case ir.Load(dest) if (type := self._slots[dest].type).size > 1:
                is_torn, torn, whole = self._new(BOOL), self._new(type), self._new(type)
                select = ir.Select(dest, is_torn, torn, whole, at=at)
                return [ir.Interrupt((is_torn, torn), i, at=at), replace(i, dest=whole), select]
            case ir.Store(_, value) if (type := self._slots[value].type).size > 1:
                is_torn, torn, chosen = self._new(BOOL), self._new(type), self._new(type)
                select = ir.Select(chosen, is_torn, torn, value, at=at)
                return [ir.Interrupt((is_torn, torn), i, at=at), select, replace(i, value=chosen)]
            case ir.Copy(size=size) | ir.Fill(size=size) | ir.Havoc(size=size):
                type = self._slots[size].type
                is_torn, nothing, left = self._new(BOOL), self._new(type, 0), self._new(type)
                select = ir.Select(left, is_torn, nothing, size, at=at)
                return [ir.Interrupt((is_torn,), i, at=at), select, replace(i, size=left)]
            case ir.Outside() if i.name not in BARRIERS:
                return [ir.Interrupt((), i, at=at), i]
            case ir.Load() | ir.Store() | ir.Allocate() | ir.Free() | ir.Extent() | ir.Call() | ir.Outside():
                return [ir.Interrupt(at=at), i]  # It cannot be torn.
        assert_never(i)

    def _new(self, type: Type, constant: int | None = None) -> Reg:
        self._slots.append(Slot(type, constant=constant))
        return len(self._slots) - 1
