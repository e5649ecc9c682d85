"""What the bounds take for granted, gathered as the reachable code is read."""

from amc_ir.cfg.instructions import Location


class Assumptions:
    def __init__(self) -> None:
        self._first: dict[str, Location | None] = {}

    def add(self, sentence: str, at: Location | None = None) -> None:
        """Note a sentence. It is listed once, with the earliest line that it was noted for."""
        self._first[sentence] = min(filter(None, (self._first.get(sentence), at)), default=None)

    def sentences(self) -> tuple[str, ...]:
        general = sorted(sentence for sentence, at in self._first.items() if at is None)
        located = sorted((at, sentence) for sentence, at in self._first.items() if at is not None)
        return (*general, *(f"{at}: {sentence}" for at, sentence in located))
