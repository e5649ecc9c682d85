"""From counts of trials to confidence bounds. All of it is pure functions."""
