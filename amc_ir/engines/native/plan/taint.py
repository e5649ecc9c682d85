"""Which registers an input can reach: a flow-insensitive analysis, with points-to sets by offset.

What it says of registers is sound. What it says of memory is a forecast, since it takes unassigned
bytes to be unread: each plain load checks, and falls back if it finds anything else. Its register
can be named as a *suspect* when the program is compiled again. The same goes for the few computations that
seldom give a range for constants, such as those on addresses, and for the placements of interrupts.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import NamedTuple, TypeAlias, assert_never

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.instructions import Kind, Node, Reg
from amc_ir.cfg.operands import edges, read, written
from amc_ir.cfg.order import Region
from amc_ir.cfg.program import Function, Program, Slot, Symbol
from amc_ir.domains.pointers import FAR, Offsets
from amc_ir.engines.native.catalog import PLAIN, is_foreign
from amc_ir.engines.native.plan import words
from amc_ir.engines.native.plan.divergence import Divergence
from amc_ir.semantics.budget import Cycle
from amc_ir.stop import poll

# A global or a function, by its name, or all the blocks of one allocation site.
Object: TypeAlias = str | tuple[str, int]
Suspect: TypeAlias = tuple[str, Reg]

_EVERYWHERE = Offsets(0, FAR, 1)
# Offsets that have grown this often are widened, and an object with this many cells gets a single one.
_PATIENCE = 6
_MAX_CELLS = 48


class Fact(NamedTuple):
    abstract: bool
    targets: Mapping[Object, Offsets]


_PLAIN, _ABSTRACT = Fact(False, {}), Fact(True, {})


class Taint:
    """With `suspects` of None, all that can be is one. The `solved` loops may need a fixpoint."""

    def __init__(
        self, program: Program, suspects: Collection[Suspect] | None, solved: Collection[Cycle]
    ) -> None:
        self.program = program
        self.facts: dict[str, list[Fact]] = {}  # of the functions that calls lead to
        self.results: dict[str, list[Fact]] = {}
        self.divergence: dict[str, Divergence] = {}
        self.callees: defaultdict[tuple[str, int], set[str]] = defaultdict(set)
        self._suspects, self._solved = suspects, solved
        self._iterated: set[str] = set()  # called under a fixpoint
        self._unkeyed: set[str] = set()  # called with a scope that may not be known
        self._cells: defaultdict[Object, dict[tuple[Offsets, int], Fact]] = defaultdict(dict)
        self._stack_objects: set[Object] = set()
        self.exposes_public = False  # the public globals may be written by code that does not name them
        self._cast_pointers: dict[str, set[Reg]] = {}
        self._exposed: set[Object] = set()
        self._merging: set[str] = set()  # called where what they write may be joined
        self._readers: defaultdict[Hashable, dict[str, None]] = defaultdict(dict)
        self._growth: Counter[Hashable] = Counter()
        self._work: dict[str, None] = {}

        for name, variable in program.globals.items():
            if variable.image is None:
                self._write(name, _EVERYWHERE, 1, _ABSTRACT)
            for offset, part in variable.image or ():
                if isinstance(part, Symbol):
                    self._write(name, Offsets.of(offset), program.target.pointer.size, _address(part))
        self._discover(program.start)
        # First in, first out: a caller is then visited once for all its callees' news, and not for each.
        while self._work:
            del self._work[name := next(iter(self._work))]
            self._visit(program.functions[name])

    def holds_inputs(self, object: Object) -> bool:
        return any(fact.abstract for fact in self._cells.get(object, {}).values())

    def forks(self, name: str, call: ir.Call) -> bool:
        """Whether one state may enter several callees here, so that their results are joined."""
        return self.facts[name][call.callee].abstract or self.may_call_unknown(name, call)

    def may_call_unknown(self, name: str, call: ir.Call) -> bool:
        """Whether the callee is expected to be a mere number at times, and so outside code."""
        if isinstance(self.program.functions[name].slots[call.callee].constant, int):
            return True
        return self.facts[name][call.callee].abstract and self._is_suspect(name, call.callee)

    def is_iterated(self, name: str, node: Node, beyond: Region | None = None) -> bool:
        """Whether a block may run under a fixpoint, other than that of the loop `beyond`."""
        divergence = self.divergence[name]
        around = (loop for loop in divergence.schedule.around[node] if loop is not beyond)
        return name in self._iterated or not (divergence.solved - divergence.exact).isdisjoint(around)

    def may_lack_key(self, name: str, node: Node) -> bool:
        """Whether a draw in a block may be its whole range."""
        return name in self._unkeyed or self.is_iterated(name, node)

    def _discover(self, name: str) -> None:
        if name not in self.facts:
            function = self.program.functions[name]
            self.facts[name] = list(map(_first_fact, function.slots))
            self._cast_pointers[name] = words.cast_pointers(function)
            self.results[name] = [_PLAIN] * len(function.results)
            self.divergence[name] = divergence = Divergence(function)
            for loop in divergence.schedule.loops:
                if Cycle(name, loop.start) in self._solved and loop not in divergence.schedule.irreducible:
                    divergence.add_fixpoint(loop)
                elif self.program.placements and (name, loop.start) in self.program.placements.loops:
                    divergence.add_fixpoint(loop, is_exact=True)
            self._learn_varying(function)
            self._work[name] = None

    def _learn_varying(self, function: Function) -> None:
        name, divergence = function.name, self.divergence[function.name]
        checked = {phi for phi in checked_phis(function, divergence) if not self._is_suspect(name, phi)}
        for reg in varying(function, divergence, checked):
            self._learn(name, reg, _ABSTRACT)

    def _merged(self, old: Fact, new: Fact, holder: Hashable) -> Fact:
        """`old` itself if nothing is new."""
        targets = old.targets
        grown = {}
        for object, offsets in new.targets.items():
            known = targets.get(object)
            if known is None:
                grown[object] = offsets
            elif known != offsets and not known.includes(offsets):
                self._growth[holder] += 1
                grown[object] = (
                    known.join(offsets) if self._growth[holder] < _PATIENCE else known.widen(offsets)
                )
        if not grown and old.abstract >= new.abstract:
            return old
        return Fact(old.abstract or new.abstract, {**targets, **grown})

    def _learn(self, name: str, reg: Reg, fact: Fact) -> bool:
        facts = self.facts[name]
        if fact is _PLAIN or fact is (old := facts[reg]):
            return False
        facts[reg] = self._merged(old, fact, (name, reg))
        return facts[reg] is not old

    def _visit(self, function: Function) -> None:
        name = function.name
        facts, divergence = self.facts[name], self.divergence[name]
        branches = len(divergence.branches)
        again = False
        for node, block in enumerate(function.blocks):
            for instruction in block.instructions:
                self._step(function, node, instruction)
            end = block.terminator
            for edge in edges(end):
                for phi, argument in zip(function.blocks[edge.target].phis, edge.arguments, strict=True):
                    again |= self._learn(name, phi, facts[argument]) and edge.target <= node
            match end:
                case ir.Branch(condition) if facts[condition].abstract and node not in divergence.branches:
                    divergence.add(node)
                case ir.Return(values):
                    self._return(name, [facts[value] for value in values])
                case ir.Jump() | ir.Branch() | ir.Stop():
                    pass
                case _:
                    assert_never(end)
        if len(divergence.branches) > branches:
            again = True
            self._learn_varying(function)
        if again:
            self._work[name] = None

    def _return(self, name: str, results: list[Fact]) -> None:
        old = self.results[name]
        new = [self._merged(o, fact, (name, "results")) for o, fact in zip(old, results, strict=True)]
        if any(a is not b for a, b in zip(old, new, strict=True)):
            self.results[name] = new
            self._work.update(self._readers[name, "results"])

    def _step(self, function: Function, node: Node, i: ir.Instruction) -> None:
        poll()
        name = function.name
        facts = self.facts[name]
        if isinstance(i, ir.Store | ir.Copy | ir.Fill | ir.Havoc):
            pointer = i.pointer if isinstance(i, ir.Store) else i.target
            if facts[pointer].abstract and self._is_suspect(name, pointer):
                self._expose_public()  # it may be unknown
        match i:
            case ir.Binary() if facts[i.left].targets or facts[i.right].targets:
                self._learn(name, i.dest, self._on_words(function, i))
            case ir.Binary():
                if (
                    facts[i.left].abstract
                    or facts[i.right].abstract
                    or (i.speculative and self._is_suspect(name, i.dest))
                ):
                    self._learn(name, i.dest, _ABSTRACT)
            case ir.Compare():
                left, right = facts[i.left], facts[i.right]
                if (
                    left.abstract
                    or right.abstract
                    or ((left.targets or right.targets) and self._is_suspect(name, i.dest))
                ):
                    self._learn(name, i.dest, _ABSTRACT)
            case ir.Offset():
                self._learn(name, i.dest, _moved(facts[i.base], i, facts))
            case ir.Load():
                self._learn(name, i.dest, self._load(function, i))
            case ir.Store():
                self._store(name, node, facts[i.pointer], function.slots[i.value].type.size, facts[i.value])
            case ir.Cast(op="bitcast") if Kind.FLOAT not in (
                function.slots[r].type.kind for r in (i.dest, i.source)
            ):
                self._learn(name, i.dest, facts[i.source])
            case ir.Select():
                for reg in i.condition, i.if_true, i.if_false:
                    self._learn(name, i.dest, facts[reg])
            case ir.Apply() if function.slots[i.dest].type.kind is Kind.FLOAT and i.function not in PLAIN:
                self._learn(name, i.dest, _ABSTRACT)
            case ir.Draw() if self.may_lack_key(name, node):
                self._learn(name, i.dest, _ABSTRACT)
            case ir.Cast() | ir.Apply() | ir.Draw():
                is_doubtful = isinstance(i, ir.Cast) and (i.speculative or i.op == "bitcast")
                if any(_is_range(facts[reg]) for reg in read(i)) or (
                    is_doubtful and self._is_suspect(name, i.dest)
                ):
                    self._learn(name, i.dest, _ABSTRACT)
            case ir.Extent():
                if facts[i.pointer].abstract or self._is_suspect(name, i.dest):
                    self._learn(name, i.dest, _ABSTRACT)
            case ir.Input(moment=True) if not (
                self._is_suspect(name, i.dest) or self.is_iterated(name, node)
            ):
                pass  # It is decided, while the paths last.
            case ir.Input():
                self._learn(name, i.dest, _ABSTRACT)
            case ir.Allocate():
                self._learn(name, i.dest, Fact(False, {(name, i.site): Offsets.of(0)}))
                if not i.heap:
                    self._stack_objects.add((name, i.site))
            case ir.Fill():
                self._store(
                    name, node, facts[i.target], _size(function, i.size), _written(facts, i.byte, i.size)
                )
            case ir.Havoc() if not i.unassigned:
                self._store(name, node, facts[i.target], _size(function, i.size), _ABSTRACT)
            case ir.Copy():
                self._copy(function, node, i)
            case ir.Call():
                self._call(function, node, i)
            case ir.Outside():
                self._expose_public()
                self._expose([object for reg in i.arguments for object in facts[reg].targets])
                for dest in i.dests:
                    self._learn(name, dest, _ABSTRACT)
            case ir.HandOver():
                self._expose([object for reg in i.values for object in facts[reg].targets])
            case (
                ir.Assume()
                | ir.Split()
                | ir.Reach()
                | ir.Measurement()
                | ir.Free()
                | ir.Havoc()
                | ir.LateWrite()
            ):
                pass
            case ir.Interrupt():
                pass  # The interpreter takes the trial.
            case ir.Move() | ir.SetJump() | ir.LongJump():
                raise AssertionError(f"only a draft may hold {i}")
            case _:
                assert_never(i)

    def _is_suspect(self, name: str, reg: Reg) -> bool:
        return self._suspects is None or (name, reg) in self._suspects

    def _on_words(self, function: Function, i: ir.Binary) -> Fact:
        name = function.name
        left, right = self.facts[name][i.left], self.facts[name][i.right]
        result = words.result_of(function, i, self._cast_pointers[name])
        abstract = (
            left.abstract
            or right.abstract
            or result is words.WordKind.RANGE
            or self._is_suspect(name, i.dest)
        )
        objects = [*left.targets, *right.targets] if result is words.WordKind.ADDRESS else []
        return Fact(abstract, dict.fromkeys(objects, _EVERYWHERE))

    def _expose_public(self) -> None:
        if not self.exposes_public:
            self.exposes_public = True
            self._expose([name for name, variable in self.program.globals.items() if variable.public])

    def _expose(self, objects: list[Object]) -> None:
        """Outside code may write to these, and to all that they lead to."""
        while objects:
            if (object := objects.pop()) not in self._exposed:
                objects += (target for fact in self._cells[object].values() for target in fact.targets)
                self._exposed.add(object)
                variable = self.program.globals.get(object) if isinstance(object, str) else None
                if not (variable and variable.constant):
                    self._write(object, _EVERYWHERE, 1, _ABSTRACT)

    def _overlapping(
        self, name: str, pointer: Fact, size: int
    ) -> Iterable[tuple[Offsets, Offsets, int, Fact]]:
        """Each cell that a read may see, after the offsets of the read."""
        for object, at in pointer.targets.items():
            self._readers[object][name] = None
            for (offsets, width), fact in list(self._cells[object].items()):
                # The distances between the two, and those at which they share a byte.
                apart = offsets.plus(Offsets(-at.high, -at.low, at.stride))
                if apart.within(1 - width, size - 1):
                    yield at, offsets, width, fact

    def _load(self, function: Function, i: ir.Load) -> Fact:
        name, pointer, type = function.name, self.facts[function.name][i.pointer], function.slots[i.dest].type
        is_suspect = self._is_suspect(name, i.dest)
        is_word = type.kind is Kind.INTEGER and type.bits == self.program.target.pointer_bits
        if is_suspect or _first_fact(function.slots[i.dest]).abstract:
            for object, offsets in pointer.targets.items():
                self._write(object, offsets, type.size, _ABSTRACT)
            found = _ABSTRACT
        else:
            found = _ABSTRACT if pointer.abstract or (i.volatile and not pointer.targets) else _PLAIN
        for at, offsets, width, fact in self._overlapping(name, pointer, type.size):
            # An index may seem to reach the next member, so an integer is an address only where one lies.
            is_address = is_word and (is_suspect or (at.low, type.size) == (offsets.low, width))
            seen = fact if type.kind is Kind.POINTER or is_address else _ABSTRACT if fact.abstract else _PLAIN
            found = self._merged(found, seen, (name, i.dest))
        return found

    def _store(self, name: str, node: Node, pointer: Fact, size: int, value: Fact) -> None:
        here = node in self.divergence[name].merging
        for object, offsets in pointer.targets.items():
            joined = here or (name in self._merging and not self._is_transient(object))
            self._write(
                object, offsets, size, Fact(True, value.targets) if joined or pointer.abstract else value
            )

    def _is_transient(self, object: Object) -> bool:
        """Whether it is a local that is gone again before the states that called its function meet."""
        owner = object[0]
        return object in self._stack_objects and owner in self._merging and not self.divergence[owner].merging

    def _write(self, object: Object, offsets: Offsets, size: int, fact: Fact) -> None:
        if not fact.abstract and not fact.targets:
            return
        cells, key = self._cells[object], (offsets, size)
        if key not in cells and len(cells) >= _MAX_CELLS:
            key = _EVERYWHERE, 1
        old = cells.get(key, _PLAIN)
        cells[key] = self._merged(old, fact, (object, key))
        if cells[key] is not old:
            self._work.update(self._readers[object])
            if object in self._exposed:
                self._expose(list(fact.targets))

    def _copy(self, function: Function, node: Node, i: ir.Copy) -> None:
        name, size = function.name, _size(function, i.size)
        source, target = self.facts[name][i.source], self.facts[name][i.target]
        self._store(
            name, node, target, size, _ABSTRACT if source.abstract else _written(self.facts[name], i.size)
        )
        for at, offsets, width, fact in list(self._overlapping(name, source, size)):
            apart = offsets.plus(Offsets(-at.high, -at.low, at.stride)).within(1 - width, size - 1)
            assert apart
            moved = {object: start.plus(apart) for object, start in target.targets.items()}
            self._store(name, node, Fact(False, moved), width, fact)

    def _call(self, function: Function, node: Node, i: ir.Call) -> None:
        name = function.name
        facts = self.facts[name]
        for dest in i.dests if self.forks(name, i) else ():
            self._learn(name, dest, _ABSTRACT)
        if self.may_call_unknown(name, i):
            self._expose_public()
            self._expose([object for reg in read(i) if reg != i.callee for object in facts[reg].targets])
        for callee in facts[i.callee].targets:
            if not isinstance(callee, str) or callee not in self.program.functions:
                continue
            called = self.program.functions[callee]
            if not fits(function, i, called):
                continue
            self._discover(callee)
            self.callees[name, i.site].add(callee)
            self._readers[callee, "results"][name] = None
            changed = False
            if callee not in self._merging and (
                name in self._merging or node in self.divergence[name].merging or self.forks(name, i)
            ):
                self._merging.add(callee)
                changed = True
            if callee not in self._iterated and self.is_iterated(name, node):
                self._iterated.add(callee)
                changed = True
            is_unkeyed = name in self._unkeyed or (i.scope is not None and facts[i.scope].abstract)
            if callee not in self._unkeyed and is_unkeyed:
                self._unkeyed.add(callee)
                changed = True
            for parameter, argument in passed(i, called):
                changed |= self._learn(callee, parameter, facts[argument])
            if changed:
                self._work[callee] = None
            for dest, result in zip(i.dests, self.results[callee], strict=False):
                self._learn(name, dest, result)


def fits(caller: Function, call: ir.Call, callee: Function) -> bool:
    """Whether the two sides of a call agree on all that they use."""
    return (
        len(call.arguments) >= len(callee.parameters)
        and (callee.rest is None or call.rest is not None)
        and all(callee.slots[p].type == caller.slots[a].type for p, a in passed(call, callee))
        and tuple(caller.slots[dest].type for dest in call.dests) == callee.results[: len(call.dests)]
    )


def passed(call: ir.Call, callee: Function) -> list[tuple[Reg, Reg]]:
    """Each parameter, with its argument."""
    pairs = list(zip(callee.parameters, call.arguments, strict=False))
    return pairs if callee.rest is None or call.rest is None else [*pairs, (callee.rest, call.rest)]


def checked_phis(function: Function, divergence: Divergence) -> set[Reg]:
    """Those that are ranges while their states wait, and may be forecast to be plain in a round."""
    return {phi for loop in divergence.exact for phi in function.blocks[loop.start].phis}


def varying(function: Function, divergence: Divergence, checked: Collection[Reg] = ()) -> set[Reg]:
    """The registers in which two states can differ, although no input and no guard has touched them."""
    schedule, blocks = divergence.schedule, function.blocks
    found = {phi for p in divergence.joins if p != schedule.exit for phi in blocks[schedule.node(p)].phis}
    found.difference_update(checked)
    for loop in divergence.staggered:
        body = blocks[loop.start : loop.end]
        defined = {phi for block in body for phi in block.phis}
        defined.update(reg for block in body for i in block.instructions for reg in written(i))
        found.update(
            reg for _, to in schedule.exits(loop) for reg in blocks[schedule.node(to)].live if reg in defined
        )
    return found


def _address(symbol: Symbol) -> Fact:
    return Fact(False, {symbol.name: Offsets.of(symbol.offset)})


def _first_fact(slot: Slot) -> Fact:
    if isinstance(slot.constant, Symbol):
        return _address(slot.constant)
    return _ABSTRACT if slot.type.kind is Kind.FLOAT and is_foreign(slot.type) else _PLAIN


def _is_range(operand: Fact) -> bool:
    """Whether it may be one when it is taken as a number."""
    return operand.abstract or bool(operand.targets)


def _written(facts: list[Fact], *operands: Reg) -> Fact:
    return _ABSTRACT if any(_is_range(facts[reg]) for reg in operands) else _PLAIN


def _size(function: Function, size: Reg) -> int:
    constant = function.slots[size].constant
    return constant if isinstance(constant, int) else FAR


def _moved(base: Fact, i: ir.Offset, facts: list[Fact]) -> Fact:
    """An index is taken to be any number that is not negative."""
    distance = Offsets.of(i.constant)
    for _, scale in i.terms:
        if scale:
            distance = distance.plus(Offsets(0, FAR // abs(scale) * abs(scale), abs(scale)))
    abstract = base.abstract or any(_is_range(facts[index]) for index, _ in i.terms)
    return Fact(abstract, {object: offsets.plus(distance) for object, offsets in base.targets.items()})
