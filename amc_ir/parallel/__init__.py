"""Spreading trials over processes or a cluster, and stopping them."""
