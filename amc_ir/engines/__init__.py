"""Two ways to run forward passes over many trials, with the same verdicts: interpreted, and compiled."""
