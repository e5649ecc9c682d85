"""What is needed to repeat an analysis."""

import json
from contextlib import suppress
from dataclasses import asdict

from amc_ir.errors import AmcError
from amc_ir.frontend.compile.clang import compiler_version
from amc_ir.frontend.compile.files import Origin, fingerprint
from amc_ir.options import Options
from amc_ir.reports.report import Provenance, Source
from amc_ir.versions import versions

# These say where the work is done and where its products go. They change no bound.
INCIDENTAL = ("jobs", "scheduler", "witnesses")
# Nor does a baseline, so a saved result holds whatever it is compared with.
_UNRECORDED = (*INCIDENTAL, "baseline")
# At their defaults these are left out, so that the records of releases which lacked them still hold.
_OPTIONAL = (
    "ticks",
    "horizon",
    "tick_length",
    "masks",
    "unmasks",
    "devices",
    "adversary",
    "cap",
    "quantiles",
    "sensitivity",
    "sweep",
)


def record(options: Options, origin: Origin) -> Provenance:
    compiler = {"clang": compiler_version(options.clang)} if options.clang and origin.compiled else {}
    defaults = asdict(Options(files=()))
    given = {
        name: value
        for name, value in asdict(options).items()
        if name not in _UNRECORDED and (value != defaults[name] or name not in _OPTIONAL)
    }
    sources = tuple(Source(*source) for source in origin.sources)
    # As JSON has them, so that a record which was saved equals a fresh one.
    return Provenance({**versions(), **compiler}, json.loads(json.dumps(given)), sources, origin.compiled)


def of_failure(options: Options) -> Provenance:
    """The compiler may be what failed, so it is not asked, and the headers are not known."""
    sources = []
    for file in options.files:
        with suppress(AmcError):
            sources.append(fingerprint(file))
    return record(options, Origin(tuple(sources), None))
