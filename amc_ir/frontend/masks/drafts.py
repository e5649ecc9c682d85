"""What the drafts still lack of the mask once the handlers are known."""

from collections.abc import Sequence, Set

from amc_ir.cfg import instructions as ir
from amc_ir.cfg import mask
from amc_ir.cfg.draft import Draft, DraftProgram
from amc_ir.cfg.llvm.inventory import Inventory
from amc_ir.cfg.operands import read
from amc_ir.cfg.points_to import PointsTo, instructions
from amc_ir.cfg.program import Slot, Symbol
from amc_ir.cfg.timing import MASKED
from amc_ir.frontend.assumptions import Assumptions
from amc_ir.frontend.build import Build
from amc_ir.frontend.handlers.search import FoundHandler
from amc_ir.frontend.masks.hardware import Entries, avr_core, entries
from amc_ir.frontend.masks.sreg import lower_sreg
from amc_ir.frontend.masks.unclosed import enable_in_unclosed_sections
from amc_ir.frontend.names import source_name
from amc_ir.frontend.start import START

_ASSUMED = (
    "a run starts with interrupts enabled, on one core and with the privilege to disable them; a function "
    "with no body that is called within a critical section does not enable them, unless its name suggests so "
    "or --unmask names it; a handler that is installed at a computed place is no NMI or fault"
)


def complete_mask(
    program: DraftProgram,
    inventory: Inventory,
    handlers: Sequence[FoundHandler],
    build: Build,
    assumptions: Assumptions,
) -> Entries:
    """Changes the drafts. A program with handlers then has the variable, and others only if they read it."""
    if not (handlers or MASKED in program.globals):
        return Entries()
    if not handlers and _remove_if_unread(program):
        return Entries()
    program.globals[MASKED] = mask.VARIABLE
    for name, draft in program.functions.items():
        if source_name(name) in build.unmasks:
            _enable_at_entry(draft)
        if source_name(name) in build.masks:
            _disable_at_returns(draft)
    is_avr = program.target.triple.startswith("avr")
    if is_avr or _has_stores(program):
        points_to = PointsTo(program, [START, *(handler.symbol for handler in handlers)])
        if is_avr:
            lower_sreg(program, inventory, points_to)
        if is_avr and avr_core(inventory) != "xmega":
            _enable_after_calls_of_handlers(program, inventory, points_to)
        enable_in_unclosed_sections(program, points_to)
    if _has_stores(program):
        assumptions.add(_ASSUMED)
    found = entries(program, inventory, handlers)
    for name in found.nesting:
        _enable_at_entry(program.functions[name])
    return found


def _has_stores(program: DraftProgram) -> bool:
    return any(mask.is_store(draft, i) for draft in program.functions.values() for i in instructions(draft))


def _remove_if_unread(program: DraftProgram) -> bool:
    derived = {name: _derived(draft) for name, draft in program.functions.items()}
    for name, draft in program.functions.items():
        for block in draft.blocks if derived[name] else ():
            for i in filter(None, (*block.instructions, block.terminator)):
                if not (derived[name].isdisjoint(read(i)) or _is_about_mask(draft, i, derived[name])):
                    return False
    for name, draft in program.functions.items():
        for block in draft.blocks:
            block.instructions = [
                i for i in block.instructions if not _is_about_mask(draft, i, derived[name])
            ]
    del program.globals[MASKED]
    for draft in program.functions.values():
        draft.slots[:] = (
            Slot(s.type, constant=0) if s.constant == Symbol(MASKED) else s for s in draft.slots
        )
    return True


def _derived(draft: Draft) -> set[ir.Reg]:
    """The registers that are computed from the mask, or from what is not known of it."""
    found = set[ir.Reg]()
    for i in instructions(draft):
        if (
            (isinstance(i, ir.Load) and mask.is_access(draft, i))
            or (isinstance(i, ir.Input) and i.name == mask.UNKNOWN_MASK)
            or (isinstance(i, ir.Binary) and i.op == "and" and i.left in found)
            or (isinstance(i, ir.Cast) and i.source in found)
        ):
            found.add(i.dest)
    return found


def _is_about_mask(draft: Draft, i: ir.Instruction | ir.Terminator, derived: Set[ir.Reg]) -> bool:
    if isinstance(i, ir.Store):
        return mask.is_access(draft, i)
    return isinstance(i, ir.Load | ir.Input | ir.Binary | ir.Cast) and i.dest in derived


def _enable_after_calls_of_handlers(program: DraftProgram, inventory: Inventory, points_to: PointsTo) -> None:
    """Such a function returns by `reti` whoever has called it, unless the compiler inlines it."""
    marked = {name for name in inventory.defined if inventory.is_marked_as_handler(name)}
    for name, draft in program.functions.items():
        for i in draft.rewritten() if marked else ():
            draft.emit(i)
            if isinstance(i, ir.Call) and not marked.isdisjoint(points_to.targets(name, i.callee)):
                mask.may_enable(draft)


def _enable_at_entry(draft: Draft) -> None:
    store = ir.Store(draft.address(MASKED), mask.constant(draft, masked=False), at=draft.defined_at)
    draft.blocks[0].instructions.insert(0, store)


def _disable_at_returns(draft: Draft) -> None:
    for node, block in enumerate(draft.blocks):
        if isinstance(block.terminator, ir.Return):
            draft.node, draft.at = node, block.terminator.at
            mask.store(draft, mask.constant(draft, masked=True))
