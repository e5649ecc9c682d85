import signal
from collections.abc import Callable
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Seeded, and with no deadline: a test's result must not depend on luck or on the machine's load.
settings.register_profile(
    "amc-ir", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("amc-ir")
# A shell starts its background jobs with Ctrl-C ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def c_main(tmp_path: Path) -> Callable[[str], str]:
    """Writes a program whose `main` has the given body, from line 3 on, and returns its path."""

    def write(body: str) -> str:
        path = tmp_path / "program.c"
        path.write_text(f"#include <amc.h>\nint main(void) {{\n{body}\nreturn 0;\n}}\n")
        return str(path)

    return write
