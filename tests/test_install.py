"""The package works installed, away from the checkout. Its dependencies are this environment's."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = ("amc_ir", "cfg", "domains")
PROGRAM = """
#include <amc.h>
#include <string.h>
int main(void) { amc_event("long", strlen(coin_flip() ? "long" : "no") == 4); }
"""


def call(*command, **more):
    return subprocess.run([*map(str, command)], check=True, stdout=subprocess.PIPE, text=True, **more).stdout


def shipped(root):
    walk = os.walk(root / "amc_ir", followlinks=True)
    files = (Path(folder, name) for folder, _, names in walk for name in names)
    return {path.relative_to(root) for path in files if "__pycache__" not in path.parts}


def wheel(source):
    call(sys.executable, "-m", "build", "--no-isolation", source)  # by way of the source archive
    return next((source / "dist").glob("*.whl"))


def git_url(source):
    git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    call(*git, "init")
    call(*git, "add", ".")
    call(*git, "commit", "--no-gpg-sign", "--message", "test")
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("publish", [wheel, git_url])
def test_installed(tmp_path, publish):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in FOLDERS:
        shutil.copytree(
            ROOT / name, source / name, symlinks=True, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    pip = (sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation")
    call(*pip, "--target", site, publish(source))
    assert shipped(site) == shipped(source)
    assert {path.name for path in site.iterdir() if path.suffix != ".dist-info"} == {"amc_ir", "bin"}

    (tmp_path / "program.c").write_text(PROGRAM)
    outside = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}
    command = site / "bin" / "amc-ir"
    assert Path(call(command, "--include-dir", **outside).strip()).is_relative_to(site)
    report = json.loads(call(command, "analyze", "program.c", "--trials", 200, "--format", "json", **outside))
    long = next(outcome for outcome in report["outcomes"] if outcome["name"] == "long")
    assert 0.3 < long["lower"] < long["upper"] < 0.7


def test_a_user_may_have_modules_named_as_our_folders(tmp_path):
    (tmp_path / "program.c").write_text(PROGRAM)
    for name in ("cfg", "domains"):
        (tmp_path / f"{name}.py").write_text(f"MINE = {name!r}\n")
    (tmp_path / "script.py").write_text(
        "import amc_ir, cfg, domains\n"
        "print(amc_ir.analyze('program.c', trials=200).trials, cfg.MINE, domains.MINE)\n"
    )
    assert call(sys.executable, "script.py", cwd=tmp_path).split() == ["200", "cfg", "domains"]
