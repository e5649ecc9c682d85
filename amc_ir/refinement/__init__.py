"""Settling what a forward pass leaves open, between `must` and `may`. `search.py` has the steps in order."""
