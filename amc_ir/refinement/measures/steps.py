"""The steps, and their order. Runs raise a range's lower end, and finer passes bring down its upper end."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np

from amc_ir.counts.marks import LOWER, UPPER, Marks, Numbers
from amc_ir.counts.profile import Profile
from amc_ir.engines.protocol import Engine
from amc_ir.refinement.heuristics import GENERAL_PINS
from amc_ir.refinement.measures.open_ranges import OpenRanges
from amc_ir.refinement.measures.schedule import OPEN_RANGES, SPLITTING
from amc_ir.refinement.measures.splitting import split
from amc_ir.refinement.measures.tuning import COSTLY_SPARE_FACTOR, MAX_COSTLY_STEPS
from amc_ir.refinement.open_trials import Rows
from amc_ir.refinement.settings import Settings
from amc_ir.refinement.steps.affine import GROUP
from amc_ir.refinement.steps.enumeration import MAX_RUNS
from amc_ir.semantics.budget import Cases
from amc_ir.semantics.inputs import Corner, Inputs, Pin

_PINS = {f"pin {n}": pin for n, pin in enumerate(GENERAL_PINS)}
_AFFINE = "affine pass"
_MODES = Cases(paths=16, modes=8, round_paths=16)


def refine_ranges(
    engine: Engine, seed: int, numbers: Numbers, marks: Marks, settings: Settings, profile: Profile
) -> None:
    """Narrow the `ranges` of these trials' forward passes, in place."""
    heuristics, schedule, ranges = settings.heuristics, settings.measures, marks.ranges
    if not (heuristics and (ranges[..., LOWER] < ranges[..., UPPER]).any()):
        return
    trials = OpenRanges(engine, seed, numbers, marks, settings.budget, heuristics, schedule, profile)
    rows = trials.open_among(np.arange(len(numbers)))
    profile.counts[OPEN_RANGES] += len(rows)
    program = engine.analyzer.program
    is_interpreted = heuristics.interpreted or bool(program.handlers)

    def attempt(name: str, step: Callable[[OpenRanges, Rows], None], *, is_costly: bool = False) -> None:
        nonlocal rows
        chosen = rows[schedule.chooses(name, numbers[rows], is_costly=is_costly)]
        if is_costly and not is_interpreted:
            extra = min(COSTLY_SPARE_FACTOR * heuristics.spare_steps, MAX_COSTLY_STEPS)
            trials.left[chosen] = np.maximum(trials.left[chosen], 0) + extra
        if len(chosen := chosen[trials.left[chosen] > 0]):
            trials.begin(name, chosen)
            step(trials, chosen)
            rows = trials.open_among(rows)

    leading, *others = schedule.best_first(_PINS)
    attempt(leading, partial(_pin_for_long, pin=_PINS[leading]))
    attempt(_AFFINE, partial(_affine, pin=_PINS[leading]), is_costly=True)
    for name in others:
        attempt(name, partial(OpenRanges.run_pinned, inputs=Inputs(pin=_PINS[name])))
    if not program.placements:  # Its passes keep modes already, and have no cases left for its inputs.
        attempt("enumeration", _enumerate, is_costly=True)
        attempt("modes", _keep_modes, is_costly=True)
        attempt(SPLITTING, partial(split, affine=schedule.has_paid(_AFFINE)), is_costly=True)
    trials.note_attempts()


def _pin_for_long(trials: OpenRanges, rows: Rows, pin: Pin) -> None:
    """Large inputs often make long runs, of which the forward pass has left most to a fixpoint."""
    trials.run_pinned(rows, Inputs(pin=pin), trials.left[rows] // 2)


def _affine(trials: OpenRanges, chosen: Rows, pin: Pin) -> None:
    """The signs of the greatest record's coefficients say which end of each input to try."""
    wanted: dict[Corner, set[int]] = defaultdict(set)
    for start in range(0, len(chosen), GROUP):
        rows = chosen[start : start + GROUP]
        marks = trials.run(rows, Inputs(), affine=True)
        trials.limit(rows, marks.ranges[..., UPPER])
        is_open = trials.exceeds(trials.upper[rows], trials.lower[rows])
        for (place, column), corner in marks.corners.items():
            if corner and is_open[place, column]:
                wanted[corner].add(int(rows[place]))
    for corner, alike in wanted.items():
        trials.run_pinned(np.array(sorted(alike)), Inputs(pin=pin, corner=corner))


def _enumerate(trials: OpenRanges, rows: Rows) -> None:
    """A run takes about as many steps as the forward pass. Powers of two keep the groups large."""
    runs = np.clip(trials.left[rows] // np.maximum(trials.forward[rows], 1), 1, MAX_RUNS)
    runs = 1 << np.log2(runs).astype(np.int64)
    for count in np.unique(runs).tolist():
        _in_cases(trials, rows[runs == count], Cases(count))


def _keep_modes(trials: OpenRanges, rows: Rows) -> None:
    _in_cases(trials, rows, _MODES)


def _in_cases(trials: OpenRanges, rows: Rows, cases: Cases) -> None:
    trials.limit(rows, trials.run(rows, Inputs(), trials.left[rows], cases=cases).ranges[..., UPPER])
