"""How a batch scales: `python -m benchmarks.batch [PROGRAMS]` runs a tenth of them, all, and all again."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measure import print_heading, print_row

PROGRAM = """#include <amc.h>
int main(void) {{
  double heat = amc_any_double(20, 30);
  for (int minute = 0; minute < 5; minute++)
    heat += 15 * amc_bernoulli(0.1);
  amc_event("overheat", heat > {threshold});
}}
"""
OPTIONS = ("--trials", "500")


def timed(*arguments: object) -> tuple[float, float]:
    """The seconds that the command took, and the cores that it kept busy, with its workers and compilers."""

    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    start, before = time.perf_counter(), used()
    command = [sys.executable, "-m", "amc_ir", *map(str, arguments), *OPTIONS]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    seconds = time.perf_counter() - start
    return seconds, (used() - before) / seconds


def main() -> None:
    most = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    fewest = max(1, most // 10)
    times = []
    print_heading("run", "programs", "time", "a program", "cores busy")
    with tempfile.TemporaryDirectory() as scratch:
        for label, count in (("analyze", 1), ("batch", fewest), ("batch", most), ("batch again", most)):
            folder = Path(scratch, str(count))
            if not folder.exists():
                folder.mkdir()
                for number in range(count):
                    (folder / f"{number}.c").write_text(PROGRAM.format(threshold=46 + number / most))
            alone, together = ("analyze", folder / "0.c"), ("batch", folder, "--output", folder / "out")
            seconds, cores = timed(*(alone if label == "analyze" else together))
            times.append(seconds)
            print_row(
                [label, str(count), f"{seconds:.1f} s", f"{1000 * seconds / count:.0f} ms", f"{cores:.2f}"]
            )
    print(f"\n{most / fewest:g} times the programs took {times[2] / times[1]:.1f} times as long.")


if __name__ == "__main__":
    main()
