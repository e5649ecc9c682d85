"""Checks one property with Storm, and prints JSON. It is run by a Python that has stormpy 2, and not ours.

Its arguments are a PRISM model, its file of properties, a property's name, the constants, and the mode.
"""

import json
import sys
from importlib import import_module
from pathlib import Path


def main(file: str, properties: str, name: str, constants: str, mode: str) -> None:
    stormpy = import_module("stormpy")
    program = stormpy.parse_prism_program(file)
    wanted = stormpy.parse_properties(Path(properties).read_text("utf-8"), program, property_filter=[name])
    program, wanted = stormpy.instantiate_constants(program, constants, wanted)
    model = stormpy.build_model(program, wanted)
    environment = stormpy.environments.sound() if mode == "sound" else stormpy.Environment()
    result = stormpy.model_checking(model, wanted[0], only_initial_states=True, environment=environment)
    value, method = result.get_value(model.initial_states[0]), environment.solver().min_max().method.name
    print(json.dumps({"value": value, "states": model.nr_states, "method": method}))


if __name__ == "__main__":
    main(*sys.argv[1:])
