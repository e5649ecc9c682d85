"""What `--sensitivity` costs on one core: for one more trial, and for a whole run of `--method rare`.

Each figure is processor time, and the least of its repeats. Runs with and without the option take turns.
"""

import time
from collections.abc import Callable
from functools import partial

import amc_ir
from amc_ir.engines.native.engine import Native
from amc_ir.engines.python import Interpreter
from amc_ir.method import Trials
from amc_ir.options import Options
from amc_ir.study import Study
from benchmarks.measure import print_heading, print_row
from benchmarks.speed import enough, trial_nanoseconds

SAMPLED = (
    "benchmarks/vote.c", "samples/speed/nand.c", "samples/speed/crowds.c", "samples/speed/thermostat.c",
    "samples/rare/triple_redundancy.c",
)  # fmt: skip
HOUR = {"horizon": 360_000}
RARE = {"samples/rare/triple_redundancy.c": {}, "benchmarks/watchdog.c": HOUR, "benchmarks/backlog.c": HOUR}
REPEATS = 3


def trial_timer(file: str, *, native: bool, sensitivity: bool) -> Callable[[], float]:
    study = Study(Options(files=(file,), sensitivity=sensitivity))
    budget, trials = study.settings.budget, Trials(Interpreter(study.analyzer, study.tracked))
    if native:
        kernel = Native.piloted(study.analyzer, study.tracked, 0, 1000, budget)
        kernel.optimise()  # as in any long run
        trials = Trials(kernel)
    count = enough(trial_nanoseconds(trials, 50_000 if native else 3, budget))
    return partial(trial_nanoseconds, trials, count, budget)


def run_nanoseconds(file: str, *, sensitivity: bool) -> float:
    start = time.process_time()
    amc_ir.analyze(file, method="rare", jobs=1, sensitivity=sensitivity, **RARE[file])
    return (time.process_time() - start) * 1e9


def compare(file: str, work: str, timers: list[Callable[[], float]]) -> None:
    without, scored = map(min, zip(*([timer() for timer in timers] for _ in range(REPEATS)), strict=True))
    print_row([file.rpartition("/")[2], work, f"{without / 1000:,.3f}", f"{scored / without:.2f}"])


def main() -> None:
    print_heading("program", "work", "µs without", "ratio")
    for file in SAMPLED:
        for native, work in (True, "native trial"), (False, "interpreted trial"):
            compare(file, work, [trial_timer(file, native=native, sensitivity=s) for s in (False, True)])
    for file in RARE:
        compare(file, "rare run", [partial(run_nanoseconds, file, sensitivity=s) for s in (False, True)])


if __name__ == "__main__":
    main()
