"""Files as people save and name them, and the limits on their size."""

import codecs
import hashlib
import os
from pathlib import Path

import pytest

from amc_ir.cfg import order
from amc_ir.cfg.instructions import Reach
from amc_ir.cfg.llvm import reader
from amc_ir.errors import CompileError, UnsupportedError, UsageError
from amc_ir.frontend import Build, current_origin, load
from amc_ir.frontend.compile import clang, files

SOURCE = '#include <amc.h>\n#include "é h.h"\n// größer\nint main(void) {\namc_event("déjà", \\\n ODDS);\n}\n'
HEADER = "/* côté */\n#define ODDS coin_flip()\n"
FORMS = {
    "bom": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be, unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "latin-1": lambda text: text.encode("latin-1").replace(b"\xe9 h.h", "é h.h".encode()),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "dos end mark": lambda text: text.encode() + b"\x1a",
}


def reaches(loaded):
    functions = loaded.program.functions.values()
    body = (i for function in functions for block in function.blocks for i in block.instructions)
    return {(i.outcome, *i.at) for i in body if isinstance(i, Reach) and i.outcome in loaded.events}


@pytest.mark.parametrize("form", FORMS)
def test_an_encoding_changes_nothing(write, form):
    Path("mon modèle").mkdir()
    texts = {"mon modèle/a #$.c": SOURCE, "mon modèle/é h.h": HEADER}
    for name, text in texts.items():
        Path(name).write_bytes(FORMS[form](text))
    loaded = load(Build(("mon modèle/a #$.c",)))
    assert reaches(loaded) == {("déjà", "mon modèle/a #$.c", 5)}
    assert dict(loaded.origin.sources) == {n: hashlib.sha256(Path(n).read_bytes()).hexdigest() for n in texts}


@pytest.mark.parametrize("name", ["MAIN.C", os.fsdecode(b"caf\xe9.c")], ids=["capitals", "latin-1"])
def test_a_name_from_an_old_system(write, name):
    loaded = load(
        Build((write('#include <amc.h>\nint main(void) { int new = 1; amc_event("e", new); }', name),))
    )
    assert reaches(loaded) == {("e", name, 2)}


def test_a_symbol_that_is_not_text(write):
    with pytest.raises(UnsupportedError, match="is not UTF-8"):
        load(Build((write('int f(void) __asm__("\\xff"); int main(void) { return f(); }'),)))


def test_ir_from_a_windows_shell(write):
    Path("a.ll").write_text("define i32 @main() {\r\n  ret i32 0\r\n}\r\n", encoding="utf-16")
    assert "main" in load(Build(("a.ll",))).program.functions


@pytest.mark.parametrize("name", ["@x", "-x"])
def test_names_are_never_taken_for_arguments(write, name):
    write("--no-such-option", "x")
    write("--no-such-option", "x.c")
    os.mkdir(name)
    write("#define ZERO 0", f"{name}/h.h")
    file = write("#include <h.h>\nint main(void) { return ZERO; }", f"{name}.c")
    assert len(load(Build((file,), include_dirs=(name,))).origin.sources) == 2
    with pytest.raises(UsageError, match="NAME=VALUE"):
        load(Build((file,), defines=(name,)))


@pytest.mark.parametrize("folder", ["no\u00a0break", "wide\u3000space", "a\tb"])
def test_every_header_is_hashed(write, folder):
    os.mkdir(folder)
    write("", f"{folder}/h.h")
    build = Build((write("#include <h.h>\nint main(void) {}"),), clang_args=("-MMD", "-isystem", folder))
    assert load(build).origin.sources[1].file == f"{folder}/h.h"


def test_a_header_that_hides_another_is_a_change(write):
    os.mkdir("include")
    write("", "include/h.h")
    build = Build((write('#include "h.h"\nint main(void) {}'),), include_dirs=("include",))
    before = load(build).origin
    assert current_origin(build) == before
    write("", "h.h")
    assert current_origin(build) != before


def test_events_that_are_never_called_are_known(write):
    code = '#include <amc.h>\nvoid f(void) { amc_event("a", 1); }\nstatic void g(void) { amc_event("b", 1); }'
    assert set(load(Build((write(code + "\nint main(void) {}"),))).events) == {"a", "b"}


@pytest.mark.parametrize(
    ("module", "limit", "code", "message"),
    [
        (files, "MAX_FILE_BYTES", "", "program.c has .* bytes, and the limit"),
        (clang, "MAX_BITCODE_BYTES", "", "compiles to over"),
        (reader, "MAX_INSTRUCTIONS", "int x = 1; return x;", "instructions, and the limit is 2"),
        (order, "MAX_LOOP_DEPTH", "int x; while (x--) while (x--) while (x--);", "nested more than 2 deep"),
    ],
)
def test_past_a_limit_comes_a_refusal(write, monkeypatch, module, limit, code, message):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises((CompileError, UnsupportedError), match=message):
        load(Build((write(f"int main(void) {{ {code} }}"),)))


def test_an_object_larger_than_any_memory(write):
    with pytest.raises(UnsupportedError, match="an array of 562,949,953,421,312 bytes"):
        load(Build((write("char a[1ull << 49]; int main(void) { return a[0]; }"),)))


def test_a_compiler_that_never_ends(write, monkeypatch):
    os.mkfifo("pipe.h")
    monkeypatch.setattr(clang, "MAX_SECONDS", 1)
    with pytest.raises(CompileError, match="the compiler ran for 1 s"):
        load(Build((write('#include "pipe.h"'),)))
