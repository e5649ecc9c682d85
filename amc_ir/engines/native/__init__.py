"""The forward pass of one program, compiled to machine code."""
