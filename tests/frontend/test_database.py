import json
import os
from pathlib import Path

import pytest

import amc_ir
from amc_ir.frontend.compile.flags import carry_over

FIRMWARE = """#include <amc.h>
#include <board.h>
enum state { OFF, ON };
int main(void) {
  amc_event("as built", PINS == 8 && sizeof NAME == 4 && FORCED &&
    sizeof(long) == 4 && sizeof(enum state) == 1);
}
"""


def test_a_database_for_a_gcc_cross_compiler(write):
    os.makedirs("build/my inc")
    write("#define PINS WIDTH", "build/my inc/board.h")
    write("#define FORCED 1", "build/forced.h")
    write("-DWIDTH=8 -include forced.h", "build/more.rsp")
    command = (
        "ccache /opt/bin/arm-none-eabi-gcc -I'my inc' '-DNAME=\"a b\"' @more.rsp -mcpu=cortex-m4 "
        "-mthumb -Os -Werror "
        "-Wlogical-op -fno-tree-loop-distribute-patterns --specs=nano.specs "
        "-fplugin=x.so -MD -MF a.d -o a.o -c ../a.c"
    )
    entries = [{"directory": str(Path("build").absolute()), "file": "../a.c", "command": command}]
    Path("build/compile_commands.json").write_text(json.dumps(entries), encoding="utf-16")
    report = amc_ir.analyze(write(FIRMWARE, "a.c"), compile_commands="build")
    assert report.outcome("as built").lower == 1
    assert report.warnings == ("a.c: these flags of its command are ignored: -fplugin=x.so",)
    assert {"more.rsp", "forced.h", "compile_commands.json"} < {
        Path(s.file).name for s in report.provenance.sources
    }
    assert not list(Path().rglob("a.[do]"))


def test_the_command_line_prevails_and_a_missing_file_is_named(write):
    entries = [{"directory": ".", "file": "a.c", "arguments": ["gcc", "-D", "N=1", "-c", "a.c"]}]
    database = write(json.dumps(entries), "db.json")
    files = write("int main(void) { return N - 2; }", "a.c"), write("", "b.c")
    report = amc_ir.analyze(files, compile_commands=database, defines="N=2")
    assert report.outcome("nonzero-exit").proved
    assert report.warnings == ("b.c is not in db.json, so it gets no flags from there",)


def built_with(write, command, condition, **options):
    entries = [{"directory": ".", "file": "a.c", "command": f"{command} -c a.c"}]
    source = write(f'#include <amc.h>\nint main(void) {{ amc_event("e", {condition}); }}', "a.c")
    return amc_ir.analyze(source, compile_commands=write(json.dumps(entries), "db.json"), **options)


@pytest.mark.parametrize(
    ("command", "target"),
    [
        ("/usr/bin/cc", None),
        ("musl-gcc", None),
        ("x86_64-linux-gnu-gcc-12 -m32", "i386-unknown-linux-gnu"),
        ("x86_64-linux-gnu-gcc -m32 -m64", "x86_64-unknown-linux-gnu"),
        ("i686-linux-gnu-gcc -m64", "x86_64-unknown-linux-gnu"),
        ("x86_64-w64-mingw32-gcc-posix", "x86_64-unknown-windows-gnu"),
        ("riscv64-unknown-elf-gcc -march=rv32imac -mabi=ilp32", "riscv32-unknown-none-elf"),
        ("clang -march=rv32imac --target=riscv64-unknown-elf", "riscv32-unknown-none-elf"),
        ("riscv-none-elf-gcc", "riscv32-unknown-none-elf"),
        ("env LANG=C buildcache arm-zephyr-eabi-gcc", "arm-unknown-none-eabi"),
        (r"C:\gcc\bin\arm-none-eabi-gcc.exe", "arm-unknown-none-eabi"),
        ("arm-poky-linux-gnueabi-gcc", "arm-unknown-linux-gnueabi"),
        ("avr-gcc -mmcu=atmega328p", "avr-unknown-unknown"),
        ("clang -arch i386", "i386-macos"),
        ("armclang --target=arm-none-eabi", "arm-none-eabi"),
    ],
)
def test_the_machine_that_a_command_builds_for(command, target):
    assert carry_over([*command.split(), "-c", "a.c"], "/").target == target


@pytest.mark.parametrize(
    ("command", "condition"),
    [
        ("riscv64-unknown-elf-gcc -march=rv32imac -mabi=ilp32", "sizeof(long) == 4 && __riscv_atomic"),
        ("arm-none-eabi-gcc -mcpu=cortex-m4 -mfpu=fpv4-sp-d16 -mfloat-abi=hard", "__ARM_FP && __ARM_PCS_VFP"),
        ("x86_64-linux-gnu-gcc -march=haswell", "__AVX2__"),
        ("gcc -Wp,-DA=1 -Xpreprocessor -DB=1 -funsigned-char", "A && B && (char)-1 > 0"),
        ("clang -Xclang -include-pch -Xclang x.pch -Xclang -include -Xclang pch.h", "FROM_HEADER"),
        ("gcc -Wp,-DA=2 -Xpreprocessor -DB=2 -DA=1 -DB=1", "A == 2 && B == 2"),
        ("gcc --sysroot=. -I=/board", "\n#include <pins.h>\nPINS"),
        ("gcc -isysroot . --sysroot=elsewhere -I=/board", "\n#include <pins.h>\nPINS"),
        ("gcc -Wp,-funsigned-char -fsigned-char", "(char)-1 < 0"),
        ("clang -Xclang -DA=2 -Wp,-DA=1", "A == 2"),
        ("gcc -Xassembler -march=generic64 -DA=1 -Xlinker -m32 -DB=1", "A && B"),
        ("gcc --sysroot=nowhere --sysroot= -DA=1", "\n#include <features.h>\nA"),
        ("gcc -Wp,@options -DA=1", "A == 2"),
        ("aarch64-linux-gnu-gcc -O2 -ffp-contract=off", "1"),
        ("aarch64-linux-gnu-gcc -O2 -std=c11", "1"),
        ("arm-none-eabi-gcc -O2 -mcpu=cortex-m4 -mfpu=fpv4-sp-d16", "1"),
        ("arm-none-eabi-gcc -mabi=aapcs-linux", "sizeof(enum { A }) == 4"),
        ("arm-linux-gnueabi-gcc -mabi=aapcs", "sizeof(enum { A }) == 1"),
        ("zig cc -target arm-freestanding-eabi", "sizeof(enum { A }) == 4"),
        ("gcc -funsigned-bitfields -fsigned-bitfields -fsso-struct=native", "1"),
        ("x86_64-linux-gnu-gcc -mx32 -m64 -mfpmath=387 -mfpmath=sse", "sizeof(long) == 8"),
        (
            "riscv64-linux-gnu-gcc -march=rv64imac -mabi=lp64",
            "\n#include <features.h>\n__riscv_float_abi_soft",
        ),
        ("arm-none-eabi-cc", "sizeof(enum { A }) == 1"),
        ("mipsel-linux-gnu-gcc -mabi=32", "sizeof(long) == 4"),
        ("x86_64-linux-gnux32-gcc -m64", "sizeof(long) == 8"),
        ("x86_64-linux-gnu-gcc -m32 -msse2 -mfpmath=sse", "sizeof(long) == 4"),
    ],
)
def test_flags_that_change_the_meaning(write, command, condition):
    write("#define FROM_HEADER 1", "pch.h")
    write("-DA=2", "options")
    os.mkdir("board")
    write("#define PINS 1", "board/pins.h")
    report = built_with(write, command, condition)
    assert (report.outcome("e").lower, report.warnings) == (1, ())


@pytest.mark.parametrize(
    ("command", "warning"),
    [
        ("x86_64-linux-gnu-gcc -march=unheard-of -msse2", "ignored: -march=unheard-of"),
        ("g++", "analyzed as C"),
        ("gcc -Ofast", "ignored: -Ofast"),
        ("clang -Xclang -target-feature -Xclang +sse4.2", "ignored: -target-feature"),
        ("clang -arch arm64 -arch x86_64", "only x86_64-macos is analyzed"),
        ("i686-linux-gnu-gcc", "see -msse2 -mfpmath=sse"),
        ("i686-linux-gnu-gcc -mfpmath=sse", "see -msse2 -mfpmath=sse"),
        ("x86_64-linux-gnu-gcc -mfpmath=both", "see -msse2 -mfpmath=sse"),
        ("x86_64-linux-gnu-gcc -mno-sse2", "see -msse2 -mfpmath=sse"),
        ("i686-linux-gnu-gcc -march=pentium4 -mfpmath=sse -march=i686", "see -msse2 -mfpmath=sse"),
        ("clang --target=i686-linux-gnu -march=i686", "see -msse2 -mfpmath=sse"),
        ("x86_64-linux-gnu-gcc -O2 -mfma", "see -ffp-contract=off"),
        ("arm-none-eabi-gcc -Os -mcpu=cortex-m4 -mfloat-abi=hard", "see -ffp-contract=off"),
        ("arm-linux-gnueabihf-gcc -O2 -mfpu=neon-vfpv4", "see -ffp-contract=off"),
        ("arm-none-eabi-gcc -O2 -mthumb -march=armv7e-m+fp -mfloat-abi=hard", "see -ffp-contract=off"),
        ("clang --target=aarch64-linux-gnu", "see -ffp-contract=off"),
        ("build-wrap.sh", "this one is assumed; give --target"),
        ("gcc -DNDEBUG", "-UNDEBUG keeps them"),
    ],
)
def test_flags_that_earn_a_warning(write, command, warning):
    (found,) = built_with(write, command, "1").warnings
    assert found.endswith(warning)


@pytest.mark.parametrize("first", ["usr/local/include", "usr/include/i386-linux-gnu"])
def test_a_sysroot_is_searched_in_the_compilers_order(write, first):
    for folder, value in (first, 1), ("usr/include", 0):
        os.makedirs(f"root/{folder}", exist_ok=True)
        write(f"#define FIRST {value}", f"root/{folder}/board.h")
    report = built_with(write, "i686-linux-gnu-gcc --sysroot=root", "\n#include <board.h>\nFIRST")
    assert report.outcome("e").lower == 1


def test_single_precision_constants_are_followed_with_a_caveat(write):
    report = built_with(write, "gcc -fsingle-precision-constant", "0.1f == 0.1")
    assert report.outcome("e").lower == 1
    assert "not rounded to float first" in report.warnings[0]


def test_each_link_to_a_file_has_its_own_command(write):
    write("int main(void) { return N; }", "a.c")
    os.symlink("a.c", "b.c")
    entries = [{"directory": ".", "file": f"{f}.c", "command": f"gcc -DN={n}"} for n, f in enumerate("ab")]
    report = amc_ir.analyze("b.c", compile_commands=write(json.dumps(entries), "db.json"))
    assert (report.outcome("nonzero-exit").lower, report.warnings) == (1, ())


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("x86_64-w64-mingw32.static-gcc", "cannot tell which machine"),
        ("aarch64-apple-ios-clang", "cannot tell which machine"),
        ("iccarm", "cannot tell which machine"),
        ("mips64-linux-gnuabi64-gcc -mabi=32", "-mabi=32 changes"),
        ("aarch64-linux-gnu-gcc -mabi=ilp32", "-mabi=ilp32 changes"),
        ("gcc -fsigned-bitfields -funsigned-bitfields", "-funsigned-bitfields changes"),
        ("x86_64-linux-gnu-gcc -mx32", "-mx32 changes"),
    ],
)
def test_the_widths_of_types_are_never_guessed(command, message):
    with pytest.raises(amc_ir.UsageError, match=message):
        carry_over(command.split(), "/")


def test_what_the_user_adds_prevails(write):
    for folder in "ab":
        os.mkdir(folder)
        write(f"#define WHICH '{folder}'", f"{folder}/which.h")
    condition = "\n#include \"which.h\"\nWHICH == 'b' && sizeof(int) == 2"
    given = {"include_dirs": "b", "target": "msp430", "clang_args": "-UNDEBUG"}
    report = built_with(write, "xc16-gcc -iquote a -DNDEBUG", condition, **given)
    assert (report.outcome("e").lower, report.warnings) == (1, ())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[{", "not valid JSON"),
        ("{}", "a list of commands"),
        ('[{"file": "program.c"}]', "entry 1 needs"),
        ('[{"directory": ".", "file": "program.c", "command": "gcc \'"}]', "cannot split"),
        ('[{"directory": ".", "file": "program.c", "command": "gcc @loop"}]', "files of arguments"),
        ('[{"directory": ".", "file": "program.c", "command": "cl.exe /c"}]', "cannot be read"),
        ('[{"directory": ".", "file": "program.c", "command": "xc32-gcc -c"}]', "machine xc32-gcc builds"),
        ('[{"directory": ".", "file": "program.c", "command": "avr-gcc -mint8"}]', "-mint8 changes"),
    ],
)
def test_a_bad_database(write, text, message):
    write("@loop", "loop")
    with pytest.raises(amc_ir.UsageError, match=message):
        amc_ir.analyze(write(""), compile_commands=write(text, "db.json"))
