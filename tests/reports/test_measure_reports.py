"""Measures from their histograms to every format, and the options that speak of them."""

import csv
import io
import json
import math
import random
import sys
from contextlib import suppress
from decimal import ROUND_CEILING, ROUND_FLOOR
from html.parser import HTMLParser
from xml.etree import ElementTree

import jsonschema
import numpy as np
import pytest

import amc_ir
from amc_ir import UsageError
from amc_ir.batch import manifest
from amc_ir.batch.run import REPORTS
from amc_ir.batch.state import BatchState
from amc_ir.cfg.instructions import Location
from amc_ir.counts.measures import MeasureInfo, MeasureTally
from amc_ir.options import Options
from amc_ir.reports import measures, schema, summary
from amc_ir.reports.batch import Batch, BatchEntry
from amc_ir.reports.formats import render
from amc_ir.reports.rounding import amount
from amc_ir.statistics.bounds import Statistics
from amc_ir.statistics.statistic import Statistic

NAME = '=1,"</td><script>x</script>]]>&amp;{0}[a](b)\x1b\n'
STATISTICS = Statistics("clopper-pearson", 0.99)


def options(**given):
    return Options.checked(files="a.c", **given)


def tally(lower, upper=None):
    found = MeasureTally()
    found.add(lower, lower if upper is None else upper)
    return found


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    path = tmp_path_factory.mktemp("measures") / "a.c"
    path.write_text('#include <amc.h>\nint main(void) { amc_event("mean(odd)", coin_flip()); }\n')
    return amc_ir.analyze(path, trials=1000, jobs=1, engine="python")


def measured(plain, values, greatest=math.inf, name="x", **given):
    chosen, outcomes = options(**given), [outcome.name for outcome in plain.outcomes]
    infos = {name: MeasureInfo((Location(plain.files[0], 2),), greatest)}
    found = measures.bound_all(infos, {name: tally(values)}, chosen, outcomes, STATISTICS)
    return measures.complete(plain, found, chosen)


DIGITS = np.arange(1000) % 10


def test_limits_caps_and_levels_are_read():
    read = options(max=["mean(a=b)=4", "p99.9(x)=6e3"], cap="x=1e4", quantiles="99.9%, 0.5,0.5")
    assert (read.max, read.cap) == ({"mean(a=b)": 4, "p99.9(x)": 6000}, {"x": 10_000})
    assert read.quantiles == (0.5, 0.999)
    assert read.measure_limits(["mean(a=b)"]) == {"p99.9(x)": Statistic("x", 0.999)}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"max": "mean(dealy)=4"}, "no measure 'dealy'; did you mean 'delay'"),
        ({"max": "delay=0.5"}, r"is a measure; limit 'mean\(delay\)'"),
        ({"max": "delay=60"}, "measure is limited as"),
        ({"max": "avg(delay)=0.5"}, r"did you mean '\w+\(delay\)'"),
        ({"max": "p100(delay)=4"}, "above p0 and below p100"),
        ({"max": "p0(delay)=4"}, "above p0 and below p100"),
        ({"max": "mean(delay)=-1"}, "finite number from 0"),
        ({"max": "mean(delay)=inf"}, "finite number from 0"),
        ({"max": "mean(odd)=4"}, "must be a probability"),
        ({"cap": "dealy=4"}, "--cap: the program has no measure 'dealy'; did you mean 'delay'"),
        ({"cap": "delay=-1"}, "finite number from 0"),
        ({"cap": {"delay": math.nan}}, "finite number from 0"),
        ({"cap": "delay=1e999"}, "finite number from 0"),
        ({"cap": "4"}, "takes NAME=V"),
        ({"cap": ["delay=4", "delay=5"]}, "given twice"),
        ({"quantiles": "0.5,1"}, "above 0 and below 1"),
        ({"quantiles": [0]}, "above 0 and below 1"),
        ({"quantiles": "99"}, "did you mean 99%"),
        ({"quantiles": [n / 500 for n in range(1, 500)]}, "at most 100 levels"),
    ],
)
def test_bad_input_names_its_cause(given, message):
    with pytest.raises(UsageError, match=message):
        options(**given).check_limits(["mean(odd)"], ["delay"])


def test_any_text_is_read_or_refused():
    generator, accepted = random.Random(0), 0
    parts = ["mean(", "p", "p9", "(x)", "x)", "=", "9", "0", ".", ",", "%", "e", "-", "nan", "\n", "9" * 500]
    for _ in range(3000):
        text = "".join(generator.choices(parts, k=generator.randint(1, 5)))
        for key in "max", "cap", "quantiles":
            with suppress(UsageError):
                options(**{key: text}).check_limits([], ["x"])
                accepted += 1
    assert accepted


@pytest.mark.parametrize("level", [0.5, 0.07, 0.999, 0.99999999, 1e-9])
def test_a_statistic_is_found_by_its_own_name(level):
    assert Statistic.named(str(Statistic(NAME, level))) == Statistic(NAME, level)


def test_a_manifest_s_limits_are_never_loosened_and_its_levels_are_replaced(tmp_path):
    (path := tmp_path / "amc-ir.toml").write_text(
        '[defaults]\nquantiles = [0.5]\n[[program]]\nfiles = ["a.c"]\nquantiles = [0.75]\n'
        'cap = { x = 9 }\nmax = { "mean(x)" = 4 }\n'
    )
    ((_, read),) = manifest.read(str(path), {"max": {"mean(x)": 5.0, "p90(x)": 8.0}}, print)
    assert (read.max, read.cap, read.quantiles) == ({"mean(x)": 4, "p90(x)": 8}, {"x": 9}, (0.75,))


def test_the_lesser_cap_holds_for_the_mean_and_the_quantiles(plain):
    found = measured(plain, DIGITS, greatest=9, cap={"x": 5}).measure("x")
    assert (found.cap, found.cap_proved) == (5, False)
    assert found.mean.lower < 3.5 < found.mean.upper < 3.8
    assert found.quantile(0.9) == amc_ir.Quantile(0.9, 5, 5)
    found = measured(plain, DIGITS, greatest=9, cap={"x": 50}).measure("x")
    assert (found.cap, found.cap_proved) == (9, True)


def test_a_mean_with_no_cap_has_no_upper_bound(plain):
    report = measured(plain, DIGITS, max={"mean(x)": 100, "p75(x)": 7, "p99.9(x)": 100})
    assert report.measure("x").mean.upper is None
    assert [limit.shown for limit in report.limits] == [False, True, False]
    assert "--cap x=V" in report.warnings[0]
    assert "takes at least 4,603" in report.warnings[1]
    assert "--cap x=V" in render(report, "text")


def test_a_far_cap_is_named_as_the_reason(plain):
    report = measured(plain, DIGITS, greatest=2.0**40, max={"mean(x)": 100})
    assert "give a lower one with --cap x=V" in report.warnings[0]
    assert "too rare for the trials" in render(report, "text")
    assert "too rare" not in render(measured(plain, DIGITS, greatest=9), "text")


def test_a_limit_that_the_cap_alone_meets_is_told_of(plain):
    given = {"cap": {"x": 5}, "max": {"p90(x)": 5}}
    report = measured(plain, DIGITS, **given)
    assert report.passed
    assert "says nothing" in report.warnings[0]
    assert not measured(plain, DIGITS, strict=True, **given).passed


def test_an_outcome_comes_before_a_measure_of_its_name(plain):
    report = measured(plain, DIGITS, name="odd")
    assert report.bounds("mean(odd)").upper == report.outcome("mean(odd)").upper
    assert report.bounds("p50(odd)").upper == 5


def test_each_side_has_its_own_histogram():
    info = MeasureInfo((), 20)
    found = measures.bound("x", info, tally(DIGITS, DIGITS + 10), 20, [0.55], STATISTICS)
    assert 4 < found.mean.lower < 4.5 < 14.5 < found.mean.upper < 15
    assert found.quantiles == (amc_ir.Quantile(0.55, 5, 15),)
    assert all(each.lower <= math.ceil(10 * each.level) - 1 <= each.upper - 10 for each in found.band)
    assert measures.bound("x", info, MeasureTally(), 20, [], STATISTICS).mean == amc_ir.Mean(0, 20)
    assert measures.bound("x", info, tally([3], [4]), 20, [], None).mean == amc_ir.Mean(3, 4)


@pytest.mark.parametrize(
    ("limit", "is_settled"),
    [
        ("mean(x)=4.5", False),
        ("mean(x)=6", True),
        ("mean(x)=3", True),
        ("p50(x)=4", False),
        ("p50(x)=6", True),
    ],
)
def test_a_run_may_stop_once_a_limit_is_outside_the_bounds(limit, is_settled):
    chosen, infos = options(max=limit, stop_early=True), {"x": MeasureInfo((), 9)}
    assert measures.are_settled(infos, {"x": tally(DIGITS)}, chosen, []) == is_settled


def test_amounts_are_rounded_outward():
    assert (amount(3.49219, ROUND_FLOOR), amount(3.49219, ROUND_CEILING)) == ("3.492", "3.493")
    assert [amount(x, ROUND_CEILING) for x in (0.0, 57.0, 123456.5, 2.0**40, None)] == [
        "0", "57", "123457", "1.1e+12", "no bound",
    ]  # fmt: skip


class Tags(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def report(plain):
    return measured(plain, DIGITS, name=NAME, max={f"mean({NAME})": 4, f"p55({NAME})": 6})


def batch_of(report):
    return Batch((BatchEntry("a", report.provenance, report),))


def test_names_stay_text_in_pages_and_notebooks(report):
    pages = [render(report, "html"), REPORTS["report.html"](batch_of(report))]
    for text in *pages, report._repr_html_(), report.measures[0]._repr_html_():
        page = Tags(text)
        assert "script" not in page.tags
        assert "\x1b" not in text
        assert f"p55({NAME[:-2]}" in page.text
    assert all("polygon" in Tags(page).tags and "circle" in Tags(page).tags for page in pages)
    assert "mean(odd)" in Tags(report.outcomes[0]._repr_html_()).text


def test_names_stay_text_in_a_terminal(report):
    for text in render(report, "text"), summary.render(batch_of(report)):
        assert "\x1b" not in text
        assert f"mean({NAME[:-2]}\\x1b\\n)   no bound" in text


def test_json_follows_the_schema_and_is_kept_in_a_batch_s_state(report, tmp_path):
    data = json.loads(render(report, "json"))
    jsonschema.validate(data, json.loads(schema.FILE.read_text()))
    (measure,) = data["measures"]
    assert (measure["name"], measure["cap"], measure["mean"]["upper"]) == (NAME, None, None)
    assert measure["quantiles"][1] == {"level": 0.55, "lower": 5, "upper": 5}
    state = BatchState(tmp_path, print)
    state.keep("a", report)
    assert state.recall("a") == report


def test_csv_sarif_and_junit(report):
    batch = batch_of(report)
    mean, _, limited, *_ = (
        r for r in csv.DictReader(io.StringIO(REPORTS["report.csv"](batch))) if r["measure"]
    )
    assert mean["measure"].startswith("'=1")
    assert (float(mean["upper"]), mean["level"], mean["status"]) == (math.inf, "", "exceeded")
    assert (limited["level"], limited["upper"], limited["status"]) == ("0.55", "5.0", "shown")
    (run,) = json.loads(REPORTS["report.sarif"](batch))["runs"]
    results = [result for result in run["results"] if result["properties"].get("measure") == NAME]
    assert [(result["level"], result["properties"]["upper"]) for result in results] == [
        ("error", None),
        ("note", 5),
    ]
    assert {result["ruleId"] for result in results} <= {rule["id"] for rule in run["tool"]["driver"]["rules"]}
    (failure,) = ElementTree.fromstring(REPORTS["junit.xml"](batch)).iter("failure")
    assert failure.get("type") == "exceeded"
    assert "has no upper bound" in failure.text


@pytest.mark.parametrize("value", [0.0, 5e-324, 1e-5, 1e308, math.inf])
@pytest.mark.parametrize("greatest", [math.inf, sys.float_info.max, 0.0])
def test_extreme_values_can_be_written_and_drawn(plain, value, greatest):
    report = measured(plain, [value] * 50, greatest, max={"p50(x)": 1e308})
    assert json.loads(render(report, "json"))["measures"][0]["mean"]["lower"] <= min(value, greatest)
    assert "nan" not in render(report, "html").replace("provenance", "") + render(report, "text")
