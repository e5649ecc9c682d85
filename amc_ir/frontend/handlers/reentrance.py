"""The handlers that may interrupt themselves, and the callbacks that look like tasks."""

import re
from collections.abc import Collection, Mapping, Sequence, Set

from amc_ir.cfg.draft import DraftProgram
from amc_ir.cfg.instructions import Outside, Return, Stop
from amc_ir.cfg.llvm.assembly import statements
from amc_ir.cfg.llvm.inventory import Inventory
from amc_ir.cfg.normal.tidy import reverse_postorder
from amc_ir.cfg.points_to import instructions
from amc_ir.frontend.handlers.declared import Evidence, has_conventional_name
from amc_ir.frontend.names import source_name

CORTEX_M = re.compile(r"(thumb|arm)(eb)?v[678](\.1)?e?m")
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
_AVR_ENABLERS = {"sei", "interrupts", "__enable_interrupt", "__builtin_avr_sei", "amc_interrupts"}
_SREG = "inttoptr (i16 95 to ptr)"
_ACCESSES_SREG = re.compile(rf"(?:load volatile i8|store volatile i8 (\S+)), ptr {re.escape(_SREG)}")
_READS_SREG = re.compile(r"in\s+\S+\s*,\s*(__SREG__|0x3[fF])")
_WRITES_SREG = re.compile(r"out\s+(__SREG__|0x3[fF])")
_SETS_BITS = re.compile(r" = or |(ori|sbr)\s")


def reentrant(
    inventory: Inventory,
    program: DraftProgram,
    handlers: Mapping[str, Evidence],
    code: Mapping[str, Set[str]],
    unmasks: Collection[str],
) -> set[str]:
    """`code` names the functions that each handler may run, and `unmasks` some that enable interrupts."""
    triple = program.target.triple
    if not CORTEX_M.match(triple):
        return {name for name in handlers if _unmasks(inventory, triple, name, code[name], unmasks)}
    # No vector preempts itself, but two may differ in priority.
    callbacks = {name for name in handlers if handlers[name] == "callback" or inventory.takes_arguments(name)}
    dispatchers = sum(_calls_driver(program, code[name]) for name in handlers.keys() - callbacks)
    return {
        name
        for name in handlers
        if _vectors_of(inventory, name) > 1 or (name in callbacks and dispatchers > 1)
    }


def _calls_driver(program: DraftProgram, code: Set[str]) -> bool:
    body = (i for name in code for i in instructions(program.functions[name]))
    return any(isinstance(i, Outside) and not i.vague for i in body)


def _vectors_of(inventory: Inventory, handler: str) -> int:
    """Each place where the program takes its address may stand for one, and so may each of its names."""
    names = [handler, *(alias for alias in inventory.aliases if inventory.function(alias) == handler)]
    uses = sum(
        inventory.addresses_taken_by(user).count(name)
        for name in names
        for user in inventory.mentions.pred.get(name, ())
        if user not in inventory.aliases and not user.startswith("llvm.")
    )
    return max(uses, len(names) - 1 + has_conventional_name(handler))


def _unmasks(
    inventory: Inventory, triple: str, handler: str, code: Set[str], unmasks: Collection[str]
) -> bool:
    pattern = next((pattern for name, pattern in _UNMASKS.items() if triple.startswith(name)), None)
    if not pattern:
        return False
    defined = [name for name in code if inventory.function(name) and inventory.has_body(name)]
    named = {source_name(symbol) for name in defined for symbol in inventory.named_by(name)}
    if not named.isdisjoint(unmasks):
        return True
    if triple.startswith("avr") and (
        begins_with_sei(inventory, handler)
        or not _AVR_ENABLERS.isdisjoint(named)
        or _enables_in_sreg([inventory.body(name) for name in defined])
    ):
        return True
    texts = (text for name in defined for text in inventory.assembly_in(name))
    return any(pattern.fullmatch(statement) for text in texts for statement in statements(text))


def begins_with_sei(inventory: Inventory, handler: str) -> bool:
    return bool(_AVR_UNMASKED.search(inventory.attributes(handler)))


def _enables_in_sreg(bodies: Sequence[str]) -> bool:
    """Putting back a saved SREG, as every critical section does, enables nothing."""
    saves = any("" in _ACCESSES_SREG.findall(body) or _READS_SREG.search(body) for body in bodies)
    for body in bodies:
        accesses = _ACCESSES_SREG.findall(body)
        stored = list(filter(None, accesses))
        if body.count(_SREG) > len(accesses) or any(value.startswith("-") for value in stored):
            return True
        if (stored or _WRITES_SREG.search(body)) and (not saves or _SETS_BITS.search(body)):
            return True
    return False


def never_returns(program: DraftProgram, function: str) -> bool:
    draft = program.functions[function]
    ends = (draft.blocks[node].terminator for node in reverse_postorder(draft))
    return not any(isinstance(end, Return | Stop) for end in ends)
