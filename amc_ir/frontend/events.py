"""The names of a program's events, those in functions that are never called included."""

from collections.abc import Iterator

from llvmlite.binding import ModuleRef

from amc_ir.cfg.llvm.literals import first_arguments
from amc_ir.frontend.compile.files import decode_narrow
from amc_ir.frontend.symbols import ModuleSymbols
from amc_ir.semantics.verdict import BUILT_IN_OUTCOMES

_EVENT = "amc_event"


def is_name(text: str) -> bool:
    return bool(text.strip()) and text.isprintable()


def event_names(module: ModuleRef) -> Iterator[str]:
    if _EVENT in ModuleSymbols.of(module).declared:
        names = map(decode_narrow, first_arguments(module, _EVENT))
        yield from (name for name in names if is_name(name) and name not in BUILT_IN_OUTCOMES)
