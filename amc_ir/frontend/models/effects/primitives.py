"""What the library's models in C cannot say in C. `libc/model.h` declares these."""

from dataclasses import replace

from amc_ir.cfg.instructions import Fault, Reg, Store
from amc_ir.frontend.models.effects import random_devices
from amc_ir.frontend.models.effects.lowering import Effect, Lowering
from amc_ir.frontend.models.effects.memory import allocate
from amc_ir.frontend.names import RESERVED


def _on_behalf(c: Lowering) -> Lowering:
    """The first argument names the library function that the input is to be charged to."""
    return replace(c, name=c.text(0) or c.name)


def _input(c: Lowering) -> Reg:
    return _on_behalf(c).input_between(c.argument(1), c.argument(2))


def _line(c: Lowering) -> None:
    exempt = c.draft.slots[c.argument(3)].constant
    assert isinstance(exempt, int)
    _on_behalf(c).havoc(c.pointer(1), c.size(2), b"\n", exempt)


def _set_errno(c: Lowering) -> None:
    if c.environment.errno:
        c.draft.emit(Store(c.draft.address(c.environment.errno), c.argument(0)))


_PRIMITIVES = {
    "input": Effect("i:pii", _input),
    "input_real": Effect("f:pff", _input),
    "havoc": Effect("v:ppi", lambda c: _on_behalf(c).havoc(c.pointer(1), c.size(2))),
    "line": Effect("v:ppii", _line),
    "doubt": Effect("v:i", lambda c: c.doubt(c.draft.nonzero(c.argument(0)))),
    "descriptor": Effect("i:i", lambda c: random_devices.beyond_devices(c, c.argument(0))),
    "read_random_device": Effect("v:", random_devices.divert_read),
    "fread_random_device": Effect("v:", random_devices.divert_fread),
    "text_stream": Effect("v:p", lambda c: random_devices.read_as_text(c, c.pointer(0))),
    "block": Effect("p:pi", lambda c: allocate(_on_behalf(c), c.size(1))),
    "touch": Effect("v:p", lambda c: c.touch(c.pointer(0))),
    "extent": Effect("i:p", lambda c: c.extent(c.pointer(0))),
    "set_errno": Effect("v:i", _set_errno),
    "spoil_errno": Effect("v:", Lowering.spoil_errno),
    "invalid_argument": Effect("v:", lambda c: c.draft.stop(Fault.INVALID_ARGUMENT.value)),
    "assumed": Effect("v:p", lambda c: c.assume(c.text(0) or "")),
}
EFFECTS = {RESERVED + name: effect for name, effect in _PRIMITIVES.items()}
