"""The reader: from a linked LLVM module to a draft program.

llvmlite's objects hide predicates, flags and locations, so the module is printed once and its text is
parsed. That text is canonical: whichever clang wrote the IR, llvmlite has upgraded it by then.

    parsing     tokens, grammar, module, debug  ->  types, syntax
    data        layout, floats, constants
    lowering    reader -> function -> operands, operations, vectors, memory, stack, calls,
                variadic, registers, intrinsics, gcc, numeric, zeros, masks, control
"""

from amc_ir.cfg.llvm.reader import read

__all__ = ["read"]
