"""A back door to a core's counters, whose upper bits no simulation is long enough to reach."""

import re
from typing import Any

from linesketch_testbench.core.driver import PRESET

_COUNTERS = re.compile(r"counters\.running(\$\d+)?|epoch|packets_dropped|swaps_refused|candidates_dropped")


def with_preset(module: dict[str, Any]) -> dict[str, Any]:
    """The module with one more input, PRESET, which is ORed into the input of every bit of the counters' registers."""
    wires = module["netnames"]
    counted = {net for name, wire in wires.items() if _COUNTERS.fullmatch(name) for net in wire["bits"]}
    preset = last = 1 + max(net for wire in wires.values() for net in wire["bits"] if isinstance(net, int))
    cells = dict(module["cells"])
    for name, cell in module["cells"].items():
        pins = cell["connections"]
        if counted.intersection(pins.get("Q", ())):
            width = len(pins["D"])
            forced = list(range(last + 1, last + 1 + width))
            last += width
            cells[name] = cell | {"connections": pins | {"D": forced}}
            cells[f"$preset{name}"] = {
                "type": "$or",
                "parameters": {"A_SIGNED": 0, "B_SIGNED": 0, "A_WIDTH": width, "B_WIDTH": width, "Y_WIDTH": width},
                "connections": {"A": pins["D"], "B": [preset] * width, "Y": forced},
            }
    return module | {"cells": cells, "ports": module["ports"] | {PRESET: {"direction": "input", "bits": [preset]}}}
