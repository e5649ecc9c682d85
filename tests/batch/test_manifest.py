import os
import random
from pathlib import Path

import pytest

from amc_ir.batch.discovery import discover
from amc_ir.errors import AmcError

MANIFEST = """# Modèles
[defaults]
trials = 500
defines = ["A"]
max = { assert = 0.1 }

[[program]]
name = "régulateur"
files = ["src/*.c"]
include_dirs = ["src"]
margin = 0.1
defines = ["B=2"]
models = ["adc=uniform_int(0,9)"]
max = { "trop chaud" = 1e-3, assert = 0.2 }

[[program]]
files = ['src\\a.c']
seed = 7
"""


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("src/a.c", "src/b.c", "src/b.h", "alone.c", ".hidden/c.c", "out/witness.c"):
        Path("p", name).parent.mkdir(parents=True, exist_ok=True)
        Path("p", name).touch()


def read(data, warn=lambda warning: None, **given):
    Path("p/amc-ir.toml").write_bytes(data.encode() if isinstance(data, str) else data)
    return dict(discover(["p", "p/alone.c"], given, "p/out", warn))


def test_a_folder_with_a_manifest():
    programs = read(MANIFEST, defines=["C"], seed=3, max=["assert=0.15"])
    assert list(programs) == ["régulateur", "p/src/a.c", "p/alone.c"]
    first, second, alone = programs.values()
    assert (first.files, first.include_dirs) == (("p/src/a.c", "p/src/b.c"), ("p/src",))
    assert (first.trials, first.margin, first.defines) == (None, 0.1, ("A", "B=2", "C"))
    assert (first.max, second.max) == ({"trop chaud": 1e-3, "assert": 0.15}, {"assert": 0.1})
    assert (second.trials, second.seed, alone.trials, alone.seed) == (500, 3, None, 3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "latin-1"])
def test_an_encoding_changes_nothing(encoding):
    warnings = []
    assert read(MANIFEST.replace("\n", "\r\n").encode(encoding), warnings.append) == read(MANIFEST)
    guess = 'p/amc-ir.toml:8: not UTF-8, so it is read as Windows-1252: name = "régulateur"'
    assert warnings == [guess] * (encoding == "latin-1")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("trials", "trails", r"\[defaults\]: there is no key 'trails'; did you mean 'trials'"),
        ("[[program]]", "[[programs]]", "did you mean 'program'"),
        ("seed = 7", "maxx = {}", "program 2: .* did you mean 'max'"),
        ("seed = 7", "jobs = 2", "give --jobs on the command line"),
        ("seed = 7", "seed = 'seven'", "whole number"),
        ("seed = 7", "name = 'régulateur'", "two programs are called"),
        ("seed = 7", "seed = ", "not valid TOML.*line 18"),
        ("seed = 7", "seed = " + "[" * 5000, "nested too deeply"),
        ("seed = 7", "a" + ".a" * 50_000 + " = 1", "nested too deeply"),
        ("1e-3", "nan", "a probability from 0 to 1"),
        ('files = ["src/*.c"]', "", "program 1: it has no files"),
        (MANIFEST, "", "names no program"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes_are_named(old, new, message):
    with pytest.raises(AmcError, match=message):
        read(MANIFEST.replace(old, new, 1))


def test_nothing_to_analyze_is_an_error():
    os.mkdir("empty")
    for paths in ([], ["empty"], ["absent"]):
        with pytest.raises(AmcError):
            discover(paths, {}, "out", pytest.fail)


VALUES = (
    "0", "-1", "1e400", "nan", "9" * 5000, "0x" + "f" * 5000, "true", '""', '"\\u0000"', '"[*"', '"**"', "[]",
    "[[]]", "[1]", '["a=1"]', "{}", "{ a = { b = 1 } }", '{ "" = 0 }', "[{}]", "2020-01-01", "12:00:00",
)  # fmt: skip
KEYS = (
    "name files max trials margin time_limit clang compile_commands bound engine program defaults stop_early"
)


def test_fuzzed_manifests_give_programs_or_clean_errors():
    results = set()
    for seed in range(*map(int, os.environ.get("AMC_IR_FUZZ", "0:1500").split(":"))):
        chance = random.Random(seed)
        lines = MANIFEST.encode().split(b"\n")
        for _ in range(chance.randint(1, 3)):
            at, key, value = chance.randrange(len(lines)), chance.choice(KEYS.split()), chance.choice(VALUES)
            cut = chance.randint(0, len(lines[at]))
            lines[at] = chance.choice(
                [
                    b"",
                    chance.choice(lines),
                    f"{key} = {value}".encode(),
                    lines[at].partition(b"=")[0] + f"= {value}".encode(),
                    lines[at][:cut] + chance.randbytes(2) + lines[at][cut:],
                ]
            )
        try:
            results.add(bool(read(b"\n".join(lines))))
        except AmcError as error:
            results.add(type(error).__name__)
    assert results == {True, "UsageError"}
