"""The code generator. Its files answer to those of `semantics/steps`, and write LLVM IR as text.

builder     text, labels and calls
ledger      the numbers by which the kernel names places, outcomes, cycles and loads
frame       registers: their forms, and conversions between them
arithmetic, choices, memory, calls      instructions
guards, control                         tests and edges, and pending states
module      functions, and the kernel's entry
"""
