import os

import llvmlite.binding as llvm
import pytest

from amc_ir.frontend import Build
from amc_ir.frontend.link.units import read_units

CALL = "int main(void) { return rand(); }\n"


def unit_of(file, **options):
    (unit,), _ = read_units(Build((file,), **options), llvm.create_context(), ())
    return unit


@pytest.mark.parametrize(("target", "value"), [("x86_64-linux-gnu", 2**31 - 1), ("x86-windows-gnu", 32767)])
def test_the_bundled_headers(write, target, value):
    assert unit_of(write(f"#include <stdlib.h>\n{CALL}"), target=target).rand_max == value


@pytest.mark.parametrize("header", ["stdlib.h", "vendor.h"])
def test_any_constant_expression(write, header):
    os.makedirs("root/include")
    text = "enum { BITS = 12 };\n#define RAND_MAX ((int)(1u << BITS) - 1)\n#define RANDOM_MAX 99999\n"
    write(f"{text}int rand(void);", f"root/include/{header}")
    unit = unit_of(write(f"#include <{header}>\n{CALL}"), clang_args=("--sysroot", "root"))
    assert (unit.rand_max, unit.random_max, unit.warnings) == (4095, 99999, ())


def test_a_program_cannot_redefine_the_range_of_its_library(write):
    unit = unit_of(write(f"#include <stdlib.h>\n#undef RAND_MAX\n#define RAND_MAX 9\n{CALL}"), target="avr")
    assert unit.rand_max == 32767
    assert "RAND_MAX is redefined as 9" in unit.warnings[0]


@pytest.mark.parametrize("text", [f"int rand(void);\n{CALL}", "#include <stdlib.h>\nint main(void) {}"])
def test_no_macro_or_no_call(write, text):
    assert unit_of(write(text)).rand_max is None
