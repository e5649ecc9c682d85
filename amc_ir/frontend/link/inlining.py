"""The bodies of inline functions that have no external definition.

Unoptimised, clang leaves out a C99 `inline` definition and a GNU `extern inline` one, and calls a function
that may exist nowhere. An optimised build uses the body. One more declaration makes clang emit it.
"""

import re
from collections.abc import Callable, Collection, Iterable, Sequence

import llvmlite.binding as llvm

from amc_ir.frontend.compile.clang import Compiled
from amc_ir.frontend.compile.contexts import parse
from amc_ir.frontend.compile.files import read_text
from amc_ir.frontend.compile.probes import appendix, probe
from amc_ir.frontend.models.effects import EFFECTS
from amc_ir.frontend.models.library import modelled
from amc_ir.frontend.symbols import ModuleSymbols

_KEYWORD = re.compile(r"(\bstatic\s+)?\b_*(?:force)?inline_*\b(\s+static\b)?")
_AFTER_KEYWORD = re.compile(r"(?i:inline)([^;{}]{0,200})\{")
# What differs between two files' copies of one body.
_NUMBERING = re.compile(r"(?m)^ +#dbg_.*\n|[!#]\d+|(?<=\w)\.\d+\b")
# Even unoptimised, clang inlines a function that is marked `always_inline`, as CMSIS marks its own.
KEEP_CALLS = ("-Xclang", "-disable-llvm-passes")


def may_be_forced(compiled: Compiled, names: Collection[str]) -> bool:
    """Whether the calls of one of these functions may be gone, since its body was put in their places."""
    return bool(names) and not _called_inline(read_text(s.file) for s in compiled.sources).isdisjoint(names)


def is_forced(module: llvm.ModuleRef, names: Collection[str]) -> bool:
    """Of a module that was compiled with `KEEP_CALLS`."""
    named = (function for name, function in ModuleSymbols.of(module).defined.items() if name in names)
    return any(b"alwaysinline" in attributes for function in named for attributes in function.attributes)


def _called_inline(texts: Iterable[str]) -> set[str]:
    """The words between that keyword, or a macro for it, and a body."""
    heads = (head for text in texts for head in _AFTER_KEYWORD.findall(text))
    return {name for head in heads for name in re.findall(r"\w+", head)}


def hidden_bodies(
    compile: Callable[[list[str], str], Compiled],
    compiled: Compiled,
    module: llvm.ModuleRef,
    defines: Sequence[str],
) -> dict[str, str]:
    """The IR of each such function that the module calls, directly or through others."""
    declared = {name for name in ModuleSymbols.of(module).declared if name not in compiled.undeclared}
    texts = [*defines, *(read_text(source.file) for source in compiled.sources)] if declared else []
    if all(any(marks) for text in texts for marks in _KEYWORD.findall(text)):
        return {}
    # The library's models serve better than the inline forms in its headers, but a program may have its own.
    own = _called_inline(texts)
    bodies: dict[str, str] = {}
    asked: set[str] = set()
    while new := {name for name in declared - asked if _may_be_inline(name, own)}:
        asked |= new
        if not (revealed := probe(compile, _declarations([*bodies, *sorted(new)]))):
            break
        symbols = ModuleSymbols.of(whole := parse(revealed.ir, llvm.create_context()))
        bodies |= {name: str(whole.get_function(name)) for name in new if name in symbols.defined}
        declared = symbols.declared.keys() - revealed.undeclared.keys()
    return bodies


def _may_be_inline(name: str, own: Collection[str]) -> bool:
    is_library = name in EFFECTS or name in modelled()
    return name.replace("$", "_").isidentifier() and (name in own or not is_library)


def _declarations(names: Iterable[str]) -> dict[str, str]:
    """The first makes a definition external by C99's rules, and the second by GNU's."""
    return {n: f"extern __typeof__({n}) {n}; __inline__ __typeof__({n}) {n};" for n in names}


def revealing(names: Collection[str]) -> str:
    """The appendix with which a file defines these functions."""
    return appendix(_declarations(sorted(names)))


def confine(module: llvm.ModuleRef, names: Collection[str]) -> None:
    """Each file keeps its own body, since macros may make them differ. An address is the same in all."""
    text = str(module) if names else ""
    for name in names:
        is_address_taken = re.search(rf"@{re.escape(name)}(?![\w.$(])", text)
        linkage = llvm.Linkage.linkonce_odr if is_address_taken else llvm.Linkage.internal
        module.get_function(name).linkage = linkage


def is_same_body(one: str, other: str) -> bool:
    return _NUMBERING.sub("", one.partition("{\n")[2]) == _NUMBERING.sub("", other.partition("{\n")[2])
