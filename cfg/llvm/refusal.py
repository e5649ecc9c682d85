"""Refusals, which are raised far from the code that knows the source line."""

from amc_ir.cfg.errors import ReadError
from amc_ir.cfg.instructions import Location

STUB_IT = "rewrite the code without it, or replace the function by a declaration or a --model"


class Unsupported(Exception):
    """A construct that has no model. It never leaves the reader: see `located`."""

    def __init__(self, construct: str, remedy: str = STUB_IT) -> None:
        super().__init__(construct)
        self.construct = construct
        self.remedy = remedy

    def located(self, owner: str, at: Location | None) -> ReadError:
        """The error for the user, given the function or global that holds the construct."""
        return ReadError(f"{self.construct}, in '{owner}', cannot be analyzed; {self.remedy}", at)
