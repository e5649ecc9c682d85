"""Trials within the part of the draws that a partition leaves open."""
