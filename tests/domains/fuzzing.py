"""Seeded random tests. Setting AMC_FUZZ_SCALE=50 runs fifty times as many cases."""

import inspect
import os
from random import Random

from hypothesis import Phase, given, settings
from hypothesis import strategies as st

SCALE = float(os.environ.get("AMC_FUZZ_SCALE", "1"))
_CASES_PER_SEED = 25


def fuzz(cases):
    """Run a test about this many times, with a generator as its first argument.

    Hypothesis picks only the seeds: drawing each number through it costs more than the checks do.
    """

    def decorate(test):
        def run(seed, **parameters):
            rng = Random(f"{seed} {parameters}")
            for _ in range(_CASES_PER_SEED):
                test(rng, **parameters)

        _, *others = inspect.signature(test).parameters
        keywords = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in ("seed", *others)]
        run.__signature__ = inspect.Signature(keywords)
        run.__name__, run.__doc__ = test.__name__, test.__doc__
        seeds = max(1, round(cases * SCALE / _CASES_PER_SEED))
        # A smaller seed is no simpler a case, so there is nothing to shrink.
        configured = settings(max_examples=seeds, phases=[Phase.generate])
        return configured(given(seed=st.integers(0, 2**64))(run))

    return decorate
