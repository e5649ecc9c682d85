"""The handlers that may interrupt themselves, and the callbacks that look like tasks."""

import re
from collections.abc import Iterable

from amc_ir.cfg.draft import DraftProgram
from amc_ir.cfg.instructions import Return, Stop
from amc_ir.cfg.llvm.assembly import statements
from amc_ir.cfg.llvm.inventory import Inventory
from amc_ir.cfg.normal.tidy import reverse_postorder
from amc_ir.frontend.handlers.declared import vector_tables

_CORTEX_M = re.compile(r"(thumb|arm)(eb)?v[678](\.1)?e?m")
# On these machines, what enables interrupts within a handler enables its own too.
_UNMASKS = {
    "avr": re.compile(r"sei|bset 7"),
    "msp430": re.compile(r"eint|bis(\.w)? .*, ?(sr|r2)"),
    "riscv": re.compile(r"csrr?si? (\S+ ?, ?)?[ms]status ?,.*"),
    "arm": re.compile(r"cpsie .*|msr cpsr.*"),
    "thumb": re.compile(r"cpsie .*|msr cpsr.*"),
}
# The AVR's `interrupt` attribute, unlike `signal`, begins with `sei`.
_AVR_UNMASKED = re.compile(r'avr_intrcc|"interrupt"')
_WRITES_SREG = re.compile(r"store volatile i8 (\S+), ptr inttoptr \(i16 95 to ptr\)")
_SETS_HIGH_BIT = re.compile(r"= or (disjoint )?i\d+ .*, (-\d+|12[89]|1[3-9]\d|2[0-5]\d)\b")


def is_reentrant(inventory: Inventory, triple: str, handler: str, code: Iterable[str]) -> bool:
    """`code` names the functions that the handler may run."""
    if _CORTEX_M.match(triple):  # No vector preempts itself, but two may differ in priority.
        return _vectors_of(inventory, handler) > 1
    unmasks = next((pattern for name, pattern in _UNMASKS.items() if triple.startswith(name)), None)
    if not unmasks:
        return False
    defined = [name for name in code if inventory.function(name) and inventory.has_body(name)]
    if triple.startswith("avr") and (
        _AVR_UNMASKED.search(inventory.attributes(handler))
        or any(_enables_in_sreg(inventory.body(name)) for name in defined)
    ):
        return True
    texts = (text for name in defined for text in inventory.assembly_in(name))
    return any(unmasks.fullmatch(statement) for text in texts for statement in statements(text))


def _vectors_of(inventory: Inventory, handler: str) -> int:
    entries = [entry for table in vector_tables(inventory) for entry in inventory.named_by(table)]
    aliases = sum(inventory.function(alias) == handler for alias in inventory.aliases)
    has_own_vector = handler.endswith("_IRQHandler")
    return max(sum(inventory.function(entry) == handler for entry in entries), aliases + has_own_vector)


def _enables_in_sreg(body: str) -> bool:
    """Putting back a saved SREG, as every critical section does, enables nothing."""
    stored = _WRITES_SREG.findall(body)
    return any(value.startswith("-") for value in stored) or bool(stored and _SETS_HIGH_BIT.search(body))


def never_returns(program: DraftProgram, function: str) -> bool:
    draft = program.functions[function]
    ends = (draft.blocks[node].terminator for node in reverse_postorder(draft))
    return not any(isinstance(end, Return | Stop) for end in ends)
