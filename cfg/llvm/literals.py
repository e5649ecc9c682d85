"""The string literals that a function is called with, in code that runs and in code that does not."""

import re
from collections.abc import Iterator

from llvmlite.binding import ModuleRef

from amc_ir.cfg.llvm.constants import Constants
from amc_ir.cfg.llvm.module import Module
from amc_ir.cfg.llvm.refusal import Unsupported
from amc_ir.cfg.llvm.tokens import NAME, unquote
from amc_ir.cfg.program import Symbol


def first_arguments(module: ModuleRef, callee: str) -> Iterator[bytes]:
    """No body is parsed, so one that would be refused does no harm."""
    parsed = Module(str(module))
    constants = Constants(parsed)
    call = re.compile(rf"@{re.escape(callee)}\(ptr [^,@\n]*@({NAME}),")
    for function in parsed.functions.values():
        for name in call.findall(function.body or ""):
            try:
                text = constants.string(Symbol(unquote(name)))
            except (Unsupported, RecursionError):
                continue
            if text is not None:
                yield text
