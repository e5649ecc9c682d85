"""A program's source, with its outcomes, measures and draws marked."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from amc_ir.errors import CompileError
from amc_ir.frontend.compile.files import decode, read_bytes
from amc_ir.reports.report import Report, Source
from amc_ir.reports.text import what_matters
from amc_ir.semantics.verdict import RUNTIME_ERROR

# Of a longer file, only the lines around the marks are shown.
MAX_LINES = 300
_CONTEXT = 4
_MAX_COLUMNS = 400


class Line(NamedTuple):
    number: int
    text: str
    outcomes: list[str]
    draws: bool
    after_gap: bool


class Listing(NamedTuple):
    """There are no `lines` if the file is no longer the one that was analyzed."""

    file: str
    lines: list[Line] | None


class Listings:
    """Reads each file once, however many programs share it."""

    def __init__(self) -> None:
        self._texts: dict[Source, list[str] | None] = {}

    def listings(self, report: Report) -> Iterator[Listing]:
        """Only files with a recorded hash: a `#line` or debug information may name any file at all."""
        marks: defaultdict[str, defaultdict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
        for outcome in what_matters(report):
            for site in outcome.sites if outcome.name != RUNTIME_ERROR else ():
                marks[os.path.abspath(site.file)][site.line].append(outcome.name)
        for measure in report.measures:
            for site in measure.sites:
                marks[os.path.abspath(site.file)][site.line].append(measure.name)
        draws: defaultdict[str, set[int]] = defaultdict(set)
        for site in report.draws:
            draws[os.path.abspath(site.file)].add(site.line)
        for source in report.provenance.sources:
            path = os.path.abspath(source.file)
            if (
                path in marks
                or path in draws
                or (source.file in report.files and path.lower().endswith(".c"))
            ):
                text = self._text(source)
                yield Listing(
                    source.file, None if text is None else [*_lines(text, marks[path], draws[path])]
                )

    def _text(self, source: Source) -> list[str] | None:
        if source not in self._texts:
            try:
                data = read_bytes(source.file)
            except CompileError:
                data = b""
            same = hashlib.sha256(data).hexdigest() == source.sha256
            self._texts[source] = decode(data).removesuffix("\n").split("\n") if same else None
        return self._texts[source]


def _lines(text: list[str], marks: Mapping[int, list[str]], draws: set[int]) -> Iterator[Line]:
    numbers: range | list[int] = range(1, len(text) + 1)
    if len(text) > MAX_LINES:
        near = {n for line in (*marks, *draws) for n in range(line - _CONTEXT, line + _CONTEXT + 1)}
        numbers = sorted(n for n in near if n in numbers)
    last = 0
    for number in numbers:
        line = text[number - 1]
        shown = line[:_MAX_COLUMNS] + "…" * (len(line) > _MAX_COLUMNS)
        yield Line(number, shown, marks.get(number, []), number in draws, number > last + 1)
        last = number
