"""After `longjmp`, a changed variable that is not volatile is indeterminate. All others are exact."""

import pytest

import amc_ir
from amc_ir.frontend import Build, load
from tests.cfg.wellformed import check

PRELUDE = """
#include <amc.h>
#include <setjmp.h>
#include <string.h>
struct pair { int a, b; };
struct big { long part[8]; };
struct guarded { int limit; jmp_buf back; char text[8]; };
jmp_buf back, other, stack[2];
int *remembered, count;
void leap(void) { longjmp(back, 1); }
void set(int *p) { *p = 1; }
void set_volatile(volatile int *p) { *p = 1; }
int get(const int *p) { return *p; }
int *second(struct pair *p) { return &p->b; }
void set_remembered(void) { *remembered = 1; }
void walk(int *p, int n) { if (n) *p = 1, walk(p + 1, n - 1); }
void (*setter)(int *) = set;
void scribble(struct guarded *g) { g->text[count] = 1; longjmp(g->back, 1); }
#define CAUGHT(value) if (setjmp(back)) { SEE(value); return; }
"""
# Each sees a value that was 0 at the `setjmp`, and was changed since.
CHANGED = {
    "scalar": "int x = 0; CAUGHT(x) x = 1; leap();",
    "parameter": "CAUGHT(n) n = 1; leap();",
    "struct_parameter": "CAUGHT(s.part[2]) s.part[2] = 1; leap();",
    "element": "int a[3] = {0}; CAUGHT(a[1]) a[1] = 1; leap();",
    "computed_element": "int a[3] = {0}; CAUGHT(a[1]) a[n + 1] = 1; leap();",
    "variable_length": "int a[n + 2]; a[1] = 0; CAUGHT(a[1]) a[1] = 1; leap();",
    "member": "struct pair p = {0}; CAUGHT(p.b) p.b = 1; leap();",
    "whole_struct": "struct pair p = {0}; CAUGHT(p.b) p = (struct pair){1, 1}; leap();",
    "from_volatile": "struct pair p = {0}; volatile struct pair v = {1, 1}; CAUGHT(p.b) p = v; leap();",
    "through_a_cast": "int x = 0; CAUGHT(x) *(volatile int *)&x = 1; leap();",
    "through_a_pointer": "int x = 0, *p = &x; CAUGHT(x) *p = 1; leap();",
    "by_a_callee": "int x = 0; CAUGHT(x) set(&x); leap();",
    "by_an_indirect_callee": "int x = 0; CAUGHT(x) setter(&x); leap();",
    "by_a_recursion": "int a[3] = {0}; CAUGHT(a[2]) walk(a, 3); leap();",
    "by_the_library": 'char t[2] = ""; CAUGHT(t[0]) strcpy(t, "\\1"); leap();',
    "through_a_result": "struct pair p = {0}; CAUGHT(p.b) *second(&p) = 1; leap();",
    "through_a_global": "int x = 0; remembered = &x; CAUGHT(x) set_remembered(); leap();",
    "through_a_number": "int x = 0; long at = (long)&x; CAUGHT(x) *(int *)at = 1; leap();",
    "and_changed_back": "int x = 0; CAUGHT(x) x = 1; x = 0; leap();",
    "before_an_inner_setjmp": "int x = 0; CAUGHT(x) x = 1; if (!setjmp(other)) leap();",
    "between_two_buffers": """int x = 0;
        for (count = 0; count < 2; count++) {
          if (setjmp(stack[count])) { SEE(x); return; }
          if (!count) x = 1;
        }
        longjmp(stack[0], 1);""",
}
# Each sees 1.
EXACT = {
    "unchanged": "int x = 1; CAUGHT(x) leap();",
    "is_volatile": "volatile int x = 0; CAUGHT(x) x = 1; leap();",
    "volatile_member": "struct { volatile int v; int p; } m = {0}; CAUGHT(m.v) m.v = m.p = 1; leap();",
    "volatile_struct": "volatile struct pair p = {0}; CAUGHT(p.a) p = (struct pair){1, 1}; leap();",
    "volatile_by_a_callee": "volatile int x = 0; CAUGHT(x) set_volatile(&x); leap();",
    "is_static": "static int x; CAUGHT(x) x = 1; leap();",
    "of_a_caller": "CAUGHT(*outer) *outer = 1; leap();",
    "on_another_path": "int x = 1; CAUGHT(x) if (n) x = 2; leap();",
    "only_later": "int x = 1; CAUGHT(x) leap(); x = 2; leap();",
    "other_member": "struct pair p = {1, 0}; CAUGHT(p.a) set(&p.b); leap();",
    "only_read": "int x = 1; CAUGHT(x) get(&x); leap();",
    "set_before": "int x, y; set(&x); CAUGHT(x) set(&y); leap();",
    "assigned_again": "int x = 0; if (setjmp(back)) { x = 1; SEE(x); return; } x = 2; leap();",
    "before_the_last_setjmp": "int x = 0; for (;; x++) { CAUGHT(x) if (x) leap(); }",
    "buffer_in_a_changed_struct": """struct guarded g;
        if (setjmp(g.back) && ++count == 2) { SEE(1); return; } scribble(&g);""",
}


@pytest.fixture(scope="module", params=["x86_64-linux-gnu", "aarch64-linux-gnu"])
def outcomes(request, tmp_path_factory):
    lines, calls = [PRELUDE], []
    for name, body in (EXACT | CHANGED).items():
        events = f'amc_event("{name} old", (v) == 0); amc_event("{name} new", (v) == 1)'
        lines += [f"#define SEE(v) {events}", f"void {name}(int n, struct big s, int *outer) {{ {body} }}"]
        lines.append("#undef SEE")
        calls.append(f"{name}(0, (struct big){{0}}, &own);")
    lines.append(f"int main(void) {{ int own = 0; {' '.join(calls)} }}")
    file = tmp_path_factory.mktemp("jumps") / "program.c"
    file.write_text("\n".join(lines))
    check(load(Build(files=(str(file),), target=request.param)).program)
    report = amc_ir.analyze(file, target=request.param, jobs=1, engine="python", refine=False)
    return {outcome.name: outcome for outcome in report.outcomes}


@pytest.mark.parametrize("name", CHANGED)
def test_a_changed_variable_may_hold_either_value_and_is_sure_of_none(outcomes, name):
    for outcome in outcomes[f"{name} old"], outcomes[f"{name} new"]:
        assert outcome.may > 0 == outcome.must


@pytest.mark.parametrize("name", EXACT)
def test_other_variables_are_exact(outcomes, name):
    assert outcomes[f"{name} old"].may == 0
    assert outcomes[f"{name} new"].must == outcomes[f"{name} new"].may > 0


def test_no_witness_picks_the_value(tmp_path):
    file = tmp_path / "program.c"
    see = '#define SEE(v) amc_event("seen", v == 77)'
    file.write_text(f"{PRELUDE}{see}\nvoid f(void) {{ {CHANGED['scalar']} }} int main(void) {{ f(); }}")
    (seen,) = (outcome for outcome in amc_ir.analyze(file, jobs=1).outcomes if outcome.name == "seen")
    assert (seen.lower, seen.upper) == (0, 1)


def test_no_error_is_made_up(outcomes):
    assert outcomes["runtime-error"].may == 0
