"""The JSON Schema of both reports. Running this module writes the shipped copy anew."""

import json
from dataclasses import fields
from pathlib import Path

import msgspec

from amc_ir.reports.report import SCHEMA, Report
from amc_ir.reports.sweep import PointFailure, SweepReport

FILE = Path(__file__).with_name("report.schema.json")


def derive() -> str:
    # msgspec describes no union of two dataclasses, so the sweep's list is filled in below.
    listed = [(each.name, list if each.name == "sweep" else each.type) for each in fields(SweepReport)]
    outline = msgspec.defstruct("SweepReport", listed, namespace={"__doc__": SweepReport.__doc__})
    (report, sweep, failure), definitions = msgspec.json.schema_components(
        [Report, outline, PointFailure], ref_template="#/$defs/{name}"
    )
    definitions["Report"]["properties"]["schema"] = {"const": SCHEMA}
    definitions["Report"]["required"].insert(0, "schema")
    point = {
        "properties": {"point": definitions["PointFailure"]["properties"]["point"]},
        "required": ["point"],
    }
    definitions["SweepReport"]["properties"] |= {
        "schema": {"const": SCHEMA},
        "sweep": {"type": "array", "items": point | {"oneOf": [report, failure]}},
    }
    text = {"type": "string"}
    definitions["Failure"] = {
        "description": "A program that could not be analyzed.",
        "type": "object",
        "properties": {
            "files": {"type": "array", "items": text},
            "error": text,
            "provenance": {"$ref": "#/$defs/Provenance"},
            "baseline": definitions["Report"]["properties"]["baseline"],
        },
        "required": ["files", "error"],
    }
    entry = {
        "properties": {"name": text},
        "required": ["name"],
        "oneOf": [report, sweep, {"$ref": "#/$defs/Failure"}],
    }
    definitions["Batch"] = {
        "description": "The report.json of amc-ir batch.",
        "type": "object",
        "properties": {
            "schema": {"const": SCHEMA},
            "versions": {"type": "object", "additionalProperties": text},
            "interrupted": {"type": "boolean"},
            "programs": {"type": "array", "items": entry},
            "gone": {"type": "array", "items": text, "default": []},
        },
        "required": ["schema", "versions", "interrupted", "programs"],
    }
    schema = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "A report of amc-ir analyze or amc-ir batch",
        "description": "Fields may be added without a change of `schema`.",
        "oneOf": [report, sweep, {"$ref": "#/$defs/Batch"}],
        "$defs": definitions,
    }
    return json.dumps(schema, indent=2) + "\n"


if __name__ == "__main__":
    FILE.write_text(derive(), encoding="utf-8")
