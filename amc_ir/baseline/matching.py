"""Which result in a baseline is that of which program, though names and paths may have changed."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby, product, takewhile
from operator import eq
from posixpath import normpath
from typing import TypeAlias
from unicodedata import normalize

from amc_ir.baseline.differences import differences, macros, settings
from amc_ir.baseline.results import ProgramResult

# The parts of a path, from the file's name upwards.
_Parts: TypeAlias = tuple[str, ...]


def file_names(files: Sequence[str]) -> set[str]:
    return {path[0] for path in _paths(files)}


def _paths(files: Sequence[str]) -> frozenset[_Parts]:
    portable = (normalize("NFC", file).replace("\\", "/") for file in files)  # macOS decomposes accents.
    return frozenset(tuple(reversed(normpath(file).split("/"))) for file in portable)


class _Identity:
    def __init__(self, result: ProgramResult) -> None:
        self.result = result
        self.paths = _paths(result.files)
        self.file_names = file_names(result.files)
        # By default a program is called after its first file, and that name moves with the checkout.
        self.own_name = None if result.name in result.files else result.name

    @cached_property
    def settings(self) -> dict[str, str]:
        return settings(self.result)

    def has_content_of(self, other: "_Identity") -> bool:
        return bool(self.result.digests) and self.result.digests == other.result.digests

    def is_namesake_of(self, other: "_Identity") -> bool:
        return self.result.name is not None and self.result.name == other.result.name


def pairs(
    current: Sequence[ProgramResult], earlier: Sequence[ProgramResult], *, is_same: bool
) -> dict[int, int]:
    """From places in `current` to those in `earlier`. If each has one program, it `is_same` by any name.

    The best candidates pair off first. Of several that are equally good, none is taken.
    """
    news, olds = list(map(_Identity, current)), list(map(_Identity, earlier))
    found: dict[int, int] = {}
    taken: set[int] = set()
    roots: set[tuple[_Parts, _Parts]] = set()

    def is_free(new: int, old: int) -> bool:
        return new not in found and old not in taken and not _is_elsewhere(news[new], olds[old], roots)

    # Only programs that share a key are scored, and the narrower keys go first, so that a large batch
    # does not cost its square.
    for depth in (None, 2, 1):
        index: defaultdict[object, set[int]] = defaultdict(set)
        for old in set(range(len(olds))) - taken:
            for key in _keys(olds[old], depth, is_same):
                index[key].add(old)
        scored = [
            (score, new, old)
            for new in set(range(len(news))) - found.keys()
            for old in {old for key in _keys(news[new], depth, is_same) for old in index[key]}
            if (score := _score(news[new], olds[old], is_same))
        ]
        undecided: set[int] = set()
        for _, group in groupby(sorted(scored, reverse=True), key=lambda each: each[0]):
            free = [(new, old) for _, new, old in group if new not in undecided and is_free(new, old)]
            by_new, by_old = Counter(new for new, _ in free), Counter(old for _, old in free)
            for new, old in free:
                if by_new[new] == by_old[old] == 1:
                    found[new] = old
                    taken.add(old)
                    roots.update(_roots(news[new], olds[old]))
                else:
                    undecided.add(new)
    return found


def _keys(program: _Identity, depth: int | None, is_same: bool) -> list[object]:
    """By the last `depth` parts of the paths, or with no depth by the name and the point."""
    names: list[object] = [program.own_name] if program.own_name else []
    if depth is None:
        return [(program.own_name or program.paths, frozenset(program.result.point.items()))]
    return [None] if is_same else [*names, *(path[:depth] for path in program.paths)]


def _score(new: _Identity, old: _Identity, is_same: bool) -> tuple[int, ...] | None:
    if not _is_same_point(new.result, old.result):
        return None
    changes = differences(old.settings, new.settings)
    quantities = sum(change.quantity for change in changes)
    if not (is_same or new.is_namesake_of(old)):
        if not (new.file_names <= old.file_names or old.file_names <= new.file_names):
            return None
        # A manifest often has the same files under several names, with other macros or models.
        if new.own_name and old.own_name and quantities:
            return None
    depth = sum(max(_shared(path, other) for other in old.paths) for path in new.paths)
    has_files = new.file_names == old.file_names
    return new.is_namesake_of(old), has_files, depth, -quantities, new.has_content_of(old), -len(changes)


def _is_same_point(one: ProgramResult, other: ProgramResult) -> bool:
    """A report with `-D SIZE=4` is that point of a sweep."""
    return all(a.point.items() <= macros(b).items() for a, b in ((one, other), (other, one)) if a.point)


def _shared(path: _Parts, other: _Parts) -> int:
    return sum(takewhile(bool, map(eq, path, other)))


def _roots(new: _Identity, old: _Identity) -> Iterator[tuple[_Parts, _Parts]]:
    """The folders, now and then, below which the paths of its files are as they were."""
    for path in new.paths:
        other = max(sorted(old.paths), key=lambda each: _shared(path, each))
        if depth := _shared(path, other):
            yield path[depth:], other[depth:]


def _is_elsewhere(new: _Identity, old: _Identity, roots: set[tuple[_Parts, _Parts]]) -> bool:
    """Where other programs show how the checkout moved, b/main.c is not what became of a/main.c."""
    if new.is_namesake_of(old) or new.has_content_of(old):
        return False
    own = set(_roots(new, old))
    return not own & roots and any(
        (now[start:], then[end:]) in roots
        for now, then in own
        for start, end in product(range(len(now) + 1), range(len(then) + 1))
    )
