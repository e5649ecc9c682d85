"""The three larger samples, with the default options."""

from decimal import ROUND_CEILING, ROUND_FLOOR

from amc_ir.reports.text import rounded
from benchmarks.measure import measure, print_heading, print_row
from samples.catalog import SAMPLES


def main() -> None:
    print_heading("sample", "outcome", "exact", "at most", "at least", "time", "peak memory")
    for name in ("sensor_fusion", "backoff", "skip_list"):
        run = measure(*SAMPLES[name].arguments)
        cost = f"{run.seconds:.1f} s", f"{run.megabytes:.0f} MB"
        for claim in SAMPLES[name].claims:
            if claim.probability:
                outcome = run.outcomes[claim.outcome]
                bounds = rounded(outcome["upper"], ROUND_CEILING), rounded(outcome["lower"], ROUND_FLOOR)
                print_row([name, claim.outcome, f"{claim.probability:.4f}", *bounds, *cost])


if __name__ == "__main__":
    main()
