"""Programs that gcc builds, or that use the headers of a library other than glibc."""

import json
from pathlib import Path

import llvmlite.binding as llvm
import pytest

import amc_ir
from amc_ir.frontend import Build
from amc_ir.frontend.link.units import read_units

CLASSES = """#include <amc.h>
#include <assert.h>
#include <ctype.h>
#include <math.h>
#include <stdio.h>
#define ALL(T) { T one = 1, zero = 0, infinite = -one / zero, nan = zero / zero; \\
  assert(isfinite(one) && !isfinite(infinite) && !isfinite(nan) && isnormal(one)); \\
  assert(isinf(infinite) && !isinf(nan) && isnan(nan) && !isnan(one)); \\
  assert(signbit(infinite) && !signbit(one)); \\
  assert(fpclassify(zero) == FP_ZERO && fpclassify(nan) == FP_NAN && fpclassify(one) == FP_NORMAL); \\
  assert(fpclassify(infinite) == FP_INFINITE && isless(zero, one) && isunordered(nan, one)); }
int main(void) {
  ALL(float) ALL(double) ALL(long double)
  assert(!isnormal(0.0f) && !isnormal(1e-310) && fpclassify(1e-40f) == FP_SUBNORMAL);
  putchar(getchar());
  assert(isdigit('7') && !isdigit('a') && isalpha('a') && isspace('\\n') && !isprint(-1) && ispunct('~'));
  assert(isxdigit('F') && isblank('\\t') && iscntrl(127) && toupper('a') == 'A' && tolower('?') == '?');
}
"""
# Laid out as newlib's are: macros that read a table, and that call `__fpclassifyd`.
NEWLIB = {
    "stdlib.h": "",
    "ctype.h": "#define __NEWLIB__ 4\nint isdigit(int);\nextern const char _ctype_[];\n"
    "#define isdigit(c) ((_ctype_ + 1)[c] & 4)\n",
    "math.h": "#define __NEWLIB__ 4\nenum { FP_NAN, FP_INFINITE, FP_ZERO, FP_SUBNORMAL, FP_NORMAL };\n"
    "int __fpclassifyd(double);\n#define fpclassify(x) __fpclassifyd(x)\n"
    "#define isfinite(x) (fpclassify(x) > FP_INFINITE)\n",
}
AVR_LIBC = {
    "stdlib.h": "#define __ATTR_NORETURN__\nvoid abort(void);\n",
    "assert.h": "#include <stdlib.h>\n#define assert(e) ((e) ? (void)0 : abort())\n"
    "void __assert(const char *, const char *, int, const char *);\n",
    "string.h": "unsigned strlen(const char *);\n",
    "math.h": "#define __MATH_H\nint isnan(double), signbit(double);\n",
    "avr/pgmspace.h": "#include <stdint.h>\n#define pgm_read_byte(a) pgm_read_byte_near(a)\n"
    '#define pgm_read_byte_near(a) ({ uint8_t r; __asm__("lpm %0, Z" : "=r"(r) : "z"(a)); r; })\n',
}


def install(machine, headers):
    """A toolchain of which only the headers work."""
    for name, text in headers.items():
        path = Path("tools", machine, "include", name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return f"tools/bin/{machine}-gcc"


def built(write, command, text):
    database = write(json.dumps([{"directory": ".", "file": "program.c", "command": command}]), "db.json")
    return amc_ir.analyze(write(f"#include <amc.h>\n{text}"), compile_commands=database, jobs=1, trials=20)


def possible(report):
    return {outcome.name for outcome in report.outcomes if not outcome.proved}


@pytest.mark.parametrize("system", ["freebsd", "netbsd", "openbsd", "macos"])
def test_characters_and_floats_are_classified(write, reached, system):
    assert reached(write(CLASSES), target=f"x86_64-{system}") == {"exit"}


def test_newlib_is_found_beside_its_compiler_and_its_macros_are_exact(write):
    text = """#include <ctype.h>\n#include <math.h>
    int main(void) { int c = amc_any_int(0, 255); return !isfinite(amc_uniform(0, 1)) || isdigit(c % 40); }"""
    report = built(write, install("arm-none-eabi", NEWLIB), text)
    assert (possible(report), report.assumptions) == ({"exit"}, ())
    assert "tools/arm-none-eabi/include/ctype.h" in " ".join(s.file for s in report.provenance.sources)


def test_a_file_that_was_preprocessed_with_newlib(write, reached):
    text = """extern const char _ctype_[]; int __fpclassifyd(double);
    int main(void) { return (_ctype_ + 1)['7'] != 4 || (_ctype_ + 1)['f'] != 66 || __fpclassifyd(0) != 2; }"""
    assert reached(write(text, "a.i"), target="arm-none-eabi") == {"exit"}


def test_avr_libc(write):
    text = """#include <assert.h>\n#include <math.h>\n#include <avr/pgmspace.h>
    const uint8_t table[] = {3, 5};
    struct packed { uint8_t a : 5, b : 5, c : 5; };
    int main(void) {
      amc_event("wrong", pgm_read_byte(table + 1) != 5 || strlen_P("ab") != 2 || sizeof(struct packed) != 2);
      amc_event("wrong", isnan(1) || !isfinite(2.0) || signbit(1));
      assert(coin_flip());
    }"""
    command = f"{install('avr', AVR_LIBC)} -mmcu=atmega328p -funsigned-bitfields"
    assert possible(built(write, command, text)) == {"exit", "assert"}


def test_a_bit_field_that_a_flag_may_make_unsigned_is_refused(write):
    with pytest.raises(amc_ir.UsageError, match="may change the bit-field level"):
        built(write, "avr-gcc -funsigned-bitfields", "extern struct { int level : 3; } s; int main(void) {}")


@pytest.mark.parametrize(
    ("command", "condition"),
    [
        (
            "no/arm-none-eabi-gcc",
            "sizeof(uint_fast8_t) == 4 && INT_FAST16_MAX == INT32_MAX && LONG(INT32_C(1))",
        ),
        ("no/arm-none-eabi-gcc -ffreestanding", "sizeof(int_fast16_t) == 4 && LONG((int32_t)0)"),
        ("no/riscv64-unknown-elf-gcc", "UINT_FAST8_MAX == UINT32_MAX && !LONG((int32_t)0)"),
        ("no/arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb", "__SOFTFP__"),
        ("no/avr-gcc -mmcu=atmega328p", "sizeof(uint_fast8_t) == 1 && __AVR_MEGA__"),
        ("x86_64-linux-gnu-gcc -ffreestanding", "sizeof(int_fast8_t) == 1 && sizeof(int_fast16_t) == 8"),
        ("clang --target=arm-none-eabi", "sizeof(uint_fast8_t) == 1"),
    ],
)
def test_the_types_are_those_of_the_compiler(write, command, condition):
    head = "#include <stdint.h>\n#define LONG(x) _Generic(x, long: 1, default: 0)"
    report = built(write, command, f"{head}\nint main(void) {{ return !({condition}); }}")
    assert (possible(report), report.warnings) == ({"exit"}, ())


@pytest.mark.parametrize(
    ("text", "options", "counts"),
    [
        ("uint_fast8_t n;", {}, (1, 0)),
        ("enum state { OFF, ON } state;", {}, (0, 1)),
        ("enum state { OFF, ON } state;", {"clang_args": ("-fshort-enums",)}, (0, 0)),
        ("enum { N = 3 }; uint_fast32_t f(void) { return N; }", {}, (0, 0)),
        ("uint_fast8_t n; enum { A } e;", {"target": "arm-linux-gnueabihf"}, (0, 0)),
    ],
)
def test_without_a_database_the_choice_is_told_where_it_can_matter(write, text, options, counts):
    build = Build((write(f"#include <stdint.h>\n{text}"),), **{"target": "arm-none-eabi", **options})
    (unit,), _ = read_units(build, llvm.create_context(), ())
    assert (len(unit.warnings), len(unit.assumptions)) == counts


def test_calls_that_are_defined_to_go_on(cases):
    expected = {
        'char *e = 0; errno = 0; SEE(strtol("12", &e, 99) || errno != EINVAL || strtoul("1", 0, -1))': set(),
        'char *e = 0; strtol("12", &e, 1); SEE(e == 0)': {"seen"},
        'char *e = 0; strtol("12", &e, 1); SEE(e != 0)': {"seen"},
        "SEE(!aligned_alloc(24, 48))": {"seen"},
        "SEE(!aligned_alloc(8 << coin_flip(), 48))": set(),
        'char s[9] = ""; SEE(snprintf(s, 9, "%1$d", 7) == 1 && *s == 55)': {"seen", "invalid-argument"},
        'int n = 0; SEE(sscanf("7", "%1$d", &n) == 1 && n == 7)': {"seen", "invalid-argument"},
    }
    assert cases(expected, trials=20) == {snippet: {"end", *more} for snippet, more in expected.items()}


def test_a_small_library_may_compute_with_a_bad_base(write, reached):
    text = '#include <stdlib.h>\nint main(void) { return strtol("12", 0, 99) == 101; }'
    assert reached(write(text), target="arm-none-eabi") == {"exit", "nonzero-exit"}
