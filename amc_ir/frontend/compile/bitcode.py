"""The data layout that bitcode was written with.

LLVM replaces an older layout by today's as it reads, which moves the members of some structs but not the
offsets and sizes that clang had worked out. Only the first records of the module are read here.
"""

import re
import struct

# Clang's take a few hundred, or some for each COMDAT. Blocks are skipped by their length.
MAX_FIELDS = 1 << 22

_MAGIC, _WRAPPER_MAGIC = b"BC\xc0\xde", b"\xde\xc0\x17\x0b"
_ENTER_BLOCK, _PLAIN_RECORD = 1, 3
_MODULE_BLOCK, _LAYOUT_RECORD = 8, 3


class _Bits:
    def __init__(self, data: bytes, start: int) -> None:
        self._data = data
        self._position = 8 * start
        self._fields = 0

    def fixed(self, width: int) -> int:
        first, shift = divmod(self._position, 8)
        self._position += width
        self._fields += 1
        if width > 32 or self._position > 8 * len(self._data) or self._fields > MAX_FIELDS:
            raise EOFError
        return int.from_bytes(self._data[first : first + 5], "little") >> shift & ((1 << width) - 1)

    def variable(self, width: int) -> int:
        """Each chunk's top bit says whether another follows."""
        value, more = 0, 1 << (width - 1)
        for shift in range(0, 64, width - 1):
            chunk = self.fixed(width)
            value |= chunk % more << shift
            if chunk < more:
                return value
        raise EOFError

    def skip_words(self, count: int) -> None:
        """From the next multiple of 32 bits."""
        self._position += -self._position % 32 + 32 * count


def stated_layout(data: bytes) -> str | None:
    """`None` if the module has none, or is damaged."""
    start = struct.unpack_from("<I", data, 8)[0] if data.startswith(_WRAPPER_MAGIC) and len(data) > 12 else 0
    if not data.startswith(_MAGIC, start):
        return None
    bits, width = _Bits(data, start + len(_MAGIC)), 2
    try:
        while (kind := bits.fixed(width)) in (_ENTER_BLOCK, _PLAIN_RECORD):
            if kind == _ENTER_BLOCK:
                block, inner_width = bits.variable(8), bits.variable(4)
                bits.skip_words(0)
                words = bits.fixed(32)
                if block == _MODULE_BLOCK:
                    width = inner_width
                else:
                    bits.skip_words(words)
                continue
            code = bits.variable(6)
            fields = [bits.variable(6) for _ in range(bits.variable(6))]
            if code == _LAYOUT_RECORD:
                text = "".join(chr(min(field, 128)) for field in fields)
                return text if re.fullmatch(r"[-:\w]+", text, re.ASCII) else None
    except EOFError:
        pass
    return None
