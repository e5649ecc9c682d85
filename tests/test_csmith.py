"""A few small programs of the comparison in benchmarks/csmith.py."""

import shutil
import sys

import pytest

from amc_ir.frontend.compile.targets import ZIG_HOME
from benchmarks.csmith import Result, compare, find_headers

pytestmark = pytest.mark.skipif(
    find_headers() is None or shutil.which("cc") is None, reason="needs csmith, its headers and cc"
)

SMALL = ["--max-funcs", "2", "--max-block-depth", "3", "--max-array-dim", "2", "--max-array-len-per-dim", "4"]


@pytest.mark.parametrize("seed", [1, 2, 3, 4])
def test_the_checksum_is_that_of_the_compiled_program(seed, tmp_path):
    assert compare(seed, tmp_path, shape=SMALL) is Result.EXACT


def test_optimised_ir_gives_the_same_checksum(tmp_path):
    clang = [sys.executable, "-m", "ziglang", "clang", "-O2", "-isystem", str(ZIG_HOME / "lib" / "include")]
    assert compare(2, tmp_path, shape=SMALL, ir_from=clang) is Result.EXACT
