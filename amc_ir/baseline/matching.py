"""Which result in a baseline is that of which program, though names and paths may have changed."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import groupby, takewhile
from operator import eq
from posixpath import normpath
from unicodedata import normalize

from amc_ir.baseline.differences import differences, macros, settings
from amc_ir.baseline.results import ProgramResult


def file_names(files: Sequence[str]) -> set[str]:
    return {path[0] for path in _paths(files)}


def _paths(files: Sequence[str]) -> set[tuple[str, ...]]:
    """The parts of each path, from the file's name upwards."""
    portable = (normalize("NFC", file).replace("\\", "/") for file in files)  # macOS decomposes accents.
    return {tuple(reversed(normpath(file).split("/"))) for file in portable}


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


def pairs(
    current: Sequence[ProgramResult], earlier: Sequence[ProgramResult], *, is_same: bool
) -> dict[int, int]:
    """From places in `current` to those in `earlier`. If each has one program, it `is_same` by any name.

    The best candidates pair off first. Of several that are equally good, none is taken.
    """
    news, olds = list(map(_Identity, current)), list(map(_Identity, earlier))
    found: dict[int, int] = {}
    for is_exact in (True, False):
        has_moved = not any(news[new].paths == olds[old].paths for new, old in found.items())
        taken = set(found.values())
        index: defaultdict[object, set[int]] = defaultdict(set)
        for old in set(range(len(olds))) - taken:
            for key in _keys(olds[old], is_exact, is_same):
                index[key].add(old)
        scored = [
            (score, new, old)
            for new in set(range(len(news))) - found.keys()
            for old in {old for key in _keys(news[new], is_exact, is_same) for old in index[key]}
            if (score := _score(news[new], olds[old], is_same, has_moved))
        ]
        undecided: set[int] = set()
        for _, group in groupby(sorted(scored, reverse=True), key=lambda each: each[0]):
            free = [(n, o) for _, n, o in group if n not in found and n not in undecided and o not in taken]
            by_new, by_old = Counter(n for n, _ in free), Counter(o for _, o in free)
            for new, old in free:
                if by_new[new] == by_old[old] == 1:
                    found[new] = old
                    taken.add(old)
                else:
                    undecided.add(new)
    return found


def _keys(program: _Identity, is_exact: bool, is_same: bool) -> list[object]:
    """Only programs that share a key are scored, so that a large batch does not cost its square."""
    if is_exact:
        name = program.result.name or frozenset(program.paths)
        return [(name, frozenset(program.result.point.items()))]
    return [None] if is_same else [*program.file_names, *[(program.own_name,)] * bool(program.own_name)]


def _score(new: _Identity, old: _Identity, is_same: bool, has_moved: bool) -> tuple[int, ...] | None:
    if not _is_same_point(new.result, old.result):
        return None
    is_namesake = new.result.name is not None and new.result.name == old.result.name
    has_content = bool(new.result.digests) and new.result.digests == old.result.digests
    depths = [max(sum(takewhile(bool, map(eq, path, other))) for other in old.paths) for path in new.paths]
    changes = differences(old.settings, new.settings)
    quantities = sum(change.quantity for change in changes)
    if not (is_same or is_namesake):
        if not (new.file_names <= old.file_names or old.file_names <= new.file_names):
            return None
        # A manifest often has the same files under several names, with other macros or models.
        if new.own_name and old.own_name and quantities:
            return None
        # Where the others have stayed, b/main.c is not what became of a/main.c.
        if not (has_moved or has_content or new.paths & old.paths):
            return None
    return is_namesake, new.file_names == old.file_names, sum(depths), -quantities, has_content, -len(changes)


def _is_same_point(one: ProgramResult, other: ProgramResult) -> bool:
    """A report with `-D SIZE=4` is that point of a sweep."""
    return all(a.point.items() <= macros(b).items() for a, b in ((one, other), (other, one)))
