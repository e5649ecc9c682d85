"""`--method rare`: partition the draws, prove what can be proved of each part, and sample the rest."""
