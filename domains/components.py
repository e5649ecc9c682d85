"""What an abstract integer knows besides its intervals. Each component is a module, listed here."""

from collections.abc import Callable, Sequence
from functools import reduce
from importlib.util import find_spec, module_from_spec
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, TypeVar

from amc_ir.domains import known_bits

F = TypeVar("F")


class Component(Protocol[F]):
    """A lattice of facts about patterns. Its module also names their type, `Facts`: a tuple of words.

    `exact` says that nothing wraps: read as signed, the result is the operator's on unbounded integers.
    A rule may answer `TOP`, and should for an operator that it does not know.
    """

    TOP: F

    def constant(self, x: int, bits: int) -> F: ...

    def hull(self, members: Sequence[int], bits: int) -> F: ...

    def contains(self, a: F, x: int, bits: int) -> bool: ...

    def includes(self, big: F, small: F, bits: int) -> bool: ...

    def join(self, a: F, b: F, bits: int) -> F: ...

    def meet(self, a: F, b: F, bits: int) -> F | None: ...

    def widen(self, old: F, joined: F, bits: int) -> F: ...

    def reduce(self, a: F, lo: int, hi: int, bits: int) -> tuple[int, int, F]:
        """The first and the last member in a span of one sign, crossed if none, and what holds of those."""

    def binary(self, op: str, a: F, b: F, bits: int, exact: bool) -> F:
        """The amount of a shift is a constant."""

    def unary(self, op: str, a: F, bits: int, exact: bool) -> F:
        """A cast from `bits`, or a function."""

    def backward(self, op: str, result: F, b: F, bits: int, exact: bool) -> F:
        """What holds of `a`, given `a op b`. `bits` is the result's width."""

    def show(self, a: F) -> str: ...


def product(first: Any, second: Component[Any]) -> Any:
    """A copy of the module `product`, for these two. Closures would not translate into C."""
    spec = find_spec("amc_ir.domains.product")
    assert spec and spec.loader
    module = module_from_spec(spec)
    vars(module).update(first=first, second=second)
    spec.loader.exec_module(module)
    return module


# Known bits stay first: the rules on bits and addresses ask for them, and the kernel tells constants by them.
COMPONENTS: tuple[Component[Any], ...] = (known_bits,)

_ALL: Any = reduce(product, COMPONENTS)
if TYPE_CHECKING:
    Facts: TypeAlias = tuple[Any, ...]
else:
    Facts = _ALL.Facts
PRODUCT: Component[Facts] = _ALL
TOP = PRODUCT.TOP
as_bits: Callable[[Facts], known_bits.Bits] = _ALL.as_bits
of_bits: Callable[[known_bits.Bits], Facts] = _ALL.of_bits
