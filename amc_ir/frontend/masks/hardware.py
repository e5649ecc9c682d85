"""Which handlers the mask does not stop, and what the processor does to it as it enters the others."""

import re
from collections.abc import Sequence, Set
from typing import Literal, NamedTuple, TypeAlias

import networkx as nx

from amc_ir.cfg.draft import DraftProgram
from amc_ir.cfg.instructions import Outside, Store
from amc_ir.cfg.llvm.inventory import Inventory
from amc_ir.cfg.normal.calls import call_graph
from amc_ir.cfg.points_to import instructions
from amc_ir.cfg.program import Symbol
from amc_ir.frontend.handlers.declared import is_start_up, vector_tables
from amc_ir.frontend.handlers.inferred import is_bare_metal
from amc_ir.frontend.handlers.reentrance import CORTEX_M, begins_with_sei, never_returns
from amc_ir.frontend.handlers.search import FoundHandler
from amc_ir.frontend.names import source_name, words

Core: TypeAlias = Literal["classic", "xmega", "reduced", "unnamed"]

_CPU = re.compile(r'"target-cpu"="([^"]*)"')
# The XMEGA's core, which the tinyAVR 0, 1 and 2, the megaAVR 0 and the AVR Dx and Ex have too.
_XMEGA = re.compile(r".*xmega.*|attiny(2|4|8|16|32)[0-2][24-7]|atmega(8|16|32|48)0[89]|avr\d+[a-z]{2}\d+")
_REDUCED = re.compile(r"avrtiny|attiny(4|5|9|10|20|40|102|104)")
# Words in the names of non-maskable interrupts, and of exceptions that an instruction raises.
_UNMASKABLE = re.compile(
    r"\b(u?nmi|non ?maskable|(hard|bus|usage|secure|mem)?fault|mem ?manage|svc(all)?|sv call|swi"
    r"|syscall|ecall|debug ?mon\w*|trap|exception|abort|undef\w*|fiq|css)\b"
)
_UNMASKABLE_KIND = re.compile(r'"interrupt"="(FIQ|SWI|ABORT|UNDEF)"')
# NMI, the faults, SVCall and DebugMonitor
_AFTER_RESET = range(1, 12)
_CALLBACK = re.compile(r"\w+(_cb|_callback|Callback|_?[hH]ook)")
_CUBE_MODULE = re.compile(r"HAL_([A-Z0-9]+?)(Ex)?_")


class Entries(NamedTuple):
    """As in `Program`. Of those that are `entered_masked`, the `nesting` ones enable interrupts at once."""

    unmaskable: frozenset[str] = frozenset()
    entered_masked: frozenset[str] = frozenset()
    nesting: frozenset[str] = frozenset()


def avr_core(inventory: Inventory) -> Core:
    cpus = (found[1] for name in inventory.defined if (found := _CPU.search(inventory.attributes(name))))
    cpu = next((cpu for cpu in cpus if cpu != "avr2"), None)
    if cpu is None:
        return "unnamed"
    return "xmega" if _XMEGA.fullmatch(cpu) else "reduced" if _REDUCED.fullmatch(cpu) else "classic"


def entries(program: DraftProgram, inventory: Inventory, handlers: Sequence[FoundHandler]) -> Entries:
    triple = program.target.triple
    is_avr, is_cortex_m = triple.startswith("avr"), bool(CORTEX_M.match(triple))
    is_xmega = is_avr and avr_core(inventory) == "xmega"
    exceptions = _exceptions(inventory) | _installed_exceptions(program, inventory) if is_cortex_m else set()
    if is_xmega:  # Its first vector is the NMI.
        exceptions.update(filter(None, [inventory.function("__vector_1")]))
    unmaskable = {
        h.symbol for h in handlers if h.symbol in exceptions or _is_unmaskable(program, inventory, h)
    }
    unmaskable |= _called_back(program, handlers, unmaskable)
    if is_cortex_m or is_xmega:  # These leave the mask alone.
        return Entries(frozenset(unmaskable))
    # The return from any other interrupt enables them again. Only the AVR is known not to nest them itself.
    marked = {h.symbol for h in handlers if inventory.is_marked_as_handler(h.symbol)} - unmaskable
    nesting = {name for name in marked if not is_avr or begins_with_sei(inventory, name)}
    return Entries(frozenset(unmaskable), frozenset(marked), frozenset(nesting))


def _exceptions(inventory: Inventory) -> set[str]:
    """The functions in their places of a vector table, which may leave the stack pointer to the linker."""
    found = set[str | None]()
    for table in map(inventory.entries_of, vector_tables(inventory)):
        for reset in (n for n in (0, 1) if n in table and is_start_up(inventory, table[n])):
            found.update(inventory.function(table[reset + n]) for n in _AFTER_RESET if reset + n in table)
    return set(filter(None, found))


def _installed_exceptions(program: DraftProgram, inventory: Inventory) -> set[str]:
    """Those that the program stores in these places of a table in RAM, after the stack pointer."""
    tables, found = set(vector_tables(inventory)), set[str]()
    for draft in program.functions.values():
        for i in (i for i in instructions(draft) if isinstance(i, Store)):
            place, value = draft.slots[i.pointer].constant, draft.slots[i.value].constant
            if isinstance(place, Symbol) and isinstance(value, Symbol) and place.name in tables:
                found.update([value.name] if place.offset // 4 - 1 in _AFTER_RESET else ())
    return found


def _called_back(program: DraftProgram, handlers: Sequence[FoundHandler], roots: Set[str]) -> set[str]:
    """The handlers that a driver calls by name, if the `roots` call a function of that driver."""
    callbacks = [
        h.symbol for h in handlers if h.evidence == "name" and _CALLBACK.fullmatch(source_name(h.symbol))
    ]
    if not (callbacks and roots):
        return set()
    calls = call_graph(program.functions)
    code = set(roots).union(*(nx.descendants(calls, root) for root in roots))
    bodies = (instructions(program.functions[name]) for name in code)
    drivers = {_driver(i.name) for body in bodies for i in body if isinstance(i, Outside) and not i.vague}
    return {symbol for symbol in callbacks if _driver(source_name(symbol)) in drivers}


def _driver(function: str) -> str:
    """STM32Cube names its drivers' functions and callbacks alike. Other names tell nothing."""
    module = _CUBE_MODULE.match(function)
    return module[1] if module else ""


def _is_unmaskable(program: DraftProgram, inventory: Inventory, handler: FoundHandler) -> bool:
    symbol = handler.symbol
    names = [symbol, *(alias for alias in inventory.aliases if inventory.function(alias) == symbol)]
    if any(_UNMASKABLE.search(words(source_name(name))) for name in names):
        return True
    if inventory.has_body(symbol) and _UNMASKABLE_KIND.search(inventory.attributes(symbol)):
        return True
    if handler.evidence not in ("callback", "volatile") or not inventory.mentions.pred.get(symbol):
        return False
    # What was handed over may be a thread, a signal's handler, or the program of another core.
    return not is_bare_metal(program) or never_returns(program, symbol)
