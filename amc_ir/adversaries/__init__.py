"""Bounds against inputs that are chosen from the `past` alone, or are `fixed` in advance."""
