"""Splitting a compilation database's commands and response files into arguments, as clang's tools do.

The text is no longer than a file may be (`files.MAX_FILE_BYTES`), and is read in one pass.
"""

import os
import re
from typing import NamedTuple


class Syntax(NamedTuple):
    """What a backslash escapes within each kind of quotes. Outside them it escapes any character."""

    in_double: str
    in_single: str


_ANY, _NONE = r"[\s\S]", r"(?!)"
COMMAND = Syntax(_ANY, _NONE)
RESPONSE_FILE = Syntax(_ANY, _ANY)
SHELL = Syntax(r'[$`"\\\n]', _NONE)

_WINDOWS_PROGRAM = re.compile(r'\s*"?([A-Za-z]:\\(?!\\)|[^\s"\\]*(\\[^\s"\\]+)+\.exe\b)', re.IGNORECASE)
_WINDOWS_PIECE = re.compile(r'(\\*)("+)|(\s+)|\\+|[^\\"\s]+')


def is_for_windows(command: str) -> bool:
    """There a backslash separates folders. Clang goes by its own platform, and a database may be copied."""
    return os.name == "nt" or bool(_WINDOWS_PROGRAM.match(command))


def split(text: str, syntax: Syntax) -> list[str]:
    """Raises `ValueError`. Clang would guess at the end of an open quotation."""
    escapes = {"": _ANY, '"': syntax.in_double, "'": syntax.in_single}
    pieces = {
        quote: re.compile(rf"\\({escaped})|[^\\\"' \t\r\n]+|[\s\S]") for quote, escaped in escapes.items()
    }
    words: list[list[str]] = []
    quote, position, between = "", 0, True
    while piece := pieces[quote].match(text, position):
        position = piece.end()
        if not quote and piece[0] in " \t\r\n":
            between = True
            continue
        if between:
            words.append([])
            between = False
        if piece[0] in ((quote,) if quote else ('"', "'")):
            quote = "" if quote else piece[0]
        elif piece[0] == "\\" and position == len(text):
            raise ValueError("it ends in a backslash")
        else:
            words[-1].append(piece[1] or piece[0])
    if quote:
        raise ValueError(f"a {quote} is not closed")
    return ["".join(word) for word in words]


def split_windows(text: str) -> list[str]:
    """Backslashes are plain, unless a quotation mark follows them. Raises `ValueError`."""
    words: list[list[str]] = []
    quoted, between = False, True
    for piece in _WINDOWS_PIECE.finditer(text):
        if piece[3] and not quoted:
            between = True
            continue
        if between:
            words.append([])
            between = False
        if not piece[2]:
            words[-1].append(piece[0])
            continue
        pairs, escaped = divmod(len(piece[1]), 2)
        words[-1].append("\\" * pairs + '"' * escaped)
        marks = len(piece[2]) - escaped
        if marks and not quoted:
            marks, quoted = marks - 1, True
        # Within a quotation, two marks stand for one.
        words[-1].append('"' * (marks // 2))
        quoted = quoted and marks % 2 == 0
    if quoted:
        raise ValueError('a " is not closed')
    return ["".join(word) for word in words]
