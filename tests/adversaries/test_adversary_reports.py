"""The adversary in each format, in limits and in advice."""

import csv
import json

import jsonschema
import pytest

import amc_ir
from amc_ir.cli import main
from amc_ir.reports.schema import FILE

GUESS = (
    'int d = coin_flip();\nint x = amc_any_int(0, 3);\namc_event("e<b>", x == 2 * d + amc_bernoulli(0.25));'
)


def test_text_has_the_strategy(c_main, capsys):
    path = c_main(GUESS)
    assert main(["analyze", path, "--adversary", "past"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert f"e<b> 0.7501 0.7499 {path}:5" in lines
    assert [line for line in lines if "amc_any_int" in line] == [
        f"{path}:4 amc_any_int 0 d = 0",
        f"{path}:4 amc_any_int 2 d = 1",
    ]
    assert any("secret ones too" in line for line in lines)


@pytest.mark.parametrize(("limit", "status"), [(0.76, 0), (0.74, 1)])
def test_limits_are_for_the_adversary(c_main, limit, status):
    assert main(["analyze", c_main(GUESS), "--adversary", "past", "--max", f"e<b>={limit}"]) == status


def test_each_file_of_a_batch_names_the_adversary(c_main, tmp_path):
    c_main(GUESS)
    manifest, out = tmp_path / "amc-ir.toml", tmp_path / "out"
    manifest.write_text(
        '[[program]]\nfiles = ["program.c"]\nadversary = "fixed"\ntrials = 500\nmax = { "e<b>" = 0.1 }\n'
    )
    assert main(["batch", str(manifest), "--output", str(out), "--jobs", "1"]) == 1
    data = json.loads((out / "report.json").read_text())
    jsonschema.validate(data, json.loads(FILE.read_text()))
    (report,) = data["programs"]
    outcome = report["outcomes"][0]
    assert report["adversary"] == "fixed" and outcome["lower"] <= 3 / 8 <= outcome["upper"] < 0.5
    assert outcome["strategy"]["rows"][0]["value"] in ("0", "2")
    assert {row["adversary"] for row in csv.DictReader((out / "report.csv").open())} == {"fixed"}
    for name in "report.html", "report.sarif", "junit.xml":
        assert "fixed in advance" in (out / name).read_text(), name
    page = (out / "report.html").read_text()
    assert "The worst inputs that were found for e&lt;b&gt;" in page and "e<b>" not in page


def test_all_points_to_the_weaker_adversaries_only_where_an_input_meets_a_later_draw(c_main):
    def advice(body):
        return " ".join(amc_ir.analyze(c_main(body), trials=200).advice)

    assert "--adversary past" in advice(GUESS)
    assert "--adversary" not in advice('int d = coin_flip(); amc_event("e", amc_any_int(0, 1) == d);')


def test_with_no_inputs_all_adversaries_agree(c_main):
    path = c_main('amc_event("e", amc_bernoulli(0.3));')
    every, past = (amc_ir.analyze(path, adversary=each, trials=200) for each in ("all", "past"))
    assert past.outcomes == every.outcomes and (every.adversary, past.adversary) == ("all", "past")


def test_a_witness_is_written_though_no_trial_is_needed(c_main, tmp_path):
    amc_ir.analyze(c_main(GUESS.replace("e<b>", "e")), adversary="past", witnesses=tmp_path / "w", trials=100)
    assert (tmp_path / "w" / "e.c").exists()


def test_senseless_parameters_withhold_a_limit(c_main):
    body = 'int x = amc_any_int(0, 1); amc_event("e", amc_bernoulli(x ? 1.5 : 0.1));'
    report = amc_ir.analyze(c_main(body), adversary="past", max={"e": 0.5})
    assert report.outcome("e").upper < 0.5 and not report.passed


def test_an_unknown_adversary_is_refused(c_main):
    with pytest.raises(amc_ir.UsageError, match="--adversary must be all or past or fixed"):
        amc_ir.analyze(c_main(""), adversary="future")
