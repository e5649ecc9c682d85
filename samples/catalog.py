"""The samples, and what their comments claim. README.md in this folder gives the format."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

FOLDER = Path(__file__).parent
# Each has a manifest of its own, and makes no claims.
FIRMWARE, TUTORIAL = FOLDER / "firmware", FOLDER / "tutorial"
# These have one too. Their bounds are certain, and rest on no trials.
PROTOCOLS = FOLDER / "protocols"


class Claim(NamedTuple):
    """The bounds must hold `probability`. If `tight` the upper one is close, and if `witnessed` the lower."""

    outcome: str
    probability: float
    tight: bool
    witnessed: bool


@dataclass(frozen=True, slots=True)
class Sample:
    name: str
    arguments: tuple[str, ...]
    claims: tuple[Claim, ...]


def read_sample(path: Path) -> Sample:
    text = path.read_text(encoding="utf-8")
    several = path.name == "main.c"
    files = sorted(path.parent.glob("*.c")) if several else [path]
    flags = " ".join(re.findall(r"^// args (.*)", text, re.MULTILINE)).split()
    claims = re.findall(r"^// (expect|upper|sound) (\S+) = (\S+)", text, re.MULTILINE)
    return Sample(
        (path.parent if several else path.with_suffix("")).relative_to(FOLDER).as_posix(),
        (*map(str, files), *flags),
        tuple(Claim(name, float(p), kind != "sound", kind == "expect") for kind, name, p in claims),
    )


SAMPLES = {
    sample.name: sample
    for path in sorted(FOLDER.rglob("*.c"))
    if path.name == "main.c" or not path.with_name("main.c").exists()
    if path.parent not in (FIRMWARE, PROTOCOLS, TUTORIAL)
    for sample in [read_sample(path)]
}
