"""From the user's files to one LLVM module."""
