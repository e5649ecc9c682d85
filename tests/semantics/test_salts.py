"""Functions whose names have one checksum still draw independently."""

from zlib import crc32

import pytest

import amc_ir
from amc_ir.semantics.table import salt, salts

SOURCE = """
    #include <amc.h>
    static int plumless(void) { return amc_bernoulli(P); }
    static int buckeroo(void) { return amc_bernoulli(P); }
    int main(void) {
        int (*const sources[])(void) = {plumless, buckeroo};
        amc_event("either", sources[amc_any_int(0, 1)]());
    }
"""


def test_only_a_collision_changes_a_salt():
    assert crc32(b"plumless") == crc32(b"buckeroo")
    names = ["plumless", "buckeroo", "main", "f\udc80", "f\udc81", "f?"]
    assert len(set(salts(names).values())) == len(names)
    assert salts(names) == salts(reversed(names))
    assert salts(names)["main"] == salt("main")
    assert salts(["plumless", "main"])["plumless"] == salt("plumless")


def either(tmp_path, p, **options):
    (source := tmp_path / "program.c").write_text(SOURCE.replace("(P)", f"({p})"))
    return amc_ir.analyze(source, jobs=1, **options).outcome("either")


def test_both_engines_keep_the_draws_apart(tmp_path):
    python, native = (either(tmp_path, 0.5, trials=300, engine=engine) for engine in ("python", "native"))
    assert 0.5 < python.lower <= 0.75 <= python.upper
    assert (python.may, python.must) == (native.may, native.must)


def test_a_rare_event_has_two_chances(tmp_path):
    outcome = either(tmp_path, 1e-6, method="rare", engine="python")
    assert outcome.upper == pytest.approx(2e-6, rel=0.5) and outcome.upper >= 1.999e-6
