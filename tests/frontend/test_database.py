import json
import os
from pathlib import Path

import pytest

import amc_ir
from amc_ir.frontend.flags import carry_over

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


def test_flags_that_change_the_meaning():
    flags = carry_over(["x86_64-linux-gnu-gcc-12", "-m32", "-Wp,-DNDEBUG", "-funsigned-char", "-O2"], "/")
    assert flags.arguments == ("-DNDEBUG", "-funsigned-char")
    assert flags.target == "i386-unknown-linux-gnu"
    assert "removes the assertions" in flags.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[{", "not valid JSON"),
        ("{}", "a list of commands"),
        ('[{"file": "program.c"}]', "entry 1 needs"),
        ('[{"directory": ".", "file": "program.c", "command": "gcc \'"}]', "cannot split"),
        ('[{"directory": ".", "file": "program.c", "command": "gcc @loop"}]', "files of arguments"),
        ('[{"directory": ".", "file": "program.c", "command": "cl.exe /c"}]', "cannot be read"),
    ],
)
def test_a_bad_database(write, text, message):
    write("@loop", "loop")
    with pytest.raises(amc_ir.UsageError, match=message):
        amc_ir.analyze(write(""), compile_commands=write(text, "db.json"))
