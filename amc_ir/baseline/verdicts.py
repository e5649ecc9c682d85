"""What became of each quantity of one program."""

from collections.abc import Collection, Iterator, Mapping

from amc_ir.baseline.results import QuantityKey
from amc_ir.reports.comparison import Change, Enclosure, Trend
from amc_ir.semantics.verdict import BUILT_IN_OUTCOMES, RUNTIME_ERROR

Enclosures = Mapping[QuantityKey, Enclosure]

_EXIT = QuantityKey("exit")
# A run that ends in one of these does not reach `exit`.
_FAILURES = tuple(map(QuantityKey, ("assert", "abort", RUNTIME_ERROR)))


def changes(before: Enclosures, after: Enclosures, limited: Collection[str]) -> Iterator[Change]:
    """`limited` names what has a `--max`."""
    for quantity in {**after, **before}:
        old, new = before.get(quantity), after.get(quantity)
        verdict = _trend(quantity, old, new) if old and new else "new" if new else "gone"
        if quantity == _EXIT and verdict in ("worse", "better") and "exit" not in limited:
            rarer, likelier = (before, after) if verdict == "worse" else (after, before)
            verdict = verdict if _is_exit_a_failure(rarer, likelier) else "changed"
        yield Change(quantity.name, quantity.measure, verdict, old, new)


def _trend(quantity: QuantityKey, old: Enclosure, new: Enclosure) -> Trend:
    if _is_above(new, old) or _loses_proof(quantity, old, new):
        return "worse"
    is_better = _is_above(old, new) or (quantity.measure is None and new.proved and not old.proved)
    return "better" if is_better else "indistinguishable"


def _is_above(one: Enclosure, other: Enclosure) -> bool:
    return other.upper is not None and one.lower > other.upper


def _loses_proof(quantity: QuantityKey, old: Enclosure, new: Enclosure) -> bool:
    """A mean that has an upper bound by `--cap` has no need of a proved one, unless that was 0."""
    if old.proved and old.upper == 0 and new.upper != 0:
        return True
    return old.proved and not new.proved and (quantity.measure is None or new.upper is None)


def _is_exit_a_failure(rarer: Enclosures, likelier: Enclosures) -> bool:
    """It is in a program that asks nothing else, as after a last `know`, and in one that never ended.

    Even there, mending a failure lets more runs come to their end.
    """
    asks_more = any(name not in BUILT_IN_OUTCOMES or measure for name, measure in likelier)
    if asks_more and not rarer[_EXIT].proved:
        return False
    failures = ((rarer[name], likelier[name]) for name in _FAILURES if name in rarer and name in likelier)
    freed = sum((old.upper or 0) - new.lower for old, new in failures if (new.upper or 0) < (old.upper or 0))
    return not freed or likelier[_EXIT].lower > (rarer[_EXIT].upper or 0) + freed
