from pathlib import Path

import pytest

import amc_ir

PRELUDE = (
    "#include <amc.h>\n#include <assert.h>\n#include <stdint.h>\n#include <stdlib.h>\n#include <string.h>\n"
)


@pytest.fixture
def analyze(tmp_path, monkeypatch):
    """Each text is a file of one program, for a Cortex-M unless the options say otherwise."""
    monkeypatch.chdir(tmp_path)

    def analyze(*texts, **options):
        files = [f"unit{n}.c" for n in range(len(texts))]
        for file, text in zip(files, texts, strict=True):
            Path(file).write_text(PRELUDE + text)
        return amc_ir.analyze(files, **{"target": "thumbv7m-none-eabi", "jobs": 1, "trials": 20, **options})

    return analyze
