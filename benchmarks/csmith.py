"""Random programs from csmith: does the analysis find the checksum that the compiled program prints?

The programs are analyzed as generated, with `argc` and `argv` as inputs. They have no draws, so one
pass decides each. Run `python -m benchmarks.csmith --help`.
"""

import argparse
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Sequence
from enum import Enum
from pathlib import Path
from statistics import median

import amc_ir
from amc_ir.api import include_dir

# Few programs that run longer than this ever finish.
RUN_SECONDS = 1
# csmith.h is read first, so the program's own #include leaves the macro in force.
_HARNESS = """#include <amc.h>
#include "csmith.h"
#define platform_main_end(crc, flag) (amc_event("same", (crc) == {0}u), amc_event("other", (crc) != {0}u))
#include "program.c"
"""


class Result(Enum):
    EXACT = "exact"  # the compiled run's checksum, and no other
    LOOSE = "loose"  # that checksum among others
    WRONG = "wrong"  # that checksum was ruled out: the analysis is unsound
    REFUSED = "refused"
    UNFINISHED = "unfinished"  # the compiled program gave no checksum


def find_headers() -> Path | None:
    """The folder of csmith.h, if csmith is installed."""
    program = shutil.which("csmith")
    headers = Path(program).resolve().parents[1].glob("include/csmith*/csmith.h") if program else ()
    return next((header.parent for header in headers), None)


def compare(
    seed: int,
    folder: Path,
    *,
    shape: Sequence[str] = (),
    cc: Sequence[str] = ("cc",),
    ir_from: Sequence[str] = (),
    target: str | None = None,
) -> Result:
    """`shape` holds options for csmith. With `ir_from`, a clang command, its IR is what is analyzed."""
    headers = f"-I{find_headers()}"
    _run(folder, "csmith", "--seed", str(seed), *shape, "--output", "program.c")
    _run(folder, *cc, "-w", headers, "program.c", "-o", "program")
    checksum = _checksum(folder / "program")
    if checksum is None:
        return Result.UNFINISHED

    file = folder / "harness.c"
    file.write_text(_HARNESS.format(checksum))
    if ir_from:
        flags = ["-w", "-g", headers, f"-I{include_dir()}", "-c", "-emit-llvm"]
        _run(folder, *ir_from, *flags, file.name, "-o", "harness.bc")
        file = folder / "harness.bc"
    try:
        report = amc_ir.analyze(file, include_dirs=[str(find_headers())], target=target, jobs=1)
    except amc_ir.AmcError as error:
        print(error, file=sys.stderr)
        return Result.REFUSED
    possible = {outcome.name for outcome in report.outcomes if not outcome.proved}
    return Result.WRONG if "same" not in possible else Result.LOOSE if "other" in possible else Result.EXACT


def _run(folder: Path, *command: str) -> None:
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)


def _checksum(program: Path) -> int | None:
    try:
        output = subprocess.run([program], capture_output=True, text=True, timeout=RUN_SECONDS).stdout
    except subprocess.TimeoutExpired:
        return None
    found = re.fullmatch(r"checksum = ([0-9A-F]+)\n", output)
    return int(found[1], 16) if found else None


def _processor_seconds() -> float:
    """With that of csmith and the compilers."""
    return sum(os.times()[:4])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=1, help="the first seed")
    parser.add_argument("--count", type=int, default=120, help="the number of seeds")
    parser.add_argument("--shape", type=shlex.split, default=[], help="options for csmith")
    parser.add_argument("--cc", type=shlex.split, default=["cc"], help="the compiler of the reference run")
    parser.add_argument("--ir-from", type=shlex.split, default=[], help="analyze the IR of, say, 'clang -O2'")
    parser.add_argument("--target", help="the target to analyze for, which --cc must match")
    options = vars(parser.parse_args())
    first, count = options.pop("first"), options.pop("count")
    if find_headers() is None:
        sys.exit("csmith and its headers are not installed")

    results: Counter[Result] = Counter()
    times: list[float] = []
    for seed in range(first, first + count):
        start = _processor_seconds()
        with tempfile.TemporaryDirectory() as folder:
            result = compare(seed, Path(folder), **options)
        results[result] += 1
        seconds = _processor_seconds() - start
        times += [] if result is Result.UNFINISHED else [seconds]
        print(f"seed {seed}: {result.value}, {seconds:.1f} s", flush=True)
    print(", ".join(f"{results[result]} {result.value}" for result in Result))
    if finished := count - results[Result.UNFINISHED]:
        print(f"{results[Result.EXACT] / finished:.1%} of the {finished} that finish are exact")
        print(f"processor time: {min(times):.1f} to {max(times):.1f} s, median {median(times):.1f} s")
    sys.exit(1 if results[Result.WRONG] else 0)


if __name__ == "__main__":
    main()
