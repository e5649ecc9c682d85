"""Building and caching the runtime."""

import re
from concurrent.futures import ThreadPoolExecutor

import llvmlite.binding as llvm
import pytest

from amc_ir.engines.native import cache, symbols, toolchain
from amc_ir.errors import CompileError
from amc_ir.frontend.compile.clang import run_bundled
from tests.native.numeric_runtime import FILES

TINY = {
    "inline.c": '#include "outer.h"\nint first(void) { return N; }\n',
    "other.c": "int second(void) { return 2; }\n",
    "outer.h": '#include "inner.h"\n',
    "inner.h": "#define N 1\n",
}


@pytest.fixture
def compiled(tmp_path, monkeypatch):
    """The names of the files that get compiled, with a cache that starts empty."""
    names = []

    def run(arguments):
        names.append(re.split(r"[/\\]", arguments[-1])[-1])
        return run_bundled(arguments)

    monkeypatch.setenv("AMC_IR_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(toolchain, "run_bundled", run)
    monkeypatch.setattr(toolchain, "sources", lambda: TINY)
    return names


def test_a_second_build_comes_from_the_cache(compiled):
    assert not toolchain.is_cached()
    first = toolchain.runtime()
    assert toolchain.is_cached()
    assert toolchain.runtime() == first
    assert sorted(compiled) == ["inline.c", "other.c"]
    assert len(first.objects) == 1
    assert "target-cpu" not in str(llvm.parse_bitcode(first.bitcode))


def test_a_changed_header_rebuilds_the_files_that_reach_it(compiled):
    toolchain.runtime()
    compiled.clear()
    changed = toolchain.build(TINY | {"inner.h": "#define N 7\n"})
    assert compiled == ["inline.c"]
    assert "ret i32 7" in str(llvm.parse_bitcode(changed.bitcode))


@pytest.mark.parametrize("damage", [lambda entry: b"", lambda entry: entry[:-1], lambda entry: entry[::-1]])
def test_a_damaged_entry_is_rebuilt(compiled, damage):
    first = toolchain.runtime()
    compiled.clear()
    (entry,) = cache.folder().glob("other-*")
    entry.write_bytes(damage(entry.read_bytes()))
    assert not toolchain.is_cached()
    assert toolchain.runtime() == first
    assert compiled == ["other.c"]
    assert toolchain.is_cached()


def test_an_unwritable_cache_only_costs_time(compiled):
    cache.folder().write_text("a file is in the way")
    assert toolchain.runtime().objects == toolchain.runtime().objects
    assert len(compiled) == 4
    assert not toolchain.is_cached()


def test_a_compiler_error_names_the_file(compiled):
    with pytest.raises(CompileError, match=r"other\.c does not compile"):
        toolchain.build(TINY | {"other.c": "not C"})


def test_the_cache_follows_the_xdg_specification(tmp_path, monkeypatch):
    monkeypatch.delenv("AMC_IR_CACHE", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "chosen"))
    assert cache.folder() == tmp_path / "chosen" / "amc-ir"
    monkeypatch.setenv("XDG_CACHE_HOME", "relative")
    assert cache.folder() == tmp_path / ".cache" / "amc-ir"


@pytest.fixture(scope="module")
def assembled(tmp_path_factory):
    """Clang's output for each C file of the runtime, with all warnings on."""
    folder, texts = tmp_path_factory.mktemp("runtime"), toolchain.sources()
    for name, text in (texts | {name: toolchain.derived_rules(name) for name in toolchain.RULES}).items():
        (folder / name).write_text(text)

    def assemble(name):
        return run_bundled([*toolchain.FLAGS, "-Wall", "-Wextra", "-S", "-o", "-", str(folder / name)])

    names = [name for name in texts if name.endswith(".c")]
    with ThreadPoolExecutor(2) as pool:
        return dict(zip(names, pool.map(assemble, names), strict=True))


def test_the_runtime_compiles_without_warnings(assembled):
    assert {name: done.stderr for name, done in assembled.items() if done.stderr or done.returncode} == {}


@pytest.mark.skipif(not re.match("x86_64.*linux", llvm.get_process_triple()), reason="reads x86-64 assembly")
def test_the_runtime_needs_only_symbols_that_are_bound(assembled):
    def used(names):
        return {
            symbol for name in names for symbol in re.findall(r"(\w+)@(?:PLT|GOT)", assembled[name].stdout)
        }

    defined = {
        symbol for done in assembled.values() for symbol in re.findall(r"\.globl\s+(\w+)", done.stdout)
    }
    assert {"log1p", symbols.NORMAL_QUANTILE} <= used(FILES) - defined
    assert used(FILES) - defined <= {*symbols.HOST_FUNCTIONS, symbols.NORMAL_QUANTILE, "decline"}
    # Such as __udivti3: the compiler's support library is not in the process.
    assert {symbol for symbol in used(assembled) if symbol.startswith("__")} == set()
