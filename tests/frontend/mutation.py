"""Damage to IR. It is in a module of its own for a spawned worker to import."""

import re
from typing import NamedTuple

import llvmlite.binding as llvm

from amc_ir.frontend.compile.contexts import parse

KINDS = (
    (
        r"(?<![\w!#%.])-?\d+\b(?!\.)",
        "0 1 -1 2 3 63 255 65536 2147483647 -2147483648 9223372036854775807 poison undef",
    ),
    (
        r"\b(i\d+|double|ptr)\b",
        "i1 i7 i8 i32 i64 i128 i4096 half float double fp128 ptr {} <2~x~i32> [0~x~i8]",
    ),
    (r"\b(add|sub|mul|sdiv|shl|and)\b( nsw)?", "add sub~nuw mul udiv srem lshr ashr~exact xor or~disjoint"),
    (r"\b(internal|private|dso_local|global|constant)\b", "weak extern_weak common thread_local constant ~"),
    (r"%\d+", "null undef poison zeroinitializer %1 %2 %3 %4 %7 %12"),
    (r"@[\w.]+", "@main @sum @ring @chosen @amc_event @uniform @coin_flip @.str null"),
    (r"(?<=: )!\d+|(?<=!dbg )!\d+", "null !0 !1 !2 !5 !20 !{}"),
    (r'"[^"\n]*"', r'"" "\FF\0A" "a,~b)" "e-p:16:8" "E-p:64:64-i64:8"'),
    (r"(?m)^.+$", "~ unreachable"),
)


def mutated(text, chance):
    pattern, words = chance.choice(KINDS)
    # Most numbers are in the debug information, which would otherwise get most of the damage.
    end = text.index("\nattributes ") if chance.random() < 0.7 and "\nattributes " in text else len(text)
    if not (places := list(re.finditer(pattern, text[:end]))):
        return text
    place = chance.choice(places)
    return text[: place.start()] + chance.choice(words.split()).replace("~", " ") + text[place.end() :]


class Verify(NamedTuple):
    """A job for a worker, since LLVM answers some damage by aborting the process."""

    text: str

    def run(self, _):
        # Given this flag, LLVM would abort at every fault, and not only at a few.
        try:
            parse(self.text.replace("Debug Info Version", "unversioned"), llvm.create_context()).verify()
        except (RuntimeError, UnicodeDecodeError):
            return False
        return True
