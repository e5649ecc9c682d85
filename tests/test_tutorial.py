"""The tutorial's commands, run in a shell, against the output and the files that it shows."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGE, SAMPLE = (ROOT / "docs" / "tutorial.md").read_text("utf-8"), ROOT / "samples" / "tutorial"
SEPARATOR = "=== status "


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)


def test_the_files_that_it_shows_are_the_samples():
    assert [block in (SAMPLE / "can_rx.c").read_text() for block in blocks("c")] == [True]
    assert blocks("toml") == [(SAMPLE / "amc-ir.toml").read_text()]


def test_the_commands_print_what_it_shows(tmp_path):
    steps = re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks("console")), re.MULTILINE)
    script = [f'amc-ir() {{ "{sys.executable}" -m amc_ir "$@"; }}']
    script += (f'{command}\ns=$?; echo "{SEPARATOR}$s"; (exit $s)' for command, _ in steps)
    folder = shutil.copytree(SAMPLE, tmp_path / "tutorial")
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    run = subprocess.run(
        ["bash", "-c", "\n".join(script)], cwd=folder, env=environment, capture_output=True, text=True
    )
    results = re.findall(rf"(.*?){SEPARATOR}(\d+)\n", run.stdout, re.DOTALL)
    followers = [command for command, _ in steps[1:]] + [""]
    assert len(steps) > 8
    for (command, shown), (printed, status), following in zip(steps, results, followers, strict=True):
        assert status == "0" or following == "echo $?", f"{command}\n{run.stderr}"
        lines = iter(printed.splitlines())
        for line in shown.splitlines():
            assert line == "..." or line in lines, f"{command} did not print {line!r}:\n{printed}"
