from pathlib import Path

import pytest

import amc_ir

HEADERS = "amc assert ctype errno limits math stdio stdlib string time"


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a file in a fresh working folder, and returns its name."""
    monkeypatch.chdir(tmp_path)

    def write(text, name="program.c"):
        Path(name).write_text(text)
        return name

    return write


@pytest.fixture
def reached():
    """The outcomes that the analysis cannot rule out."""

    def reached(files, **options):
        report = amc_ir.analyze(files, **{"jobs": 1, "trials": 20, **options})
        return {outcome.name for outcome in report.outcomes if not outcome.proved}

    return reached


@pytest.fixture
def cases(write):
    """Analyzes many snippets as one program. An input chooses among them, and each is one line long.

    Gives the outcomes that each snippet may reach. One that runs to its end reaches `end`.
    """

    def cases(snippets, prelude="", **options):
        head = [*(f"#include <{name}.h>" for name in HEADERS.split()), *prelude.splitlines()]
        head += ['#define SEE(c) amc_event("seen", c)']
        bodies = [f'void case{n}(void) {{ {s}; amc_event("end", 1); }}' for n, s in enumerate(snippets)]
        calls = [f"case {n}: case{n}(); break;" for n in range(len(snippets))]
        main = ["int main(void) {", "switch (amc_any_int(0, 999)) {", *calls, "}}"]
        report = amc_ir.analyze(
            write("\n".join([*head, *bodies, *main])), **{"jobs": 1, "effort": 2, **options}
        )
        found = {snippet: set() for snippet in snippets}
        by_line = dict(enumerate(snippets, len(head) + 1))
        for outcome in report.outcomes:
            if outcome.name not in ("runtime-error", "exit"):
                for site in outcome.sites:
                    found[by_line[site.line]].add(outcome.name)
        return found

    return cases
