"""What a first report must not leave a reader to guess."""

import amc_ir
from amc_ir.cli import main
from amc_ir.reports import text

RARE_FLIP = """
int flips = 0;
for (int i = 0; i < 200; i++) flips += amc_bernoulli(0.005) && i < 100;
amc_event("flipped", flips == 1);"""


def test_a_run_shows_its_one_rare_draw(c_main):
    report = amc_ir.analyze(c_main(RARE_FLIP), trials=20, jobs=1)
    values = [
        line.split("amc_bernoulli")[1].split()
        for line in text.render(report).splitlines()
        if "amc_bernoulli" in line
    ]
    assert ["1"] in values
    assert sum(int(value[1][1:]) if value[1:] else 1 for value in values) == 200


def test_an_undecided_outcome_is_not_called_reached(c_main):
    body = 'int n = amc_any_int(0, 1000); amc_event("odd", n * n == 2);'
    report = amc_ir.analyze(c_main(body), refine=False)
    assert (report.outcome("odd").lower, report.outcome("odd").upper) == (0, 1)
    assert "is undecided" in text.render(report)
    assert "is undecided" not in text.render(amc_ir.analyze(c_main('amc_event("sure", 1);')))


def test_a_file_named_for_another_format_gets_a_warning(c_main, tmp_path, capsys):
    arguments = ["analyze", c_main(""), "-o", str(tmp_path / "report.html")]
    assert main(arguments) == 0 and "add --format html" in capsys.readouterr().err
    assert main([*arguments, "--format", "text"]) == 0 and not capsys.readouterr().err


def test_a_regression_is_told_even_if_the_report_goes_to_a_file(c_main, tmp_path, capsys):
    old = str(tmp_path / "old.json")
    assert main(["analyze", c_main('amc_event("e", 0);'), "--format", "json", "-o", old]) == 0
    assert (
        main(["analyze", c_main('amc_event("e", 1);'), "--baseline", old, "-o", str(tmp_path / "new.txt")])
        == 1
    )
    assert "worse than the baseline" in capsys.readouterr().err


def test_a_pre_analysis_that_ran_out_of_steps_is_named(c_main):
    report = amc_ir.analyze(c_main(RARE_FLIP), trials=4, steps=5, refine=False, jobs=1)
    assert any("ran out of steps" in sentence for sentence in report.advice)
