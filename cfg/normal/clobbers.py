"""What `longjmp` does to the variables of the function that called `setjmp` (C11 7.13.2.1).

Those that are not volatile, and were changed since the `setjmp`, become indeterminate: a compiler may
have kept them in registers, or dropped the store. Each part that may change gets a flag, which `setjmp`
clears and a write sets. Where a jump lands, the flagged parts get values that no witness may pick.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import networkx as nx

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import (
    BOOL,
    Allocate,
    Extent,
    Havoc,
    Instruction,
    Load,
    Move,
    Node,
    Offset,
    Reg,
    SetJump,
    Store,
    Type,
)
from amc_ir.cfg.normal.promote import scalar_locals
from amc_ir.cfg.normal.tidy import graph_of
from amc_ir.cfg.normal.writes import Part, Writes
from amc_ir.cfg.operands import read, successors


class Clobbers:
    """The flags of one function. Its methods emit code at the draft's cursor."""

    def __init__(self, draft: Draft, writes: Writes) -> None:
        self._draft = draft
        self._body = [i for block in draft.blocks for i in block.instructions]
        self._scalars = {allocate.dest for allocate, _ in scalar_locals(draft)}
        self._sizes = {i.dest: i.size for i in self._body if isinstance(i, Allocate) and not i.heap}
        self._first_values: list[Instruction] = []
        self._places = self._fixed_places()
        self._accesses: defaultdict[Reg, set[Part]] = defaultdict(set)
        for i in self._body:
            if isinstance(i, Load) or (isinstance(i, Store) and i.volatile):
                for part in writes.accessed(i):
                    self._accesses[part.base].add(part)

        sets = {
            i: (node, index + 1)
            for node, block in enumerate(draft.blocks)
            for index, i in enumerate(block.instructions)
            if isinstance(i, SetJump)
        }
        self._changes = {
            i: [part for part in writes.of(i) if not self._is_volatile(part)]
            for i in self._behind(sets.values())
        }
        changed = sorted({part for parts in self._changes.values() for part in parts}, key=_order)
        dominators = nx.immediate_dominators(graph_of(draft), 0)
        self._flags: dict[SetJump, dict[Part, Reg]] = {}
        for setjmp, (node, index) in sets.items():
            variables = {*self._allocated(node, index, dominators), *self._passed_by_address()}
            self._flags[setjmp] = {
                part: self._variable(BOOL)
                for part in changed
                if part.base in variables and self._is_live(part.base, node, index)
            }

    def clear(self, setjmp: SetJump) -> None:
        draft, flags = self._draft, self._flags[setjmp].values()
        keep = draft.constant(BOOL, 0)
        if flags and setjmp.buffer not in self._places and draft.slots[setjmp.buffer].constant is None:
            # If this call filled another buffer before, a jump to that one sees the older changes too.
            keep, last = self._variable(BOOL), self._variable(draft.type_of(setjmp.buffer))
            other = draft.binary("and", draft.nonzero(last), draft.compare("ne", last, setjmp.buffer))
            draft.emit(Move(keep, draft.binary("or", keep, other)))
            draft.emit(Move(last, setjmp.buffer))
        for flag in flags:
            draft.emit(
                Move(flag, keep if draft.slots[keep].constant == 0 else draft.binary("and", flag, keep))
            )

    def note(self, instruction: Instruction) -> None:
        """Goes before the instruction, since a call may write and then jump."""
        for part in sorted(self._changes.get(instruction, ()), key=_order):
            for flags in self._flags.values():
                if part in flags:
                    self._draft.emit(Move(flags[part], self._draft.constant(BOOL, 1)))

    def land(self, setjmp: SetJump) -> None:
        draft = self._draft
        for part, flag in self._flags[setjmp].items():
            changed, done = draft.block(), draft.block()
            draft.branch(flag, changed, done)
            draft.node = changed
            for start, size in self._spans(part):
                name = draft.slots[part.base].name
                draft.emit(Havoc(start, size, name, draft.site(), unassigned=True, vague=True))
            draft.jump(done)
            draft.node = done

    def start(self) -> None:
        """Give the flags their first values, once all else is emitted."""
        self._draft.blocks[0].instructions[:0] = self._first_values

    def _spans(self, part: Part) -> Iterator[tuple[Reg, Reg]]:
        """The start and size of each stretch of a part. A `jmp_buf` in it stays good for another jump."""
        draft, size_type = self._draft, self._draft.target.size_type
        size = self._sizes.get(part.base)
        if size is None and part.bytes is None:
            size = draft.register(size_type)
            draft.emit(Extent(size, part.base))
        known = None if size is None else draft.slots[size].constant
        if size is not None and not isinstance(known, int):
            yield part.base, size
            return
        bytes = part.bytes or range(0)
        if isinstance(known, int):
            bytes = range(known) if part.bytes is None else range(max(0, bytes.start), min(known, bytes.stop))
        buffers = (self._places.get(setjmp.buffer) for setjmp in self._flags)
        tokens = sorted(place[1] for place in buffers if place and place[0] == part.base)
        start = bytes.start
        for token in *tokens, bytes.stop:
            if (end := min(token, bytes.stop)) > start:
                yield draft.offset(part.base, start), draft.constant(size_type, end - start)
            start = max(start, token + draft.target.pointer.size)

    def _variable(self, type: Type) -> Reg:
        """A register that starts as 0."""
        reg = self._draft.register(type)
        self._first_values.append(Move(reg, self._draft.constant(type, 0), at=self._draft.defined_at))
        return reg

    def _is_volatile(self, part: Part) -> bool:
        """The flag of a write alone does not tell: it may come from a cast, or speak of a copy's source."""
        flags = {other.volatile for other in self._accesses[part.base] if _overlap(part, other)}
        return part.volatile and flags == {True}

    def _fixed_places(self) -> dict[Reg, tuple[Reg, int]]:
        """The registers that always point to the same byte of a variable."""
        places = {base: (base, 0) for base in self._sizes}
        for i in self._body:
            if isinstance(i, Offset) and i.base in places and not i.terms:
                places[i.dest] = places[i.base][0], places[i.base][1] + i.constant
        return places

    def _passed_by_address(self) -> set[Reg]:
        """Large structs that are parameters or the result. Clang stores their address only for debuggers."""
        unread = self._scalars - {i.pointer for i in self._body if isinstance(i, Load)}
        kept = {i.value for i in self._body if isinstance(i, Store) and i.pointer in unread}
        return kept.intersection(self._draft.parameters)

    def _allocated(self, node: Node, index: int, dominators: dict[Node, Node]) -> Iterator[Reg]:
        """The variables that exist at a place."""
        before = self._draft.blocks[node].instructions[:index]
        while node:
            node = dominators[node]
            before += self._draft.blocks[node].instructions
        return (i.dest for i in before if isinstance(i, Allocate) and not i.heap)

    def _is_live(self, variable: Reg, node: Node, index: int) -> bool:
        """Whether the variable may be read before it is assigned again."""
        return variable not in self._scalars or any(
            isinstance(i, Load) and i.pointer == variable for i in self._behind([(node, index)], variable)
        )

    def _behind(self, places: Iterable[tuple[Node, int]], scalar: Reg | None = None) -> Iterator[Instruction]:
        """The instructions that can follow the places, up to an assignment of `scalar`."""
        pending, seen = list(places), set[Node]()
        while pending:
            node, index = pending.pop()
            block = self._draft.blocks[node]
            for instruction in block.instructions[index:]:
                if isinstance(instruction, Store | Havoc) and scalar in read(instruction):
                    break
                yield instruction
            else:
                pending += ((each, 0) for each in successors(block.terminator) if each not in seen)
                seen.update(successors(block.terminator))


def _overlap(one: Part, other: Part) -> bool:
    if one.bytes is None or other.bytes is None:
        return True
    return one.bytes.start < other.bytes.stop and other.bytes.start < one.bytes.stop


def _order(part: Part) -> tuple[int, ...]:
    ends = () if part.bytes is None else (part.bytes.start, part.bytes.stop)
    return part.base, part.volatile, *ends
