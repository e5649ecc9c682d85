"""The reader's meaning for what C compiles to: programs that check their own results must pass exactly."""

import subprocess
import sys
from pathlib import Path

import pytest

import amc_ir
from amc_ir.frontend import Build, load
from tests.cfg.wellformed import check

FOLDER = Path(__file__).with_name("programs")
PROGRAMS = sorted(path.name for path in FOLDER.glob("*.c"))
TARGETS = ["x86_64-linux-gnu", "x86-linux-gnu", "arm-linux-musleabihf", "powerpc64-linux-musl"]
# Each of these passes variadic arguments in its own way.
CONVENTIONS = [
    "aarch64-linux-gnu", "aarch64_be-linux-gnu", "aarch64-macos-none", "armeb-linux-musleabi",
    "powerpc-linux-musleabihf", "powerpc64le-linux-gnu", "riscv32-linux-musl", "riscv64-linux-gnu",
    "wasm32-wasi-musl", "x86_64-windows-gnu", "msp430",
]  # fmt: skip


def reached(file, target=None):
    check(load(Build(files=(str(file),), target=target)).program)
    report = amc_ir.analyze(file, target=target, jobs=1)
    return {outcome.name: outcome.sites for outcome in report.outcomes if not outcome.proved}


@pytest.mark.parametrize(
    ("program", "target"),
    [(program, target) for program in PROGRAMS for target in TARGETS]
    + [("variadic.c", target) for target in CONVENTIONS],
)
def test_unoptimised(program, target):
    outcomes = reached(FOLDER / program, target)
    assert outcomes.keys() == {"exit"}, outcomes


@pytest.mark.parametrize("program", PROGRAMS)
def test_optimised(program, tmp_path):
    flags = ["--target=x86_64-linux-gnu", "-mavx2", "-O2", "-g", "-w", "-S", "-emit-llvm"]
    file = tmp_path / "optimised.ll"
    subprocess.run(
        [sys.executable, "-m", "ziglang", "clang", *flags, FOLDER / program, "-o", file], check=True
    )
    outcomes = reached(file)
    assert outcomes.keys() == {"exit"}, outcomes
