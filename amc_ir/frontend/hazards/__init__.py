"""Warnings about source that may not mean to the analysis what it means to its author."""
