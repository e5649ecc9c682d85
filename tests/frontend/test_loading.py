"""Old C, several files, IR made elsewhere, and the options that give functions a meaning."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import amc_ir
from amc_ir.frontend import Build, include_dir, load

FIRMWARE = """
#include <assert.h>
unsigned short adc(void);
void trip(void);
void step(int limit) { if (adc() > 1023) assert(limit > 0); }
int main(void) { if (adc() >= 768) trip(); }
"""
PORTABLE = """
#include <amc.h>
#include <assert.h>
#include <ctype.h>
#include <string.h>
int main(void) {
    char text[4] = "a7";
    assert(strlen(text) == 2 && isdigit(text[1]) && toupper(text[0]) == 'A');
    amc_event("six", amc_uniform_int(1, 6) == 6);
}
"""
ZIG = (sys.executable, "-m", "ziglang", "cc", "-fno-sanitize=all")
CLANG_14 = pytest.param(
    ("clang-14",), marks=pytest.mark.skipif(not shutil.which("clang-14"), reason="no clang")
)


@pytest.fixture
def compile_to(write, monkeypatch, tmp_path):
    monkeypatch.setenv("ZIG_GLOBAL_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("ZIG_LOCAL_CACHE_DIR", str(tmp_path / "cache"))

    def compile_to(output, compiler, *flags):
        stage = "-c" if output.endswith(".bc") else "-S"
        command = [
            *compiler,
            stage,
            "-emit-llvm",
            f"-I{include_dir()}",
            *flags,
            write(PORTABLE),
            "-o",
            output,
        ]
        subprocess.run(command, check=True, capture_output=True)
        return output

    return compile_to


def test_old_c_is_accepted(write, reached):
    source = """
        static count;
        twice(x) { return 2 * x; }
        char *copy(s, n) char *s; short n; { return strncpy(malloc(n), s, n); }
        void main() {
            count = twice(later(3));
            assert(count == 8 && strlen(copy("ab", 3)) == 2);
            printf("%d\\n", count);
        }
        later(x) { return x + 1; }
    """
    assert reached(write(source)) == {"exit"}


def test_several_files_are_linked(write, reached):
    Path("include").mkdir()
    write("int shared; int other(void);", "include/both.h")
    own = "#include <both.h>\nstatic int own(void) {{ return {}; }}\n"
    files = [
        write(own.format(1) + "int main(void) { return other() + own() - 3 + (shared != N); }"),
        write(own.format(2) + "int other(void) { shared = N; return own(); }", "other.c"),
    ]
    assert reached(files, include_dirs=["include"], defines=["N=7"]) == {"exit"}


def test_model_and_reach(write):
    options = {"models": ["adc=uniform_int(0,1023)"], "reach": ["trip"]}
    report = amc_ir.analyze(write(FIRMWARE), jobs=1, trials=400, **options)
    trip = report.outcome("trip")
    assert 0.15 < trip.lower < 0.25 < trip.upper < 0.35
    assert list(map(str, trip.sites)) == ["program.c:6"]
    assert "each call of adc is uniform_int(0,1023), and does nothing else" in report.assumptions


def test_the_parameters_of_an_entry_are_inputs(write, reached):
    assert reached(write(FIRMWARE), entry="step") == {"exit", "assert"}
    assert reached(write(FIRMWARE), entry="step", models=["adc=any_int(0,1023)"]) == {"exit"}


def test_the_command_line_is_an_input(write, reached):
    source = "int main(int argc, char **argv) {{ return *argv[{}] == 'x'; }}"
    assert reached(write(source.format(0))) == {"exit", "nonzero-exit"}
    assert reached(write(source.format(1))) >= {"nonzero-exit", "invalid-memory-access"}


@pytest.mark.parametrize(
    ("target", "sizes"),
    [("x86_64-linux-gnu", 488), ("x86-linux-gnu", 444), ("x86_64-windows-gnu", 448), ("avr", 242)],
)
def test_the_target_sets_the_sizes(write, reached, target, sizes):
    source = f"int main(void) {{ return sizeof(int) * 100 + sizeof(long) * 10 + sizeof(void *) != {sizes}; }}"
    assert reached(write(source), target=target) == {"exit"}


@pytest.mark.parametrize("output", ["made.ll", "made.bc"])
@pytest.mark.parametrize("compiler", [ZIG, CLANG_14], ids=["zig", "clang-14"])
def test_ir_made_elsewhere(compile_to, compiler, output):
    report = amc_ir.analyze(compile_to(output, compiler, "-g", "-O0"), jobs=1, trials=30)
    assert {outcome.name for outcome in report.outcomes if not outcome.proved} == {"six", "exit"}
    assert [site.line for site in report.outcome("six").sites] == [9]
    assert report.warnings == ()


def test_optimised_ir_without_lines_gets_warnings(compile_to):
    warnings = " ".join(load(Build((compile_to("made.ll", ZIG, "-O2", "-g0"),))).warnings)
    assert "The IR is optimised" in warnings
    assert "made.ll has no debug information" in warnings


def test_optimisation_flags_and_folded_faults_get_warnings(write):
    loaded = load(Build((write("int main(void) {\nreturn 2147483647 + 1;\n}"),), clang_args=("-O2",)))
    assert [warning.split()[0] for warning in loaded.warnings] == ["-O2", "program.c:2:"]


def test_harmless_uses_of_refused_functions_are_accepted(write, reached):
    source = """
        #include <signal.h>
        #include <unistd.h>
        void unused(void) { fork(); }
        int main(void) { signal(SIGPIPE, SIG_IGN); }
    """
    assert reached(write(source)) == {"exit"}


def test_outside_code_and_generators_are_listed_with_their_lines(write):
    source = 'int rand(void); void poll(void);\nint main(void) {\nrand();\npoll();\n__asm__("nop");\n}'
    listed = [" ".join(sentence.split()[:3]) for sentence in load(Build((write(source),))).assumptions]
    assert listed == ["program.c:3: rand is", "program.c:4: poll has", "program.c:5: inline assembly"]


def test_undefined_variables_are_listed_as_an_assumption(write):
    source = """extern struct s { int a; } unit; extern char bytes[4], unused; int own;
        int main(void) { return unit.a + ((struct s *)bytes)->a + own; }"""
    (assumption,) = load(Build((write(source),))).assumptions
    assert assumption.startswith("a variable that no file defines") and assumption.endswith(": bytes, unit")
