"""What cannot be analyzed ends in status 2, with the file, the line and the remedy."""

from pathlib import Path

import pytest

from amc_ir.cli import main

DRIVER = "unsigned char adc(void);\nchar *name(void);\nint main(void) {\nreturn adc() + *name();\n}"


@pytest.fixture
def refusal(capfd):
    def refusal(*arguments):
        status = main(["analyze", "--jobs", "1", *arguments])
        out, err = capfd.readouterr()
        assert (status, out) == (2, "")
        return " ".join(err.split())

    return refusal


@pytest.mark.parametrize(
    ("header", "statement", "words"),
    [
        ("stddef.h", "return x;", ["undeclared identifier"]),
        ("stddef.h", "return uniform() < 0.5;", ["uniform", "#include <amc.h>"]),
        ("stddef.h", "return sqrt(2) < 1;", ["sqrt", "#include <math.h>"]),
        ("stddef.h", 'return strtod("1", 0);', ["strtod", "#include <stdlib.h>"]),
        ("amc.h", 'char name[] = "a"; amc_event(name, 1);', ["string literal"]),
        ("amc.h", 'amc_event("exit", 1);', ["built-in outcome", "another name"]),
        ("pthread.h", "pthread_t t; pthread_create(&t, 0, 0, 0);", ["pthread_create", "threads", "--entry"]),
        ("unistd.h", "fork();", ["fork", "processes"]),
        ("signal.h", "signal(SIGINT, (void (*)(int))main);", ["signal", "call the handler"]),
        ("signal.h", "sigaction(SIGINT, 0, 0);", ["sigaction", "handlers"]),
        ("fenv.h", "fesetround(FE_UPWARD);", ["fesetround", "remove the call"]),
    ],
)
def test_a_statement_is_refused_by_line(write, refusal, header, statement, words):
    message = refusal(write(f"#include <{header}>\nint main(void) {{\n{statement}\n}}"))
    assert [word for word in ["program.c:3", *words] if word not in message] == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--entry", "mian"], "did you mean main?"),
        (["--reach", "acd"], "neither calls nor defines"),
        (["--model", "adc"], "write NAME=DISTRIBUTION(PARAMETERS)"),
        (["--model", "adc=uniforn_int(0,1)"], "did you mean uniform_int"),
        (["--model", "adc=uniform_int(2,1)"], "the range is empty"),
        (["--model", "adc=bernoulli(2)"], "between 0 and 1"),
        (["--model", "adc=uniform_int(0,1023)"], "program.c:4: --model"),
        (["--model", "name=any_int(0,1)"], "does not return a number"),
        (["--model", "adc=coin_flip()", "--model", "adc=any_int(0,1)"], "two meanings"),
        (["--target", "x86-linus-gnu"], "unknown target"),
        (["--target", "pdp11"], "unknown target"),
        (["--clang", "./no-clang"], "cannot run the compiler"),
        (["program.c"], "given twice"),
        (["absent.c"], "absent.c: no such file"),
        (["."], "is a folder"),
    ],
)
def test_options_that_make_no_sense(write, refusal, arguments, message):
    assert message in refusal(write(DRIVER), *arguments)


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("bad.ll", b"define i32 @main() {\n  ret i32 %x\n}", "bad.ll:2"),
        ("bad.bc", b"BC\xc0\xde" + bytes(range(60)), "bad.bc is not valid LLVM IR"),
        ("notes.txt", b"", "unknown kind of file"),
        ("other.c", b"int main(void) {}", "main is defined in both program.c and other.c"),
        ("arm.ll", b'target triple = "mips-unknown-linux-gnu"', "make all IR for one target"),
    ],
)
def test_files_that_do_not_belong(write, refusal, name, data, message):
    Path(name).write_bytes(data)
    assert message in refusal(write(DRIVER), name)


def test_a_header_that_bare_metal_lacks(write, refusal):
    assert "--sysroot" in refusal(write("#include <unistd.h>"), "--target", "arm-none-eabi")


def test_an_undeclared_function_that_another_file_makes_return_double(write, refusal):
    files = (
        write("int main(void) {\nreturn half(1) > 0; }"),
        write("double half(x) { return x / 2.; }", "h.c"),
    )
    assert "program.c:2: half is called without its prototype" in refusal(*files)
