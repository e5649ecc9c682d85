"""Ordinary low-level C stays in the kernel, and what the kernel lacks costs one interpreted instruction."""

from pathlib import Path

import pytest

import amc_ir
from amc_ir.engines.native.questions import Answerer
from tests.native.engines import compare_engines

PROGRAMS = sorted(Path(__file__).with_name("firmware").glob("*.c"))
LONG_DOUBLE = """
#include <amc.h>
int main(void) { amc_event("most", (long double)amc_uniform_int(0, 3) / 3 > 0.5L); }
"""


@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: path.stem)
def test_no_trial_falls_back(path):
    build = {"target": "arm-none-eabi"} if PROGRAMS.index(path) % 2 else {}
    assert not compare_engines([path], 2, **build)


def analyze(folder, text, **options):
    path = folder / "program.c"
    path.write_text(text)
    return amc_ir.analyze(str(path), jobs=1, refine=False, **options)


def test_an_answer_is_remembered(tmp_path, monkeypatch):
    calls, answer = [], Answerer.__call__
    monkeypatch.setattr(Answerer, "__call__", lambda self: calls.append(answer(self)))
    report = analyze(tmp_path, LONG_DOUBLE, engine="native", trials=1000)
    assert not report.handed_back and 400 < report.outcome("most").may < 600
    assert 0 < len(calls) <= 3 * 4  # three instructions, on four values


def test_an_exception_in_an_answer_ends_the_run(tmp_path, monkeypatch):
    def fail(self):
        raise ZeroDivisionError

    monkeypatch.setattr(Answerer, "__call__", fail)
    with pytest.raises(ZeroDivisionError):
        analyze(tmp_path, LONG_DOUBLE, engine="native", trials=10)


@pytest.mark.parametrize("engine", ["python", "native"])
def test_a_copy_writes_no_more_than_its_source_has(tmp_path, engine):
    text = """
    #include <amc.h>
    #include <string.h>
    int main(void) {
      char from[4] = {1, 1, 1, 1}, to[8] = {0};
      memcpy(to, from, amc_any_int(0, 8));
      amc_event("within", to[3] && coin_flip());
      amc_event("beyond", to[4] && coin_flip());
    }"""
    report = analyze(tmp_path, text, engine=engine, trials=20)
    assert report.outcome("within").may and report.outcome("invalid-memory-access").may == 20
    assert not report.outcome("beyond").may


@pytest.mark.parametrize("optimised", [False, True])
def test_wide_division(tmp_path, optimised):
    path = tmp_path / "program.c"
    path.write_text("""
    #include <amc.h>
    static __int128 any(void) {
      unsigned __int128 x = 0;
      for (int i = 0; i < 8; i++) x = x << 16 | amc_uniform_int(0, 65535);
      return (__int128)x >> amc_uniform_int(0, 127);
    }
    int main(void) {
      __int128 a = any(), b = any() | 1;
      unsigned __int128 c = a, d = b, all = a / b ^ a % b ^ c / d * 5 ^ c % d * 7;
      for (int i = 0; i < 128; i++) if (all >> i & 1) coin_flip(); // the steps count the bits
    }""")
    assert not compare_engines([path], 24, optimised=optimised)
