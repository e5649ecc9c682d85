"""The decision process of a program whose states are exact, built by machine code."""
