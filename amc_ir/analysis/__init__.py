"""One trial: the draw table and the abstract semantics."""
