"""The verdicts, the matching of programs, and the options that differ."""

import pytest

from amc_ir import Enclosure
from amc_ir.baseline import differences, matching, verdicts
from amc_ir.baseline.results import QuantityKey, results

PROVED = Enclosure(0, 0, True)
LOW, MIDDLE, HIGH, SURE = Enclosure(0.1, 0.2), Enclosure(0.2, 0.4), Enclosure(0.5, 0.6), Enclosure(0.99, 1)
UNSEEN = Enclosure(0, 0.001)


def judge(before, after, limited=()):
    sides = ({QuantityKey(name): bounds for name, bounds in side.items()} for side in (before, after))
    return {change.name: change.verdict for change in verdicts.changes(*sides, limited)}


@pytest.mark.parametrize(
    ("before", "after", "verdict"),
    [
        (LOW, HIGH, "worse"),
        (HIGH, LOW, "better"),
        (LOW, MIDDLE, "indistinguishable"),
        (LOW, Enclosure(0, 1), "indistinguishable"),
        (PROVED, UNSEEN, "worse"),
        (UNSEEN, PROVED, "better"),
        (PROVED, PROVED, "indistinguishable"),
    ],
)
def test_an_outcome(before, after, verdict):
    assert judge({"a": before}, {"a": after}) == {"a": verdict}


def test_new_and_gone():
    assert judge({"a": LOW}, {"b": SURE}) == {"a": "gone", "b": "new"}


@pytest.mark.parametrize(
    ("before", "after", "verdict"),
    [
        (Enclosure(3, 4), Enclosure(5, None), "worse"),
        (Enclosure(3, None), Enclosure(500, None), "indistinguishable"),
        (Enclosure(3, 4, True), Enclosure(3, None), "worse"),
        (Enclosure(3, 4, True), Enclosure(3, 4), "indistinguishable"),
        (Enclosure(3, 4), Enclosure(3, None), "indistinguishable"),
        (Enclosure(3, None), Enclosure(1, 2), "better"),
    ],
)
def test_a_mean(before, after, verdict):
    mean = QuantityKey("mean(delay)", "delay")
    assert [change.verdict for change in verdicts.changes({mean: before}, {mean: after}, ())] == [verdict]


def test_a_new_kind_of_error_does_not_hide_behind_an_old_one():
    before = {"runtime-error": LOW, "signed-overflow": LOW, "division-by-zero": PROVED}
    found = judge(before, before | {"division-by-zero": UNSEEN})
    assert [name for name in found if found[name] == "worse"] == ["division-by-zero"]


@pytest.mark.parametrize(
    ("before", "after", "limited", "verdict"),
    [
        ({"exit": LOW}, {"exit": HIGH}, (), "worse"),
        ({"exit": HIGH}, {"exit": LOW}, (), "better"),
        ({"exit": LOW, "late": LOW}, {"exit": HIGH, "late": LOW}, (), "changed"),
        ({"exit": LOW, "late": LOW}, {"exit": HIGH, "late": LOW}, ["exit"], "worse"),
        ({"exit": HIGH, "assert": Enclosure(0.4, 0.5)}, {"exit": SURE, "assert": PROVED}, (), "changed"),
        ({"exit": SURE, "assert": PROVED}, {"exit": HIGH, "assert": Enclosure(0.4, 0.5)}, (), "changed"),
        ({"exit": PROVED, "abort": SURE}, {"exit": SURE, "abort": PROVED}, (), "changed"),
        ({"exit": LOW, "assert": UNSEEN}, {"exit": HIGH, "assert": PROVED}, (), "worse"),
        ({"exit": PROVED, "late": LOW}, {"exit": UNSEEN, "late": LOW}, (), "worse"),
    ],
)
def test_exit(before, after, limited, verdict):
    assert judge(before, after, limited)["exit"] == verdict


def program(*files, name="", point=None, **options):
    entry = {
        "schema": 1,
        "name": files[0] if name == "" else name,
        "files": files,
        "point": point,
        "outcomes": [{"name": "a", "lower": 0, "upper": 1}],
        "provenance": {"options": {"files": files, **options}},
    }
    return results(entry)[0]


def match(current, earlier):
    return matching.pairs(current, earlier, is_same=False)


def test_programs_are_found_in_a_checkout_that_has_moved():
    earlier = [program(rf"C:\ci\7\{folder}\main.c") for folder in "abc"]
    assert match([program(f"/build/{folder}/main.c") for folder in "cad"], earlier) == {0: 2, 1: 0}
    assert match([program("b/main.c", name=None)], earlier) == {0: 1}
    assert match([program("main.c", name=None)], earlier) == {}


def test_a_namesake_in_another_folder_is_another_program():
    assert match([program("x.c"), program("b/main.c")], [program("x.c"), program("a/main.c")]) == {0: 0}


def test_a_name_outlasts_its_files_and_the_reverse():
    earlier = [program("a.c", name="pump"), program("b.c", "lib.c", name="fan")]
    assert match([program("lib.c", "b.c", name="cooler"), program("c.c", name="pump")], earlier) == {
        0: 1,
        1: 0,
    }


def test_options_tell_apart_programs_with_the_same_files():
    earlier = [program("a.c", name=f"n{n}", defines=[f"N={n}"]) for n in (1, 2)]
    assert match([program("a.c", name=None, defines=["N=2"])], earlier) == {0: 1}
    assert match([program("a.c", name="n3", defines=["N=3"])], earlier[:1]) == {}


def test_points_are_matched_by_their_values():
    def sweep(*values):
        return [program("a.c", name=None, point={"N": n}, defines=[f"N={n}"]) for n in values]

    assert match(sweep("4", "2"), sweep("1", "2")) == {1: 1}
    assert match([program("a.c", defines=["N=2"])], sweep("1", "2")) == {0: 1}
    assert match(sweep("1", "2"), [program("a.c", defines=["N"])]) == {0: 0}


def differing(before, after):
    sides = (differences.settings(program("a.c", **side)) for side in (before, after))
    return {change.option: change.quantity for change in differences.differences(*sides)}


def test_other_spellings_and_defaults_are_no_difference():
    before = {"defines": ["A", "B=1", "B=2"], "models": ["f=bernoulli( 0.5 )", "g=any_int(0, 1)"]}
    before |= {"horizon": "1s", "tick_length": 0.5, "include_dirs": ["/old/inc"], "engine": "native"}
    after = {"defines": ["B=2", "A=1"], "models": ["g=any_int(0,1)", "f=bernoulli(0.5)"], "trials": 10000}
    after |= {"horizon": 2, "tick_length": 0.5, "include_dirs": ["inc/"], "adversary": "all", "cap": {}}
    assert differing(before | {"later": 1}, after | {"max": {"a": 0.1}, "strict": True, "jobs": 2}) == {}


def test_options_that_change_the_quantity_are_told_from_the_others():
    after = {
        "adversary": "past",
        "horizon": 5,
        "models": ["f=bernoulli(0.1)"],
        "defines": ["A"],
        "cap": {"d": 9},
    }
    assert differing({}, after | {"seed": 1}) == dict.fromkeys(after, True) | {"seed": False}


def test_a_batch_without_names_is_matched_by_its_files():
    earlier = [program(file, name=None) for file in ("x.c", "a/main.c", "b/main.c")]
    assert match([program(file) for file in ("b/main.c", "c/main.c", "x.c")], earlier) == {0: 2, 2: 0}
