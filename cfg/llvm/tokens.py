"""One line of LLVM's text, as tokens."""

import re

from amc_ir.cfg.llvm.refusal import Unsupported
from amc_ir.stop import poll

NAME = r'(?:"[^"]*"|[-\w.$]+)'

_TOKEN = re.compile(r'[%@!$c]?"[^"]*"|[%@!#]?[-+\w.$]+|\S')
_ESCAPE = re.compile(rb"\\(\\|[0-9A-F]{2})")


def unescape(text: str) -> bytes:
    return _ESCAPE.sub(
        lambda found: b"\\" if found[1] == b"\\" else bytes([int(found[1], 16)]), text.encode()
    )


def unquote(text: str) -> str:
    """A name or a string, without the quotes and escapes that it may have."""
    return unescape(text[1:-1]).decode(errors="backslashreplace") if text.startswith('"') else text


class Tokens:
    """A cursor. `next` is the token that comes next, or the empty string at the end."""

    __slots__ = ("_rest", "_text", "next")

    def __init__(self, text: str) -> None:
        poll()
        self._text = text
        self._rest = iter(_TOKEN.findall(text))
        self.next: str = next(self._rest, "")

    def take(self) -> str:
        token = self.next
        if not token:
            raise self.unexpected()
        self.next = next(self._rest, "")
        return token

    def accept(self, token: str) -> bool:
        if self.next != token:
            return False
        self.next = next(self._rest, "")
        return True

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise self.unexpected()

    def group(self) -> list[str]:
        """Take a bracketed group, and return what is inside."""
        self.take()
        inside: list[str] = []
        depth = 1
        while True:
            token = self.take()
            depth += (token in ("(", "[")) - (token in (")", "]"))
            if not depth:
                return inside
            inside.append(token)

    def unexpected(self) -> Unsupported:
        return Unsupported(f"the IR '{self._text[:100]}'")
