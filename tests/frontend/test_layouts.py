"""Each module keeps the data layout that it was compiled with."""

import random
from pathlib import Path

import llvmlite.binding as llvm
import pytest

from amc_ir.errors import CompileError
from amc_ir.frontend.compile import bitcode

TARGET = "x86_64-linux-gnu"
# Up to clang 17, a 128-bit integer was aligned to 8 bytes. So the tail is at 24, and not at 32.
OLD = "e-m:e-p270:32:32-p271:32:32-p272:64:64-i64:64-f80:128-n8:16:32:64-S128"
NEW = OLD.replace("i64:64", "i64:64-i128:128")
MODULE = """target triple = "x86_64-pc-linux-gnu"
%frame = type { i8, i128, i64 }
@first = internal global %frame { i8 0, i128 0, i64 7 }, align 16
define i64 @NAME() {
  %local = alloca %frame, align 16
  %initial = load i64, ptr getelementptr (i8, ptr @first, i64 TAIL)
  %named = load i64, ptr getelementptr (%frame, ptr @first, i32 0, i32 2)
  %sum = add i64 %initial, %named
  %member = getelementptr %frame, ptr %local, i32 0, i32 2
  store i64 %sum, ptr %member
  %place = getelementptr i8, ptr %local, i64 TAIL
  %tail = load i64, ptr %place
  %difference = sub i64 %tail, 14
  ret i64 %difference
}
"""


def module(name, layout, tail):
    text = MODULE.replace("NAME", name).replace("TAIL", str(tail))
    return f'target datalayout = "{layout}"\n{text}' if layout else text


def as_bitcode(text):
    return llvm.parse_assembly(text).as_bitcode()


@pytest.mark.parametrize("old", ["old.ll", "old.bc"])
@pytest.mark.parametrize("step", [1, -1])
def test_old_and_new_code_are_linked(write, reached, old, step):
    text = module("old", OLD, 24)
    Path(old).write_bytes(as_bitcode(text) if old.endswith(".bc") else text.encode())
    main = write("long old(void), new(void); int main(void) { return old() || new(); }")
    assert reached([main, write(module("new", NEW, 32), "new.ll"), old][::step], target=TARGET) == {"exit"}


def test_old_bitcode_alone(write, reached):
    Path("old.bc").write_bytes(as_bitcode(module("main", OLD, 24)))
    assert reached("old.bc") == {"exit"}


def test_no_layout_means_that_of_the_target(write, reached):
    assert reached(write(module("main", None, 32), "bare.ll")) == {"exit"}


def test_pointers_of_two_sizes_are_refused(write, reached):
    files = [write("int main(void) {}"), write(module("f", f"{NEW}-p:32:32", 32), "narrow.ll")]
    with pytest.raises(CompileError, match=r"program\.c and narrow\.ll have data layouts that differ"):
        reached(files, target=TARGET)


def test_apple_wraps_its_bitcode():
    data = as_bitcode(module("f", OLD, 24).replace("pc-linux-gnu", "apple-macosx13.0"))
    assert not data.startswith(b"BC")
    assert bitcode.stated_layout(data) == OLD


def test_damaged_bitcode_gives_a_layout_or_none(monkeypatch):
    data, rng, found = as_bitcode(module("f", OLD, 24)), random.Random(0), set()
    for _ in range(500):
        damaged = bytearray(data[: rng.choice([len(data), rng.randrange(1, len(data))])])
        for _ in range(rng.randint(1, 8)):
            damaged[rng.randrange(len(damaged))] = rng.randrange(256)
        found.add(bitcode.stated_layout(bytes(damaged)))
    assert {None, OLD} <= found
    assert all(layout.isascii() and '"' not in layout for layout in found if layout)
    monkeypatch.setattr(bitcode, "MAX_FIELDS", 10)
    assert bitcode.stated_layout(data) is None
