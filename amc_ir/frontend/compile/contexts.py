"""Parsing into an LLVM context of our own, which is freed with its modules."""

import weakref

import llvmlite.binding as llvm

from amc_ir.frontend.compile.bitcode import stated_layout


def parse(ir: str | bytes, context: llvm.ContextRef) -> llvm.ModuleRef:
    """Text or bitcode. Raises `RuntimeError`."""
    module = llvm.parse_assembly(ir, context) if isinstance(ir, str) else llvm.parse_bitcode(ir, context)
    if isinstance(ir, bytes) and (layout := stated_layout(ir)):
        module.data_layout = layout
    # Python frees a cycle of garbage in any order, and LLVM crashes if the context goes first.
    weakref.finalize(module, id, context)
    return module
