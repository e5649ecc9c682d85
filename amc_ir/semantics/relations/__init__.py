"""A forward pass that keeps linear relations beside the intervals, through joins, calls and fixpoints."""
