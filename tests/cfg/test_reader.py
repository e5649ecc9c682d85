"""The reader alone, on IR that is written out: its data, its warnings and its refusals."""

import llvmlite.binding as llvm
import pytest

from amc_ir import UnsupportedError
from amc_ir.cfg import instructions as ir
from amc_ir.cfg.errors import ReadError
from amc_ir.cfg.llvm import read
from amc_ir.cfg.llvm.reader import FAST_MATH, FILE_ASSEMBLY, OPTIMISED
from amc_ir.cfg.program import Symbol

X86_64 = "e-m:e-i64:64-i128:128-f80:128-n8:16:32:64-S128"
I386 = "e-m:e-p:32:32-p270:32:32-f64:32:64-f80:32-n8:16:32-S128"
BIG_32 = "E-m:e-p:32:32-i64:64-n32"


class AllOutside:
    def overrides(self, name):
        return False

    def enter(self, draft):
        pass

    def lower(self, draft, call):
        dests = tuple(map(draft.register, call.results))
        draft.emit(ir.Outside(dests, call.name, tuple(call.arguments), draft.site()))
        return dests

    def assembly(self, draft, text):
        pass


def read_text(text, layout=X86_64):
    header = f'target datalayout = "{layout}"\ntarget triple = "x86_64-linux-gnu"\n'
    module = llvm.parse_assembly(header + text)
    module.verify()
    return read(module, AllOutside(), ["f"])


def in_function(body, above=""):
    return read_text(f"{above}\ndefine void @f(ptr %p, i32 %n, double %d) {{\n{body}\nret void\n}}")


def emitted(body, kind, above=""):
    blocks = in_function(body, above).functions["f"].blocks
    return [i for block in blocks for i in block.instructions if isinstance(i, kind)]


@pytest.mark.parametrize(
    ("type", "sizes"),
    [
        ("{ i8, i64 }", (16, 12, 16)),
        ("{ i8, double, ptr }", (24, 16, 24)),
        ("<{ i8, i32 }>", (5, 5, 5)),
        ("[3 x i24]", (12, 12, 12)),
        ("{ i8, <3 x float> }", (32, 32, 32)),
        ("[2 x x86_fp80]", (32, 24, 32)),
        ("{ i16, [0 x i32] }", (4, 4, 4)),
    ],
)
def test_sizes_follow_the_layout(type, sizes):
    text = f"@g = global {type} zeroinitializer"
    assert tuple(read_text(text, each).globals["g"].size for each in (X86_64, I386, BIG_32)) == sizes


@pytest.mark.parametrize(
    ("constant", "big_endian"),
    [
        ("i16 -2", "fffe"),
        ("half 1.5", "3e00"),
        ("float 0x3FB99999A0000000", "3dcccccd"),
        ("float 0x7FF4000000000000", "7fa00000"),
        ("double -0.0", "8000000000000000"),
        ("x86_fp80 0xK4000C000000000000000", "4000c000000000000000"),
        ("fp128 0xL00000000000000013FFF000000000000", "3fff0000000000000000000000000001"),
    ],
)
def test_numbers_keep_their_bits(constant, big_endian):
    data = bytes.fromhex(big_endian)
    assert read_text(f"@g = global {constant}", BIG_32).globals["g"].image == ((0, data),)
    assert read_text(f"@g = global {constant}").globals["g"].image == ((0, data[::-1]),)


def test_an_image_holds_addresses_and_leaves_out_zeros():
    program = read_text(r"""
        @"a b" = internal global [4 x i32] zeroinitializer
        @second = alias i32, getelementptr (i32, ptr @"a b", i64 1)
        @g = global { [3 x i8], [1000000 x i64], ptr, i64 } { [3 x i8] c"\22\\\00",
            [1000000 x i64] zeroinitializer, ptr getelementptr (i8, ptr @second, i64 -1),
            i64 ptrtoint (ptr @g to i64) }
    """)
    assert program.globals["g"].image == ((0, b'"\\'), (8000008, Symbol("a b", 3)), (8000016, Symbol("g")))
    assert not program.globals["a b"].public


@pytest.mark.parametrize(
    ("definition", "size"),
    [
        ("external global i32", 4),
        ("external global [0 x i32]", None),
        ("global i32 undef", 4),
        ('global i32 0, section ".noinit"', 4),
    ],
)
def test_data_that_nothing_initialises_has_no_image(definition, size):
    variable = read_text(f"@g = {definition}").globals["g"]
    assert (variable.image, variable.size) == (None, size)


def test_an_address_taken_as_a_float_keeps_its_bits():
    store = "store double bitcast (i64 ptrtoint (ptr @g to i64) to double), ptr %p"
    assert {cast.op for cast in emitted(store, ir.Cast, "@g = global i8 0")} == {"bitcast"}


def test_a_weak_exchange_may_fail_for_no_reason():
    exchange = "cmpxchg {} ptr %p, i32 0, i32 1 seq_cst seq_cst"
    assert emitted(exchange.format("weak"), ir.Input)
    assert not emitted(exchange.format(""), ir.Input)


def test_a_fault_that_clang_folded_is_still_possible():
    assert "division-by-zero" in {reach.outcome for reach in emitted("store i32 poison, ptr %p", ir.Reach)}


@pytest.mark.parametrize(
    ("call", "kinds"),
    [
        ('call void asm sideeffect "", "~{memory}"()', []),
        ('call i32 asm "in $0", "=r"()', [ir.Input]),
        ('call void asm "clear $0", "r"(ptr %p)', [ir.HandOver, ir.Outside]),
        ('call void asm sideeffect "wait", "~{memory}"()', [ir.LateWrite, ir.Outside]),
    ],
)
def test_assembly_does_what_its_constraints_allow(call, kinds):
    assert list(map(type, emitted(call, object))) == kinds


def test_only_optimised_code_may_speculate():
    text = "define i32 @f(i32 %n) {} {{\n%a = add nsw i32 %n, 1\n%b = sdiv i32 1, %a\nret i32 %b\n}}"
    for attributes, optimised in ("noinline optnone", False), ("local_unnamed_addr", True):
        program = read_text(text.format(attributes))
        assert [i.speculative for i in program.functions["f"].blocks[0].instructions] == [optimised, False]
        assert program.warnings == [OPTIMISED] * optimised


def test_warnings():
    assert in_function("fadd fast double %d, %d").warnings == [FAST_MATH]
    assert in_function("", 'module asm "nop"').warnings == [FILE_ASSEMBLY]


@pytest.mark.parametrize(
    ("body", "above", "named"),
    [
        ("call void @llvm.set.rounding(i32 0)", "", "the intrinsic 'llvm.set.rounding'"),
        ("load bfloat, ptr %p", "", "bfloat"),
        ("load i20000, ptr %p", "", "i20000"),
        ("load ptr addrspace(256), ptr %p", "", r"addrspace\(256\)"),
        ("load <vscale x 2 x i32>, ptr %p", "", "scalable vector"),
        ("store [100000 x i8] zeroinitializer, ptr %p", "", "100000 elements"),
        ("atomicrmw uinc_wrap ptr %p, i32 1 seq_cst", "", "uinc_wrap"),
        ("call void @g()", "declare extern_weak void @g()", "weak reference 'g'"),
        (
            "call void @save(ptr %p)",
            "declare void @save(ptr) returns_twice",
            "'save', which may return twice",
        ),
        ("alloca " + "[1 x " * 700 + "i8" + "]" * 700, "", "nested this deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_what_has_no_model_is_refused_by_name(body, above, named):
    with pytest.raises(ReadError, match=f"{named}.*, in 'f', cannot be analyzed; "):
        in_function(body, above)


def test_a_refusal_matters_only_where_a_run_can_come():
    unused = "define void @unused(ptr %p) {\nload bfloat, ptr %p\nret void\n}"
    assert list(in_function("", unused).functions) == ["f"]


def test_a_refusal_gives_the_line(load_c):
    with pytest.raises(UnsupportedError, match=r"program.c:3: the intrinsic 'llvm.x86.sse2.pause'"):
        load_c("int main(void) {\nint x = 0;\n__builtin_ia32_pause();\n}", target="x86_64-linux-gnu")
