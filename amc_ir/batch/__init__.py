"""Many programs in one run: finding them, keeping each from harming the others, and resuming."""
