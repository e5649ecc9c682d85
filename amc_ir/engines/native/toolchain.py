"""Building the C runtime that kernels call: objects for the JIT, and bitcode for what is to be inlined."""

import hashlib
import os
import re
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from threading import Lock

import llvmlite
import llvmlite.binding as llvm

from amc_ir.engines.native import cache, constants, protocol
from amc_ir.engines.native.symbols import bind_normal_quantile, host_symbols
from amc_ir.errors import CompileError
from amc_ir.frontend.compile.clang import run_bundled
from amc_ir.frontend.compile.subprocesses import map_in_threads
from amc_ir.frontend.compile.targets import ZIG_HOME

__all__ = ["Runtime", "bind_normal_quantile", "build", "host_symbols", "is_cached", "runtime", "sources"]

FOLDER = Path(__file__).with_name("runtime")
INLINE = "inline.c"
# The derived headers, slowest first. Each has a function of its name in `rules.py`, and serves one C file.
RULES = "integer_rules.h", "float_rules.h", "libm_rules.h", "affine_rules.h", "distribution_rules.h"
# The Python that they are made from, or by.
RULE_SOURCES = (
    "domains/**/*.py", "semantics/distributions.py", "tuning.py",
    "engines/native/derive/*.py", "engines/native/rules.py", "engines/native/catalog.py",
)  # fmt: skip
FLAGS = (
    f"--target={llvm.get_process_triple()}", "-std=gnu17", "-O2", "-ffreestanding", "-ffp-contract=off",
    "-fno-math-errno", "-fno-strict-aliasing", "-fno-stack-protector", "-fno-asynchronous-unwind-tables",
    # Packing a pair of bounds into a vector would hide from the kernel that one of them is a constant.
    "-fno-vectorize", "-fno-slp-vectorize",
    # The JIT may place the objects anywhere.
    *(() if os.name == "nt" else ("-fPIC",)),
)  # fmt: skip
# These get the host's wide vectors, if it has them. Their results are the same without.
VECTORISED = "terms.c", "form_rules.c"

_INCLUDE = re.compile(r'#include "(.+)"')
# LLVM does not inline a function whose attributes ask for more than its caller's do.
_OBSTACLES = re.compile(r' "(target-cpu|target-features|tune-cpu)"="[^"]*"| "no-builtins"')


@dataclass(frozen=True, slots=True)
class Runtime:
    objects: tuple[bytes, ...]
    bitcode: bytes


def runtime() -> Runtime:
    return build(sources())


def build(texts: Mapping[str, str]) -> Runtime:
    built = products(texts)
    return Runtime(tuple(content for name, content in built.items() if name != INLINE), built[INLINE])


def products(texts: Mapping[str, str]) -> dict[str, bytes]:
    """The product of each C file in `texts`. Only those that the cache lacks are compiled."""
    keys = _keys(texts)
    built = {name: content for name, key in keys.items() if (content := cache.load(key))}
    for name, content in _compile_all([name for name in keys if name not in built], texts).items():
        cache.store(keys[name], content)
        built[name] = content
    return {name: built[name] for name in keys}


def is_cached() -> bool:
    """Whether `runtime` would return without compiling."""
    return all(cache.load(key) for key in _keys(sources()).values())


def sources() -> dict[str, str]:
    """The text of each file of the runtime. `RULES` are slow to write, so their sources stand in."""
    texts = {file.name: file.read_text("utf-8") for file in sorted(FOLDER.glob("*.[ch]"))}
    texts |= dict.fromkeys(RULES, "".join(file.read_text("utf-8") for file in _rule_files()))
    return texts | {module.NAME: module.header() for module in (constants, protocol)}


def _rule_files() -> list[Path]:
    return [file for pattern in RULE_SOURCES for file in sorted(FOLDER.parents[2].glob(pattern))]


def derived_rules(header: str) -> str:
    """The text of one of the `RULES`."""
    from amc_ir.engines.native import rules
    from amc_ir.engines.native.derive import RuleSet

    unit: RuleSet = getattr(rules, header.removesuffix(".h"))()
    unwatched = {Path(file).resolve() for file in unit.files} - {file.resolve() for file in _rule_files()}
    if unwatched:
        raise CompileError(f"RULE_SOURCES lacks {min(unwatched)}, so the cache would miss a change to it")
    return unit.text()


def _host_flags(name: str) -> tuple[str, ...]:
    return ("-mavx2",) if name in VECTORISED and llvm.get_host_cpu_features().get("avx2") else ()


def _keys(texts: Mapping[str, str]) -> dict[str, str]:
    """For each C file, a hash of all that its product depends on."""
    # The installer's record names the compiler's version. `importlib.metadata` is slow to import.
    compiler = sorted(record.name for record in ZIG_HOME.parent.glob("ziglang-*"))
    setting = [*compiler, llvmlite.__version__, *FLAGS, _OBSTACLES.pattern]
    includes = {name: _INCLUDE.findall(text) for name, text in texts.items()}
    keys = {}
    for name in texts:
        if name.endswith(".c"):
            needed = [name]
            for file in needed:
                needed += [header for header in includes[file] if header in texts and header not in needed]
            parts = *setting, *_host_flags(name), *(texts[file] for file in needed)
            digest = hashlib.sha256("\0".join(parts).encode())
            keys[name] = f"{name.removesuffix('.c')}-{digest.hexdigest()[:32]}"
    return keys


def _compile_all(names: list[str], texts: Mapping[str, str]) -> dict[str, bytes]:
    if not names:
        return {}
    derived = {name: header for name in names for header in _INCLUDE.findall(texts[name]) if header in RULES}
    # The longest go first, so that the cores finish together.
    ranks = {name: RULES.index(header) for name, header in derived.items()}
    names = sorted(names, key=lambda name: (ranks.get(name, len(RULES)), name != INLINE, -len(texts[name])))
    translating = Lock()
    with tempfile.TemporaryDirectory() as scratch:
        # Compiling the texts that were hashed keeps an edit made meanwhile out of the cache.
        for name in texts.keys() - RULES:
            Path(scratch, name).write_text(texts[name], "utf-8")

        def make(name: str) -> bytes:
            if name in derived:
                with translating:
                    Path(scratch, derived[name]).write_text(derived_rules(derived[name]), "utf-8")
            return _compile(Path(scratch), name)

        return dict(zip(names, map_in_threads(make, names), strict=True))


def _compile(folder: Path, name: str) -> bytes:
    product = folder / f"{name}.out"
    form = ("-S", "-emit-llvm") if name == INLINE else ("-c",)
    done = run_bundled([*FLAGS, *_host_flags(name), *form, "-o", str(product), str(folder / name)])
    if done.returncode:
        raise CompileError(f"the native runtime's {name} does not compile:\n{done.stderr.rstrip()}")
    if name != INLINE:
        return product.read_bytes()
    ir = _OBSTACLES.sub("", product.read_text("utf-8"))
    bitcode: bytes = llvm.parse_assembly(ir, llvm.create_context()).as_bitcode()
    return bitcode
