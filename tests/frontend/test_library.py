"""The models of the C library: exact on known data, and covering every choice on unknown data."""

import shutil
import subprocess
from pathlib import Path

import pytest

from amc_ir.frontend import Build, load
from amc_ir.frontend.models.effects import EFFECTS
from amc_ir.frontend.models.library import modelled

FOLDER = Path(__file__).with_name("programs")
PROGRAMS = sorted(path.name for path in FOLDER.glob("*.c"))
INVALID = "invalid-memory-access"


@pytest.mark.parametrize("name", PROGRAMS)
def test_the_checks_are_proved(reached, name):
    assert reached(FOLDER / name) == {"exit"}


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
@pytest.mark.parametrize("name", PROGRAMS)
def test_the_real_library_passes_the_same_checks(tmp_path, name):
    subprocess.run(["gcc", "-w", "-fno-builtin", FOLDER / name, "-lm", "-o", tmp_path / "run"], check=True)
    assert subprocess.run([tmp_path / "run"]).returncode == 0


@pytest.mark.parametrize(
    ("name", "target"),
    [
        ("formats.c", "x86-linux-gnu"),
        ("formats.c", "arm-none-eabi"),
        ("formats.c", "aarch64-macos"),
        ("numbers.c", "arm-linux-musleabi"),
        ("numbers.c", "aarch64-linux-gnu"),
        ("strings.c", "powerpc-linux-musl"),
        ("sorting.c", "x86_64-windows-gnu"),
        ("sorting.c", "avr"),
    ],
)
def test_the_checks_are_proved_on_other_targets(reached, capfd, name, target):
    assert reached(FOLDER / name, target=target) == {"exit"}
    assert capfd.readouterr().err == ""


def test_glibc_tables_agree_with_the_functions(reached):
    assert reached(FOLDER / "characters.c", target="x86_64-linux-gnu", clang_args=["-Wp,-U__NO_CTYPE"]) == {
        "exit"
    }


def test_every_model_can_be_read(write):
    """Each is linked under its own name, and none calls a function that has no meaning."""
    assert not modelled().keys() & EFFECTS.keys()
    for file in set(modelled().values()):
        names = [name for name in modelled() if modelled()[name] == file]
        uses = ", ".join(f"(void *){name}" for name in names)
        loaded = load(Build((write(f'#include "{file}"\nvoid *all[] = {{{uses}}};\nint main() {{}}'),)))
        assert set(names) <= loaded.program.functions.keys()
        assert not [sentence for sentence in loaded.assumptions if "has no body" in sentence]


def test_invalid_pointers_fault_at_the_calling_line(cases):
    snippets = [
        "strlen(0)",
        "char s[2] = {'a', 'b'}; strlen(s)",
        'char s[3]; strcpy(s, "abc")',
        'char s[4] = "ab"; strcat(s, "cd")',
        'char s[3]; strncpy(s, "a", 4)',
        'strcpy((char *)"constant", "a")',
        'memcmp("a", "bcd", 3)',
        'char *s = strdup("a"); free(s); strchr(s, 1)',
        "char *p = malloc(1); realloc(p, 2); *p = 0",
        "int x; realloc(&x, 8)",
        "int a[2] = {0}; qsort(a, 3, sizeof *a, 0)",
        "atoi(0)",
        'strtok((char *)"a b", " ")',
        'char s[3]; sprintf(s, "%d", 100)',
        'char s[9]; sprintf(s, "%s")',
        'char s[2]; sscanf("ab", "%s", s)',
        'short x; sscanf("1", "%d", &x)',
        "char s[4]; fgets(s, 4, 0)",
        "getenv(0)",
        'fopen(0, "r")',
        "puts(0)",
        "frexp(1, 0)",
    ]
    assert cases(snippets) == {snippet: {INVALID} for snippet in snippets}


def test_long_input_may_overflow_and_short_input_goes_on(cases):
    snippets = [
        "char s[4]; fgets(s, 5, stdin)",
        'char s[4]; scanf("%4s", s)',
        'short x; scanf("%d", &x)',
        'char s[400]; scanf("%s", s)',
        "char s[4]; fread(s, 1, 5, stdin)",
        'char s[11]; sprintf(s, "%d", amc_any_int(INT_MIN, 0))',
        'char s[99]; sprintf(s, "%f", amc_any_double(0, 1e300))',
        'strlen(getenv("HOME"))',
    ]
    assert cases(snippets) == {snippet: {INVALID, "end"} for snippet in snippets}


def test_every_choice_of_a_library_or_of_the_input_is_covered(cases):
    prelude = "int by_key(const void *a, const void *b) { return *(char *)a - *(char *)b; }"
    snippets = [
        *(f'SEE(strcmp("a", "c") == {value})' for value in (-1, -2)),
        *(f"SEE(isdigit('1') == {value})" for value in (1, 2048)),
        *(f"char s[] = \"1a1b1c0d\"; qsort(s, 4, 2, by_key); SEE(s[3] == '{c}')" for c in "abc"),
        *(f'char *s = "01112"; SEE(bsearch("1", s, 5, 1, by_key) == s + {n})' for n in (1, 2, 3)),
        *(f"SEE({test}realloc(malloc(1), 0))" for test in ("!", "!!")),
        *(f'int a, b; SEE(scanf("%d %d", &a, &b) == {n})' for n in (-1, 0, 1, 2)),
        *(f'int a = 5; scanf("%d", &a); SEE(a == {n})' for n in (5, -9)),
        "char s[4] = \"xyz\"; s[3] = 'w'; if (fgets(s, 4, stdin)) SEE(s[3] == 'w' && s[0] == 'q')",
        "char *s = 0; size_t n; SEE(getline(&s, &n, stdin) == 1000)",
        'double d = 0; int n = 0; SEE(scanf("%*d%%%n%lf", &n, &d) == 1 && d == 0.1 && n == 9)',
        'char s[4] = "", c = 0; SEE(scanf("%3[]%d]%c", s, &c) == 2 && s[2] == 37 && c == 1)',
        'char f[] = "%d"; int a = 0; scanf(f, &a); SEE(a == 7)',
        'SEE(atof("0x1p4") == 16)',
        'SEE(isnan(atof("nan")))',
        'SEE(atof("1e-320") == 1e-320)',
        'SEE(atof("0.3000000000000000444") == 0.3000000000000000444)',
        'SEE(strtold("0.1", 0) == 0.1L)',
        'SEE(atoi("4294967297") == 1)',
        'double d; int n; SEE(sscanf("0x1p4 3", "%lf %d", &d, &n) == 2 && d == 16 && n == 3)',
        f'char *s = "{"0" * 40}7!", *end; SEE(strtol(s, &end, 10) == 7 && end == s + 41)',
        f'SEE(atof("0.{"0" * 50}1") == 1e-51)',
        'char s[9]; SEE(sprintf(s, "%.1f", -9.96) == 5 && s[1] == 49)',
        "errno = 0; log(-1); SEE(errno == EDOM)",
        "time_t t = time(0); SEE(localtime(&t)->tm_sec == 60)",
    ]
    assert {s for s, outcomes in cases(snippets, prelude).items() if "seen" not in outcomes} == set()


def test_correct_handling_of_unknown_data_raises_no_alarm(cases):
    prelude = """
        int by_value(const void *a, const void *b) { return *(int *)a - *(int *)b; }
        #define LINE char s[9] = ""; fgets(s, sizeof s, stdin)
    """
    snippets = [
        "LINE; assert(strlen(s) <= 8)",
        "LINE; char t[9]; strcpy(t, s)",
        'LINE; s[strcspn(s, "\\n")] = 0; strcmp(s, "quit")',
        "LINE; atoi(s); atof(s)",
        'LINE; int a, b; char w[4]; assert(sscanf(s, "%d,%d %3s", &a, &b, w) <= 3)',
        "int c = getchar(); if (isdigit(c)) assert(c >= '0' && c <= '9')",
        'char s[12]; sprintf(s, "%d", amc_any_int(INT_MIN, INT_MAX))',
        'char s[3]; sprintf(s, "%02d", amc_any_int(0, 59)); assert(s[2] == 0)',
        'char s[4]; snprintf(s, sizeof s, "%g", amc_any_double(0, 1))',
        'char s[4]; scanf("%3s", s)',
        "int a[5]; for (int i = 0; i < 5; i++) a[i] = amc_any_int(0, 9); qsort(a, 5, sizeof *a, by_value)",
        "int a[] = {1, 2, 3}, k = amc_any_int(0, 9), *p = bsearch(&k, a, 3, 4, by_value); assert(!p || *p)",
        'FILE *f = fopen("data", "r"); char s[4]; if (f) assert(fread(s, 1, 4, f) <= 4), fclose(f)',
        'char *s = getenv("N"); if (s) atoi(s)',
        'LINE; float x, y; sscanf(s, "%f %f", &x, &y)',
    ]
    assert cases(snippets, prelude) == {snippet: {"end"} for snippet in snippets}


def test_undefined_arguments_are_errors(cases):
    expected = {
        "isalpha(256)": {"invalid-argument"},
        'strtol("1", 0, 37)': {"end"},  # POSIX defines this: it sets EINVAL.
        'char s[9]; sprintf(s, "%y")': {"invalid-argument", "end"},
        "div(1, 0)": {"division-by-zero"},
        "abs(INT_MIN)": {"signed-overflow"},
    }
    assert cases(list(expected)) == expected


def test_a_failed_realloc_keeps_the_block(cases):
    snippet = "char *p = malloc(1); if (p && !realloc(p, 2)) SEE(*p = 1)"
    assert cases([snippet]) == {snippet: {"end"}}
    assert "seen" in cases([snippet], malloc_may_fail=True)[snippet]


def test_the_programs_own_definitions_prevail(write, reached):
    source = """
        #include <assert.h>
        #include <string.h>
        static char pool[8];
        void *malloc(size_t size) { return pool; }
        void free(void *block) {}
        size_t strlen(const char *s) { return 99; }
        int main(void) { assert(strlen("a") == 99 && strdup("ab") == pool && pool[1] == 'b'); }
    """
    assert reached(write(source)) == {"exit"}


def test_a_library_name_with_another_type_is_outside_code(write):
    loaded = load(Build((write("int read(int a, int b, int c); int main(void) { return read(1, 2, 3); }"),)))
    assert "read has no body" in loaded.assumptions[0]


def test_one_model_serves_two_symbols(write):
    files = (
        write('#include <stdio.h>\nint other(void); int main(void) { return sscanf("", " ") + other(); }'),
        write('int sscanf(char *, char *, ...); int other() { return sscanf("", " "); }', "other.c"),
    )
    assumptions = load(Build(files, target="x86_64-linux-gnu")).assumptions
    assert not [sentence for sentence in assumptions if "has no body" in sentence]
