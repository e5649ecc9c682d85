"""--sweep, from the command line, from Python and in a manifest."""

import json
import os
import signal
from dataclasses import asdict, replace
from html.parser import HTMLParser
from pathlib import Path

import jsonschema
import pytest

import amc_ir
from amc_ir.batch import schedule, sweep, sweep_state, task
from amc_ir.batch.task import Planned
from amc_ir.cli import main
from amc_ir.options import Options
from amc_ir.reports import html, schema, sweep_text
from amc_ir.reports.html import sweep_plots

# The limit of 0.3 is met where N is 1 or 10, and not between them. A negative N does not compile.
PROGRAM = """#include <amc.h>
int main(void) {
  char buffer[N];
  for (int i = 0; i < N; i++) buffer[i] = 0;
  amc_event("lost", uniform() < (N == 4 ? 0.6 : 0.1) + buffer[0]);
  amc_event("same", coin_flip());
}
"""
QUICK = {"trials": 200, "engine": "python", "jobs": 1}
FLAGS = ["--trials", "200", "--engine", "python", "--jobs", "1"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sweep_state, "folder", lambda: tmp_path / "saved")
    Path("a.c").write_text(PROGRAM)


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    home = tmp_path_factory.mktemp("swept")
    (home / "a.c").write_text(PROGRAM)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sweep_state, "folder", lambda: home / "saved")
        return amc_ir.analyze(
            home / "a.c",
            sweep={"N": [10, -1, 4, 1]},
            max={"lost": 0.3},
            defines=["N=4"],
            clang_args=["-Wp,-DN=4"],
            witnesses=home / "runs",
            **QUICK | {"jobs": 2},
        )


def planned(text, *values, **options):
    Path("b.c").write_text(text)
    return sweep.plan("b", Options.checked(files="b.c", sweep=values, **options))


def test_the_values_that_meet_a_limit_are_named_with_no_monotony_assumed(swept):
    assert swept.meeting == ({"N": "10"}, {"N": "1"})
    assert (swept.least, swept.greatest, swept.passed) == ("1", "10", False)
    text = sweep_text.render(swept)
    assert "met at N = 10, 1\n  exceeded at N = 4\n  undecided at N = -1\n" in text
    assert "NOT all values between them do" in text


def test_a_point_that_does_not_compile_leaves_the_others(swept):
    assert [bool(each.error) for each in swept.sweep] == [False, True, False, False]
    assert "negative size" in swept.failures[0].error


def test_the_points_share_the_risk(swept):
    assert swept.simultaneous and swept.confidence == 0.99
    assert {each.confidence for each in swept.reports} == {0.9975}
    assert "all points together with 99% confidence" in sweep_text.render(swept)
    options = Options.checked(files="a.c", max={"lost": 0.3})
    assert sweep._point_confidence(options, 3) == 0.99667
    assert sweep._point_confidence(replace(options, max={}), 3) == 0.99
    with pytest.raises(amc_ir.UsageError, match="too small a risk"):
        sweep._point_confidence(replace(options, confidence=1 - 1e-15), 1000)


def test_the_points_share_their_draws_with_each_other_and_with_a_run_alone(swept):
    assert len({each.outcome("same").may for each in swept.reports}) == 1
    assert len({each.outcome("same").witness.trial for each in swept.reports}) == 1
    assert swept.at(N=1).outcome("lost").may == swept.at(N=10).outcome("lost").may
    assert amc_ir.analyze(**swept.at(N=4).provenance.options).outcomes == swept.at(N=4).outcomes


def test_each_point_has_its_own_witnesses(swept):
    runs = Path(swept.files[0]).with_name("runs")
    assert {file.parent.name for file in runs.rglob("lost.c")} == {"N=1", "N=4", "N=10"}


def test_json_has_the_fields_of_the_result_and_follows_the_schema(swept):
    from amc_ir.reports.json import render

    data = json.loads(render(swept))
    assert data == json.loads(json.dumps(asdict(swept)))
    assert [each["point"] for each in data["sweep"]] == [{"N": n} for n in ("10", "-1", "4", "1")]
    jsonschema.validate(data, json.loads(schema.derive()))


def test_values_stay_text(swept):
    values = ('"<script>"', '"\x1b[2J"', "<b>", "c")
    points = (replace(each, point={"N": value}) for each, value in zip(swept.sweep, values, strict=True))
    odd = replace(swept, macros={"N": values}, sweep=tuple(points), least=None, greatest=None)
    tags, parser, page = [], HTMLParser(), html.render_sweep(odd)
    parser.handle_starttag = lambda tag, _: tags.append(tag)
    parser.feed(page)
    assert "script" not in tags and "circle" in tags and "&lt;b&gt;" in page
    assert "<script>" not in odd._repr_html_() and "N=&lt;b&gt;" in odd._repr_html_()
    assert "\x1b" not in page + sweep_text.render(odd)


def test_a_plot_puts_the_points_in_order_and_the_limit_between_them(swept):
    plot = sweep_plots.plot(swept, sweep_text.quantities(swept)[0])
    (panel,) = plot.panels
    assert [[stroke.value for stroke in run] for run in panel.runs] == [["1", "4", "10"]]
    low, high, _ = panel.runs[0]
    assert 0 < low.lower < low.upper < plot.limit < high.lower < high.upper <= 1


@pytest.mark.parametrize(
    "values", [[0.0], [1.0], [0, 1e-40, 0.3], [5e-324], [0, 3, float("inf")], [1.7e308, 2], [1e299, 1e-9]]
)
def test_an_axis_holds_any_bounds_in_order(values):
    axis = sweep_plots._bounds_axis(values)
    places = [axis.place(value) for value in sorted(values)]
    assert places == sorted(set(places)) and places[0] >= 0 and places[-1] <= 1
    assert 2 <= len(axis.ticks) <= 8


def test_a_sweep_resumes_and_never_reuses_what_has_changed():
    def interrupt(done, _):
        if done == 1:
            os.kill(os.getpid(), signal.SIGINT)

    options = {"sweep": "N=1..3", "witnesses": "runs", **QUICK}
    with pytest.raises(amc_ir.Interrupted) as caught:
        amc_ir.analyze("a.c", progress=interrupt, **options)
    partial = caught.value.report
    assert partial.interrupted and partial.at(N=1).trials == 200 and "interrupted" in partial.sweep[2].error
    again = amc_ir.analyze("a.c", **options)
    assert again.passed and again.reused in (1, 2) and again.at(N=1) == partial.at(N=1)

    def saved(**changed):
        tasks = sweep.plan("a.c", Options.checked(files="a.c", **options | changed))
        return [bool(sweep_state.SweepState(tasks).recall(task.name)) for task in tasks]

    assert saved(jobs=2) == [True] * 3 and saved(seed=1) == [False] * 3
    os.remove("runs/N=2/lost.c")
    assert saved() == [True, False, True]
    Path("a.c").write_text(PROGRAM.replace("0.1", "0.9"))
    changed = amc_ir.analyze("a.c", **options)
    assert changed.reused == 0 and changed.at(N=1).outcome("lost").lower > 0.5


def test_a_cache_that_cannot_be_written_only_costs_the_resuming(swept):
    Path("saved").write_text("mine")
    state = sweep_state.SweepState([Planned("a", Options(files=("a.c",)))])
    state.keep("a", swept.reports[0])
    assert state.recall("a") is None and "cannot resume" in state.warnings[0]
    assert Path("saved").read_text() == "mine"


def test_the_time_limit_is_shared_among_the_points(monkeypatch):
    now = [0]
    monkeypatch.setattr(schedule.time, "monotonic", lambda: now[0])
    point = Planned("a", Options(files=(), time_limit=60), "a")
    shares, taken = schedule._TimeShares([point] * 6, jobs=2), []
    for now[0] in 0, 0, 10, 30, 61, 70:
        taken.append(shares.take(point))
    assert taken == [20, 20, 25, 15, schedule.MIN_POINT_SECONDS, 0]


def test_a_slow_point_says_so_under_its_name(swept, monkeypatch, capsys):
    def run(options, notify):
        notify(f"{options.time_limit} s")
        return swept.reports[0]

    monkeypatch.setattr(task.api, "run", run)
    monkeypatch.setattr(task.signal, "signal", lambda *_: None)
    report = task.Task(Options(files=(), time_limit=60), None, seconds=5, label="N=1").run(None)
    assert capsys.readouterr().err == "amc-ir: note: N=1: 5 s\n"
    assert report.provenance.options["time_limit"] == 60


def test_the_status_is_1_if_any_point_misses_a_limit(capsys):
    assert main(["analyze", "a.c", "--sweep", "N=1,4", "--max", "lost=0.3", *FLAGS]) == 1
    assert "the least N that meets them is 1" in capsys.readouterr().out


def test_a_manifest_sweeps_a_grid(capsys):
    Path("b.c").write_text('#include <amc.h>\nint main(void) { amc_event("e", A * B > 3); }\n')
    Path("compile_commands.json").write_text(
        json.dumps([{"directory": os.getcwd(), "file": "b.c", "command": "cc -DA=9 -UB -c b.c"}])
    )
    Path("amc-ir.toml").write_text(
        '[defaults]\nsweep = { A = [1, 2], B = "1..2" }\n[[program]]\nfiles = ["a.c"]\ndefines = ["N=1"]\n'
        '[[program]]\nfiles = ["b.c"]\ncompile_commands = "."\nmax = { e = 0 }\n'
    )
    assert main(["batch", "amc-ir.toml", "-o", "out", *FLAGS]) == 2
    assert "met at A = 1, 2 with B=1; A = 1 with B=2\n" in capsys.readouterr().out
    data = json.loads(Path("out/report.json").read_text())
    jsonschema.validate(data, json.loads(schema.derive()))
    unused, grid = data["programs"]
    assert "never uses" in unused["error"] and grid["least"] is None
    assert [each["outcomes"][0]["upper"] for each in grid["sweep"]] == [0, 0, 0, 1]
    assert "b.c [A=2,B=2]" in Path("out/junit.xml").read_text()
    assert Path("out/report.html").read_text().count("Both bounds against A") >= 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("int x = SIZES; // N", "never uses the value of this macro; did you mean SIZES"),
        ("#ifndef SIZE\n#define SIZE 8\n#endif\n", "never uses the value.*#ifdef"),
        ("\n#define SIZE 1\nint x = SIZE;", "b.c:2 defines SIZE itself.*#ifndef SIZE"),
        ("int y = SIZE;\n#define SIZE 8\nint x = SIZE;", "b.c:2 defines SIZE itself"),
        ("#undef SIZE\n#define SIZE 8\nint x = SIZE;", "b.c:1 undefines SIZE"),
    ],
)
def test_a_macro_that_would_change_nothing_is_refused(text, message):
    with pytest.raises(amc_ir.UsageError, match=message):
        planned(text, "SIZE=1,2")


@pytest.mark.parametrize(
    "text",
    [
        "#if SIZE > 100\nint x;\n#endif\nint y = M;",
        "#if M == 2\nint x = SIZE;\n#endif\n",
        "int x = SIZE + M;\n#undef SIZE\n#define SIZE 3\n",
        "#define ON_2 0,\n#define B(a, b, ...) b\n#define S(x) B(x 1, 0)\n#define P(x) S(ON_##x)\n"
        "#define E(x) P(x)\nint x = E(SIZE) + M;",
    ],
)
def test_any_use_of_the_value_counts(text):
    assert len(planned(text, "SIZE=1,2", "M=1,2")) == 4


def test_ir_has_no_macros():
    Path("a.ll").write_text("")
    with pytest.raises(amc_ir.UsageError, match="needs C source"):
        amc_ir.analyze("a.ll", sweep="N=1,2")
