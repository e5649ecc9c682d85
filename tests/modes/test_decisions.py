"""The tree of decisions."""

import itertools

from hypothesis import given
from hypothesis import strategies as st

from amc_ir.semantics.decisions import Decisions


@given(st.lists(st.integers(2, 4), max_size=5), st.integers(1, 80), st.randoms(use_true_random=False))
def test_the_paths_divide_the_runs_in_whatever_order_they_ask(counts, limit, rng):
    decisions, paths = Decisions(limit), []
    while not paths or decisions.next_path():
        keys = rng.sample(range(len(counts)), len(counts))
        paths.append({key: decisions.decide(key, counts[key]) for key in keys})
    assert len(paths) <= limit
    for run in itertools.product(*map(range, counts)):
        assert sum(all(case in (None, run[key]) for key, case in path.items()) for path in paths) == 1
