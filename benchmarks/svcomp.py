"""Counts the verdicts on SV-COMP's `unreach-call` tasks: `python -m benchmarks.svcomp FOLDER`.

FOLDER holds the tasks' .yml files, at any depth. They are 32-bit programs that draw nothing.
"""

import argparse
import json
import re
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

# The Verisec suite's tasks are about buffer overflows, which `unreach-call` does not judge.
_LEFT_OUT = ("veris", "apache", "sendmail", "NetBSD", "SpamAssassin", "MADWiFi")
_VERDICT = re.compile(r"unreach-call\.prp\s+expected_verdict: (true|false)")
_INPUT = re.compile(r"input_files: '?([^'\n]+)")
_WRONG = {
    ("false", "proved"),
    *(("true", found) for found in ("reached", "witness", "witness with a caveat")),
}


def tasks(folder: Path) -> Iterator[tuple[Path, str]]:
    for file in sorted(folder.rglob("*.yml")):
        text = file.read_text("utf-8")
        verdict, source = _VERDICT.search(text), _INPUT.search(text)
        if verdict and source and not file.name.startswith(_LEFT_OUT):
            yield file.with_name(source[1]), verdict[1]


def answer(source: Path, seconds: float) -> str:
    command = [sys.executable, "-m", "amc_ir", "analyze", str(source), "--target", "x86-linux-gnu"]
    try:
        with TemporaryDirectory() as folder:
            command += ["--format", "json", "--witnesses", folder]
            run = subprocess.run(command, capture_output=True, text=True, timeout=seconds)
            has_replay = Path(folder, "assert.c").exists()
    except subprocess.TimeoutExpired:
        return "time-out"
    if run.returncode:
        return "crashed" if "internal error" in run.stderr else "refused"
    outcomes = {outcome["name"]: outcome for outcome in json.loads(run.stdout)["outcomes"]}
    if outcomes["assert"]["proved"]:
        # A run stops at its first run-time error, so such a proof says nothing of what follows one.
        return "proved" if outcomes["runtime-error"]["proved"] else "proved up to a run-time error"
    if has_replay:
        return "witness with a caveat" if outcomes["assert"]["witness"]["caveats"] else "witness"
    return "reached" if outcomes["assert"]["must"] else "open"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--seconds", type=float, default=120)
    options = parser.parse_args()

    def judge(task: tuple[Path, str]) -> tuple[str, str]:
        start, found = time.perf_counter(), answer(task[0], options.seconds)
        name = task[0].relative_to(options.folder)
        print(f"{name!s:60} {task[1]:6} {found:30} {time.perf_counter() - start:5.1f} s", flush=True)
        return task[1], found

    with ThreadPoolExecutor(options.jobs) as pool:
        counts = Counter(pool.map(judge, tasks(options.folder)))
    for (expected, found), count in sorted(counts.items()):
        print(f"{count:4} {expected} tasks: {found}")
    return int(any(pair in _WRONG or pair[1] == "crashed" for pair in counts))


if __name__ == "__main__":
    sys.exit(main())
