"""--method rare against plain trials, each for the same time on one core."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR
from pathlib import Path
from typing import Any

from amc_ir.reports.text import rounded
from amc_ir.statistics.bounds import MAX_TRIALS
from benchmarks.measure import measure, print_heading, print_row
from samples.catalog import SAMPLES

SECONDS = 30
# Only the clock ends these runs.
PLAIN = "--trials", str(MAX_TRIALS)
RARE = "--method", "rare", "--ratio", "1.00001", "--budget", str(10**15)
PROGRAMS = {
    "scrambled": ((str(Path(__file__).with_name("scrambled.c")),), "small"),
    **{
        name.partition("/")[2]: (SAMPLES[name].arguments, SAMPLES[name].claims[0].outcome)
        for name in ("real_c/birthday", "speed/nand", "speed/crowds", "rare/sum_tail")
    },
}


def _width(outcome: dict[str, Any]) -> float:
    return math.log(outcome["upper"] / outcome["lower"]) if outcome["lower"] else math.inf


def _bounds(outcome: dict[str, Any]) -> str:
    return f"{rounded(outcome['lower'], ROUND_FLOOR)} to {rounded(outcome['upper'], ROUND_CEILING)}"


def main() -> None:
    print_heading("program", "plain", "rare", "width of rare / width of plain")
    for name, (arguments, outcome) in PROGRAMS.items():
        plain, rare = (
            measure(*arguments, *method, "--jobs", "1", "--time-limit", str(SECONDS)).outcomes[outcome]
            for method in (PLAIN, RARE)
        )
        print_row([name, _bounds(plain), _bounds(rare), f"{_width(rare) / _width(plain):.2f}"])


if __name__ == "__main__":
    main()
