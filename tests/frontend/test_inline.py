"""Inline definitions, which an unoptimised compilation leaves out."""

import pytest

import amc_ir

MAIN = '#include <amc.h>\n#include "twice.h"\nint other(void);\nint main(void) { amc_event("e", %s); }'


def analyzed(write, header, condition, other=None, **options):
    write(header, "twice.h")
    files = [write(MAIN % condition), *([write(other, "other.c")] if other else [])]
    report = amc_ir.analyze(files, jobs=1, trials=20, **options)
    assert report.outcome("e").lower == 1
    assert not [sentence for sentence in report.assumptions if "has no body" in sentence]
    return report


@pytest.mark.parametrize(
    ("keywords", "flags"),
    [
        ("inline", []),
        ("extern inline __attribute__((gnu_inline))", []),
        ("extern __inline__", ["-std=gnu89"]),
        ("INLINE", ["-DINLINE=inline"]),
    ],
)
def test_the_body_is_used_and_so_are_those_that_it_calls(write, keywords, flags):
    header = f"{keywords} int sum(int a, int b) {{ return a + b; }}\n"
    header += f"{keywords} int twice(int x) {{ return sum(x, x); }}"
    analyzed(write, header, "twice(4) == 8", clang_args=flags)


def test_each_file_keeps_its_own_copy(write):
    header = "#ifndef N\n#define N 2\n#endif\ninline int times(int x) { return N * x; }"
    other = '#define N 3\n#include "twice.h"\nint other(void) { return times(1); }'
    analyzed(write, header, "times(1) == 2 && other() == 3", other)


def test_an_address_is_the_same_in_all_files(write):
    other = '#include "twice.h"\nvoid *address(void) { return one; }'
    analyzed(write, "inline int one(void) { return 1; }\nvoid *address(void);", "address() == one", other)


def test_an_external_definition_from_the_same_header(write):
    header = 'static int n;\ninline int twice(int x) { return 2 * x + "ab"[2]; }'
    other = 'const char *s = "first";\n#include "twice.h"\nextern int twice(int);'
    assert analyzed(write, header, "twice(4) == 8", other).warnings == ()


def test_an_external_definition_that_differs_prevails_with_a_warning(write):
    other = "int twice(int x) { return 9; }"
    (warning,) = analyzed(write, "inline int twice(int x) { return 2 * x; }", "twice(4) == 9", other).warnings
    assert "inline definition of twice differs from the external one in other.c" in warning


def test_beside_names_that_are_out_of_scope_or_undeclared(write):
    header = "inline int abs(int x) { return 7; }\nstatic int f(void) { int other(); return other(); }"
    write(header, "twice.h")
    source = '#include "twice.h"\nint main() { return abs(1) + f() + strlen("") - 8; }'
    files = write(source), write("int other(void) { return 1; }", "other.c")
    assert amc_ir.analyze(files, jobs=1).outcome("nonzero-exit").proved
