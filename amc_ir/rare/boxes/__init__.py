"""Partitioning the draws into boxes, which backward passes narrow."""
