"""`--baseline` and the Markdown summary, from the command line, a manifest and Python."""

import json
import os
import shutil
import signal
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import jsonschema
import msgspec
import pytest
from markdown_it import MarkdownIt

import amc_ir
from amc_ir import api, stop
from amc_ir.baseline import compare, file
from amc_ir.cli import main
from amc_ir.reports import markdown, schema
from amc_ir.reports.batch import Batch, BatchEntry
from amc_ir.reports.formats import render, render_sweep

QUICK = "--trials", "200", "--jobs", "1", "--engine", "python"
NAMES = "a|b", "`x` | ``", "<img src=x>", "@team #1 :+1:", "[a](http://b.example)", "a\\|b\\", " *a* ", "&lt;"


def write(name, p):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(
        f'#include <amc.h>\nint main(void) {{ amc_event("<lost>", amc_bernoulli({p})); }}\n'
    )


def load(path):
    data = json.loads(Path(path).read_text())
    jsonschema.Draft202012Validator(json.loads(schema.FILE.read_text())).validate(data)
    return data


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def old():
    write("a.c", 0.1)
    report = amc_ir.analyze("a.c", trials=200, jobs=1, engine="python")
    Path("old.json").write_text(render(report, "json"))
    return report


def test_a_regression_fails_and_shows_in_each_format(old, capsys):
    write("a.c", 0.5)
    assert main(["analyze", "a.c", *QUICK, "--baseline", "old.json"]) == 1
    out, err = capsys.readouterr()
    assert "Against the baseline old.json: 1 worse." in out and "WORSE" in out and "98%" in out and not err
    report = amc_ir.analyze("a.c", trials=200, jobs=1, engine="python", baseline=Path("old.json"))
    assert report.within_limits and report.is_worse and not report.passed
    assert report.baseline.change("<lost>").before.upper == old.outcome("<lost>").upper
    assert "baseline" not in report.provenance.options
    assert 'class="badge worse"' in render(report, "html") and "<lost>" not in render(report, "html")
    assert "**worse**" in render(report, "markdown")


def test_other_options_get_a_warning_that_strict_ignores(old, capsys):
    assert (
        main(["analyze", "a.c", *QUICK, "-DN=2", "--baseline=old.json", "--strict", "--max=<lost>=0.5"]) == 0
    )
    assert "another quantity" in (err := capsys.readouterr().err) and "-D was none, and is N=2" in err


def test_a_proof_that_a_stopped_run_lost_is_explained(old):
    outcomes = tuple(replace(each, proved=False, lower=0, upper=1) for each in old.outcomes)
    report = compare.compared(replace(old, outcomes=outcomes, stopped="time-limit"), file.read("old.json"))
    assert report.is_worse and "may also be why a proof is lost" in report.warnings[-1]


def test_the_output_may_be_the_baseline(old, capsys):
    write("a.c", 0.01)
    command = ["analyze", "a.c", *QUICK, "--baseline", "old.json", "-o", "./old.json"]
    assert main(command) == 2 and "it is the baseline" in capsys.readouterr().err
    assert main([*command, "--format", "json"]) == 0
    assert load("old.json")["baseline"]["verdict"] == "better"


def test_an_interrupt_leaves_a_baseline_that_is_also_the_output(old, monkeypatch, capsys):
    def run(*_):
        signal.getsignal(signal.SIGTERM)(signal.SIGTERM, None)
        stop.dismiss()
        raise api.Interrupted(replace(old, stopped="interrupt"))

    monkeypatch.setattr(api, "_run", run)
    saved = Path("old.json").read_text()
    assert main(["analyze", "a.c", "--baseline", "old.json", "-o", "old.json", "--format", "json"]) == 130
    assert Path("old.json").read_text() == saved
    assert json.loads(capsys.readouterr().out)["baseline"]["verdict"] == "indistinguishable"


def test_an_interrupt_leaves_the_report_that_a_manifest_names_as_its_baseline(old, monkeypatch):
    from amc_ir.batch import run

    def state(*arguments):
        signal.getsignal(signal.SIGTERM)(signal.SIGTERM, None)
        return real(*arguments)

    real = run.BatchState
    monkeypatch.setattr(run, "BatchState", state)
    os.mkdir("out")
    shutil.copy("old.json", "out/report.json")
    Path("amc-ir.toml").write_text('[[program]]\nfiles = "a.c"\nbaseline = "out/report.json"')
    assert main(["batch", "amc-ir.toml", "-o", "out"]) == 130
    assert Path("out/report.json").read_text() == Path("old.json").read_text()
    assert "interrupted" in Path("out/report.md").read_text()


def test_a_batch_against_its_own_last_report(capsys):
    def batch(*more):
        status = main(["batch", "m", *QUICK, "-o", "out", *more])
        data = load("out/report.json")
        return status, data, {p["name"]: (p.get("baseline") or {}).get("verdict") for p in data["programs"]}

    for name in "same", "worse", "gone", "broken":
        write(f"m/{name}.c", 0.1)
    assert batch()[0] == 0
    write("m/worse.c", 0.5), write("m/new.c", 0.3), write("m/broken.c", "("), os.remove("m/gone.c")
    status, data, verdicts = batch("--baseline", "out/report.json")
    assert status == 2 and data["gone"] == ["m/gone.c"]
    assert list(verdicts.values()) == ["not-analyzed", "new", "indistinguishable", "worse"]
    out = capsys.readouterr().out
    assert "1 unchanged since an earlier run" in out
    for text in out, Path("out/report.html").read_text(), Path("out/report.md").read_text():
        assert "1 worse, 1 not analyzed, 1 new, 1 cannot be told apart, 1 gone" in text
    junit = ElementTree.parse("out/junit.xml")
    assert [case.get("classname") for case in junit.findall(".//failure/..")] == ["m/worse.c"]
    assert [case.get("classname") for case in junit.findall(".//skipped/..")] == ["m/new.c", "m/gone.c"]
    results = json.loads(Path("out/report.sarif").read_text())["runs"][0]["results"]
    (found,) = (each for each in results if each["ruleId"] == "worse-than-baseline")
    assert found["locations"][0]["physicalLocation"]["region"] == {"startLine": 2}
    assert not any('"verdict"' in path.read_text() for path in Path("out/.state").iterdir())

    # The bounds from before it broke are still what it is held to.
    write("m/broken.c", 0.5)
    status, _, verdicts = batch("--baseline", "out/report.json")
    assert status == 1 and [name for name in verdicts if verdicts[name] == "worse"] == ["m/broken.c"]
    write("elsewhere/same.c", 0.5)
    assert main(["analyze", "elsewhere/same.c", *QUICK, "--baseline", "out/report.json"]) == 1
    write("other.c", 0.5)
    assert main(["analyze", "other.c", *QUICK, "--baseline", "out/report.json"]) == 0
    assert "nothing was compared" in capsys.readouterr().err


def test_a_manifest_names_a_single_report_from_its_own_folder(old):
    write("m/a.c", 0.5), write("m/b.c", 0.5)
    programs = '[[program]]\nname = "A"\nfiles = "a.c"\n[[program]]\nname = "B"\nfiles = "b.c"'
    Path("m/amc-ir.toml").write_text(f'[defaults]\nbaseline = "../old.json"\n{programs}')
    assert main(["batch", "m", *QUICK, "-o", "out"]) == 1
    assert [p["baseline"]["verdict"] for p in load("out/report.json")["programs"]] == ["worse", "new"]


def spans(text):
    """What a reader takes for code. It must find no other markup than ours, and no name outside code."""
    tokens = [each for t in MarkdownIt().enable("table").parse(text) for each in t.children or ()]
    assert {each.type for each in tokens} <= {"text", "code_inline", "strong_open", "strong_close"}
    assert not set("@<|`#[") & set("".join(each.content for each in tokens if each.type == "text"))
    return [each.content for each in tokens if each.type == "code_inline"]


def test_names_stay_text_in_markdown(old):
    first, *others = old.outcomes
    measure = amc_ir.Measure("@d|", None, amc_ir.Mean(3.4, None), (amc_ir.Quantile(0.99, 55, 59),))
    outcomes = (*(replace(first, name=name) for name in (*NAMES, "a\n# b")), *others)
    report = replace(old, files=("@a`.c",), outcomes=outcomes, measures=(measure,), warnings=("<b>@x</b>",))
    report = compare.compared(report, file.read("old.json"))
    entries = BatchEntry("@p|", old.provenance, report), BatchEntry("@q", old.provenance, "[a](b)\n<i>")
    for text in markdown.render(report), markdown.render_batch(Batch(entries, gone=("@r",))):
        assert {*NAMES, "a\\n# b", "mean(@d|)", "p99(@d|)", "<lost>"} <= set(spans(text))
        assert "| 3.4 | no bound |" in text and "| 55 | 59 |" in text


def test_a_long_summary_fits_a_comment_and_keeps_what_failed(old):
    data = msgspec.to_builtins(old)
    data["outcomes"][0].update(lower=0, upper=0.001)
    Path("low.json").write_text(json.dumps(data))
    worse = compare.compared(old, file.read("low.json"))
    wordy = replace(old, warnings=("`|" * 5000,) * 20)
    entries = [BatchEntry(f"{n}{'|' * 500}", old.provenance, wordy) for n in range(500)]
    text = markdown.render_batch(Batch((*entries, BatchEntry("last", old.provenance, worse))))
    assert len(text) < 65_536 and "last" in spans(text) and "451 more rows" in text


def test_a_sweep_is_compared_by_point(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("AMC_IR_CACHE", str(tmp_path / "cache"))
    write("a.c", "N * 0.01")
    assert main(["analyze", "a.c", *QUICK, "--sweep=N=1,2,3", "--format=json", "-o", "old.json"]) == 0
    write("a.c", "N == 2 ? 0.5 : N * 0.01")
    options = {"trials": 200, "jobs": 1, "engine": "python", "max": {"<lost>": 0.9}, "baseline": "old.json"}
    sweep = amc_ir.analyze("a.c", sweep={"N": [4, 2, 1]}, **options)
    assert [each.baseline.verdict for each in sweep.sweep] == ["new", "worse", "indistinguishable"]
    assert sweep.gone == ("N=3",) and len(sweep.meeting) == 3 and not sweep.passed
    for format in "text", "html", "markdown":
        assert "1 worse, 1 new, 1 cannot be told apart, 1 gone" in render_sweep(sweep, format)
    assert main(["analyze", "a.c", *QUICK, "-DN=2", "--baseline=old.json"]) == 1
    assert main(["batch", "a.c", *QUICK, "--sweep=N=2", "--baseline=old.json", "-o", "out"]) == 1
    assert load("out/report.json")["gone"] == ["a.c [N=1]", "a.c [N=3]"]
    assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (
            'amc_event("e", amc_bernoulli(0.3));',
            'know(amc_any_int(0, 9) < 0); amc_event("e", amc_bernoulli(0.9));',
        ),
        ('amc_event("e", amc_bernoulli(0.3));', 'amc_event("e", amc_bernoulli(30));'),
        ('amc_measure("x", 0 * coin_flip());', 'amc_measure("x", 1000 * amc_bernoulli(1e-9));'),
    ],
    ids=["assumptions that contradict", "a senseless parameter", "a measure that was proved to be 0"],
)
def test_a_loss_that_no_bound_shows_is_worse(c_main, tmp_path, before, after):
    old = str(tmp_path / "before.json")
    assert main(["analyze", c_main(before), *QUICK, "--format", "json", "-o", old]) == 0
    report = amc_ir.analyze(c_main(after), trials=200, jobs=1, baseline=old)
    assert report.is_worse and "better" not in {change.verdict for change in report.baseline.changes}
