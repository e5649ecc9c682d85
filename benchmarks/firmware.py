"""What time costs: a trial of the firmware sample against a plain run, and the rare method at two horizons.

A plain run is the sample built with -O2 against `plain/`, in which the handlers are called at the ends of
ticks. All figures are processor time, and those of trials are the least of their repeats.
"""

import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from amc_ir.batch import manifest
from amc_ir.engines.native.engine import Native
from amc_ir.frontend.compile.targets import ZIG_HOME
from amc_ir.method import Trials
from amc_ir.options import Options
from amc_ir.refinement.settings import Settings
from amc_ir.study import Study
from benchmarks.measure import measure, print_heading, print_row
from benchmarks.speed import PLAIN, REPEATS, enough, plain_nanoseconds, trial_nanoseconds
from samples.catalog import FIRMWARE

HORIZONS = (30, 300, 3000)
# In each measurement. Those with many arrivals are rare and dear, so fewer would not show the mean.
TICKS = 3000
WATCHDOG = Path(__file__).with_name("watchdog.c")
HOUR = 360_000


def build_plain(options: Options, folder: str) -> str:
    binary = os.path.join(folder, "plain")
    files = [file for file in options.files if not file.endswith("startup.c")]
    flags = [
        "-O2",
        "-w",
        "-target",
        "native",
        "-mcpu=native",
        f"-I{PLAIN}",
        "-include",
        str(PLAIN / "board.h"),
    ]
    flags += (f"-D{macro}" for macro in ("main=pump", f"HORIZON={options.horizon}", *options.defines))
    world = PLAIN / "pump.c", PLAIN / "driver.c"
    subprocess.run([ZIG_HOME / "zig", "cc", *flags, *files, *world, "-o", binary], check=True)
    return binary


def compare(options: Options) -> list[str]:
    study = Study(options)
    budget = study.pre_analysis.budget
    passes = Native.piloted(study.analyzer, (), 0, 1000, budget)
    if not passes.optimise():  # as in any long run
        sys.exit("the kernel could not be optimised")
    native = Trials(passes)
    ticks = options.horizon_ticks or 1
    trials = TICKS // ticks
    fallbacks = native.run(0, range(trials), Settings(budget)).fallbacks.total() / trials
    with tempfile.TemporaryDirectory() as folder:
        binary = build_plain(options, folder)
        runs = enough(plain_nanoseconds(binary, 100))
        pairs = [
            (plain_nanoseconds(binary, runs), trial_nanoseconds(native, trials, budget))
            for _ in range(REPEATS)
        ]
    plain, compiled = (min(times) / ticks for times in zip(*pairs, strict=True))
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
