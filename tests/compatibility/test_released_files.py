"""Files from a release still open whole. They are that release's own, so never edit them or write them anew.

In each release's folder, `amc-ir batch models/amc-ir.toml --output out` wrote batch.json (out/report.json)
and state/ (out/.state/), and `amc-ir analyze models/fan.c --format json` with some options analyze.json.
Commit 865dfe8 wrote 0.1.0/. A later release of the same version has its commit in the folder's name.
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


class Release:
    def __init__(self, folder):
        self.folder = folder
        self.single, self.batch = (
            json.loads((folder / n).read_text()) for n in ("analyze.json", "batch.json")
        )
        self.programs = {p["name"]: {k: p[k] for k in p.keys() - {"name"}} for p in self.batch["programs"]}
        self.reports = {name: program for name, program in self.programs.items() if "error" not in program}


@pytest.fixture(params=["0.1.0", "0.1.0-b8580ab"])
def release(request, tmp_path, monkeypatch):
    found = Release(Path(__file__).with_name(request.param))
    monkeypatch.chdir(tmp_path)
    shutil.copytree(found.folder / "models", "models")
    shutil.copytree(found.folder / "state", "out/.state")
    return found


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


def test_a_report_fits_the_schema(release):
    for data in release.single, release.batch:
        jsonschema.validate(data, json.loads(schema.FILE.read_text()))


def test_a_report_converts_and_its_options_are_accepted(release):
    for data in release.single, *release.reports.values():
        check_holds(msgspec.to_builtins(msgspec.convert(data, Report)), data)
        options = data["provenance"]["options"]
        check_holds(msgspec.to_builtins(Options.checked(**options)), options)


def test_the_manifest_means_what_it_did(release):
    programs = dict(manifest.read("models/amc-ir.toml", {}, pytest.fail))
    assert list(programs) == list(release.programs)
    for name, options in programs.items():
        check_holds(msgspec.to_builtins(options), release.programs[name]["provenance"]["options"])


def test_state_is_read(release):
    state = BatchState(Path("out"), pytest.fail)
    for name, data in release.reports.items():
        check_holds(msgspec.to_builtins(state.recall(name)), data)


def test_a_batch_goes_on_from_that_state_to_the_same_counts(release, capsys):
    def counts(program):
        return {o["name"]: (o["may"], o["must"], o["proved"]) for o in program.get("outcomes", ())}

    assert main(["batch", "models/amc-ir.toml", "--output", "out", "--jobs", "1"]) == 2
    assert "saved result" not in capsys.readouterr().err and not list(Path("out/.state").glob("*.kept-*"))
    for program in json.loads(Path("out/report.json").read_text())["programs"]:
        assert ("error" in program) == (program["name"] not in release.reports)
        check_holds(counts(program), counts(release.programs[program["name"]]))


def test_the_files_hold_no_absolute_path(release):
    for path in filter(Path.is_file, release.folder.rglob("*")):
        assert not re.search(r'["\s=]/\w', path.read_text()), path
