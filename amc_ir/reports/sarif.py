"""A batch for code-scanning tools, in SARIF 2.1.0."""

import hashlib
import json
import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from amc_ir.reports import changes, measure_rows, sentences
from amc_ir.reports.batch import Batch
from amc_ir.reports.report import Outcome, Report, Site
from amc_ir.reports.terminal import printable_lines
from amc_ir.reports.text import unanalyzed
from amc_ir.semantics.verdict import BUILT_IN_OUTCOMES, RUNTIME_ERROR
from amc_ir.versions import VERSION

_SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
_MAX_RELATED = 20
_WORSE = "worse-than-baseline"


class _Rule(NamedTuple):
    level: str
    summary: str
    description: str
    help: str


_RULES = {
    "limit-not-shown": _Rule(
        "error",
        "A limit on an outcome's probability is not shown.",
        "The analysis could not show that the probability of the outcome is within its limit, whatever the "
        "inputs. The limit is exceeded if even the lower bound is above it. Otherwise it may still hold.",
        "If the limit is exceeded, change the program or the limit: report.html has a run that reaches the "
        "outcome. Otherwise the program's warnings there give the reason, such as too few trials.",
    ),
    "possible-failure": _Rule(
        "warning",
        "A failed assertion, an abort or a run-time error is not ruled out.",
        "Some draws and inputs may reach this failure, and no limit is set on it. A run stops at its first "
        "failure, so the other bounds say nothing of what would follow.",
        "A lower bound above 0 means that the failure happens: see the run in report.html, and mend the "
        "program. Otherwise it may come from a loss of precision. To accept it, set a limit with max.",
    ),
    "bound": _Rule(
        "note",
        "Bounds on the probability of an outcome.",
        "Bounds on the probability, over the random draws, that some choice of inputs reaches the outcome. "
        "Its limit, if it has one, is shown.",
        "Nothing needs mending. Read the assumptions in report.html before you rely on the bounds. "
        "To fail the build when the upper bound rises, set a limit with max.",
    ),
    _WORSE: _Rule(
        "error",
        "An outcome or a measure is worse than in the baseline.",
        "The lower bound is now above the baseline's upper bound, or a proof that the baseline had is lost.",
        "See whether the warnings in report.html name options that differ. If not, the change to the program "
        "is the likely cause. To accept it, make this report the baseline.",
    ),
    "measure-limit-not-shown": _Rule(
        "error",
        "A limit on a measure's mean or quantile is not shown.",
        "The analysis could not show that the mean or the quantile is within its limit, whatever the inputs. "
        "The limit is exceeded if even the lower bound is above it. Otherwise it may still hold.",
        "If the limit is exceeded, change the program or the limit. Otherwise the program's warnings in "
        "report.html give the reason, such as too few trials, or a mean with no cap.",
    ),
    "measure": _Rule(
        "note",
        "Bounds on a measure's mean or quantile.",
        "Bounds on the mean or a quantile, over the random draws, of the greatest value that a run gives "
        "amc_measure. Its limit, if it has one, is shown.",
        "Nothing needs mending. report.html has the other quantiles, and the assumptions. "
        "To fail the build when the upper bound rises, set a limit with max.",
    ),
}


def render(batch: Batch) -> str:
    reports = {entry.name: entry.report for entry in batch.entries if entry.report}
    sources = dict.fromkeys((_uri(s.file), s.sha256) for e in batch.entries for s in e.provenance.sources)
    has_measures = any(report.measures for report in reports.values())
    rules = [
        {
            "id": name,
            "shortDescription": {"text": rule.summary},
            "fullDescription": {"text": rule.description},
            "help": {"text": rule.help},
            "defaultConfiguration": {"level": rule.level},
        }
        for name, rule in _RULES.items()
        if name != _WORSE or batch.comparisons
        if has_measures or not name.startswith("measure")
    ]
    invocation = {
        # GitHub then takes no result. Otherwise it would close a failed program's alerts as fixed.
        "executionSuccessful": not batch.standings["error"] and not batch.interrupted,
        "toolExecutionNotifications": list(_notifications(batch)),
    }
    run = {
        "tool": {"driver": {"name": "amc-ir", "version": VERSION, "rules": rules}},
        "invocations": [invocation],
        "artifacts": [{"location": {"uri": uri}, "hashes": {"sha-256": digest}} for uri, digest in sources],
        "results": [
            result
            for name, report in reports.items()
            for result in (*_results(name, report), *_regressions(name, report))
        ],
        "properties": {"programs": [{"name": e.name, **asdict(e.provenance)} for e in batch.entries]},
    }
    return json.dumps({"$schema": _SCHEMA, "version": "2.1.0", "runs": [run]}, indent=2) + "\n"


def _notifications(batch: Batch) -> Iterator[object]:
    for entry in batch.entries:
        report = entry.report
        messages = [("warning", text) for text in report.warnings] if report else [("error", entry.result)]
        if report and report.unanalyzed:
            messages.append(("note", " ".join(unanalyzed(report))))
        if entry.comparison:
            messages.append(("note", f"against the baseline: {changes.outcome(entry.comparison)}"))
        for level, text in messages:
            yield {
                "level": level,
                "message": _message(f"{entry.name}: {text}"),
                "locations": [_location(Site(entry.files[0], 0))],
            }
    for name in batch.gone:
        yield {"level": "note", "message": _message(f"{name}: in the baseline, and gone")}


def _regressions(name: str, report: Report) -> Iterator[object]:
    for change in report.baseline.changes if report.baseline else ():
        if change.verdict == "worse":
            sites = (report.measure(change.measure) if change.measure else report.outcome(change.name)).sites
            yield {
                "ruleId": _WORSE,
                "level": _RULES[_WORSE].level,
                "message": _message(f"{name}: {changes.sentence(change)}"),
                "locations": [_location(sites[0] if sites else Site(report.files[0], 0))],
                "partialFingerprints": _fingerprints(name, f"{change.name} against the baseline"),
                "properties": asdict(change),
            }


def _results(name: str, report: Report) -> Iterator[object]:
    def result(
        rule: str, subject: str, sentence: str, sites: Sequence[Site], /, **properties: object
    ) -> dict[str, object]:
        first, *others = sites or [Site(report.files[0], 0)]
        return {
            "ruleId": rule,
            "level": _RULES[rule].level,
            "message": _message(f"{name}: {sentence}"),
            "locations": [_location(first)],
            "relatedLocations": [{"id": n, **_location(s)} for n, s in enumerate(others[:_MAX_RELATED])],
            "partialFingerprints": _fingerprints(name, subject),
            "properties": {**properties, "adversary": report.adversary},
        }

    for outcome in report.outcomes:
        if rule := _rule(report, outcome):
            yield result(
                rule,
                outcome.name,
                sentences.bounds(report, outcome),
                outcome.sites,
                outcome=outcome.name,
                upper=outcome.upper,
                lower=outcome.lower,
            )
    for row in measure_rows.headlines(report):
        yield result(
            "measure-limit-not-shown" if row.limit and not row.limit.shown else "measure",
            row.name,
            sentences.measure_bounds(report, row),
            row.measure.sites,
            measure=row.measure.name,
            level=row.level,
            upper=row.upper if row.upper < math.inf else None,
            lower=row.lower,
        )


def _fingerprints(program: str, outcome: str) -> dict[str, str]:
    """The bounds and the most frequent line may change, and the finding stays the same.

    GitHub reads only the line hash. The one that it would compute is alike for all outcomes on a line.
    """
    identity = json.dumps([program, outcome])
    digest = hashlib.sha256(identity.encode()).hexdigest()[:16]
    return {"outcome/v1": identity, "primaryLocationLineHash": f"{digest}:1"}


def _rule(report: Report, outcome: Outcome) -> str | None:
    if limit := report.limit(outcome.name):
        return "bound" if limit.shown else "limit-not-shown"
    # Each kind of run-time error has a result of its own.
    if outcome.proved or outcome.name in ("exit", RUNTIME_ERROR):
        return None
    failure = outcome.name in BUILT_IN_OUTCOMES and outcome.name != "nonzero-exit"
    return "possible-failure" if failure else "bound"


def _message(text: str) -> dict[str, str]:
    """In SARIF, brackets make links and braces make placeholders."""
    plain = re.sub(r"[][\\]", r"\\\g<0>", printable_lines(text))
    return {"text": re.sub(r"[{}]", r"\g<0>\g<0>", plain)}


def _location(site: Site) -> dict[str, object]:
    """GitHub needs a line, even for what is said of a whole file."""
    region = {"startLine": site.line or 1}
    return {"physicalLocation": {"artifactLocation": {"uri": _uri(site.file)}, "region": region}}


def _uri(file: str) -> str:
    """Relative to the working folder where possible, since that is how a CI server knows its files."""
    path, here = Path(os.path.abspath(file)), Path.cwd()
    return (
        quote(os.fsencode(path.relative_to(here).as_posix())) if path.is_relative_to(here) else path.as_uri()
    )
