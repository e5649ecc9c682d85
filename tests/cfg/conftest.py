import pytest

from amc_ir.frontend import Build, load
from tests.cfg.wellformed import check


@pytest.fixture
def load_c(tmp_path):
    """Reads and normalises a C program, which gets amc.h without a change to its line numbers."""

    def load_c(source, **build):
        path = tmp_path / "program.c"
        path.write_text(source)
        program = load(Build(files=(str(path),), clang_args=("-include", "amc.h"), **build)).program
        check(program)
        return program

    return load_c
