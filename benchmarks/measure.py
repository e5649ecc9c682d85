"""Runs the command as a user would, and measures it from outside."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from typing import Any, NamedTuple


class Measurement(NamedTuple):
    """`seconds` includes start-up. `megabytes` is the peak of the largest process, clang included."""

    outcomes: dict[str, dict[str, Any]]
    seconds: float
    megabytes: float
    processor_seconds: float  # of all its processes


def measure(*arguments: str) -> Measurement:
    report, *costs = run_measured([sys.executable, "-m", "amc_ir", "analyze", "--format", "json", *arguments])
    return Measurement({outcome["name"]: outcome for outcome in json.loads(report)["outcomes"]}, *costs)


def run_measured(command: Sequence[str]) -> tuple[bytes, float, float, float]:
    """Its output, and the other fields of a `Measurement`."""
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return output, seconds, megabytes, usage.ru_utime + usage.ru_stime


def print_row(cells: Sequence[str]) -> None:
    """A row of a Markdown table, to be read in a terminal or pasted into the docs."""
    print("| " + " | ".join([cells[0].ljust(13), *(cell.ljust(11) for cell in cells[1:])]) + " |", flush=True)


def print_heading(*cells: str) -> None:
    print_row(cells)
    print_row(["---"] * len(cells))
