"""The mode pass: a bounded disjunction of states at each loop's head, and no join on the way there."""
