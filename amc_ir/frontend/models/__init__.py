"""What a call of a function with no body means: `amc.h`, the C library, and `--model`."""
