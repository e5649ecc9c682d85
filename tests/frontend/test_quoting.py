import json
import random
import shlex
import subprocess
from contextlib import suppress

import pytest

import amc_ir
from amc_ir.frontend.compdb import quoting


@pytest.mark.parametrize(
    ("text", "command", "response_file"),
    [
        (r'"-DA=\$x"  b\ c', ["-DA=$x", "b c"], ["-DA=$x", "b c"]),
        (r'"a\qb\\"', ["aqb\\"], ["aqb\\"]),
        (r"'a\\b' #c", [r"a\\b", "#c"], [r"a\b", "#c"]),
        (r"""-DS=\"a"'"b\" """, ['-DS="a\'b"'], ['-DS="a\'b"']),
    ],
)
def test_clangs_rules(text, command, response_file):
    assert quoting.split(text, quoting.COMMAND) == command
    assert quoting.split(text, quoting.RESPONSE_FILE) == response_file


def test_any_text_is_split_or_refused_and_quoted_words_come_back():
    chance = random.Random(0)
    for _ in range(2000):
        words = ["".join(chance.choices("ab \t\\\"'$é", k=chance.randrange(6))) for _ in range(3)]
        assert quoting.split(shlex.join(words), quoting.COMMAND) == words
        assert quoting.split(shlex.join(words), quoting.SHELL) == words
        assert quoting.split_windows(subprocess.list2cmdline(words)) == words
        with suppress(ValueError):
            assert len(quoting.split("".join(words), quoting.RESPONSE_FILE)) <= len("".join(words))
        with suppress(ValueError):
            assert len(quoting.split_windows("".join(words))) <= len("".join(words))


def built(write, command, text):
    database = write(json.dumps([{"directory": ".", "file": "a.c", "command": command}]), "db.json")
    return amc_ir.analyze(write(text, "a.c"), compile_commands=database, jobs=1)


def test_a_macro_that_a_shell_would_read_otherwise_gets_a_warning(write):
    report = built(write, r"""cc "-DC='\n'" -c a.c""", "int main(void) { return C != 'n'; }")
    assert report.outcome("nonzero-exit").proved
    assert "a shell would keep the backslash" in report.warnings[0]


def test_a_response_file_has_escapes_in_single_quotes(write):
    write(r"""'-DS="a\\n"'""", "flags")
    assert (
        built(write, "cc @flags", "int main(void) { return sizeof S != 3; }").outcome("nonzero-exit").proved
    )


def test_a_command_from_windows(write, tmp_path):
    (tmp_path / "lib/inc").mkdir(parents=True)
    write("#define N 4", "lib/inc/n.h")
    command = r"C:\gcc\bin\arm-none-eabi-gcc.exe -Ilib\inc -DS=\"a\" -c a.c"
    report = built(
        write, command, "#include <n.h>\nint main(void) { return sizeof(long) + sizeof S - N - 2; }"
    )
    assert (report.outcome("nonzero-exit").proved, report.warnings) == (True, ())


def test_a_compile_error_says_that_the_file_has_no_entry(write):
    with pytest.raises(amc_ir.CompileError, match=r"(?s)'board\.h' file not found.*b\.c is not in db\.json"):
        amc_ir.analyze(write("#include <board.h>", "b.c"), compile_commands=write("[]", "db.json"))
