"""A variable that is declared volatile and defined nowhere is a device, however clang spells the access."""

from pathlib import Path

import pytest

import amc_ir
from amc_ir.frontend import Build, load

ALL = range(1 << 64)
DECLARATIONS = {
    "extern volatile struct { int a; } it;": ALL,
    "typedef const volatile struct { int a; } T; extern T it;": ALL,
    "extern volatile char it[];": ALL,
    "extern volatile struct unseen it;": ALL,
    "extern union { int a; volatile char b; } it;": ALL,
    "extern struct { int a; volatile int b; } it[2];": ALL,
    "typedef struct { int a; volatile int b; int c; } T; extern const T it;": range(4, 8),
    "extern struct { volatile char a; char b; struct { volatile char c[2]; }; char d; } it;": range(4),
    "extern struct { unsigned a : 9; volatile unsigned b : 8; } it;": range(1, 3),
    "extern struct { int a; volatile char rest[]; } it;": range(4, 1 << 64),
    "extern struct { volatile int *a; } it;": range(0),
    "extern struct { int a; } it;": range(0),
    "volatile struct { int a; } it;": range(0),
}
PROGRAM = """#include <amc.h>
#include <string.h>
struct flag { unsigned char up; };
struct box { unsigned char length; volatile unsigned char ready; };
extern volatile struct flag flag;
extern struct box box;
extern volatile unsigned char fifo[2];
static int up(struct flag copy) { return copy.up; }
static int poll(volatile struct flag *device) { return up(*device); }
static struct box fetch(void) { return box; }
int main(void) {
    if (coin_flip()) { %s }
}
"""
CHANGES = {
    "argument": "amc_event(SEEN, up(flag) == 1 && up(flag) == 2);",
    "through a pointer": "amc_event(SEEN, poll(&flag) == 1 && poll(&flag) == 2);",
    "initialiser": "struct box a = box, b = box; amc_event(SEEN, a.ready == 1 && b.ready == 2);",
    "result": "amc_event(SEEN, fetch().ready == 1 && fetch().ready == 2);",
    "cast away": "char c; memset((void *)fifo, 0, 2); memcpy(&c, (void *)fifo, 1); amc_event(SEEN, c);",
}


def volatile_bytes(*files):
    return load(Build(files)).program.globals["it"].volatile


def seen(write, body, **options):
    report = amc_ir.analyze(write(PROGRAM % body), defines=['SEEN="seen"'], jobs=1, trials=20, **options)
    assert report.outcome("runtime-error").proved
    return report.outcome("seen"), report


@pytest.mark.parametrize("declaration", DECLARATIONS)
def test_the_volatile_bytes_follow_the_declaration(write, declaration):
    file = write(f"{declaration} int main(void) {{ return *(char *)&it; }}")
    assert volatile_bytes(file) == DECLARATIONS[declaration]


@pytest.mark.parametrize(
    ("name", "encoding", "end"),
    [
        ("a.i", "utf-8", ""),
        ("a.c", "utf-16", ""),
        ("a.i", "utf-16", ""),
        ("a.c", "latin-1", "char degree = '°';"),
        ("a.c", "latin-1", "// é \\"),
        ("a.c", "utf-8-sig", "\r\n#define it 0\r\n"),
    ],
)
def test_the_type_is_found_however_the_file_is_saved(write, name, encoding, end):
    text = f"extern volatile char it[4]; int main(void) {{ return it[0]; }}{end}"
    Path(name).write_bytes(text.encode(encoding))
    assert volatile_bytes(name) == ALL


def test_all_files_have_a_say(write):
    first = write("extern struct { volatile int a; int b, c; } it; int f(void) { return it.a; }", "a.c")
    second = write("extern struct { int a; volatile int b; int c; } it; int main(void) { return it.a; }")
    assert volatile_bytes(first, second) == range(8)
    assert not volatile_bytes(second, write("int it[3] = {1};", "b.c"))


def test_a_static_of_the_same_name_is_another_variable(write):
    first = write("extern volatile char it[4]; int other(void); int main(void) { return it[0] + other(); }")
    assert volatile_bytes(first, write("static int it[2]; int other(void) { return it[0]; }", "b.c")) == ALL


def test_a_variable_whose_type_cannot_be_asked_for_stays_an_assumption(write):
    file = write("""extern volatile char it[4], named[4] __asm__("other");
        int main(void) { extern volatile char inner[4]; return inner[0] + it[0] + named[0]; }""")
    loaded = load(Build((file,)))
    assert loaded.program.globals["it"].volatile == ALL
    assert loaded.assumptions[0].endswith(": inner, other")


@pytest.mark.parametrize("engine", ["python", "native"])
@pytest.mark.parametrize("way", CHANGES)
def test_a_device_may_change_between_two_reads(write, way, engine):
    outcome, report = seen(write, f'{CHANGES[way]} amc_event("heads", 1);', engine=engine)
    assert outcome.may == report.outcome("heads").may > 0


def test_a_plain_member_is_memory_in_both_engines(write):
    body = "memset(&box, 7, sizeof box); box.ready = 1; amc_event(SEEN, box.length != 7 || uniform() < 1e-9);"
    assert seen(write, body, engine="python")[0].may == 0
    outcome, report = seen(write, body, engine="native")
    assert outcome.may == 0 and not report.handed_back


def test_a_plain_member_of_a_whole_copy_is_no_input(write):
    body = "struct box a = box, b = box; know(a.length == 1); know(b.length == 2); amc_event(SEEN, 1);"
    assert seen(write, body)[0].must == 0


@pytest.mark.parametrize("engine", ["python", "native"])
@pytest.mark.parametrize(
    "read",
    ["struct dma saved = dma; p = saved.buffer;", "p = ((volatile struct dma *)&dma)->buffer;"],
)
def test_a_pointer_that_is_read_back_from_a_device_keeps_its_target(write, read, engine):
    file = write(f"""#include <amc.h>
        struct dma {{ int *buffer; volatile int status; }}; extern struct dma dma; void start(int *);
        int main(void) {{
            int x = 0, *p;
            dma.buffer = &x; {read} dma.buffer = 0;
            start(p);
            amc_event("changed", x != 0 && uniform() < 2);
        }}""")
    assert amc_ir.analyze(file, engine=engine, jobs=1, trials=5).outcome("changed").upper == 1
