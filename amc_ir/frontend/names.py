"""From the names of symbols to the names that the programmer wrote."""

import difflib
import re
from collections.abc import Iterable

# The library models reach an effect by its name behind this prefix, which no program may use.
RESERVED = "__amc_"

# Darwin's assembler names and variants, and the number by which the linker tells statics apart.
_DECORATION = re.compile(r"^\x01_?|\$.*$|(\.\d+)+$")
# Headers redirect a standard name to the symbol for one revision of C, or for one size of `time_t`.
_REDIRECTIONS = re.compile(
    r"__isoc(?:99|23)_(\w+)|__mingw_(\w+)|__(\w+)_time64|_?_(time|difftime|clock_gettime|gettimeofday)64"
    r"|_?_(localtime|gmtime|ctime|nanosleep|timespec_get)64|(fopen|fseeko|ftello|tmpfile|open|lseek)64"
    r"|__(time|difftime|clock_gettime|gettimeofday|gmtime|ctime|nanosleep|setlocale)50"
)
_WORD = re.compile(r"[A-Z]+s?(?![a-z])|[A-Z]?[a-z]+")
# avr-libc takes these from the compiler's own library.
_ALIASES = {"__divmodhi4": "div", "__divmodsi4": "ldiv"}


def source_name(symbol: str) -> str:
    name = _DECORATION.sub("", symbol)
    redirected = _REDIRECTIONS.fullmatch(name)
    return next(filter(None, redirected.groups())) if redirected else _ALIASES.get(name, name)


def words(name: str) -> str:
    """Those of a name in any style, such as `vPortExitIRQ`, in lower case and with spaces between."""
    return " ".join(_WORD.findall(name)).lower()


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about a name that does not exist."""
    nearest = difflib.get_close_matches(name, sorted(set(known)), n=3)
    return f"; did you mean {' or '.join(nearest)}?" if nearest else ""
