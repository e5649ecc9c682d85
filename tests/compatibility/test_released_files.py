"""Files from a release still open whole. They are that release's own, so never edit them or write them anew.

In each release's folder, `amc-ir batch models/amc-ir.toml --output out` wrote batch.json (out/report.json)
and state/ (out/.state/), and `amc-ir analyze models/fan.c --format json` with some options analyze.json.
"""

import json
import re
import shutil
from pathlib import Path

import jsonschema
import msgspec
import pytest

from amc_ir import Report
from amc_ir.batch import manifest
from amc_ir.batch.state import BatchState
from amc_ir.cli import main
from amc_ir.options import Options
from amc_ir.reports import schema

RELEASE = Path(__file__).with_name("0.1.0")
SINGLE, BATCH = (json.loads((RELEASE / name).read_text()) for name in ("analyze.json", "batch.json"))
PROGRAMS = {p["name"]: {key: p[key] for key in p.keys() - {"name"}} for p in BATCH["programs"]}
REPORTS = {name: program for name, program in PROGRAMS.items() if "error" not in program}


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(RELEASE / "models", "models")
    shutil.copytree(RELEASE / "state", "out/.state")


def check_holds(today, old):
    """Today's data may have more fields, and has lost none."""
    if isinstance(old, dict):
        for key in old:
            check_holds(today[key], old[key])
    elif isinstance(old, list):
        for pair in zip(today, old, strict=True):
            check_holds(*pair)
    else:
        assert today == old


@pytest.mark.parametrize("data", [SINGLE, BATCH], ids=["analyze", "batch"])
def test_a_report_fits_the_schema(data):
    jsonschema.validate(data, json.loads(schema.FILE.read_text()))


@pytest.mark.parametrize("data", [SINGLE, *REPORTS.values()], ids=["analyze", *REPORTS])
def test_a_report_converts_and_its_options_are_accepted(data):
    check_holds(msgspec.to_builtins(msgspec.convert(data, Report)), data)
    options = data["provenance"]["options"]
    check_holds(msgspec.to_builtins(Options.checked(**options)), options)


def test_the_manifest_means_what_it_did(project):
    programs = dict(manifest.read("models/amc-ir.toml", {}, pytest.fail))
    assert list(programs) == list(PROGRAMS)
    for name, options in programs.items():
        check_holds(msgspec.to_builtins(options), PROGRAMS[name]["provenance"]["options"])


def test_state_is_read(project):
    state = BatchState(Path("out"), pytest.fail)
    for name, data in REPORTS.items():
        check_holds(msgspec.to_builtins(state.recall(name)), data)


def test_a_batch_goes_on_from_that_state_to_the_same_counts(project, capsys):
    def counts(program):
        return {o["name"]: (o["may"], o["must"], o["proved"]) for o in program.get("outcomes", ())}

    assert main(["batch", "models/amc-ir.toml", "--output", "out", "--jobs", "1"]) == 2
    assert "saved result" not in capsys.readouterr().err and not list(Path("out/.state").glob("*.kept-*"))
    for program in json.loads(Path("out/report.json").read_text())["programs"]:
        assert ("error" in program) == (program["name"] not in REPORTS)
        check_holds(counts(program), counts(PROGRAMS[program["name"]]))


def test_the_files_hold_no_absolute_path():
    for path in filter(Path.is_file, RELEASE.rglob("*")):
        assert not re.search(r'["\s=]/\w', path.read_text()), path
