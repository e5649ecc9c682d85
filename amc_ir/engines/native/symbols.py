"""What the runtime takes from the process."""

import ctypes
import math
import sys
from collections.abc import Mapping
from functools import cache

HOST_FUNCTIONS = (
    "memcpy", "memmove", "memset", "_setjmp", "_longjmp",
    "floor", "ceil", "trunc", "round", "rint", "sqrt", "fmod", "remainder", "fma", "fmaf", "ldexp", "logb",
    "floorf", "ceilf", "truncf", "roundf", "rintf", "sqrtf",
    "cbrt", "exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "pow", "hypot", "erf", "erfc",
    "sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh",
)  # fmt: skip
NORMAL_QUANTILE = "host_ndtri"

# The runtime reads this pointer at each normal draw, and declines while it is null.
_normal_quantile = ctypes.c_void_p()


@cache
def host_symbols() -> Mapping[str, int]:
    # A look-up through Python's own module finds the very functions that the interpreter's rules call.
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else getattr(math, "__file__", None))
    found = {name: ctypes.cast(library[name], ctypes.c_void_p).value or 0 for name in HOST_FUNCTIONS}
    return found | {NORMAL_QUANTILE: ctypes.addressof(_normal_quantile)}


@cache
def bind_normal_quantile() -> None:
    """Call this before running code that draws from a normal distribution."""
    from scipy.special import cython_special  # slow to import, and few programs need it

    capsule = vars(cython_special)["__pyx_capi__"]["ndtri"]
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    _normal_quantile.value = pointer_of(capsule, name_of(capsule))
