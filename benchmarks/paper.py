"""The four experiments of D. Monniaux, "An Abstract Monte-Carlo Method for the Analysis of
Probabilistic Programs", POPL 2001, with its settings: 10,000 trials, 99% confidence, Hoeffding's bound.
"""

from decimal import ROUND_CEILING

from amc_ir.reports.text import rounded
from benchmarks.measure import measure, print_heading, print_row
from samples.catalog import SAMPLES

PUBLISHED = {"paper/coins": 0.509, "paper/sum": 0.848, "paper/loop": 0.859, "paper/branch": 0.225}
SETTINGS = ("--trials", "10000", "--confidence", "0.99", "--bound", "hoeffding")


def main() -> None:
    print_heading("experiment", "exact", "the paper", "amc-ir", "time", "peak memory")
    for name, published in PUBLISHED.items():
        (claim,) = SAMPLES[name].claims
        run = measure(*SAMPLES[name].arguments, *SETTINGS)
        upper = rounded(run.outcomes[claim.outcome]["upper"], ROUND_CEILING)
        cost = f"{run.seconds:.1f} s", f"{run.megabytes:.0f} MB"
        print_row([name, f"{claim.probability:.4f}", str(published), upper, *cost])


if __name__ == "__main__":
    main()
