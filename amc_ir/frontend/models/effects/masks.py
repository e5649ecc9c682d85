"""The functions that read and set the interrupt mask, where no file defines them."""

import re

from amc_ir.cfg import mask
from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import BYTE, Reg
from amc_ir.frontend.models.effects.lowering import Effect, Lowering, each
from amc_ir.frontend.names import words

_OF_MASK = re.compile(
    r"\b(irqs?|ints?|intr|isr|interrupts?|crit\w*|atomic|primask|sreg|gie|sr|psw|cpsr|cpu)\b"
)
_ENABLES = re.compile(r"\b(en|enable|on|restore|unlock|unmask|exit|leave|end|resume|release|set|bis|clear)\b")
_YIELDS = re.compile(
    r"\b(sei|ei|eint|scheduler|kernel|yield|idle|sleep)\b|\b(task|os) delay\b|cpsie|\bsys unlock\b"
)

DISABLING = "cli noInterrupts __disable_interrupt __builtin_avr_cli"
ENABLING = "__enable_irq sei interrupts __enable_interrupt __builtin_avr_sei"


def _amc_interrupts(c: Lowering) -> None:
    draft = c.draft
    known = draft.slots[c.argument(0)].constant
    if isinstance(known, int):
        mask.store(draft, mask.constant(draft, masked=not known))
    else:
        enabled = draft.convert(draft.nonzero(c.argument(0)), BYTE)
        mask.store(draft, draft.binary("xor", enabled, draft.constant(BYTE, 1)))


def disable(draft: Draft) -> None:
    mask.store(draft, mask.constant(draft, masked=True))
    mask.barrier(draft)


def enable(draft: Draft) -> None:
    mask.barrier(draft)
    mask.store(draft, mask.constant(draft, masked=False))


def may_enable(function: str) -> bool:
    """Whether the name of a function with no body suggests that it enables interrupts, or lets others run."""
    name = words(function)
    return bool(
        _YIELDS.search(name) or (_OF_MASK.search(name) and _ENABLES.search(name) and "nvic" not in name)
    )


def _disable_irq(c: Lowering) -> Reg | None:
    """Arm's compilers give the old PRIMASK as the result."""
    before = _get_primask(c) if c.call.results else None
    disable(c.draft)
    return before


def _get_primask(c: Lowering) -> Reg:
    return mask.to_primask(c.draft, mask.load(c.draft), c.result)


def _set_primask(c: Lowering) -> None:
    mask.barrier(c.draft)
    mask.store(c.draft, mask.from_primask(c.draft, c.argument(0)))


EFFECTS = {
    "amc_interrupts": Effect("v:i", _amc_interrupts),
    "__disable_irq": Effect("i:", _disable_irq),
    **each(DISABLING, Effect("v:", lambda c: disable(c.draft))),
    **each(ENABLING, Effect("v:", lambda c: enable(c.draft))),
    "__get_PRIMASK": Effect("i:", _get_primask),
    "__set_PRIMASK": Effect("v:i", _set_primask),
}
