"""Scalar replacement of aggregates: small local structs become registers, member by member.

A calling convention returns such a struct packed into an integer. Of two ranges in one integer the lower
is lost, so those results are unpacked first.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import BYTE, Instruction, Kind, Node, Reg, Type
from amc_ir.cfg.normal.calls import callee_of
from amc_ir.cfg.operands import read, successors, written
from amc_ir.cfg.points_to import instructions

MAX_AGGREGATE_BYTES = 64
MAX_PADDING_BYTES = 7


class Member(NamedTuple):
    offset: int
    type: Type

    @property
    def bytes(self) -> range:
        return range(self.offset, self.offset + self.type.size)


@dataclass(slots=True)
class _Local:
    """`spans` has the bytes of each fill, copy and new life. It is `is_exposed` if used in any other way."""

    allocate: ir.Allocate
    size: int
    accessed: set[Member] = field(default_factory=set)
    spans: list[range] = field(default_factory=list)
    is_exposed: bool = False

    def members(self) -> list[Member] | None:
        """Those that are accessed, and each byte between them. None unless they fit together."""
        taken = [byte for member in self.accessed for byte in member.bytes]
        padding = set(range(self.size)).difference(taken)
        if self.is_exposed or len(taken) + len(padding) != self.size or len(padding) > MAX_PADDING_BYTES:
            return None
        members = sorted([*self.accessed, *(Member(byte, BYTE) for byte in padding)], key=lambda m: m.offset)
        bounds = {self.size, *(member.offset for member in members)}
        return members if all({span.start, span.stop} <= bounds for span in self.spans) else None


class _Locals:
    """The small ones of a tidy draft, and the registers that point to known places in them."""

    def __init__(self, draft: Draft, *, splits_copies: bool, ignored: Collection[Reg] = ()) -> None:
        """The loads into the `ignored` registers count as copies."""
        self._draft, self._splits_copies, self._ignored = draft, splits_copies, ignored
        self.places: dict[Reg, tuple[_Local, int]] = {
            i.dest: (_Local(i, size), 0)
            for i in draft.blocks[0].instructions
            if isinstance(i, ir.Allocate) and not i.heap
            if isinstance(size := draft.slots[i.size].constant, int) and 0 < size <= MAX_AGGREGATE_BYTES
        }
        self.all = [local for local, _ in self.places.values()]
        if not self.all:
            return
        writes = Counter([*draft.parameters, *(reg for i in instructions(draft) for reg in written(i))])
        for i in instructions(draft):
            is_alias = isinstance(i, ir.Move) or (isinstance(i, ir.Offset) and not i.terms)
            if is_alias and writes[dest := written(i)[0]] == 1 and (place := self.places.get(read(i)[0])):
                self.places[dest] = place[0], place[1] + (i.constant if isinstance(i, ir.Offset) else 0)
        for block in draft.blocks:
            for each in (*block.instructions, block.terminator):
                if each and not self.places.keys().isdisjoint(operands := read(each)):
                    if (used := self._note(each)) is not None:
                        operands.remove(used)
                    for reg in filter(self.places.__contains__, operands):
                        self.places[reg][0].is_exposed = True

    def _note(self, i: Instruction | ir.Terminator) -> Reg | None:
        """Returns the operand that is used as a known place, if any."""
        draft = self._draft
        match i:
            case ir.Move(dest, pointer) | ir.Offset(dest, pointer) if dest in self.places:
                return pointer
            case ir.Load(dest, pointer, False) if dest in self._ignored:
                return self._note_span(pointer, draft.type_of(dest).size)
            case ir.Load(value, pointer, False) | ir.Store(pointer, value, False) if pointer in self.places:
                local, offset = self.places[pointer]
                local.accessed.add(Member(offset, draft.type_of(value)))
                return pointer
            case ir.Fill(pointer, byte, size, False) if draft.slots[byte].constant == 0:
                return self._note_span(pointer, draft.slots[size].constant)
            case ir.Havoc(pointer, size, unassigned=True):
                return self._note_span(pointer, draft.slots[size].constant)
            case ir.Copy(_, pointer, size, False) if self._splits_copies:
                return self._note_span(pointer, draft.slots[size].constant)
        return None

    def _note_span(self, pointer: Reg, size: object) -> Reg | None:
        if pointer not in self.places or not isinstance(size, int):
            return None
        local, offset = self.places[pointer]
        local.spans.append(range(offset, offset + size))
        return pointer


def _within(members: Sequence[Member], offset: int, size: object) -> list[Member]:
    assert isinstance(size, int)
    return [member for member in members if offset <= member.offset < offset + size]


def _offset(draft: Draft, base: Reg, distance: int, at: ir.Location | None, body: list[Instruction]) -> Reg:
    if distance:
        body.append(ir.Offset(dest := draft.register(draft.target.pointer), base, distance, at=at))
    return dest if distance else base


# Results


def unpack_results(callee: Draft, callers: Collection[Draft]) -> None:
    """Return the members of a struct one by one. All calls are direct, and are in the `callers`."""
    ends = [block for block in callee.blocks if isinstance(block.terminator, ir.Return)]
    if len(ends) != 1 or not (layouts := _packed_results(callee, ends[0].instructions, ends[0].terminator)):
        return
    calls = [
        (caller, i) for caller in callers for i in instructions(caller) if callee_of(caller, i) == callee.name
    ]
    if not all(
        isinstance(call, ir.Call) and _only_stores(caller, call, callee, layouts) for caller, call in calls
    ):
        return
    block, end = ends[0], ends[0].terminator
    assert isinstance(end, ir.Return)
    parts = {end.values[n]: _parts(callee, members) for n, members in layouts.items()}
    _split_accesses(callee, parts)
    block.terminator = replace(end, values=_flattened(end.values, parts))
    callee.results = [callee.type_of(reg) for reg in block.terminator.values]
    for caller in callers:
        own = [call for owner, call in calls if owner is caller and isinstance(call, ir.Call)]
        parts = {call.dests[n]: _parts(caller, members) for call in own for n, members in layouts.items()}
        _split_accesses(caller, parts)


def _packed_results(
    draft: Draft, body: list[Instruction], end: ir.Terminator | None
) -> dict[int, list[Member]]:
    """For each result that is read from several members of a local, those, at their offsets within it."""
    assert isinstance(end, ir.Return)
    loads = {i.dest: i for i in body if isinstance(i, ir.Load) and i.dest in end.values}
    loads = {reg: i for reg, i in loads.items() if draft.type_of(reg).kind is Kind.INTEGER and not i.volatile}
    if not loads:
        return {}
    places = _Locals(draft, splits_copies=True, ignored=loads).places
    uses = Counter(reg for i in (*instructions(draft), end) for reg in (*read(i), *getattr(i, "dests", ())))
    layouts = {}
    for n, reg in enumerate(end.values):
        if reg in loads and uses[reg] == 1 and (place := places.get(loads[reg].pointer)):
            inside = _within(place[0].members() or (), place[1], draft.type_of(reg).size)
            if len(inside) > 1 and not place[0].accessed.isdisjoint(inside):
                layouts[n] = [Member(offset - place[1], type) for offset, type in inside]
    return layouts


def _only_stores(caller: Draft, call: ir.Call, callee: Draft, layouts: Collection[int]) -> bool:
    if [caller.type_of(dest) for dest in call.dests] != callee.results:
        return False
    packed = {call.dests[n] for n in layouts}
    for block in caller.blocks:
        for i in block.instructions:
            operands = [i.pointer] if isinstance(i, ir.Store) and not i.volatile else read(i)
            if not packed.isdisjoint(operands) or (i is not call and not packed.isdisjoint(written(i))):
                return False
        if block.terminator and not packed.isdisjoint(read(block.terminator)):
            return False
    return True


def _parts(draft: Draft, members: Sequence[Member]) -> list[tuple[int, Reg]]:
    return [(offset, draft.register(type)) for offset, type in members]


def _flattened(regs: Sequence[Reg], parts: Mapping[Reg, list[tuple[int, Reg]]]) -> tuple[Reg, ...]:
    return tuple(part for reg in regs for _, part in parts.get(reg, [(0, reg)]))


def _split_accesses(draft: Draft, parts: Mapping[Reg, list[tuple[int, Reg]]]) -> None:
    for block in draft.blocks if parts else ():
        body: list[Instruction] = []
        for i in block.instructions:
            match i:
                case ir.Load(whole) if whole in parts:
                    for offset, part in parts[whole]:
                        body.append(
                            replace(i, dest=part, pointer=_offset(draft, i.pointer, offset, i.at, body))
                        )
                case ir.Store(_, whole) if whole in parts:
                    for offset, part in parts[whole]:
                        body.append(
                            replace(i, value=part, pointer=_offset(draft, i.pointer, offset, i.at, body))
                        )
                case ir.Call(dests):
                    body.append(replace(i, dests=_flattened(dests, parts)))
                case _:
                    body.append(i)
        block.instructions = body


# Locals


def replace_aggregates(draft: Draft, *, splits_copies: bool) -> None:
    """Takes a tidy draft. A handler can tear a copy byte by byte, so with handlers none is split."""
    found = _Locals(draft, splits_copies=splits_copies)
    registers = {
        local.allocate.dest: {member: draft.register(member.type) for member in members}
        for local in found.all
        if local.accessed and (members := local.members())
    }
    while registers:
        bodies = [
            [new for i in block.instructions for new in _replaced(draft, found, registers, i)]
            for block in draft.blocks
        ]
        owners = {reg: local for local, members in registers.items() for reg in members.values()}
        # A witness can pick unassigned bytes, but no member.
        if not (unassigned := _read_unassigned(draft, bodies, set(owners))):
            for block, body in zip(draft.blocks, bodies, strict=True):
                block.instructions = body
            return
        for reg in unassigned:
            registers.pop(owners[reg], None)


def _replaced(
    draft: Draft, found: _Locals, registers: Mapping[Reg, Mapping[Member, Reg]], i: Instruction
) -> Iterator[Instruction]:
    pointers = [i.dest] if isinstance(i, ir.Allocate) else read(i)
    places = (found.places[reg] for reg in pointers if reg in found.places)
    if not (place := next((each for each in places if each[0].allocate.dest in registers), None)):
        yield i
        return
    (local, offset), at = place, i.at
    own = registers[local.allocate.dest]
    match i:
        case ir.Load(dest):
            yield ir.Move(dest, own[Member(offset, draft.type_of(dest))], at=at)
        case ir.Store(_, value):
            yield ir.Move(own[Member(offset, draft.type_of(value))], value, at=at)
        case ir.Allocate(size=size, name=name, site=site) | ir.Havoc(size=size, name=name, site=site):
            for member in _within([*own], offset, draft.slots[size].constant):
                yield ir.Input(own[member], None, name, site, unassigned=True, vague=True, at=at)
        case ir.Fill(size=size):
            for member in _within([*own], offset, draft.slots[size].constant):
                yield ir.Move(own[member], draft.constant(member.type, 0), at=at)
        case ir.Copy(target, size=size):
            body: list[Instruction] = []
            for member in _within([*own], offset, draft.slots[size].constant):
                pointer = _offset(draft, target, member.offset - offset, at, body)
                body.append(ir.Store(pointer, own[member], at=at))
            yield from body
        case _:
            assert isinstance(i, ir.Move | ir.Offset)


def _read_unassigned(draft: Draft, bodies: Sequence[list[Instruction]], watched: set[Reg]) -> set[Reg]:
    """To return padding is not to read it."""
    returned = {
        reg for block in draft.blocks if isinstance(end := block.terminator, ir.Return) for reg in end.values
    }
    found: set[Reg] = set()
    unassigned: defaultdict[Node, set[Reg]] = defaultdict(set)
    work, seen = {0}, set[Node]()
    while work:
        work.remove(node := min(work))
        seen.add(node)
        now = set(unassigned[node])
        for i in bodies[node]:
            if now and not (isinstance(i, ir.Move) and i.dest in returned and draft.type_of(i.dest) == BYTE):
                found.update(now.intersection(read(i)))
            (now.update if isinstance(i, ir.Input) else now.difference_update)(
                watched.intersection(written(i))
            )
        for target in successors(draft.blocks[node].terminator):
            if target not in seen or not now <= unassigned[target]:
                unassigned[target] |= now
                work.add(target)
    return found
