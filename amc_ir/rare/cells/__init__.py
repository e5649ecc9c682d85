"""Cutting one draw's range into cells, whose probabilities are known."""
