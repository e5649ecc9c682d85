"""A pointer from an allocator that may fail is an object's, once a run has got past its first element."""

import pytest

import amc_ir

PROGRAM = """#include <amc.h>
static int heap[3000], used;
int *take(int n) {{
    for (int i = 0; i < n; i++) used += heap[i];
    if (amc_any_int(0, 1)) return 0;
    return heap;
}}
int main(void) {{
    {type} *p = take(3);
    for (int i = {first}; i < 3000; i += 500) p[i] = 7;
    amc_event("unwritten", heap[2500] != 7);
    return 0;
}}"""


@pytest.mark.parametrize("engine", ["python", "native"])
@pytest.mark.parametrize(
    ("type", "first", "is_written"),
    [("int", 0, True), ("int", 1500, False), ("volatile int", 1000, False)],
)
def test_only_an_access_that_null_cannot_survive_rules_it_out(tmp_path, engine, type, first, is_written):
    (path := tmp_path / "program.c").write_text(PROGRAM.format(type=type, first=first))
    report = amc_ir.analyze(path, engine=engine, refine=False)
    assert report.outcome("unwritten").proved == is_written
    assert not report.outcome("invalid-memory-access").proved and not report.outcome("exit").proved
