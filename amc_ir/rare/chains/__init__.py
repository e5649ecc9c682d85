"""Partitioning the draws by a Markov chain, whose states are suspended passes."""
