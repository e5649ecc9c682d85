"""Addresses that are used as numbers, and numbers that lie where an address did."""

import pytest

import amc_ir

PRELUDE = "#include <amc.h>\n#include <stdint.h>\nstatic char buffer[64];\n"


def analyze(tmp_path, text, **options):
    (source := tmp_path / "words.c").write_text(PRELUDE + text)
    return amc_ir.analyze(source, trials=8, jobs=1, target="x86_64-linux-gnu", **options)


@pytest.mark.parametrize("engine", ["python", "native"])
def test_an_address_may_wrap_around_as_a_number(tmp_path, engine):
    report = analyze(
        tmp_path,
        """int main(void) {
          uintptr_t start = (uintptr_t)buffer, far = (uintptr_t)1 << 50;
          amc_event("wraps", start - far > start);
          amc_event("does_not", start - far <= start);
          amc_event("within", start + 64 < start + coin_flip());
          uintptr_t below = start + amc_any_int(-(1 << 30), -1);
          amc_event("last", below + 1 < below);
          while (amc_any_int(0, 1)) buffer[0] ^= 1;
        }""",
        engine=engine,
        effort=1,
    )
    assert report.outcome("wraps").may == report.outcome("last").may == 8
    assert report.outcome("does_not").must == 0
    assert report.outcome("within").proved


def test_a_union_of_a_pointer_and_numbers_is_no_pointer(tmp_path):
    report = analyze(
        tmp_path,
        """static union { char *p; int i[2]; } u;
        int main(void) {
          for (int n = 0; amc_any_int(0, 1); n++)
            if (amc_any_int(0, 1)) u.p = buffer + amc_any_int(0, 9);
            else u.i[0] = 5, u.i[1] = 6;
          return u.i[0];
        }""",
        effort=1,
    )
    assert report.outcome("nonzero-exit").upper == 1
