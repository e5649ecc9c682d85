"""Parts of memory that share nothing, whose distributions are kept apart."""
