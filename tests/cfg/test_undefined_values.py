"""Built-in functions at the edges of their domains, and the values that LLVM calls poison."""

import subprocess
import sys

import pytest

import amc_ir
from amc_ir.errors import UnsupportedError

PRELUDE = """#define _GNU_SOURCE
void amc_event(const char *, int); int amc_uniform_int(int, int);
typedef int four __attribute__((vector_size(16)));
"""


def write(tmp_path, snippets, prelude=""):
    """A draw picks one snippet, in which `x` is 0 or 1. Returns the file, and each snippet by its line."""
    head = (PRELUDE + prelude).splitlines()
    lines = [f"__attribute__((noinline)) void f{n}(int x) {{ {s}; }}" for n, s in enumerate(snippets)]
    calls = "".join(f"case {n}: f{n}(x); break; " for n in range(len(snippets)))
    main = f"int x = amc_uniform_int(0, 1); switch (amc_uniform_int(0, {len(snippets) - 1})) {{ {calls} }}"
    file = tmp_path / "program.c"
    file.write_text("\n".join([*head, *lines, f"int main(void) {{ {main} }}"]))
    return file, dict(enumerate(snippets, len(head) + 1))


def outcomes(file, target="x86_64-linux-gnu"):
    report = amc_ir.analyze(file, target=target, trials=400, jobs=1, engine="python")
    return {outcome.name: outcome for outcome in report.outcomes}


def optimised(file):
    result = file.with_suffix(".ll")
    flags = ["--target=x86_64-linux-gnu", "-O2", "-g", "-w", "-S", "-emit-llvm"]
    subprocess.run([sys.executable, "-m", "ziglang", "clang", *flags, file, "-o", result], check=True)
    return result


UNDEFINED = [
    *(f"__builtin_{name}{width}(x)" for name in ("clz", "ctz") for width in ("s", "", "l", "ll")),
    "__builtin_clzg((unsigned char)x)",
    "__builtin_ctzg((unsigned long long)x)",
    "__builtin_clz(0)",
    "int n = __builtin_clz(x); x = x ? n : 32",
]
DEFINED = [
    'amc_event("wrong", __builtin_ffs(x) != x || __builtin_ffsll(x) != x)',
    'amc_event("wrong", __builtin_clrsb(x) != 31 - x)',
    'amc_event("wrong", __builtin_clzg((unsigned char)x, 8) != 8 - x)',
    'amc_event("wrong", __builtin_ctzg((unsigned long long)x, -1) != x - 1)',
    'amc_event("wrong", __builtin_clzg(0u, x) != x)',
    'amc_event("wrong", (x ? __builtin_clz(x) : 32) != 32 - x)',
    'amc_event("wrong", (x ? 31 - __builtin_clz(x) : -1) != x - 1)',
    'four v = {x, 1, 1, 1}; amc_event("wrong", __builtin_elementwise_ctzg(v, v)[0] != 0)',
]


@pytest.mark.parametrize(("target", "certain"), [("x86_64-linux-gnu", True), ("arm-none-eabi", False)])
def test_a_count_of_zeros_faults_at_zero(tmp_path, target, certain):
    vector = ["four v = {1, x, 1, 1}; __builtin_elementwise_clzg(v)"] if certain else []
    file, lines = write(tmp_path, UNDEFINED + vector + DEFINED)
    found = outcomes(file, target)
    assert {lines[site.line] for site in found["invalid-argument"].sites} == {*UNDEFINED, *vector}
    assert found["invalid-argument"].must == (found["invalid-argument"].may if certain else 0)
    assert found["wrong"].may == 0


def test_an_optimiser_may_count_before_it_tests(tmp_path):
    snippets = [
        'amc_event("seen", (x ? 40 - __builtin_clz(x) : 5) == 9)',
        'amc_event("seen", __builtin_ffs(x))',
    ]
    found = outcomes(optimised(write(tmp_path, snippets)[0]))
    assert found["runtime-error"].proved
    assert found["seen"].must == found["seen"].may > 0


@pytest.mark.parametrize(
    ("value", "operand", "fault"),
    [("__builtin_ctz(x)", "x", "invalid-argument"), ("x * 0x40000000", "x + 1", "signed-overflow")],
)
def test_optimised_poison_is_a_possible_fault(tmp_path, value, operand, fault):
    prelude = f"volatile int out; __attribute__((noinline)) void g(int x) {{ out = {value}; }}\n"
    found = outcomes(optimised(write(tmp_path, [f"g({operand})"], prelude)[0]))
    assert found[fault].may > 0 == found["runtime-error"].must


def test_no_witness_picks_an_unspecified_value(tmp_path):
    file = tmp_path / "program.ll"
    file.write_text("""
        @name = constant [5 x i8] c"seen\\00"
        declare void @amc_event(ptr, i32)
        define i32 @main() {
          %rounded = call i64 @llvm.lround.i64.f64(double 1.0e300)
          %equal = icmp eq i64 %rounded, 0
          %flag = zext i1 %equal to i32
          call void @amc_event(ptr @name, i32 %flag)
          ret i32 0
        }""")
    seen = outcomes(file)["seen"]
    assert seen.may > 0 == seen.must


CLASSES = [
    "__builtin_isinff(inf) == 1 && __builtin_isinfl(-inf) && !__builtin_isinff(nan)",
    "__builtin_isnanf(nan) && __builtin_isnanl(nan) && !__builtin_isnanf(inf) && !__builtin_isnanl(one)",
    "__builtin_finite(one) && __builtin_finitel(one) && !__builtin_finitef(inf) && !__builtin_finite(nan)",
    "__builtin_isinff(one * 1e30 * 1e30)",
    "__builtin_iszero(-zero) && !__builtin_issubnormal(zero) && !__builtin_isnormal(zero)",
    "isgreater(inf, one) && isunordered(nan, one) && !islessequal(nan, one)",
]
OF_GLIBC = ["isinfl(inf) == 1 && isnanl(nan) && finitel(one) && !issignaling(one) && iseqsig(one, one)"]


@pytest.mark.parametrize("target", ["x86_64-linux-gnu", "arm-none-eabi", "avr"])
def test_classes_in_all_precisions(tmp_path, target):
    values = 'inf = __builtin_inf(), nan = __builtin_nan(""), one = 1, zero = 0'
    snippets = [
        f'{type} {values}; amc_event("wrong", !({claim}))'
        for type in ("float", "double", "long double")
        for claim in CLASSES + OF_GLIBC * target.endswith("gnu")
    ]
    file, lines = write(tmp_path, snippets, "#include <math.h>\n")
    wrong = outcomes(file, target)["wrong"]
    assert wrong.proved, [lines[site.line] for site in wrong.sites]


def test_a_builtin_of_gcc_is_not_taken_to_return_int(tmp_path):
    with pytest.raises(UnsupportedError, match=r"program.c:4: gcc's '__builtin_drem'"):
        outcomes(write(tmp_path, ['amc_event("half", __builtin_drem(2.5, 2.0) == 0.5)'])[0])
