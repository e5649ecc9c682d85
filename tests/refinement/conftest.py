import subprocess
import sys

import pytest

import amc_ir
from amc_ir.frontend import include_dir
from amc_ir.frontend.compile.clang import run_bundled
from amc_ir.frontend.compile.targets import ZIG_HOME, Triple
from amc_ir.reports.witness import file_name

HEADERS = "".join(f"#include <{name}.h>\n" for name in ("amc", "assert", "limits", "math", "stdlib"))
SETTINGS = {"trials": 100, "jobs": 1, "engine": "python", "effort": 2}
# An executable needs start-up files, which zig takes ten seconds to build. A library needs none.
LOADER = "import ctypes as c, sys; c.CDLL('libm.so.6', c.RTLD_GLOBAL); sys.exit(c.CDLL(sys.argv[1]).main())"


@pytest.fixture
def witnessed(tmp_path):
    """Analyzes a program. Gives its report, and a function that replays an outcome's witness."""

    def compile(source):
        output = tmp_path / f"{len(list(tmp_path.glob('*.o')))}.o"
        flags = ["-c", "-O0", "-fPIC", "-fno-stack-protector", "-ffp-contract=off", f"-I{include_dir()}"]
        done = run_bundled([*flags, *Triple.host().libc_arguments(), str(source), "-o", str(output)])
        assert done.returncode == 0, done.stderr
        return output

    def analyze(body, declarations="", **options):
        source, folder, library = tmp_path / "program.c", tmp_path / "witnesses", tmp_path / "replay.so"
        source.write_text(f"{HEADERS}{declarations}\nint main(void) {{\n{body}\nreturn 0;\n}}\n", "utf-8")
        report = amc_ir.analyze(source, witnesses=str(folder), **SETTINGS | options)

        def replay(outcome):
            objects = compile(source), compile(folder / file_name(outcome))
            link = [ZIG_HOME / "zig", "ld.lld", "-shared", "-Bsymbolic", *objects, "-o", library]
            subprocess.run(link, check=True)
            command = [sys.executable, "-S", "-c", LOADER, library]
            return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=60)

        return report, replay

    return analyze
