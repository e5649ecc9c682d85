"""Chains over ticks, whose cost does not grow with the horizon."""
