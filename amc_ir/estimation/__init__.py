"""From trials to bounds: engines run trials, the schedule spreads them, statistics bound the counts."""
