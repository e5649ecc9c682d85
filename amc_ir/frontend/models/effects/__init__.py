"""The table of effects: functions without a body whose calls become a few instructions."""

from collections.abc import Mapping

from amc_ir.frontend.models.effects import (
    amc,
    control,
    entropy,
    generators,
    masks,
    mathematics,
    memory,
    output,
    primitives,
    refusals,
    scanning,
    system,
    verifier,
)
from amc_ir.frontend.models.effects.lowering import Effect

EFFECTS: Mapping[str, Effect] = {
    **amc.EFFECTS,
    **control.EFFECTS,
    **entropy.EFFECTS,
    **generators.EFFECTS,
    **masks.EFFECTS,
    **mathematics.EFFECTS,
    **memory.EFFECTS,
    **output.EFFECTS,
    **primitives.EFFECTS,
    **refusals.EFFECTS,
    **scanning.EFFECTS,
    **system.EFFECTS,
    **verifier.EFFECTS,
}

# The functions that must not be called without their header.
HEADERS: Mapping[str, str] = {
    **dict.fromkeys(amc.EFFECTS, "amc.h"),
    **dict.fromkeys(mathematics.MATH_H, "math.h"),
    **dict.fromkeys(("drand48", "erand48", "atof", "strtod", "strtof", "strtold"), "stdlib.h"),
    "difftime": "time.h",
}
