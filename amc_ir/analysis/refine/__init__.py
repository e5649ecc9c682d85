"""A closer look at one trial: narrowed inputs, backward passes, and runs that reach an outcome."""
