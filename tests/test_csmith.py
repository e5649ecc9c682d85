"""A few small programs of the comparison in benchmarks/csmith.py."""

import shutil

import pytest

from benchmarks.csmith import Result, compare, find_headers

pytestmark = pytest.mark.skipif(
    find_headers() is None or shutil.which("cc") is None, reason="needs csmith, its headers and cc"
)

SMALL = ["--max-funcs", "2", "--max-block-depth", "3", "--max-array-dim", "2", "--max-array-len-per-dim", "4"]


@pytest.mark.parametrize("seed", [1, 2, 3, 4])
def test_the_checksum_is_that_of_the_compiled_program(seed, tmp_path):
    assert compare(seed, tmp_path, shape=SMALL) is Result.EXACT
