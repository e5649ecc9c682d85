"""Measures against a weaker adversary. The mean of the worst is not the worst of the means."""
