"""Every format, for a batch whose names and source are full of markup."""

import csv
import hashlib
import io
import json
import os
import shutil
import subprocess
from contextlib import chdir
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

import jsonschema
import pytest

import amc_ir
from amc_ir.batch.run import REPORTS
from amc_ir.options import Options
from amc_ir.reports import schema, summary
from amc_ir.reports.batch import Batch, BatchEntry
from amc_ir.reports.json import render
from amc_ir.reports.provenance import of_failure

EVENT = "=1+1,\"</td><script>document.title='run'</script>]]>&amp;{0}[a](b)"
FILE = "-é <img src=x>&.c"
NAME = "@name\x1b[2J\n\u202e\udcff"
SOURCE = f"""#include <amc.h>
int outside(void); // </code><script>document.title='run'</script>
int main(void) {{
  int level = amc_uniform_int(0, 9);
  amc_event({json.dumps(EVENT)}, level + amc_any_int(0, 1) > 7);
  return 1 / level + (outside(), 0);
}}
"""


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    with chdir(folder := tmp_path_factory.mktemp("formats")):
        Path(FILE).write_text(SOURCE)
        report = amc_ir.analyze(FILE, trials=200, jobs=1, max={EVENT: 0.1, "abort": 0})
        failed = BatchEntry("bad", of_failure(Options(files=("bad.c",), seed=77)), "no <b>\x00\ngood")
        batch = Batch((BatchEntry(NAME, report.provenance, report), failed))
        for name, renderer in REPORTS.items():
            Path(name).write_text(renderer(batch), encoding="utf-8")
    return folder, batch


@pytest.fixture
def read(made):
    return lambda name: (made[0] / name).read_text(encoding="utf-8")


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize("name", REPORTS)
def test_each_report_can_be_repeated_and_holds_no_control_character(read, name):
    text = read(name)
    for needed in (hashlib.sha256(SOURCE.encode()).hexdigest(), "llvmlite", "seed", "steps"):
        assert needed in text or name == "report.md"  # A summary is no record.
    assert text.replace("\n", "").isprintable()


def test_the_shipped_schema_is_current():
    assert schema.FILE.read_text() == schema.derive(), "run: python -m amc_ir.reports.schema"


def test_json_fits_its_schema(made, read):
    validator = jsonschema.Draft202012Validator(json.loads(schema.derive()))
    validator.check_schema(validator.schema)
    batch = json.loads(read("report.json"))
    validator.validate(batch)
    validator.validate(json.loads(render(made[1].entries[0].report)))
    failed = batch["programs"][1]
    assert failed.pop("provenance")["options"]["seed"] == 77
    assert failed == {"name": "bad", "files": ["bad.c"], "error": "no <b>\x00\ngood"}
    del batch["programs"][0]["outcomes"][0]["upper"]
    assert not validator.is_valid(batch)


def test_csv(made, read):
    first, *_, last = csv.DictReader(io.StringIO(read("report.csv")))
    assert (first["outcome"], first["where"], first["program"][:2]) == (f"'{EVENT}", f"'{FILE}:5", "'@")
    assert (first["status"], last["status"]) == ("exceeded", "error")
    assert float(first["upper"]) == made[1].entries[0].report.outcome(EVENT).upper


def test_junit(read):
    root = ElementTree.fromstring(read("junit.xml"))
    assert [root.get(count) for count in ("tests", "failures", "errors")] == ["4", "1", "1"]
    assert root.find(".//failure/..").get("name") == f"{EVENT} <= 0.1"


def test_sarif(read):
    log = json.loads(read("report.sarif"))
    (run,) = log["runs"]
    assert (log["version"], run["invocations"][0]["executionSuccessful"]) == ("2.1.0", False)
    assert {result["ruleId"] for result in run["results"]} == {
        r["id"] for r in run["tool"]["driver"]["rules"]
    }
    (failed,) = (result for result in run["results"] if result["level"] == "error")
    place = failed["locations"][0]["physicalLocation"]
    assert (unquote(place["artifactLocation"]["uri"]), place["region"]) == (FILE, {"startLine": 5})
    assert r"{{0}}\[a\](b)" in failed["message"]["text"]
    # OASIS's schema is not ours to ship.
    if published := os.environ.get("AMC_IR_SARIF_SCHEMA"):
        jsonschema.validate(
            log, json.loads(Path(published).read_text()), format_checker=jsonschema.FormatChecker()
        )


def test_terminal(made):
    lines = summary.render(made[1]).splitlines()
    assert all(line.isprintable() for line in lines)
    assert lines[1].endswith("EXCEEDED")
    assert lines[-1] == "2 programs: 1 not analyzed, 1 with a limit not shown."


def check_page(text):
    page = Page(text)
    assert not {"script", "img", "link"} & {tag for tag, _ in page.tags}
    ids = {f"#{attributes.get('id')}" for _, attributes in page.tags}
    assert {attributes["href"] for tag, attributes in page.tags if tag == "a"} <= ids
    for shown in (EVENT, FILE, SOURCE.splitlines()[1], "A run that reaches", "outside has no body"):
        assert shown in page.text
    classes = {(tag, attributes.get("class")) for tag, attributes in page.tags}
    assert {("tr", "draw"), ("tr", "outcome"), ("svg", "bar"), ("svg", "plot"), ("line", "mark")} <= classes


def test_html(read):
    check_page(read("report.html"))


def test_html_shows_no_source_but_the_one_analyzed(made, tmp_path):
    with chdir(tmp_path):
        Path(FILE).write_text("// edited")
        text = REPORTS["report.html"](made[1])
    assert "has changed or gone" in text
    assert "// edited" not in text


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_html_in_a_browser(made, tmp_path):
    command = ["chromium", "--headless", "--disable-gpu", f"--user-data-dir={tmp_path}", "--dump-dom"]
    command += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command += ["--no-sandbox"] * (os.geteuid() == 0)
    page = (made[0] / "report.html").as_uri()
    dom = subprocess.run([*command, page], capture_output=True, text=True, check=True, timeout=120).stdout
    check_page(dom)
    assert "<title>amc-ir: 2 programs" in dom
