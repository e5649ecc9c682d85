"""What GitHub's code scanning needs of SARIF, beyond the standard."""

import json
from dataclasses import replace

import amc_ir
from amc_ir.reports import sarif
from amc_ir.reports.batch import Batch, BatchEntry

ONE_LINE = 'int x = amc_any_int(0, 1); amc_event("a", x); amc_event("b", !x);'


def run_of(**reports):
    entries = tuple(BatchEntry(name, report.provenance, report) for name, report in reports.items())
    return json.loads(sarif.render(Batch(entries)))["runs"][0]


def hashes(run):
    return [result["partialFingerprints"]["primaryLocationLineHash"] for result in run["results"]]


def test_each_rule_is_described():
    for rule in run_of()["tool"]["driver"]["rules"]:
        assert all(
            0 < len(rule[key]["text"]) < 1000 for key in ("shortDescription", "fullDescription", "help")
        )


def test_each_result_has_a_line_and_a_lasting_identity_of_its_own(c_main):
    report = amc_ir.analyze(c_main(ONE_LINE), max={"abort": 0})
    run = run_of(one=report, other=report)
    assert len(set(hashes(run))) == len(run["results"]) == 6
    lines = {r["locations"][0]["physicalLocation"]["region"]["startLine"] for r in run["results"]}
    assert lines == {1, 3}
    moved = replace(amc_ir.analyze(c_main("\n\n" + ONE_LINE), max={"abort": 0}), seed=1)
    assert hashes(run_of(one=moved, other=moved)) == hashes(run)
