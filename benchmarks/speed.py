"""The cost of one more forward trial on one core, in plain runs of the same program.

A plain run is the C file built with -O2 against `plain/`, which samples the draws and fixes each input.
The two are measured in turns, in processor time, and each figure is the least of its repeats.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from amc_ir.engines.native.engine import Native
from amc_ir.engines.python import Interpreter
from amc_ir.frontend import Build, load
from amc_ir.frontend.compile.targets import ZIG_HOME
from amc_ir.method import Trials
from amc_ir.parallel.jobs import Runner
from amc_ir.refinement.settings import Settings
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from benchmarks.measure import print_heading, print_row
from samples.catalog import SAMPLES

PROGRAMS = (
    "speed/nand", "speed/crowds", "real_c/birthday", "speed/thermostat", "sensor_fusion", "backoff",
    "skip_list",
)  # fmt: skip
PLAIN = Path(__file__).with_name("plain")
REPEATS = 5
SECONDS = 0.2  # of each measurement


def build_plain(arguments: Sequence[str], folder: str, *, main_as: str = "program") -> str:
    binary = os.path.join(folder, "plain")
    flags = "-O2", "-UNDEBUG", "-w", f"-I{PLAIN}", f"-Dmain={main_as}", "-target", "native", "-mcpu=native"
    subprocess.run([ZIG_HOME / "zig", "cc", *flags, *arguments, PLAIN / "driver.c", "-o", binary], check=True)
    return binary


def plain_nanoseconds(binary: str, runs: int) -> float:
    return float(subprocess.run([binary, str(runs)], capture_output=True, check=True).stdout.split()[1])


def trial_nanoseconds(engine: Runner, trials: int, budget: Budget) -> float:
    start = time.process_time()
    engine.run(0, range(trials), Settings(budget))
    return (time.process_time() - start) * 1e9 / trials


def enough(nanoseconds: float) -> int:
    return max(1, int(SECONDS * 1e9 / nanoseconds))


def optimised(analyzer: Analyzer, budget: Budget) -> Trials:
    passes = Native.piloted(analyzer, (), 0, 1000, budget)
    if not passes.optimise():  # as in any long run
        sys.exit("the kernel could not be optimised")
    return Trials(passes)


def least_in_turns(
    binary: str, runs: int, native: Runner, trials: int, budget: Budget
) -> tuple[float, float]:
    """The nanoseconds of a plain run, and of a trial."""
    pairs = [
        (plain_nanoseconds(binary, runs), trial_nanoseconds(native, trials, budget)) for _ in range(REPEATS)
    ]
    plain, compiled = map(min, zip(*pairs, strict=True))
    return plain, compiled


def main() -> None:
    print_heading("program", "plain run", "native trial", "ratio", "interpreted", "fell back")
    for name in PROGRAMS:
        files = SAMPLES[name].arguments
        analyzer = Analyzer(load(Build(files)).program)
        budget = analyzer.pre_analyze(Budget()).budget
        native, interpreter = optimised(analyzer, budget), Trials(Interpreter(analyzer, ()))
        fallbacks = native.run(0, range(1000), Settings(budget)).fallbacks.total() / 1000
        trials = enough(trial_nanoseconds(native, 1000, budget))
        with tempfile.TemporaryDirectory() as folder:
            binary = build_plain(files, folder)
            runs = enough(plain_nanoseconds(binary, 10_000))
            plain, compiled = least_in_turns(binary, runs, native, trials, budget)
        interpreted = trial_nanoseconds(
            interpreter, enough(trial_nanoseconds(interpreter, 3, budget)), budget
        )
        ratios = f"{compiled / plain:.1f}", f"{interpreted / plain:,.0f}"
        print_row([name, f"{plain:,.0f} ns", f"{compiled:,.0f} ns", *ratios, f"{fallbacks:.0%}"])


if __name__ == "__main__":
    main()
