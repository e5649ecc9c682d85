"""What a fixpoint needs of a domain, and ways to build such a lattice from others."""

from collections.abc import Hashable, Mapping
from typing import Generic, Protocol, TypeVar

S = TypeVar("S")
T = TypeVar("T")
K = TypeVar("K", bound=Hashable)


class Lattice(Protocol[S]):
    """These methods leave their arguments as they are."""

    def includes(self, big: S, small: S) -> bool: ...

    def join(self, first: S, second: S) -> S: ...

    def widen(self, old: S, new: S, times: int) -> S:
        """An upper bound that ends every chain. `times` counts the widenings before this one."""


class Lifted(Generic[S]):
    """With None as the least element, which no run has."""

    def __init__(self, inner: Lattice[S]) -> None:
        self._inner = inner

    def includes(self, big: S | None, small: S | None) -> bool:
        return small is None or (big is not None and self._inner.includes(big, small))

    def join(self, first: S | None, second: S | None) -> S | None:
        return second if first is None else first if second is None else self._inner.join(first, second)

    def widen(self, old: S | None, new: S | None, times: int) -> S | None:
        return new if old is None else old if new is None else self._inner.widen(old, new, times)


class Product(Generic[S, T]):
    """Pairs, of which both parts hold."""

    def __init__(self, left: Lattice[S], right: Lattice[T]) -> None:
        self._left, self._right = left, right

    def includes(self, big: tuple[S, T], small: tuple[S, T]) -> bool:
        return self._left.includes(big[0], small[0]) and self._right.includes(big[1], small[1])

    def join(self, first: tuple[S, T], second: tuple[S, T]) -> tuple[S, T]:
        return self._left.join(first[0], second[0]), self._right.join(first[1], second[1])

    def widen(self, old: tuple[S, T], new: tuple[S, T], times: int) -> tuple[S, T]:
        return self._left.widen(old[0], new[0], times), self._right.widen(old[1], new[1], times)


class Partitioned(Generic[K, S]):
    """A disjunction, with an element for each key. Widening ends only if the keys are finitely many."""

    def __init__(self, inner: Lattice[S]) -> None:
        self._inner = inner

    def includes(self, big: Mapping[K, S], small: Mapping[K, S]) -> bool:
        return all(key in big and self._inner.includes(big[key], part) for key, part in small.items())

    def join(self, first: Mapping[K, S], second: Mapping[K, S]) -> Mapping[K, S]:
        both = {key: self._inner.join(first[key], part) for key, part in second.items() if key in first}
        return {**first, **second, **both}

    def widen(self, old: Mapping[K, S], new: Mapping[K, S], times: int) -> Mapping[K, S]:
        both = {key: self._inner.widen(old[key], part, times) for key, part in new.items() if key in old}
        return {**old, **new, **both}
