"""What a measure adds to a forward trial in the kernel, its histograms included.

Each sample is built twice: as it is, and with a record of a value that it has computed. The two are measured
in turns, in processor time, and each figure is the least of its repeats.
"""

import tempfile
from pathlib import Path

from amc_ir.frontend import Build, load
from amc_ir.method import Trials
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from benchmarks.measure import print_heading, print_row
from benchmarks.speed import enough, optimised, trial_nanoseconds
from samples.catalog import SAMPLES

# The differences are small, so they need more than the other benchmarks.
REPEATS = 12
# An event of each sample, and the value that is recorded just before it.
PROGRAMS = {
    "speed/nand": ("reliable", "ones"),
    "speed/crowds": ("exposed", "seen[0]"),
    "real_c/birthday": ("shared", "shared"),
    "speed/thermostat": ("too_hot", "temperature"),
    "backoff": ("late", "world.now_ms"),
    "skip_list": ("slow_search", "comparisons"),
}
# The worst case: a trial that does next to nothing, with a new value each time.
BARE = '#include <amc.h>\nint main(void) { double x = amc_exponential(1); amc_event("late", x > 3); }\n'


def prepared(source: str) -> tuple[Trials, Budget]:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "program.c")).write_text(source)
        analyzer = Analyzer(load(Build((str(path),))).program)
    budget = analyzer.pre_analyze(Budget()).budget
    return optimised(analyzer, budget), budget


def compare(name: str, source: str, event: str, value: str) -> None:
    call = f'amc_event("{event}"'
    assert call in source
    both = prepared(source), prepared(source.replace(call, f'amc_measure("value", {value}), {call}'))
    trials = enough(trial_nanoseconds(both[0][0], 1000, both[0][1]))
    turns = [[trial_nanoseconds(runner, trials, budget) for runner, budget in both] for _ in range(REPEATS)]
    without, measured = map(min, zip(*turns, strict=True))
    print_row([name, f"{without:,.0f} ns", f"{measured:,.0f} ns", f"{measured / without:.2f}"])


def main() -> None:
    print_heading("program", "trial", "with a measure", "ratio")
    for name, (event, value) in PROGRAMS.items():
        (file,) = SAMPLES[name].arguments
        compare(name, Path(file).read_text(encoding="utf-8"), event, value)
    compare("one draw", BARE, "late", "x")


if __name__ == "__main__":
    main()
