"""The names by which limits and reports speak of a measure's mean and quantiles."""

import re
from decimal import Decimal
from typing import NamedTuple

_NAME = re.compile(r"(?:mean|p([0-9]{1,20}(?:\.[0-9]{1,400})?))\((.+)\)", re.DOTALL)


class Statistic(NamedTuple):
    """The quantile of a measure at this `level`, or with no level its mean."""

    measure: str
    level: float | None = None

    @classmethod
    def named(cls, name: str) -> "Statistic | None":
        """From `mean(delay)` or `p99.9(delay)`. The level is not checked."""
        if not (found := _NAME.fullmatch(name)):
            return None
        # In decimal, since the float 99.9 / 100 is not 0.999.
        return cls(found[2], float(f"{found[1]}e-2") if found[1] else None)

    @property
    def label(self) -> str:
        return "mean" if self.level is None else f"p{(Decimal(repr(self.level)) * 100).normalize():f}"

    def __str__(self) -> str:
        return f"{self.label}({self.measure})"
