"""The protocols of samples/ under --adversary past, beside Storm on the models that they are written after.

    python -m benchmarks.decision_processes MODELS PYTHON

MODELS is the folder benchmarks/mdp of the Quantitative Verification Benchmark Set, and PYTHON has stormpy 2.
Times are processor times of whole processes, with start-up, parsing and building.
"""

import argparse
import json
from pathlib import Path
from typing import NamedTuple

from benchmarks.measure import measure, print_heading, print_row, run_measured
from samples.catalog import PROTOCOLS, read_sample


class Instance(NamedTuple):
    """If it `is_complement`, Storm's property is the least chance of not reaching the sample's outcome."""

    sample: str
    defines: tuple[str, ...]
    model: str
    constants: str
    query: str
    published: float
    is_complement: bool = False

    @property
    def name(self) -> str:
        return " ".join([self.sample, *self.defines])

    @property
    def file(self) -> Path:
        return PROTOCOLS / f"{self.sample}.c"

    @property
    def outcome(self) -> str:
        return read_sample(self.file).claims[0].outcome


INSTANCES = (
    Instance("consensus", ("N=4", "K=4"), "consensus/consensus.4.prism", "K=4", "disagree",
             0.15607306398806395),
    Instance("consensus", ("N=6", "K=2"), "consensus/consensus.6.prism", "K=2", "disagree",
             0.36364474956290604),
    Instance("csma", ("N=4", "K=2"), "csma/csma.4-2.prism", "", "all_before_max", 0.7764601493129573),
    Instance("csma", ("N=3", "K=4"), "csma/csma.3-4.prism", "", "all_before_max", 0.9324469288458124),
    Instance(
        "firewire", ("DELAY=36", "DEADLINE=800"), "firewire_dl/firewire_dl.prism", "delay=36,deadline=800",
        "deadline", 1 - 0.939453125, is_complement=True,
    ),
    Instance(
        "zeroconf", ("RESET=0", "K=4"), "zeroconf/zeroconf.prism", "N=1000,K=4,reset=false",
        "correct_max", 3.6937735268431015e-05,
    ),
    Instance(
        "zeroconf", ("RESET=0", "K=8"), "zeroconf/zeroconf.prism", "N=1000,K=8,reset=false",
        "correct_max", 4.80141363507243e-08,
    ),
)  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("models", type=Path)
    parser.add_argument("python")
    given = parser.parse_args()
    for instance in INSTANCES:
        if not (given.models / instance.model).is_file():
            parser.error(f"{given.models} has no {instance.model}")
    # So that no row pays for the builder's C library, which is compiled once and kept.
    measure(str(PROTOCOLS / "consensus.c"), "--adversary", "past", "--jobs", "1")
    print_heading("protocol", "published", "tool", "value", "states", "time", "peak memory")
    for instance in INSTANCES:
        defines = (f"-D{define}" for define in instance.defines)
        run = measure(str(instance.file), *defines, "--adversary", "past", "--jobs", "1")
        outcome = run.outcomes[instance.outcome]
        print_row(
            [
                instance.name,
                f"{instance.published:.8g}",
                "amc-ir",
                f"{outcome['lower']:.8g} to {outcome['upper']:.8g}",
                *_costs(outcome["strategy"]["states"], run.processor_seconds, run.megabytes),
            ]
        )
        for mode in "plain", "sound":
            print_row(["", "", *_storm(given.python, given.models / instance.model, instance, mode)])


def _storm(python: str, model: Path, instance: Instance, mode: str) -> list[str]:
    script, properties = (
        Path(__file__).with_name("storm_check.py"),
        model.with_name(f"{model.parent.name}.props"),
    )
    arguments = script, model, properties, instance.query, instance.constants, mode
    output, _, megabytes, seconds = run_measured([python, "-P", *map(str, arguments)])
    found = json.loads(output.splitlines()[-1])  # Storm's warnings come first
    value = 1 - found["value"] if instance.is_complement else found["value"]
    return [
        f"Storm, {mode} ({found['method']})",
        f"{value:.8g}",
        *_costs(found["states"], seconds, megabytes),
    ]


def _costs(states: int, seconds: float, megabytes: float) -> list[str]:
    return [f"{states:,}", f"{seconds:.1f} s", f"{megabytes:.0f} MB"]


if __name__ == "__main__":
    main()
