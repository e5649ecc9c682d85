"""The control loops of samples/feedback at 10,000 trials, with and without refinement.

The last column is the processor time of the whole command, over that of as many plain runs: see `speed`.
"""

import tempfile
from decimal import ROUND_CEILING, ROUND_FLOOR

from amc_ir.reports.text import rounded
from benchmarks.measure import measure, print_heading, print_row
from benchmarks.speed import build_plain, enough, plain_nanoseconds
from samples.catalog import SAMPLES

OUTCOMES = {"contraction": "kicked", "cruise_control": "too_fast", "pid": "overspeed"}
MODES = {"off": ("--no-refine",), "on": ()}
TRIALS = 10_000


def main() -> None:
    print_heading(
        "sample",
        "outcome",
        "exact",
        "refinement",
        "at most",
        "at least",
        "time",
        "processor",
        "in plain runs",
    )
    for name, event in OUTCOMES.items():
        sample = SAMPLES[f"feedback/{name}"]
        exact = next((f"{c.probability:.4f}" for c in sample.claims if c.outcome == event), "unknown")
        with tempfile.TemporaryDirectory() as folder:
            binary = build_plain(sample.arguments, folder)
            runs = enough(plain_nanoseconds(binary, TRIALS))
            for mode, flags in MODES.items():
                before = plain_nanoseconds(binary, runs)
                run = measure(*sample.arguments, "--trials", str(TRIALS), *flags)
                plain = (before + plain_nanoseconds(binary, runs)) / 2
                outcome, ratio = run.outcomes[event], run.processor_seconds * 1e9 / TRIALS / plain
                bounds = rounded(outcome["upper"], ROUND_CEILING), rounded(outcome["lower"], ROUND_FLOOR)
                times = f"{run.seconds:.1f} s", f"{run.processor_seconds:.1f} s"
                print_row([name, event, exact, mode, *bounds, *times, f"{ratio:,.0f}"])


if __name__ == "__main__":
    main()
