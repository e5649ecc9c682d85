"""From sums of scores, and from the slopes of partitions, to elasticities with their errors.

The derivative of p in ln (parameter) is the mean of the score over all trials, with 0 for each miss.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

from amc_ir.cfg.scores import ScoreFlaw
from amc_ir.counts.marks import MAY, MUST
from amc_ir.counts.scores import ScoreExtent, ScoreMoments, ScoreSums
from amc_ir.rare.cells.scores import Slopes

# A normal mean's score depends on which input attains each edge of the failing set, and the edges' terms may
# cancel. So it is estimated only where mean / deviation is one number, up to rounding.
MAX_SPREAD = 1e-12
# A draw that no partition has cut is known not to matter only if the bounds are as close as this.
CLOSE = 0.01


class Elasticity(NamedTuple):
    value: float
    error: float


class SampledRegion(NamedTuple):
    """The trials are from one of this `mass`, beside a failing mass of `1 - mass` that has this `slope`."""

    mass: float
    slope: float


def from_trials(
    sums: ScoreSums, name: str, column: int, confidence: float, region: SampledRegion | None = None
) -> Elasticity | ScoreFlaw:
    """Of the trials that may reach the outcome. The error takes in the estimate from those that must."""
    jump, spread, flaw = sums.extents.get(column, ScoreExtent())
    if flaw or spread > MAX_SPREAD:
        return ScoreFlaw(int(flaw)) or ScoreFlaw.UNDEFINED
    whole, may, must = (sums.moments(among, column) for among in (None, (name, MAY), (name, MUST)))
    z = -NormalDist().inv_cdf((1 - confidence) / 2)
    value, error = _estimate(whole, may, z, jump or 1.0, region)
    if must.trials < may.trials and (must.trials or (region and region.mass < 1)):
        other, its_error = _estimate(whole, must, z, jump or 1.0, region)
        error = max(error, abs(other - value) + its_error)
    return Elasticity(value, error)


def _estimate(
    whole: ScoreMoments, hits: ScoreMoments, z: float, jump: float, region: SampledRegion | None
) -> tuple[float, float]:
    n, (k, total, squares) = whole.trials, hits
    if region:
        # The failing mass counts as so many hits, and within the region the scores' mean is not 0.
        sure = n * (1 - region.mass) / region.mass
        weight = k + sure
        value = (total + sure * region.slope) / weight
        variance = squares - 2 * value * total + value**2 * k - (total - value * k) ** 2 / n
        jump = max(jump, abs(value)) if k < n else jump
    else:
        # The scores' mean is 0, so taking off the sample's own removes noise and adds no bias.
        weight, p, mean = k, k / n, whole.sum / n
        value = total / k - mean if squares else 0.0  # A draw that no hit has made shows no effect.
        # By the delta method, a hit adds (1 - p) (score - mean) - value, and a miss -p (score - mean).
        centre = (1 - p) * mean + value
        variance = (1 - p) ** 2 * squares - 2 * (1 - p) * centre * total + centre**2 * k
        variance += p**2 * (whole.squares - squares - 2 * mean * (whole.sum - total) + mean**2 * (n - k))
    # A few hits may all look alike, or lack the large scores that others have.
    if squares and not region:
        jump = max(jump, math.sqrt(whole.squares / n))
    # As in Wilson's interval, this allows for a kind of hit that is too rare to have been seen.
    unseen = z * z * jump / 2
    return value, (unseen + math.sqrt(z * z * max(variance, 0.0) + unseen**2)) / weight


def from_partitions(
    lower: Slopes, upper: Slopes | None, gap: float, is_random: Sequence[bool], column: int
) -> Elasticity | ScoreFlaw:
    """Of those that gave the certain bounds. The part `gap` of the upper one lies above the lower."""
    both = [lower, upper] if upper else [lower]
    spreads = [each.spreads[column] for each in both if column in each.spreads]
    if not spreads and gap > CLOSE:
        return ScoreFlaw.UNSAMPLED
    if max(spreads, default=0.0) > MAX_SPREAD or not (spreads or is_random[column]):
        return ScoreFlaw.UNDEFINED
    least = lower.lower.get(column, 0.0)
    most = upper.upper.get(column, 0.0) if upper and upper.upper is not None else least
    # What is open may fail or not, and may depend on the parameter as much again as the rest does.
    doubt = gap / max(1 - gap, CLOSE) + sum(each.error for each in both)
    size = max(abs(least), abs(most))
    error = abs(most - least) / 2 + doubt * max(1.0, size)
    return Elasticity((least + most) / 2, error)
