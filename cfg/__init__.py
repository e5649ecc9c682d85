"""What the program is: a small instruction set, its reader, its graph and the fixpoint solver."""
