"""Building the C runtime that kernels call: objects for the JIT, and bitcode for what is to be inlined."""

import hashlib
import os
import re
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import llvmlite
import llvmlite.binding as llvm

from amc_ir.errors import CompileError
from amc_ir.frontend.clang import run_bundled
from amc_ir.frontend.subprocesses import map_in_threads
from amc_ir.frontend.targets import ZIG_HOME
from amc_ir.native import cache, constants, protocol
from amc_ir.native.symbols import bind_normal_quantile, bind_symbols

__all__ = ["Runtime", "bind_normal_quantile", "bind_symbols", "build", "is_cached", "runtime", "sources"]

FOLDER = Path(__file__).with_name("runtime")
INLINE = "inline.c"
FLAGS = (
    f"--target={llvm.get_process_triple()}", "-std=gnu17", "-O2", "-ffreestanding", "-ffp-contract=off",
    "-fno-math-errno", "-fno-strict-aliasing", "-fno-stack-protector", "-fno-asynchronous-unwind-tables",
    # Packing a pair of bounds into a vector would hide from the kernel that one of them is a constant.
    "-fno-vectorize", "-fno-slp-vectorize",
    # The JIT may place the objects anywhere.
    *(() if os.name == "nt" else ("-fPIC",)),
)  # fmt: skip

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
    """Compile those of the C files in `texts` that the cache lacks."""
    keys = _keys(texts)
    built = {name: content for name, key in keys.items() if (content := cache.load(key))}
    for name, content in _compile_all([name for name in keys if name not in built], texts).items():
        cache.store(keys[name], content)
        built[name] = content
    return Runtime(tuple(built[name] for name in keys if name != INLINE), built[INLINE])


def is_cached() -> bool:
    """Whether `runtime` would return without compiling."""
    return all(cache.load(key) for key in _keys(sources()).values())


def sources() -> dict[str, str]:
    """The text of each file of the runtime, the generated header among them."""
    texts = {file.name: file.read_text("utf-8") for file in sorted(FOLDER.glob("*.[ch]"))}
    return texts | {module.NAME: module.header() for module in (constants, protocol)}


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
            digest = hashlib.sha256("\0".join([*setting, *(texts[file] for file in needed)]).encode())
            keys[name] = f"{name.removesuffix('.c')}-{digest.hexdigest()[:32]}"
    return keys


def _compile_all(names: list[str], texts: Mapping[str, str]) -> dict[str, bytes]:
    if not names:
        return {}
    # The longest go first, so that the cores finish together.
    names = sorted(names, key=lambda name: (name != INLINE, -len(texts[name])))
    with tempfile.TemporaryDirectory() as scratch:
        # Compiling the texts that were hashed keeps an edit made meanwhile out of the cache.
        for name, text in texts.items():
            Path(scratch, name).write_text(text, "utf-8")
        return dict(zip(names, map_in_threads(partial(_compile, Path(scratch)), names), strict=True))


def _compile(folder: Path, name: str) -> bytes:
    product = folder / f"{name}.out"
    form = ("-S", "-emit-llvm") if name == INLINE else ("-c",)
    done = run_bundled([*FLAGS, *form, "-o", str(product), str(folder / name)])
    if done.returncode:
        raise CompileError(f"the native runtime's {name} does not compile:\n{done.stderr.rstrip()}")
    if name != INLINE:
        return product.read_bytes()
    ir = _OBSTACLES.sub("", product.read_text("utf-8"))
    bitcode: bytes = llvm.parse_assembly(ir, llvm.create_context()).as_bitcode()
    return bitcode
