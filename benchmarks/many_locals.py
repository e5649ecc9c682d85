"""How compiling grows with a function whose locals are each set under an undecided branch."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from amc_ir.engines.native.kernel import Kernel
from amc_ir.engines.native.plan.plan import Forecast
from amc_ir.frontend import Build, load
from amc_ir.semantics.verdict import BUILT_IN_OUTCOMES
from benchmarks.measure import print_heading, print_row

SIZES = 1000, 10_000


def program(count: int) -> str:
    lines = ["#include <amc.h>", "int main(void) {", "  int sum = coin_flip();"]
    lines += (f"  int v{n} = 0;" for n in range(count))
    lines += (f"  if (amc_any_int(0, 1)) v{n} = amc_uniform_int(1, 3);" for n in range(count))
    lines += (f"  sum += v{n};" for n in range(count))
    return "\n".join([*lines, f'  amc_event("high", sum > {2 * count});', "  return 0;", "}", ""])


def measure(count: int) -> tuple[float, float, float]:
    """The processor seconds for reading the program and for making its kernel, and the peak in MB."""

    def now() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "locals.c")
        path.write_text(program(count))
        start = now()
        loaded = load(Build((str(path),)))
    read = now()
    Kernel(loaded.program, ("high", *BUILT_IN_OUTCOMES), (), Forecast())
    peaks = (resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return read - start, now() - read, max(peaks) / 1024


def main() -> None:
    if len(sys.argv) > 1:
        print(*measure(int(sys.argv[1])))
        return
    print_heading("locals", "reading", "the kernel", "both, in times the first", "peak memory")
    totals = []
    for count in SIZES:
        command = [sys.executable, "-m", "benchmarks.many_locals", str(count)]
        reading, kernel, peak = map(
            float, subprocess.run(command, capture_output=True, check=True).stdout.split()
        )
        totals.append(reading + kernel)
        print_row(
            [
                f"{count:,}",
                f"{reading:.1f} s",
                f"{kernel:.1f} s",
                f"{totals[-1] / totals[0]:.1f}",
                f"{peak:.0f} MB",
            ]
        )


if __name__ == "__main__":
    main()
