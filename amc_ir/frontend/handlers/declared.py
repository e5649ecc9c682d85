"""The handlers that can be told without reading any code."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Literal, TypeAlias

import networkx as nx

from amc_ir.cfg.llvm.inventory import Inventory
from amc_ir.cfg.timing import Rate
from amc_ir.errors import UsageError
from amc_ir.frontend.handlers.requests import Requests
from amc_ir.frontend.names import RESERVED, source_name, suggestion

Evidence: TypeAlias = Literal[
    "option", "attribute", "vector-table", "section", "name", "installed", "volatile", "callback"
]

_RESET = re.compile(
    r"_*(reset|rst)_?(handler|isr|vect(or)?|entry)?|_+(start|c_int00|iar_program_start)", re.I
)
# CMSIS's names for the processor's own exceptions and for devices, and avr-libc's.
_CONVENTIONAL = re.compile(
    r"(NMI|NonMaskableInt|HardFault|MemManage|BusFault|UsageFault|SecureFault|SVC(all)?|DebugMon|PendSV|SysTick)"
    r"_Handler|\w+_IRQHandler|__vector_(\d+|default)|\w+_vect"
)
# Vendors name handlers so, but programs their own functions too. STM32Cube's Error_Handler is one of those.
_CUSTOMARY = re.compile(
    r"(?!Error_Handler$)(\w+_Handler|\w+(Int|IRQ|Irq)Handler|\w+(ISR|Isr|_isr|_irq_handler)|Vector[0-9A-F]+|(isr|ISR)_\w+"
    r"|(sys_tick|pend_sv|sv_call|nmi|hard_fault)_handler)"
)
# STM32Cube's library calls these from its handlers, with arguments, if the program defines them.
_CALLBACK = re.compile(r"HAL_\w+Callback")
_LIBRARY_FILE = re.compile(r"stm32\w+_hal_(?!msp|timebase)\w+\.c$")
_TABLE_SECTION = re.compile(r"vect|intvec|isr|irq|(?<![a-z])ivt|exception|interrupt", re.I)
_TABLE_NAME = re.compile(
    r"_*(g_)?(pfn|ram_?)?((isr|irq|int|interrupt|exception)_?(vec|vectors?|table|handlers)(_?table)?"
    r"|vectors|vector_?table|ivt)",
    re.I,
)
# The linker's symbols, which tables declare as functions to spare a cast.
_NOT_CODE = re.compile(r"stack|checksum", re.I)


def declared_handlers(
    inventory: Inventory, requests: Requests, excluded: Collection[str]
) -> Mapping[str, Evidence]:
    """By their symbols. Functions in `excluded` are none, unless the user says so."""
    found: dict[str, Evidence] = {}
    for symbol, evidence in _evident(inventory):
        function = inventory.function(symbol)
        if function and not {source_name(symbol), source_name(function)} & {*requests.ruled_out, *excluded}:
            found.setdefault(function, evidence)
    for name in requests.ruled_out:
        _functions_named(inventory, name)
    for name in requests.added:
        for function in _functions_named(inventory, name):
            if inventory.takes_arguments(function) and function not in found:
                raise UsageError(
                    f"--interrupt {name}: a handler takes no parameters; write one that calls {name}"
                )
            found[function] = "option"
    return found


def declared_rates(inventory: Inventory, requests: Requests) -> dict[str, Rate]:
    """By the symbols of the handlers. A rate is a function's, so it must speak for all its vectors."""
    rates: dict[str, Rate] = {}
    for name, rate in requests.rates.items():
        for function in _functions_named(inventory, name):
            others = {other for other in requests.added if function in _functions_named(inventory, other)}
            if source_name(function) != name:
                others |= {
                    source_name(symbol)
                    for symbol, evidence in _evident(inventory)
                    if inventory.function(symbol) == function
                    and (evidence == "vector-table" or has_conventional_name(symbol))
                }
            if others := others - {name, *requests.ruled_out}:
                raise UsageError(
                    f"--interrupt {name}: {min(others)} is the same function; give one rate for all its "
                    f"interrupts, under the name {source_name(function)}"
                )
            rates[function] = rate
    return rates


def is_start_up(inventory: Inventory, function: str) -> bool:
    """Whether it is what runs after a reset."""
    if is_named_reset(function):
        return True
    # One that gets to main only by way of the reset handler starts the program anew, as a handler may.
    calls = nx.subgraph_view(inventory.calls, filter_node=lambda name: not is_named_reset(name))
    return function in calls and "main" in calls and nx.has_path(calls, function, "main")


def is_named_reset(symbol: str) -> bool:
    return bool(_RESET.fullmatch(source_name(symbol)))


def vector_tables(inventory: Inventory) -> Iterator[str]:
    for name in inventory.variables:
        if _TABLE_SECTION.search(inventory.section(name)) or _TABLE_NAME.fullmatch(source_name(name)):
            yield name


def _functions_named(inventory: Inventory, name: str) -> list[str]:
    """Static functions of several files may share a name."""
    symbols = [*inventory.mentions]
    known = {symbol: function for symbol in symbols if (function := inventory.function(symbol))}
    if found := [function for symbol, function in known.items() if name in (symbol, source_name(symbol))]:
        return found
    raise UsageError(
        f"--interrupt {name}: the program has no such function{suggestion(name, map(source_name, known))}"
    )


def _evident(inventory: Inventory) -> Iterator[tuple[str, Evidence]]:
    for function in inventory.defined:
        if inventory.is_marked_as_handler(function) and not is_named_reset(function):
            yield function, "attribute"
    for symbol in _in_vector_tables(inventory):
        yield symbol, "vector-table"
    for symbol in (*inventory.defined, *inventory.aliases):
        if _has_handlers_name(inventory, symbol):
            yield symbol, "name"
    for symbol in _registered(inventory):
        yield symbol, "section"


def _registered(inventory: Inventory) -> Iterator[str]:
    """The functions in records that only the linker collects, as Zephyr's SYS_INIT makes them."""
    tables = set(vector_tables(inventory))
    for record in inventory.variables:
        if inventory.is_placed(record) and record not in tables and not inventory.mentions.pred[record]:
            for symbol in nx.dfs_preorder_nodes(inventory.data_mentions, record):
                function = inventory.function(symbol)
                if function and inventory.has_body(function) and not is_start_up(inventory, function):
                    yield symbol


def _in_vector_tables(inventory: Inventory) -> Iterator[str]:
    for table in vector_tables(inventory):
        for position, symbol in enumerate(inventory.named_by(table)):
            if not (function := inventory.function(symbol)) or is_named_reset(symbol):
                continue
            is_reset = position < 2 and is_start_up(inventory, function)
            if not is_reset and (inventory.has_body(function) or not _NOT_CODE.search(symbol)):
                yield symbol
    # A table in assembly, or a stub there that calls a handler in C.
    for word in dict.fromkeys(inventory.words_of_assembly()):
        function = inventory.function(word)
        if function and inventory.has_body(function):
            yield from () if is_start_up(inventory, function) else [word]


def _has_handlers_name(inventory: Inventory, symbol: str) -> bool:
    name = source_name(symbol)
    is_conventional, is_callback = _CONVENTIONAL.fullmatch(name), _CALLBACK.fullmatch(name)
    if not (is_conventional or is_callback or _CUSTOMARY.fullmatch(name)) or is_named_reset(symbol):
        return False
    function = inventory.function(symbol)
    if not function or (inventory.takes_arguments(function) and not is_callback):
        return False
    # What the program calls, or keeps in a table of its own, is left to the rule on volatile variables.
    users = [
        user
        for user in inventory.mentions.pred[symbol]
        if user != symbol and user not in inventory.aliases and not user.startswith(RESERVED)
    ]
    if is_callback:  # The program may call one too. If the library's own calls were given, they are all.
        return not any(_is_of_library(inventory, user) for user in users)
    return bool(is_conventional) or not users


def _is_of_library(inventory: Inventory, symbol: str) -> bool:
    at = inventory.location(symbol) if inventory.function(symbol) else None
    name = source_name(symbol)
    return bool(_LIBRARY_FILE.search(at.file if at else "") or re.fullmatch(r"HAL_\w+_IRQHandler", name))


def has_conventional_name(symbol: str) -> bool:
    return bool(_CONVENTIONAL.fullmatch(source_name(symbol)))
