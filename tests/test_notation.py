"""Options as people type them, on the command line, in a manifest and from Python."""

import json
import random
from datetime import timedelta
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest

import amc_ir
from amc_ir import notation
from amc_ir.batch import manifest
from amc_ir.cli import main
from amc_ir.options import converted

COIN = 'amc_event("heads", coin_flip());'


@pytest.mark.parametrize(
    ("name", "spellings", "meant"),
    [
        ("trials", ["1e6", "1E+6", 1e6, "1,000,000", "1_000_000", "1M", "1000k", np.int64(10**6)], 10**6),
        ("trials", ["2.5e3", "2.5k", "2,500", " +2500 ", "02500", 2500.0, Decimal(2500)], 2500),
        ("steps", ["1e18", 1e18], 10**18),
        ("seed", ["18,446,744,073,709,551,615", "1.8446744073709551615e19"], 2**64 - 1),
        ("unroll", ["0", 0.0], 0),
        ("confidence", ["99.9%", "99.9 %", ".999", 0.999, Fraction(999, 1000), np.float64(0.999)], 0.999),
        ("margin", ["1%", "1e-2"], 0.01),
        ("time_limit", ["90", "90s", "1.5m", "1m30s", "1 min 30 s", "1M30S", timedelta(seconds=90)], 90.0),
        ("time_limit", ["500ms", "0.5 seconds", "5e-1s"], 0.5),
        ("time_limit", ["1h", "60m"], 3600.0),
        ("ratio", ["1.5"], 1.5),
        ("max", ["lost=0.07%", {"lost": "0.07%"}, {"lost": "7e-4"}], {"lost": 0.0007}),
        ("method", ["RARE"], "rare"),
        ("bound", ["Clopper-Pearson"], "clopper-pearson"),
        ("engine", ["Python"], "python"),
    ],
)
def test_each_spelling_gives_the_exact_value(name, spellings, meant):
    with localcontext(prec=2):  # The caller's arithmetic is not ours.
        found = [converted({name: spelling})[name] for spelling in spellings]
    assert [(type(value), value) for value in found] == [(type(meant), meant)] * len(spellings)


@pytest.mark.parametrize(
    ("name", "spellings", "message"),
    [
        (
            "trials",
            ["1,5", "0,500", "10,00", "1,0000", "10.000", "1,500k", "1,000.0", "1,500e3"],
            "ambiguous",
        ),
        (
            "trials",
            ["1.5", 1.5, "1e-1", "1m", "10%", "inf", "nan", "", "1__0", "1e999999999"],
            "whole number",
        ),
        ("seed", ["1e-99999999", "0" * notation.MAX_CHARACTERS + "1"], "whole number"),
        ("confidence", ["0,5", "0,999", "99,9%"], "ambiguous"),
        ("confidence", [99, "99"], r"did you mean 99%\?"),
        ("confidence", ["100%", "0%", "%", "99%%", "0.99999999999999999999"], "below 1"),
        ("time_limit", ["1,5", "1,500", "1,5s", "1:30"], "ambiguous"),
        ("time_limit", ["1m30", "30s1m", "1m1m", "-1s", "0s", "s", "4y", "1mo", "inf", "1m-30s"], "seconds"),
        ("ratio", ["1,250"], "ambiguous"),
        ("max", ["lost=0,001", "lost=1,000%"], "ambiguous"),
        ("max", ["lost=10"], r"did you mean 10%\?"),
        ("max", ["lost=101%", "lost=-1%", "lost=", {"lost": True}], "probability"),
    ],
)
def test_what_could_be_misread_is_refused(name, spellings, message):
    for spelling in spellings:
        with pytest.raises(amc_ir.UsageError, match=message):
            converted({name: spelling})


def test_the_command_line(c_main, capsys):
    arguments = "--trials 1e2 --confidence 99.9% --max heads=90% --time-limit 2m --steps 1M --format JSON"
    assert main(["analyze", c_main(COIN), *arguments.split()]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["trials"], report["confidence"], report["limits"][0]["max"]) == (100, 0.999, 0.9)
    assert (report["provenance"]["options"]["time_limit"], report["warnings"]) == (120, [])
    assert main(["explain", c_main(COIN), "--trial", "1e3"]) == 0
    assert main(["cfg", c_main(COIN), "--format", "DOT"]) == 0
    assert main(["batch", "absent", "-o", "out", "--timeout", "1h"]) == 2
    assert "absent: no such file" in capsys.readouterr().err


def test_a_manifest(tmp_path):
    def read(line):
        path = tmp_path / "amc-ir.toml"
        path.write_text(f"[[program]]\nfiles = 'a.c'\n{line}\n")
        return manifest.read(str(path), {}, pytest.fail)[0].options

    options = read("trials = 1e6\nconfidence = '99%'\ntime_limit = '2m'\nmax = { a = '10%', b = 0.250 }")
    assert (options.trials, options.confidence, options.time_limit) == (10**6, 0.99, 120)
    assert repr(options.max) == "{'a': 0.1, 'b': 0.25}"
    with pytest.raises(amc_ir.UsageError, match="ambiguous"):
        read("trials = 10.000")
    for line in "confidence = 99%", "trials = 10,000", "time_limit = 1m30s # or so", "max = { a = 1% }":
        with pytest.raises(amc_ir.UsageError, match="between quotes"):
            read(line)


@pytest.mark.parametrize(("given", "advice"), [(0.05, "did you mean 0.95?"), ("50%", "0.99 is usual")])
def test_a_low_confidence_gets_a_warning(c_main, given, advice):
    (warning,) = amc_ir.analyze(c_main(COIN), trials=10, confidence=given).warnings
    assert warning.startswith("--confidence") and warning.endswith(advice)


def test_fuzzed_text_gives_a_value_or_a_clean_error():
    chance, accepted = random.Random(0), 0
    pieces = [*"0123456789", *"0015.,_e-+% :\n٣²kMmsh", "ms", "inf", "nan", "snan", "e999999", "9" * 600]
    for _ in range(5000):
        text = "".join(chance.choices(pieces, k=chance.randint(0, 6)))
        for name in "seed", "confidence", "time_limit", "ratio":
            try:
                value = converted({name: text})[name]
            except amc_ir.UsageError:
                continue
            accepted += 1
            assert converted({name: value})[name] == value
            if not set(text) & set(",%kMmsh"):
                assert float(value) == float(text)
    assert accepted > 500
