"""A lower bound and a witness need a run that can happen. The upper bound covers more."""

import random

import pytest

import amc_ir
from amc_ir.frontend import Build, load
from amc_ir.frontend.models.assembly import MAX_CHARACTERS, surely_goes_on

HEADERS = "amc ctype stdio stdlib string sys/socket sys/stat time unistd"
PRELUDE = """
    int sensor(void), square(int) __attribute__((const));
    _Bool is_ready(void);
    _Noreturn void panic(void);
    int mount(void);
"""

# Some input reaches these, and a witness is found.
REAL = [
    'int x = 0; if (scanf("%2d", &x) == 1) SEE(x == 99)',
    'int x = 0; if (scanf("%2d", &x) == 1) SEE(x == -9)',
    'unsigned x = 0; if (scanf("%3u", &x) == 1) SEE(x > 1000)',
    'float x = 0; if (scanf("%4f", &x) == 1) SEE(x > 9000)',
    'char s[4] = ""; if (scanf("%3s", s) == 1) SEE(s[0] > \'a\')',
    'char s[4] = ""; if (scanf("%3[a-f]", s) == 1) SEE(s[0] == \'a\')',
    "char c = 0; if (scanf(\" %c\", &c) == 1) SEE(c == 'y')",
    "char c = 0; if (scanf(\"%c\", &c) == 1) SEE(c == ' ')",
    'char s[4]; int x; SEE(scanf("%3[^,],%d", s, &x) == 2)',
    'char s[4]; SEE(scanf("%3s", s) == EOF)',
    'char s[2] = ""; if (fgets(s, 2, stdin)) SEE(s[0] == 10)',
    "char c = 0; SEE(fread(&c, 1, 1, stdin) == 1 && c == 127)",
    'SEE(getenv("A") && !getenv("B"))',
    "SEE(time(0) > 1000)",
    "SEE(sensor() == 12345)",
    "SEE(mount() == 77)",
    "getuid(); toascii(1); SEE(1)",
    '__asm__ volatile("nop; cpsid i" ::: "memory"); SEE(1)',
    'int x; __asm__ volatile("mov %0, #1" : "=r"(x)); SEE(1)',
]
# No run reaches these.
UNREAL = [
    'int x = 0; if (scanf("%2d", &x) == 1) SEE(x >= 100 || x < -9)',
    'unsigned x = 0; if (scanf("%1x", &x) == 1) SEE(x > 15)',
    'float x = 0; if (scanf("%2f", &x) == 1) SEE(x > 99)',
    'char s[4] = ""; if (scanf("%3s", s) == 1) SEE(s[0] == \' \')',
    'char s[4] = ""; if (scanf("%3[a-f]", s) == 1) SEE(s[0] < \'a\')',
    'char c = 0; if (scanf(" %c", &c) == 1) SEE(c == 10)',
    "int x; char c = 0; if (scanf(\"%d%c\", &x, &c) == 2) SEE(c == '5')",
    'char s[4]; int x; SEE(scanf("%3s,%d", s, &x) == 2 && !s[1] && s[0] == 127)',
    'char s[4]; SEE(scanf("%3s", s) == 0)',
    'int n = 0; scanf("%n", &n); SEE(n < 0)',
    'char f[] = "%d"; int x; SEE(scanf(f, &x) > 1)',
    'char s[3] = ""; if (fgets(s, 3, stdin)) SEE(s[0] == 10 && s[1] == 127)',
    "char c = 5; SEE(fread(&c, 1, 1, stdin) == 0 && c != 5)",
    "ungetc(1, stdin); SEE(getchar() == 255)",
    'SEE(getenv("C") && !getenv("C"))',
    "SEE(getpid() < 0)",
    "SEE(getpid() != getpid())",
    "SEE(time(0) < -1)",
    "struct timespec t = {0}; clock_gettime(CLOCK_REALTIME, &t); SEE(t.tv_nsec < 0)",
    "SEE(accept(5, 0, 0) == 5)",
    "SEE(toascii(1) == 200)",
    'struct stat s = {0}; stat("/", &s); SEE(s.st_mode == 0)',
    "pause(); SEE(1)",
    "SEE(square(2) != square(2))",
    "SEE(is_ready() > 1)",
    "int x = sensor(); if (x) panic(); SEE(x)",
    'int x; __asm__("mov %0, #1" : "=r"(x)); SEE(x == 7)',
    'int x = 0; __asm__("movl $1, %0" : "=m"(x)); SEE(x == 0)',
    '__asm__ volatile("udf #0"); SEE(1)',
    '__asm__ goto("" :::: out); return; out: SEE(1)',
]
# These are real too, though no witness may be found.
COVERED = [
    'float x = 0; if (scanf("%4f", &x) == 1) SEE(x != x)',
    'int x = 0; if (scanf("%4i", &x) == 1) SEE(x == 9999)',
    'signed char x = 0; if (scanf("%2hhx", &x) == 1) SEE(x == -100)',
    "SEE(time(0) == -1)",
    "SEE(getpid() == 1)",
    "SEE(getuid() == 1000)",
]


@pytest.fixture(scope="module", params=["python", "native"])
def outcomes(request, tmp_path_factory):
    """Each snippet is a function with an event of its own. A draw chooses among them."""
    snippets = REAL + UNREAL + COVERED
    lines = [*(f"#include <{name}.h>" for name in HEADERS.split()), PRELUDE]
    for n, snippet in enumerate(snippets):
        body = snippet.replace("SEE(", f'amc_event("e{n}", ')
        lines.append(f"static void case{n}(void) {{ {body}; }}")
    calls = (f"case {n}: case{n}(); break;" for n in range(len(snippets)))
    lines += [f"int main(void) {{ switch (amc_uniform_int(0, {len(snippets) - 1})) {{", *calls, "}}"]
    (source := tmp_path_factory.mktemp("real") / "program.c").write_text("\n".join(lines))
    options = {"trials": 250, "jobs": 1, "effort": 16, "target": "x86_64-linux-gnu"}
    report = amc_ir.analyze(source, engine=request.param, **options)
    return {snippet: report.outcome(f"e{n}") for n, snippet in enumerate(snippets)}


def test_real_runs_have_witnesses(outcomes):
    assert [snippet for snippet in REAL if not outcomes[snippet].must] == []


def test_no_witness_rests_on_a_run_that_cannot_happen(outcomes):
    assert [snippet for snippet in UNREAL if outcomes[snippet].must or outcomes[snippet].witness] == []


def test_the_upper_bound_covers_what_no_witness_picks(outcomes):
    assert [snippet for snippet in COVERED if not outcomes[snippet].may] == []


def test_a_replay_leaves_the_library_alone(write):
    source = "#include <unistd.h>\nvoid poll(void); int main(void) { poll(); return getuid(); }"
    assert dict(load(Build((write(source),))).stubs) == {"poll": "void"}


@pytest.mark.parametrize(
    "text",
    [
        *("", "nop", "wfi", "cpsid i", "CPSIE I", "cli", "sei", "dsb 0xF", "dmb ish\n\tisb", "rep; nop"),
        *("MRS $0, primask", "MSR primask, $0", "in $0, __SREG__", "out __SREG__, $0", "csrci mstatus, 8"),
        *("nop /* b . */", "1: sbiw $0,1\n\tbrne 1b", "1: dec $0\n\tbrne 1b", "movl $$1, $0"),
    ],
)
def test_assembly_that_goes_on(text):
    assert surely_goes_on(text)


@pytest.mark.parametrize(
    "text",
    [
        *("bkpt 0", "udf #0", "ud2", "hlt", "svc 0", "jmp 0", "b .", "bx $0", "nop\nbkpt", "break", "ebreak"),
        *("mov pc, $0", "msr msp, $0", "movl (%eax), $0", ".word 0xde00", "1: subs $0, #2; bne 1b"),
        "nop;" * MAX_CHARACTERS,
    ],
    ids=lambda text: text[:20],
)
def test_assembly_that_may_not(text):
    assert not surely_goes_on(text)


def test_no_text_hides_a_trap():
    rng = random.Random(0)
    words = ["nop", "1:", "dec", "$0", ",", " ", ";", "\n", "brne 1b", "msr primask", "(", "é", "\0", "#"]
    for _ in range(2000):
        text = "".join(rng.choices(words, k=rng.randrange(12)))
        assert not surely_goes_on(f"{text}\nudf")


def test_any_format_can_be_read(write):
    rng = random.Random(0)
    words = [*"%%%%[]^-*dsxcnf ,09", "hh", "l", "é", "9" * 30]
    formats = ("".join(rng.choices(words, k=rng.randrange(10))) for _ in range(300))
    calls = "".join(f'if (getchar()) scanf("{format}", s, s, s);\n' for format in formats)
    source = write(f"#include <stdio.h>\nint main(void) {{ char s[9];\n{calls} }}")
    assert "main" in load(Build((source,), clang_args=("-w",))).program.functions
