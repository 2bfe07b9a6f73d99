"""Proves that a fault has no effect, where the logic between two clock edges is enough to show it.

The outputs of all registers and memories are taken as free. If the fault then changes no input of a register or a
memory and no output of the core, it changes nothing in any state. A fault that is harmless only in the states that a
core can reach, such as one in the reset of a stage, is beyond this proof.
"""

import json
from collections.abc import Iterable
from itertools import count
from typing import Any

from linesketch_hdl.export.yowasp import run_yosys

from .circuit import Circuit
from .faults import Fault

# Cells whose result is defined for every input, so that the solver and the simulator agree on it. Any other cell is
# treated like a register: its output is free, and its inputs must not change.
_GATES = {
    *("$not", "$and", "$or", "$xor", "$xnor", "$mux", "$add", "$sub", "$neg", "$eq", "$ne", "$lt", "$le", "$gt", "$ge"),
    *("$logic_not", "$logic_and", "$logic_or", "$reduce_and", "$reduce_or", "$reduce_bool", "$reduce_xor"),
}


def has_no_effect(circuit: Circuit, fault: Fault) -> bool:
    """True is a proof. False only says that there is none of this kind."""
    cells, site = _with_plain_registers(circuit.module["cells"]), fault.site
    gates = {name: cell for name, cell in cells.items() if cell["type"] in _GATES and "x" not in _nets([cell], "input")}
    if site.cell not in gates:
        return False
    affected = _closure(gates, {site.cell}, "output", "input")
    cone = {name: gates[name] for name in sorted(_closure(gates, affected, "input", "output"))}
    seen = _nets((cell for name, cell in cells.items() if name not in gates), "input")
    seen |= {net for port in circuit.module["ports"].values() for net in port["bits"]}
    free = _nets(cone.values(), "input") - _nets(cone.values(), "output") - {"0", "1"}
    ports = {
        "free": {"direction": "input", "bits": sorted(free)},
        "seen": {"direction": "output", "bits": sorted(seen & _nets((gates[name] for name in affected), "output"))},
    }
    module = {"ports": ports, "cells": cone}
    (circuit.folder / "cone.json").write_text(json.dumps({"modules": {"sound": module, "faulty": module}}))
    commands = [
        "read_json cone.json",
        f"mutate -mode {fault.kind} -module faulty -cell {site.cell} -port {site.port} -portbit {site.bit}",
        "miter -equiv -flatten sound faulty miter",
        "opt_merge miter",
        "tee -q -o cone.log sat -prove trigger 0 miter",
    ]
    run_yosys(commands, circuit.folder)
    return "no model found: SUCCESS!" in (circuit.folder / "cone.log").read_text()


def _with_plain_registers(cells: dict[str, Any]) -> dict[str, Any]:
    """The cells, with a multiplexer in place of each synchronous reset that Yosys has made part of a register."""
    plain = dict(cells)
    used = _nets(cells.values(), "input") | _nets(cells.values(), "output")
    unused = count(1 + max(net for net in used if isinstance(net, int)))
    for name, cell in cells.items():
        if cell["type"] == "$sdff":
            pins, parameters = cell["connections"], cell["parameters"]
            choices = pins["D"], list(reversed(parameters["SRST_VALUE"]))
            low, high = choices if int(parameters["SRST_POLARITY"], 2) else choices[::-1]
            following = [next(unused) for _ in low]
            plain[name] = {"type": "$dff", "connections": {"D": following}}
            plain[f"$reset{name}"] = {
                "type": "$mux",
                "parameters": {"WIDTH": len(low)},
                "port_directions": {"A": "input", "B": "input", "S": "input", "Y": "output"},
                "connections": {"A": low, "B": high, "S": pins["SRST"], "Y": following},
            }
    return plain


def _closure(gates: dict[str, Any], start: set[str], ours: str, theirs: str) -> set[str]:
    """The gates in `start`, and all that are reached by going from a gate's pins of one direction to the other."""
    found = set(start)
    while True:
        nets = _nets((gates[name] for name in found), ours) - {"0", "1"}
        more = {name for name, cell in gates.items() if nets & _nets([cell], theirs)} - found
        if not more:
            return found
        found |= more


def _nets(cells: Iterable[dict[str, Any]], direction: str) -> set[Any]:
    """The nets and constants on the cells' inputs or outputs. A pin of unknown direction counts as an input."""
    return {
        net
        for cell in cells
        for pin, nets in cell["connections"].items()
        if cell.get("port_directions", {}).get(pin, "input") == direction
        for net in nets
    }
