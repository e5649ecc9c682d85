"""Which of the library's unknowns are inputs that the outside world chooses.

All others are *vague*: a real library computes them, and a model only encloses them. A witness that
picked such a value, say the text of `sprintf("%f")`, would show a run that does not exist.
"""

_PREFIXES = ("amc_any_", "__VERIFIER_nondet_")
_READERS = """
    scanf fscanf getchar getchar_unlocked getc fgetc getc_unlocked fgetc_unlocked _IO_getc
    fgets gets getline fread read accept getenv fopen fdopen tmpfile time
"""
# Their only unknown is whether they succeed, under --malloc-may-fail.
_ALLOCATORS = "malloc calloc aligned_alloc memalign"
_NAMES = frozenset(f"{_READERS} {_ALLOCATORS}".split())


def is_vague(function: str) -> bool:
    return function not in _NAMES and not function.startswith(_PREFIXES)
