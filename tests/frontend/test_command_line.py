"""A test of `argc` speaks for `argv[k]`, with no refinement, unless the vector may have been changed."""

import pytest

import amc_ir


@pytest.mark.parametrize(
    ("body", "may_fail"),
    [
        ("if (argc == 2) return argv[1][0];", False),
        ("if (argc < 3) return 1; return argv[2][0] + argv[1][0] + argv[0][0];", False),
        ("if (argc == 1 && argv[1]) return *(char *)0;", False),
        ("if (argc > 1) return argv[2][0];", True),
        ("return argv[1][0];", True),
        ("argc = 2; if (argc == 2) return argv[1][0];", True),
        ("argv[1] = 0; if (argc == 2) return argv[1][0];", True),
        ("char **p = argv + argc - 1; *p = 0; if (argc == 2) return argv[1][0];", True),
        ("clear(argv); if (argc == 2) return argv[1][0];", True),
        ("static int n; char *none[2] = {0}; if (!n++) main(2, none); if (argc == 2) return *argv[1];", True),
    ],
)
def test_argc_tells_which_arguments_are_there(tmp_path, body, may_fail):
    path = tmp_path / "program.c"
    path.write_text(f"void clear(char **v) {{ v[1] = 0; }}\nint main(int argc, char **argv) {{ {body} }}")
    report = amc_ir.analyze(path, refine=False)
    assert report.outcome("invalid-memory-access").proved != may_fail


@pytest.mark.parametrize(("prefix", "handlers"), [("static", []), ("__attribute__((used)) static", ["on"])])
def test_a_static_function_that_needs_arguments_needs_a_caller(tmp_path, prefix, handlers):
    path = tmp_path / "program.c"
    path.write_text(f"volatile int v;\n{prefix} void on(int n) {{ v = n; }}\nint main(void) {{ return v; }}")
    assert [handler.name for handler in amc_ir.analyze(path).handlers] == handlers
