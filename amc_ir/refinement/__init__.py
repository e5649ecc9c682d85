"""Settling what a forward pass leaves open, between `must` and `may`. `order.py` lists the steps."""
