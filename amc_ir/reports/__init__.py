"""What the user reads: the report as data, and its renderings."""
