"""Objects that need no tags and no snapshots, and so can be the kernel's own variables.

A *private* object is small, always assigned, and holds plain numbers. Each access names it directly.
A constant table is read in the same way wherever it is named, though its address may travel too.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.instructions import Kind, Reg, Type
from amc_ir.cfg.operands import read, successors
from amc_ir.cfg.program import Function, Global, Symbol
from amc_ir.engines.native.plan.repetition import repeatable_loops
from amc_ir.engines.native.plan.taint import Object, Taint

# Each trial pays for a private object's whole size, and for only the touched part of any other.
MAX_PRIVATE_BYTES = 2048
MAX_TABLE_BYTES = 1 << 18


@dataclass(frozen=True, slots=True)
class Privacy:
    """`roots` gives, for each function, the object that a register surely points into."""

    sizes: Mapping[Object, int]
    roots: Mapping[str, Mapping[Reg, Object]]


def find_private(taint: Taint, recursive: Collection[str], crowded: Collection[str]) -> Privacy:
    """`crowded` names the functions that may be called while a state is pending."""
    program = taint.program
    numeric = {name: g for name, g in program.globals.items() if _is_numeric(g)}
    tables = {
        name: g.size or 0 for name, g in numeric.items() if g.constant and (g.size or 0) <= MAX_TABLE_BYTES
    }
    sizes: dict[Object, int] = {name: g.size or 0 for name, g in numeric.items() if not g.constant}
    shared: set[Object] = {
        part.name for g in program.globals.values() for _, part in g.image or () if isinstance(part, Symbol)
    }
    roots = {}
    kinds: set[tuple[Object, type, Type]] = set()
    for name in taint.facts:
        function = program.functions[name]
        if name not in recursive and not taint.divergence[name].schedule.around[0]:
            sizes.update(_locals(function))
        roots[name] = _roots(function, taint, {*sizes, *tables})
        shared |= _exposed(function, roots[name], taint, tables, name in crowded, kinds)
        for inputs in repeatable_loops(taint, name).values():
            shared |= inputs.objects  # The key of a loop is read from the arena.
        shared |= _read_unassigned(function, roots[name], sizes)
    if program.has_splits or program.placements:
        shared.update(sizes)  # The mode pass watches accesses in the arena.
    loaded: defaultdict[Object, set[Type]] = defaultdict(set)
    for object, access, scalar in kinds:
        if access is ir.Load:
            loaded[object].add(scalar)
    # The bits of a stored NaN are unknown to the interpreter, so they must not be read as another type.
    shared.update(
        object
        for object, access, real in kinds
        if access is ir.Store and real.kind is Kind.FLOAT and loaded[object] - {real}
    )
    private = {o: size for o, size in sizes.items() if o not in shared and size <= MAX_PRIVATE_BYTES}
    used = {object for found in roots.values() for object in found.values()}
    private = {
        o: size
        for o, size in (private | tables).items()
        if o in used and (o in tables or not taint.holds_inputs(o))
    }
    return Privacy(
        private, {f: {r: o for r, o in found.items() if o in private} for f, found in roots.items()}
    )


def _is_numeric(variable: Global) -> bool:
    return variable.image is not None and all(isinstance(part, bytes) for _, part in variable.image)


def _locals(function: Function) -> dict[Object, int]:
    return {
        (function.name, i.site): size
        for i in function.blocks[0].instructions
        if isinstance(i, ir.Allocate)
        and not i.heap
        and isinstance(size := function.slots[i.size].constant, int)
    }


def _roots(function: Function, taint: Taint, candidates: Collection[Object]) -> dict[Reg, Object]:
    facts = taint.facts[function.name]
    roots: dict[Reg, Object] = {
        reg: slot.constant.name
        for reg, slot in enumerate(function.slots)
        if isinstance(slot.constant, Symbol) and slot.constant.name in candidates
    }
    for block in function.blocks:
        for i in block.instructions:
            if isinstance(i, ir.Allocate) and (function.name, i.site) in candidates:
                roots[i.dest] = function.name, i.site
            elif isinstance(i, ir.Offset) and i.base in roots and not facts[i.dest].abstract:
                roots[i.dest] = roots[i.base]
    return roots


def _exposed(
    function: Function,
    roots: Mapping[Reg, Object],
    taint: Taint,
    tables: Collection[Object],
    is_crowded: bool,
    kinds: set[tuple[Object, type, Type]],
) -> set[Object]:
    """The objects that this function uses in some other way. Adds the types of access to `kinds`.

    An instruction that no case names exposes all its operands, so it never meets a private object.
    """
    facts, crowded = taint.facts[function.name], taint.divergence[function.name].crowded
    exposed: set[Object] = set()
    for node, block in enumerate(function.blocks):
        for i in (*block.instructions, block.terminator):
            operands = read(i)
            named = None
            match i:
                case ir.Offset() if i.dest in roots:
                    named = i.base
                case ir.Load(value, pointer) | ir.Store(pointer, value) if pointer in roots:
                    scalar = function.slots[value].type
                    kinds.add((roots[pointer], type(i), scalar))
                    if scalar.kind is not Kind.POINTER and not facts[value].targets:
                        named = pointer
                case ir.Fill(target) | ir.Havoc(target, unassigned=True):
                    named = target
                case ir.Copy(target, source) if roots.get(source) in tables:
                    named = target
            if named is not None and named in roots:
                operands.remove(named)
                is_global = isinstance(roots[named], str)
                if not isinstance(i, ir.Offset | ir.Load) and (node in crowded or (is_crowded and is_global)):
                    exposed.add(roots[named])
            exposed.update(roots[reg] for reg in operands if reg in roots)
    return exposed


def _read_unassigned(
    function: Function, roots: Mapping[Reg, Object], sizes: Mapping[Object, int]
) -> set[Object]:
    """The locals that may be read before they have been written whole."""
    found: set[Object] = set()
    unassigned: dict[ir.Node, frozenset[Object]] = {0: frozenset()}
    work = {0} if any(not isinstance(object, str) for object in roots.values()) else set()
    starts = {i.dest for i in function.blocks[0].instructions if isinstance(i, ir.Allocate)}
    while work:
        work.remove(node := min(work))
        now = set(unassigned[node])
        for i in function.blocks[node].instructions:
            match i:
                case ir.Allocate(pointer) | ir.Havoc(pointer) if pointer in roots:
                    now.add(roots[pointer])
                case ir.Fill(pointer, _, size) | ir.Copy(pointer, _, size) if (
                    pointer in starts and pointer in roots
                ):
                    if function.slots[size].constant == sizes[roots[pointer]]:
                        now.discard(roots[pointer])
                case ir.Load(_, pointer) if roots.get(pointer) in now:
                    found.add(roots[pointer])
        for target in successors(function.blocks[node].terminator):
            if target not in unassigned or not now <= unassigned[target]:
                unassigned[target] = unassigned.get(target, frozenset()) | now
                work.add(target)
    return found
