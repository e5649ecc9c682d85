"""What time costs: a trial of the firmware sample against a plain run, and the rare method at two horizons.

A plain run is the sample built with -O2 against `plain/`, in which the handlers are called at the ends of
ticks. All figures are processor time, and those of trials are the least of their repeats.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

from amc_ir.batch import manifest
from amc_ir.options import Options
from amc_ir.refinement.settings import Settings
from amc_ir.study import Study
from benchmarks.measure import measure, print_heading, print_row
from benchmarks.speed import PLAIN, build_plain, enough, least_in_turns, optimised, plain_nanoseconds
from samples.catalog import FIRMWARE

HORIZONS = (30, 300, 3000)
# In each measurement. Those with many arrivals are rare and dear, so fewer would not show the mean.
TICKS = 3000
WATCHDOG = Path(__file__).with_name("watchdog.c")
HOUR = 360_000


def build_pump(options: Options, folder: str) -> str:
    files = [file for file in options.files if not file.endswith("startup.c")]
    macros = [f"-D{macro}" for macro in (f"HORIZON={options.horizon}", *options.defines)]
    arguments = "-include", str(PLAIN / "board.h"), *macros, *files, str(PLAIN / "pump.c")
    return build_plain(arguments, folder, main_as="pump")


def compare(options: Options) -> list[str]:
    study = Study(options)
    budget = study.pre_analysis.budget
    native = optimised(study.analyzer, budget)
    ticks = options.horizon_ticks or 1
    trials = TICKS // ticks
    fallbacks = native.run(0, range(trials), Settings(budget)).fallbacks.total() / trials
    with tempfile.TemporaryDirectory() as folder:
        binary = build_pump(options, folder)
        runs = enough(plain_nanoseconds(binary, 100))
        plain, compiled = (each / ticks for each in least_in_turns(binary, runs, native, trials, budget))
    return [
        f"{ticks:,}",
        f"{plain:,.0f} ns",
        f"{compiled:,.0f} ns",
        f"{compiled / plain:.1f}",
        f"{fallbacks:.0%}",
    ]


def main() -> None:
    pump, *_ = manifest.read(str(FIRMWARE / manifest.NAME), {"method": "sample", "refine": False}, print)
    print_heading("ticks", "plain tick", "trial's tick", "ratio", "fell back")
    for horizon in HORIZONS:
        print_row(compare(replace(pump.options, horizon=horizon)))
    print()
    print_heading("ticks", "at most", "at least", "--method rare")
    for horizon in HOUR, 10_000 * HOUR:
        run = measure(str(WATCHDOG), "--method", "rare", "--horizon", str(horizon))
        bounds = (f"{run.outcomes['reset'][side]:.4g}" for side in ("upper", "lower"))
        print_row([f"{horizon:,}", *bounds, f"{run.processor_seconds:.1f} s"])


if __name__ == "__main__":
    main()
