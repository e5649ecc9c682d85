"""Steps are ordered, rationed and dropped by what they have settled."""

from dataclasses import replace

import numpy as np

import amc_ir
from amc_ir.counts.profile import Attempts, Profile
from amc_ir.refinement import order
from amc_ir.refinement.heuristics import Heuristics
from amc_ir.refinement.schedule import Terms
from amc_ir.refinement.step import Step
from amc_ir.refinement.steps import backward
from amc_ir.reports import text
from amc_ir.tuning import BACKWARD_STEPS, EXPLORING_STEPS, INTERPRETED_STEPS, MAX_VAIN_ATTEMPTS

BACKWARD = backward.STEP.terms
NEVER = 'unsigned x = amc_any_int(0, 999); amc_event("e", (x * x + 4 * amc_uniform_int(0, 9)) % 4 == 3);'


def learnt(trials, done, left, **records):
    profile = Profile(attempts={(BACKWARD.name, name): record for name, record in records.items()})
    profile.counts["forward steps"], profile.left["e"] = 100 * done, left
    schedule = Heuristics(trials, effort=1).after(profile, done).schedule()
    return schedule, *schedule.turns([BACKWARD], list(records))


def test_backward_passes_that_help_go_on_only_if_they_can_reach_many_of_the_open_trials():
    helped = Attempts(50, 50, EXPLORING_STEPS)
    assert learnt(10**6, 2**16, 0, e=helped)[1].strides == {"e": 2}
    assert learnt(10**6, 2**16, 2**16, e=helped)[1].strides == {"e": 0}


def test_an_outcome_that_backward_passes_never_settle_leaves_them_to_the_others():
    _, turn = learnt(1000, 512, 50, e=Attempts(50, 0, EXPLORING_STEPS, 50), f=Attempts(50, 40, 5000, 10))
    assert turn.strides == {"e": 0, "f": 1}


def test_a_long_trial_gets_one_turn_until_backward_passes_have_helped():
    forward = BACKWARD_STEPS // 20
    schedule, turn = learnt(10**9, 1, 1, e=Attempts())
    assert schedule.attempt_steps(turn, forward) == 4 * forward
    assert schedule.attempt_steps(turn, 100 * forward) == BACKWARD_STEPS // 4
    schedule, turn = learnt(10**9, 1, 1, e=Attempts(1, 1, 1))
    assert schedule.attempt_steps(turn, 100 * forward) == BACKWARD_STEPS


class Fake:
    """A step that clears the trials whose numbers it `settles`, at a fixed price."""

    def __init__(self, terms, price, settles):
        self.terms, self.price, self.settles, self.given = terms, price, settles, []

    def __call__(self, trials, rows, columns):
        self.given += trials.numbers[rows].tolist()
        trials.spent[rows] += self.price
        trials.clear(trials.names.index("e"), rows[self.settles(trials.numbers[rows])], self.terms.name)


def analyze(c_main, monkeypatch, *steps):
    monkeypatch.setattr(order, "STEPS", [Step(step.terms, step) for step in steps])
    return amc_ir.analyze(c_main(NEVER), trials=4096, jobs=1, engine="native")


def test_a_costly_step_that_pays_gets_every_trial_and_one_that_does_not_is_dropped(c_main, monkeypatch):
    vain = Fake(Terms("vain", passes=500), 1000, lambda n: n > 9999)
    costly = Fake(Terms("costly", passes=500), 50_000, lambda n: n % 3 > 0)
    report = analyze(c_main, monkeypatch, vain, costly)
    assert sorted(costly.given[:4096]) == list(range(4096))
    assert 16 <= len(vain.given) <= 1.2 * MAX_VAIN_ATTEMPTS
    assert report.outcome("e").refinement.settled == (amc_ir.Settled("costly", 2730, 0),)
    assert "e: of 4,096, 2,730 cleared by costly" in text.render(report)


def test_the_step_that_settles_most_for_its_cost_comes_first(c_main, monkeypatch):
    slow = Fake(Terms("slow", passes=500), 50_000, lambda n: n % 2 == 0)
    quick = Fake(Terms("quick", passes=500), 100, lambda n: n >= 0)
    assert analyze(c_main, monkeypatch, slow, quick).outcome("e").may == 0
    assert max(slow.given) < 64


def test_a_step_that_settles_only_what_another_leaves_gets_all_of_that(c_main, monkeypatch):
    most = Fake(Terms("most", passes=500), 50_000, lambda n: n % 101 != 7)
    rest = Fake(Terms("rest", passes=500), 20_000, lambda n: n % 101 == 7)
    assert analyze(c_main, monkeypatch, most, rest).outcome("e").may == 0


def test_an_interpreted_step_that_pays_keeps_to_its_allowance(c_main, monkeypatch):
    step = Fake(Terms("slow", interpreted=True, steps=5000), 5000, lambda n: n >= 0)
    analyze(c_main, monkeypatch, step)
    assert 0.7 <= 5000 * len(step.given) / (16 * INTERPRETED_STEPS) <= 1


def test_a_step_that_gets_cheap_by_what_it_keeps_reaches_nearly_all_trials(c_main, monkeypatch):
    class Keeping(Fake):
        def __call__(self, trials, rows, columns):
            keys = (trials.numbers[rows] % np.uint64(7)).tolist()
            known = trials.heuristics.results.get("keeping", {})
            self.price = np.array([1 if key in known else 200_000 for key in keys])
            for key in keys:
                trials.profile.keep("keeping", key, True)
            super().__call__(trials, rows, columns)

    step = Keeping(replace(BACKWARD, name="keeping"), 0, lambda n: n >= 0)
    assert analyze(c_main, monkeypatch, step).outcome("e").may < 64


def test_a_slow_step_is_not_explored_for_trials_too_few_to_move_the_bounds():
    def stride(confirmed, left):
        profile = Profile()
        profile.cleared["e", "any"], profile.confirmed["e", "any"] = 1024 - confirmed - left, confirmed
        profile.counts["forward steps"], profile.left["e"] = 100_000, left
        schedule = Heuristics(4096).after(profile, 1024).schedule()
        (turn,) = schedule.turns([Terms("slow", interpreted=True, steps=5000)], ["e"])
        return turn.strides["e"]

    assert (stride(300, 4), stride(300, 16), stride(0, 4)) == (0, 1, 1)
