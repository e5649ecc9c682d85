"""Arguments with unusual sizes and alignments arrive whole, at every place in the list."""

import pytest

import amc_ir
from amc_ir.errors import UnsupportedError

WIDE = "((T)5 << 64) + 6"
# A type, a value of it, and the test that `x` is that value.
TYPES = {
    "pair": ("struct { long long a, b; } __attribute__((aligned(16)))", "{1, 2}", "x.a == 1 && x.b == 2"),
    "padded": ("struct { _Alignas(16) int a; }", "{3}", "x.a == 3"),
    "mixed": ("struct { _Alignas(16) double a; int b; }", "{1, 2}", "x.a == 1 && x.b == 2"),
    "large": ("struct { _Alignas(128) int a[5]; }", "{{1, 2, 3, 4, 5}}", "x.a[0] == 1 && x.a[4] == 5"),
    "long_double": ("long double", "2.5", "x == 2.5"),
    "int128": ("__int128", WIDE, f"x == {WIDE}"),
    "bit_int": ("_BitInt(100)", WIDE, f"x == {WIDE}"),
    "vector": ("int __attribute__((vector_size(16)))", "{1, 2}", "x[0] == 1 && x[1] == 2"),
    "long_vector": ("int __attribute__((vector_size(32)))", "{1, 2}", "x[0] == 1 && x[1] == 2"),
}
# What each target lacks, or what clang's callers and callees disagree on there.
TARGETS = {
    "x86_64-linux-gnu": [],
    "x86_64-windows-gnu": [],
    "aarch64_be-linux-gnu": [],
    "arm-none-eabi": ["int128"],
    "riscv32-linux-musl": ["int128"],
    "powerpc64-linux-musl": ["long_vector"],
    "wasm32-wasi-musl": [],
}
CASE = """#define T type_NAME
typedef TYPE T;
void take_NAME(int skipped, ...) {
    va_list list;
    va_start(list, skipped);
    while (skipped--) amc_event("NAME", va_arg(list, int) != 7);
    for (int n = 0; n < 2; n++) {
        T x = va_arg(list, T);
        amc_event("NAME", !(TEST) || va_arg(list, int) != 8 || va_arg(list, double) != 9);
    }
}
void give_NAME(void) { T x = VALUE; CALLS }
#undef T
"""


def reached(file, target):
    report = amc_ir.analyze(file, target=target, jobs=1, engine="python")
    return {outcome.name for outcome in report.outcomes if not outcome.proved}


@pytest.mark.parametrize("target", TARGETS)
def test_each_type_arrives(tmp_path, target):
    names = [name for name in TYPES if name not in TARGETS[target]]
    calls = "".join(f"take_NAME({n}, {'7, ' * n} x, 8, 9.0, x, 8, 9.0);" for n in (0, 1, 3, 4, 5))
    text = "#include <amc.h>\n#include <stdarg.h>\n"
    for name in names:
        case = CASE.replace("CALLS", calls).replace("NAME", name)
        for word, part in zip(("TYPE", "VALUE", "TEST"), TYPES[name], strict=True):
            case = case.replace(word, part)
        text += case
    file = tmp_path / "program.c"
    file.write_text(f"{text}int main(void) {{ {''.join(f'give_{name}();' for name in names)} }}")
    assert reached(file, target) == {"exit"}


def test_an_argument_too_many_is_a_fault(tmp_path):
    file = tmp_path / "program.c"
    file.write_text("""#include <stdarg.h>
        int second(int n, ...) { va_list l; va_start(l, n); va_arg(l, int); return va_arg(l, int); }
        int main(void) { return second(0, 1); }""")
    assert reached(file, "x86_64-linux-gnu") == {"runtime-error", "invalid-memory-access"}


def test_the_va_arg_instruction_finds_registers_and_stack(tmp_path):
    file = tmp_path / "program.ll"
    reads = "".join(f"%i{n} = va_arg ptr %list, i32\n" for n in range(1, 8))
    file.write_text(f"""define i32 @check(i32 %n, ...) {{
          %list = alloca [3 x ptr]
          call void @llvm.va_start.p0(ptr %list)
          {reads}
          %d = va_arg ptr %list, double
          %eight = fptosi double %d to i32
          %sum = add i32 %i1, %i7
          %difference = sub i32 %sum, %eight
          ret i32 %difference
        }}
        define i32 @main() {{
          %r = call i32 (i32, ...) @check({", ".join(f"i32 {n}" for n in range(8))}, double 8.0)
          ret i32 %r
        }}""")
    assert reached(file, "x86_64-linux-gnu") == {"exit"}


def test_an_alignment_that_the_call_does_not_state_is_refused(tmp_path):
    file = tmp_path / "program.c"
    file.write_text(
        "struct { _Alignas(32) double a[4]; } s; void f(int n, ...) {} int main(void) { f(0, s); }"
    )
    with pytest.raises(UnsupportedError, match="four over-aligned doubles"):
        reached(file, "aarch64-linux-gnu")
