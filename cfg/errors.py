"""The one error that reading a program can end in."""

from amc_ir.cfg.instructions import Location


class ReadError(Exception):
    """The IR is damaged, or holds something that cannot be analyzed soundly.

    The message names the construct and the remedy.
    """

    def __init__(self, message: str, at: Location | None = None) -> None:
        super().__init__(f"{at}: {message}" if at else message)
