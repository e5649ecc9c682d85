"""The rare samples under --method rare, beside the plain trials that bounds so close would take."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR

from scipy.special import gammainccinv, gammaincinv

from amc_ir.kinds import DEFAULT_RATIO
from amc_ir.options import Options
from amc_ir.reports.text import rounded
from benchmarks.measure import measure, print_heading, print_row
from samples.catalog import SAMPLES


def plain_trials(probability: float, ratio: float, confidence: float) -> float:
    """Until the expected hits bring Clopper-Pearson's bounds within the ratio, in their Poisson limit."""
    hits, risk = 1.0, 1 - confidence
    while gammainccinv(hits + 1, risk) > ratio * gammaincinv(hits, risk):
        hits = math.ceil(hits * 1.01)
    return hits / probability


def main() -> None:
    confidence = Options(files=()).confidence
    plain = f"plain trials for a ratio of {DEFAULT_RATIO}", "for the ratio reached"
    print_heading("sample", "exact", "at most", "at least", "basis", "trials", "time", "peak memory", *plain)
    for name, sample in SAMPLES.items():
        if name.startswith("rare/"):
            run = measure(*sample.arguments, "--method", "rare")
            for claim in sample.claims:
                outcome = run.outcomes[claim.outcome]
                upper, lower, partition = outcome["upper"], outcome["lower"], outcome["partition"]
                needed = (
                    plain_trials(claim.probability, r, confidence) for r in (DEFAULT_RATIO, upper / lower)
                )
                print_row(
                    [
                        name.removeprefix("rare/"),
                        f"{claim.probability:.3e}",
                        rounded(upper, ROUND_CEILING),
                        rounded(lower, ROUND_FLOOR),
                        partition["basis"],
                        f"{partition['trials']:,}" if partition["trials"] else "none: certain",
                        f"{run.seconds:.1f} s",
                        f"{run.megabytes:.0f} MB",
                        *(f"{trials:.1e}" for trials in needed),
                    ]
                )


if __name__ == "__main__":
    main()
