"""Running clang on one file, for any target."""
