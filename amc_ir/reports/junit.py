"""A batch for CI servers: a suite for each program, with a test for its analysis and one for each limit."""

import json
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from amc_ir.reports import changes, measure_rows, sentences, text
from amc_ir.reports.batch import Batch, BatchEntry, ruling
from amc_ir.reports.comparison import Comparison
from amc_ir.reports.report import Provenance
from amc_ir.reports.terminal import printable, printable_lines

_BASELINE = "no worse than the baseline"


def render(batch: Batch) -> str:
    root = Element("testsuites", name="amc-ir")
    for entry in batch.entries:
        _suite(root, entry)
    for name in batch.gone:
        suite = _add(root, "testsuite", name=name)
        case = _add(suite, "testcase", classname=name, name=_BASELINE)
        _add(case, "skipped", message="The program is in the baseline, and is gone.")
        _count(suite)
    _count(root)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _suite(root: Element, entry: BatchEntry) -> None:
    suite = _add(root, "testsuite", name=entry.name)
    _properties(_add(suite, "properties"), entry.provenance)
    if isinstance(report := entry.result, str):
        case = _add(suite, "testcase", classname=entry.name, name="analysis")
        _add(case, "error", report, message=report.partition("\n")[0])
    else:
        suite.set("time", str(report.seconds))
        _add(suite, "testcase", classname=entry.name, name="analysis", time=str(report.seconds))
        measured = {row.limit: row for row in measure_rows.rows(report)}
        for limit in report.limits:
            case = _add(suite, "testcase", classname=entry.name, name=f"{limit.name} <= {limit.max!r}")
            if not limit.shown:
                if row := measured.get(limit):
                    message = sentences.measure_bounds(report, row)
                else:
                    message = sentences.bounds(report, report.outcome(limit.name))
                _add(case, "failure", message, message=message, type=ruling(report, limit))
        if report.baseline:
            _comparison(_add(suite, "testcase", classname=entry.name, name=_BASELINE), report.baseline)
        _add(suite, "system-out", text.render(report))
        _add(suite, "system-err", "\n".join(report.warnings))
    _count(suite)


def _comparison(case: Element, comparison: Comparison) -> None:
    if worse := [changes.sentence(each) for each in comparison.changes if each.verdict == "worse"]:
        _add(case, "failure", "\n".join(map(printable, worse)), message=worse[0], type="worse")
    elif comparison.verdict == "new":
        _add(case, "skipped", message="The baseline has no result for this program.")


def _properties(properties: Element, provenance: Provenance) -> None:
    for name, version in provenance.versions.items():
        _add(properties, "property", name=f"version.{name}", value=version)
    for name, value in provenance.options.items():
        _add(properties, "property", name=f"option.{name}", value=json.dumps(value))
    for source in provenance.sources:
        _add(properties, "property", name=f"sha256.{source.file}", value=source.sha256)


def _add(parent: Element, tag: str, content: str = "", **attributes: str) -> Element:
    """XML has no way to hold most control characters, so they are spelt out."""
    element = SubElement(parent, tag, {name: printable(value) for name, value in attributes.items()})
    element.text = printable_lines(content)
    return element


def _count(element: Element) -> None:
    for attribute, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error")):
        element.set(attribute, str(sum(1 for _ in element.iter(tag))))
    if element.tag == "testsuite" and (skipped := len(element.findall("testcase/skipped"))):
        element.set("skipped", str(skipped))
