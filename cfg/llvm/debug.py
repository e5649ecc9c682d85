"""Source lines and variable names, from the debug metadata. A node is parsed when it is first needed."""

import os
import posixpath
import re
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

from amc_ir.cfg.instructions import Location
from amc_ir.cfg.llvm.tokens import unescape, unquote

_FIELD = re.compile(r'(\w+): ("[^"]*"|[^,)]*)')
_LOCATION = re.compile(r"DILocation\(line: (\d+),(?: column: \d+,)? scope: (!\d+)")
_ENDLESS = 1 << 64


class SourceVariable(NamedTuple):
    """An `automatic` variable is one that the user declared in a block: no parameter, nor clang's own."""

    name: str
    automatic: bool


class DebugInfo:
    def __init__(self, nodes: Mapping[str, str]) -> None:
        """`nodes` has the text of each `!n`."""
        self._nodes = nodes
        self._files: dict[str, str] = {}

    def location(self, node: str) -> Location | None:
        """Where an instruction is. For inlined code that is the innermost place."""
        found = _LOCATION.search(self._nodes[node])
        return Location(self._file(found[2]), int(found[1])) if found and found[1] != "0" else None

    def string(self, node: str) -> str | None:
        """Of a node that holds one string and no more."""
        found = re.fullmatch(r'!\{!"([^"]*)"\}', self._nodes.get(node, "").strip())
        return found[1] if found else None

    def definition(self, node: str) -> Location:
        """Where a function or a global variable is defined."""
        node = self._fields(node).get("var", node)
        return Location(self._file(node), int(self._fields(node).get("line", 0)))

    def variable(self, node: str) -> SourceVariable:
        fields = self._fields(node)
        automatic = "arg" not in fields and "DIFlagArtificial" not in fields.get("flags", "")
        return SourceVariable(unquote(fields.get("name", "")), automatic)

    def is_plain(self, variable: str) -> bool:
        """Whether no part of a variable is volatile."""
        return not self._has_volatile(self._fields(variable).get("type", "null"))

    def is_plain_global(self, expression: str) -> bool:
        return self.is_plain(self._fields(expression).get("var", "null"))

    def volatile_bytes_behind(self, pointer: str) -> range:
        """A struct's members are told apart. Within any other type, one volatile part speaks for all."""
        type = self._fields(self._fields(pointer)["var"])["type"]
        if not self._has_volatile(type := self._fields(type).get("baseType", "null")):
            return range(0)
        while (fields := self._fields(type)).get("tag") in ("DW_TAG_typedef", "DW_TAG_const_type"):
            type = fields["baseType"]
        if fields.get("tag") != "DW_TAG_structure_type":
            return range(_ENDLESS)
        members = [self._fields(node) for node in self._elements(fields) if self._has_volatile(node)]
        first, last = (int(member.get("offset", 0)) for member in (members[0], members[-1]))
        size = members[-1].get("size")  # in bits, as offsets are. A flexible array has none
        return range(first // 8, (last + int(size) + 7) // 8 if size else _ENDLESS)

    def _has_volatile(self, type: str) -> bool:
        pending, seen = [type], {"null"}
        while pending:
            if (node := pending.pop()) not in seen:
                seen.add(node)
                fields = self._fields(node)
                if fields.get("tag") == "DW_TAG_volatile_type":
                    return True
                if fields.get("tag") != "DW_TAG_pointer_type":
                    pending.append(fields.get("baseType", "null"))
                    pending += self._elements(fields)
        return False

    def _elements(self, fields: Mapping[str, str]) -> list[str]:
        return re.findall(r"!\d+", self._nodes.get(fields.get("elements", ""), ""))

    def is_optimised(self, subprogram: str) -> bool:
        unit = self._fields(subprogram).get("unit")
        return unit is not None and self._fields(unit).get("isOptimized") == "true"

    def _fields(self, node: str) -> dict[str, str]:
        return dict(_FIELD.findall(self._nodes[node]))

    def _file(self, scope: str) -> str:
        if scope not in self._files:
            fields = self._fields(scope)
            if "filename" in fields:
                self._files[scope] = self._as_given(*self._path(scope))
            else:
                outer = fields.get("file") or fields.get("scope", "null")
                self._files[scope] = "<unknown>" if outer == "null" else self._file(outer)
        return self._files[scope]

    def _as_given(self, directory: str, name: str) -> str:
        # clang cuts from an absolute path what it shares with the working directory. Only the compile
        # unit keeps the name from the command line.
        path = posixpath.join(directory, name)
        for unit in self._units:
            if posixpath.normpath(posixpath.join(*unit)) == posixpath.normpath(path):
                return unit[1]
        return name if any(directory == working for working, _ in self._units) else path

    def _path(self, file: str) -> tuple[str, str]:
        fields = self._fields(file)
        # Decoded as the command line is, so that a name which is not UTF-8 still names its file.
        directory, name = (
            os.fsdecode(unescape(fields.get(key, "")[1:-1])) for key in ("directory", "filename")
        )
        return directory, name

    @cached_property
    def _units(self) -> list[tuple[str, str]]:
        units = re.findall(r"!\d+", self._nodes.get("!llvm.dbg.cu", ""))
        return [self._path(self._fields(unit)["file"]) for unit in units]
