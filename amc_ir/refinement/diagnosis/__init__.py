"""Why an outcome stays open, and which flags would settle it. Nothing here bears on a bound."""
