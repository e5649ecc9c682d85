"""How a native analysis scales: with the program's length, with cores, and with trials.

Each figure is of the whole command, with forward passes only and with the runtime in the cache.
"""

import tempfile
from pathlib import Path

from benchmarks.measure import Measurement, measure, print_heading, print_row
from benchmarks.sized import program
from samples.catalog import SAMPLES

SPEED_CASES = ("speed/nand", "speed/crowds", "real_c/birthday", "speed/thermostat")
LENGTHS = (500, 5000)
REPEATS = 3
LONG_RUN_SECONDS = 40  # on one core
SAMPLE_TRIALS = 1_000_000  # from which the long run is sized


def run(files: tuple[str, ...], trials: int, jobs: int = 1) -> Measurement:
    return measure(*files, "--engine", "native", "--no-refine", "--trials", str(trials), "--jobs", str(jobs))


def start_up() -> None:
    """With 100 trials, next to all of the time goes to starting and compiling."""
    print_heading("program", "start-up", "peak memory")
    with tempfile.TemporaryDirectory() as folder:
        programs = {name: SAMPLES[name].arguments for name in SPEED_CASES}
        for lines in LENGTHS:
            path = Path(folder, f"plant_{lines}.c")
            path.write_text(program(lines))
            programs[f"{lines:,} lines"] = (str(path),)
        for name, files in programs.items():
            best = min((run(files, 100) for _ in range(REPEATS)), key=lambda found: found.seconds)
            print_row([name, f"{best.seconds:.2f} s", f"{best.megabytes:.0f} MB"])


def cores() -> None:
    files, sample = SAMPLES["speed/thermostat"].arguments, SAMPLE_TRIALS
    first, second = (run(files, trials).seconds for trials in (sample, 2 * sample))
    # The difference leaves start-up out. The floor keeps a disturbed measurement from making the run endless.
    trials = int(LONG_RUN_SECONDS * sample / max(second - first, second / 4))
    one, two = (run(files, trials, jobs).seconds for jobs in (1, 2))
    print_heading("program", "trials", "one core", "two cores", "speed-up")
    print_row(["speed/thermostat", f"{trials:,}", f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f}"])


def memory() -> None:
    print_heading("program", "trials", "time", "peak memory")
    for trials in 10**5, 10**8:
        found = run(SAMPLES["speed/crowds"].arguments, trials, jobs=2)
        print_row(["speed/crowds", f"{trials:,}", f"{found.seconds:.1f} s", f"{found.megabytes:.0f} MB"])


def main() -> None:
    for table in start_up, cores, memory:
        print()
        table()


if __name__ == "__main__":
    main()
