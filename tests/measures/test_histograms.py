"""Histograms round outward, merge in any order, and stay small."""

import math
import sys
from collections import Counter

import numpy as np
import pytest

from amc_ir.counts.measures import Histogram, MeasureTally


def rounded(value, direction):
    if value in (0, math.inf):
        return value
    unit = 2.0 ** max(math.frexp(value)[1] - 11, -1032)
    return direction(value / unit) * unit


def samples():
    rng = np.random.default_rng(0)
    edges = [0, 5e-324, sys.float_info.min, 2047, 2048, 2049, sys.float_info.max, math.inf]
    return [
        np.zeros(5),
        np.arange(2049.0),
        rng.exponential(size=4000),
        np.array(edges),
        np.array([5e-324, 0]),
    ]


@pytest.mark.parametrize("values", samples())
def test_each_value_is_rounded_outward_to_eleven_bits(values):
    tally = MeasureTally()
    tally.add(values, values)
    assert tally.lower.counts == Counter(rounded(value, math.floor) for value in values.tolist())
    assert tally.upper.counts == Counter(rounded(value, math.ceil) for value in values.tolist())


def test_neither_order_nor_grouping_matters():
    whole, parts = Histogram(), Histogram()
    whole.add(np.concatenate(samples()), up=True)
    for values in reversed(samples()):
        (part := Histogram()).add(values, up=True)
        parts.merge(part)
        assert part.trials == len(values)
    assert parts == whole
    assert whole.repeated(3).counts == {value: 3 * count for value, count in whole.counts.items()}


def test_the_size_does_not_grow_with_the_trials():
    (histogram := Histogram()).add(np.random.default_rng(0).uniform(1, 4, 200_000), up=False)
    assert (histogram.trials, len(histogram.counts)) == (200_000, 2048)
