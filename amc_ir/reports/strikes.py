"""The interrupts of a witness, in words and as the part of a replay that repeats them."""

import os
import platform
import sys
from collections.abc import Iterator
from pathlib import Path

from amc_ir.refinement.strikes import Occasion, Strike
from amc_ir.refinement.triggers import Trigger
from amc_ir.refinement.witness import WitnessRun

_SOURCE = Path(__file__).with_name("interrupts.c")
_OCCASIONS: dict[Occasion, str] = {
    "tick": "as tick {} begins",
    "access": "in tick {}, after an access",
    "torn": "in tick {}, within an access",
    "mask": "in tick {}, as interrupts are enabled",
}


def when(strike: Strike) -> str:
    return _OCCASIONS[strike.occasion].format(f"{strike.tick:,}")


def caveats(witness: WitnessRun) -> Iterator[str]:
    strikes = [(entry.at, entry.value) for entry in witness.entries if isinstance(entry.value, Strike)]
    for at, strike in strikes:
        if strike.occasion == "torn":
            yield f"A replay may fail to let {strike.handler} strike within an access ({at})."
            return
    if len(witness.triggers) < len(strikes):
        yield "It takes affine forms to follow this run, so a replay does not repeat its interrupts."
        return
    for (at, strike), trigger in zip(strikes, witness.triggers, strict=True):
        if not trigger.is_exact:
            yield (
                f"A replay may let {strike.handler} strike too early ({at}): "
                "it can count only the plain accesses to static variables."
            )
            return
    if strikes and (sys.platform, platform.machine()) != ("linux", "x86_64"):
        yield "A replay repeats interrupts only on Linux on x86-64."


def in_c(witness: WitnessRun) -> str:
    strikes = (entry.value for entry in witness.entries if isinstance(entry.value, Strike))
    rows = "".join(f" \\\n  {_row(*pair)}" for pair in zip(strikes, witness.triggers, strict=True))
    return f"#define AMC_STRIKES{rows}\n\n{_SOURCE.read_text('utf-8')}"


def _row(strike: Strike, trigger: Trigger) -> str:
    file = os.path.basename(strike.defined_at.file) if strike.defined_at else ""
    fields = [
        _string(strike.handler),
        _string(file),
        trigger.ticks,
        f"AMC_{trigger.kind.upper()}",
        trigger.times,
    ]
    fields += [_string(trigger.name), trigger.start, f"{min(trigger.end, 2**32 - 1):#x}", int(trigger.writes)]
    return f"{{{', '.join(map(str, fields))}}}, /* {when(strike)} */"


def _string(text: str) -> str:
    characters = (
        chr(b) if chr(b) in "._-" or bytes([b]).isalnum() else f"\\{b:03o}" for b in os.fsencode(text)
    )
    return f'"{"".join(characters)}"'
