"""Files given as a baseline: the reports of all versions are read, and all else gets a clear error."""

import copy
import gzip
import json
import os
import random
from pathlib import Path

import pytest

import amc_ir
from amc_ir import Enclosure, UsageError
from amc_ir.baseline import differences, file, matching
from amc_ir.baseline.results import QuantityKey

RELEASES = Path(__file__).parents[1] / "compatibility"
MINIMAL = {
    "schema": 1, "files": ["sensor_vote.c"], "seed": 0, "confidence": 0.99, "trials": 10000,
    "outcomes": [{"name": "mislëd", "upper": 0.1114, "lower": 0.0970, "may": 1040, "must": 1040,
                  "proved": False, "sites": [{"file": "sensor_vote.c", "line": 22}]}],
    "measures": [{"name": "delay", "cap": None, "mean": {"lower": 3.4, "upper": None},
                  "quantiles": [{"level": 0.99, "lower": 55, "upper": 59}]}],
    "assumptions": [], "warnings": [],
}  # fmt: skip
TEXT = json.dumps(MINIMAL, indent=2, ensure_ascii=False)
BOUNDS = {
    QuantityKey("mislëd"): Enclosure(0.097, 0.1114),
    QuantityKey("mean(delay)", "delay"): Enclosure(3.4, None),
    QuantityKey("p99(delay)", "delay"): Enclosure(55, 59),
}


@pytest.fixture
def read(tmp_path):
    def read(data):
        path = tmp_path / "old.json"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return file.read(str(path)).results

    return read


@pytest.mark.parametrize("path", sorted(RELEASES.glob("*/*.json")), ids=lambda p: f"{p.parent.name}/{p.name}")
def test_the_reports_of_releases_are_read_whole(path):
    data = json.loads(path.read_text())
    for program, result in zip(data.get("programs", [data]), file.read(str(path)).results, strict=True):
        assert (result.name, list(result.files)) == (program.get("name"), program["files"])
        assert result.bounds == {
            QuantityKey(o["name"]): Enclosure(o["lower"], o["upper"], o["proved"])
            for o in program.get("outcomes", ())
        }
        assert "does not know" not in str(differences.settings(result))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_it_is_read_as_windows_saves_it(read, encoding):
    (result,) = read(f"\r\n{TEXT}\n".replace("\n", "\r\n").encode(encoding))
    assert result.bounds == BOUNDS


def test_unknown_fields_are_ignored(read):
    (result,) = read(TEXT.replace("{", '{"later": [{"upper": NaN}], '))
    assert result.bounds == BOUNDS


def test_it_may_come_through_a_pipe():
    source, sink = os.pipe()
    with open(source), open(sink, "wb") as stream:
        stream.write(TEXT.encode())
        stream.close()
        assert file.read(f"/dev/fd/{source}").results[0].bounds == BOUNDS


BAD = {
    "is empty": " \n",
    "HTML or XML": "<!DOCTYPE html>",
    "is CSV": "program,outcome,upper\n",
    "not JSON": "a.c: 10,000 trials",
    "standard error": f"amc-ir: warning: x\n{TEXT}",
    "Git LFS": "version https://git-lfs.github.com/spec/v1\n",
    "archive": gzip.compress(TEXT.encode(), mtime=0),
    'no field "schema"': "[1, 2]",
    "is SARIF": '{"version": "2.1.0", "runs": []}',
    "no version number": '{"schema": true}',
    "too new: it has schema 2.*upgrade": '{"schema": 2, "outcomes": {}}',
    'no "files"': '{"schema": 1}',
    'no "outcomes"': '{"schema": 1, "files": ["a.c"]}',
    "no program": '{"schema": 1, "programs": []}',
    "cut short": TEXT[:200],
    "more follows": TEXT + TEXT,
    "merge conflict at line 2": TEXT.replace("\n", "\n<<<<<<< HEAD\n", 1),
    "not valid JSON at line": TEXT.replace("0.097", "0,097"),
    "nested too deeply": "[" * 200_000,
    "thousands of digits": TEXT.replace("10000", "1" * 5000),
    "'mislëd' are not both finite": TEXT.replace("0.1114", "NaN"),
    r"'p99\(delay\)' are not both finite": TEXT.replace("59", "1e999"),
    "are crossed": TEXT.replace("0.097", "0.2"),
    "no probabilities": TEXT.replace("0.1114", "11.14"),
    "called proved": TEXT.replace("false", "true"),
    r"outcomes\[0\].upper": TEXT.replace("0.1114", '"0.1114"'),
    "the level 99": TEXT.replace('"level": 0.99', '"level": 99'),
}


@pytest.mark.parametrize("message", BAD)
def test_what_is_no_report_is_named(read, message):
    with pytest.raises(UsageError, match=f"the baseline .*old.json .*{message}"):
        read(BAD[message])


def test_it_is_refused_before_the_program_is_looked_at(tmp_path):
    huge = tmp_path / "huge.json"
    huge.touch()
    os.truncate(huge, file.MAX_BYTES + 1)
    for path, message in (huge, "over 256 MiB"), (tmp_path, "is a folder"), (tmp_path / "no", "No such file"):
        with pytest.raises(UsageError, match=message):
            amc_ir.analyze("missing.c", baseline=path)


def test_fuzz(read):
    rng = random.Random(18)
    options = json.loads((RELEASES / "0.1.0-b8580ab/batch.json").read_text())["programs"][-1]["provenance"]
    program = MINIMAL | {"name": "a", "point": {"N": "1"}, "provenance": {"options": options["options"]}}
    documents = program, {"schema": 1, "programs": [program]}, {"schema": 1, "sweep": [program]}
    odd = None, True, -1, 0, 0.5, 10**400, float("nan"), "", "\udcff", "1h", [], [[]], ["="], {}, {"a": {}}

    def places(value):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            if isinstance(value[key], dict | list):
                yield from places(value[key])

    accepted = 0
    for _ in range(600):
        document = copy.deepcopy(rng.choice(documents))
        for parent, key in rng.sample(list(places(document)), 2):
            parent[key] = rng.choice(odd)
        data = bytearray(json.dumps(document).encode())
        if rng.random() < 0.2:
            data[rng.randrange(len(data))] = rng.randrange(256)
        try:
            found = read(bytes(data))
        except UsageError:
            continue
        accepted += 1
        assert all(b.upper is None or 0 <= b.lower <= b.upper for b in found[0].bounds.values())
        assert matching.pairs(found, found, is_same=False) == {0: 0}
    assert 100 < accepted < 500
