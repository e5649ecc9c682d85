"""The control loops of samples/feedback at 10,000 trials, with and without refinement."""

from decimal import ROUND_CEILING, ROUND_FLOOR

from amc_ir.reports.text import rounded
from benchmarks.measure import measure, print_heading, print_row
from samples.catalog import SAMPLES

OUTCOMES = {"contraction": "kicked", "cruise_control": "too_fast", "pid": "overspeed"}
MODES = {"off": ("--no-refine",), "on": ()}


def main() -> None:
    print_heading("sample", "outcome", "exact", "refinement", "at most", "at least", "time")
    for name, event in OUTCOMES.items():
        sample = SAMPLES[f"feedback/{name}"]
        exact = next((f"{c.probability:.4f}" for c in sample.claims if c.outcome == event), "unknown")
        for mode, flags in MODES.items():
            run = measure(*sample.arguments, "--trials", "10000", *flags)
            outcome = run.outcomes[event]
            bounds = rounded(outcome["upper"], ROUND_CEILING), rounded(outcome["lower"], ROUND_FLOOR)
            print_row([name, event, exact, mode, *bounds, f"{run.seconds:.1f} s"])


if __name__ == "__main__":
    main()
