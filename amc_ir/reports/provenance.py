"""What is needed to repeat an analysis."""

import json
from collections.abc import Iterable
from dataclasses import asdict

from amc_ir.frontend.clang import compiler_version
from amc_ir.frontend.files import Fingerprint
from amc_ir.options import Options
from amc_ir.reports.report import Provenance, Source
from amc_ir.versions import versions

# These say where the work is done and where its products go. They change no bound.
INCIDENTAL = ("jobs", "scheduler", "witnesses")


def record(options: Options, sources: Iterable[Fingerprint]) -> Provenance:
    compiler = {"clang": compiler_version(options.clang)} if options.clang else {}
    given = {name: value for name, value in asdict(options).items() if name not in INCIDENTAL}
    # As JSON has them, so that a record which was saved equals a fresh one.
    return Provenance(
        {**versions(), **compiler}, json.loads(json.dumps(given)), tuple(Source(*s) for s in sources)
    )
