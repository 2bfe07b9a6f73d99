"""Choosing faults by a seeded rule, and building them all into one design."""

import json
import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import resources
from itertools import cycle, islice

from linesketch_hdl.export.verilog import RAM_FILE
from linesketch_hdl.export.yowasp import run_yosys

from .circuit import TOP, Circuit, Site
from .preset import with_preset

KINDS = {"const0": "stuck at 0", "const1": "stuck at 1", "inv": "inverted"}
"""By their names in Yosys's `mutate`."""

SELECT, SELECT_BITS = "mutant", 16
"""The input that switches on fault n, counted from 1."""
PROBES = "probes"
"""The output whose bit n - 1 shows the net of fault n."""

_ATTEMPTS = 2


@dataclass(frozen=True)
class Fault:
    core: str
    component: str
    site: Site
    kind: str


def choose(circuits: Mapping[str, Circuit], count: int, seed: int) -> list[Fault]:
    """The classes of component take turns, so that the hash, which has most of the logic, gets no more than the rest.

    For each fault, a core with that component, a cell, a port, a bit and a kind are drawn uniformly. No fault is
    taken twice, so a component with too few of them ends up with less than its share.
    """
    rng, cores = random.Random(seed), {core: circuit.sites() for core, circuit in circuits.items()}
    components = sorted({component for sites in cores.values() for component in sites})
    faults: dict[Fault, None] = {}
    for component in islice(cycle(rng.sample(components, len(components))), _ATTEMPTS * count):
        core = rng.choice([core for core, sites in cores.items() if component in sites])
        sites = rng.choice(cores[core][component])
        port = rng.choice(sorted({site.port for site in sites}))
        site = rng.choice([site for site in sites if site.port == port])
        faults[Fault(core, component, site, rng.choice(list(KINDS)))] = None
    return list(faults)[:count]


def plant(circuit: Circuit, faults: Sequence[Fault]) -> dict[str, str]:
    """The Verilog files of the circuit with three further ports: SELECT, PROBES and PRESET."""
    folder = circuit.folder
    probes = {"direction": "output", "bits": [fault.site.net for fault in faults]}
    module = with_preset(circuit.module)
    module["ports"][PROBES] = probes
    (folder / "probed.json").write_text(json.dumps({"modules": {TOP: module}}))
    (folder / "faults.ys").write_text(
        "".join(
            f"mutate -ctrl {SELECT} {SELECT_BITS} {number} -mode {fault.kind} -module {TOP} "
            f"-cell {fault.site.cell} -port {fault.site.port} -portbit {fault.site.bit}\n"
            for number, fault in enumerate(faults, 1)
        )
    )
    # A fault can select two branches of a case at once, at which Verilator would stop if the case were parallel.
    write = "write_verilog -noattr -noparallelcase out.v"
    run_yosys(["read_json probed.json", "script faults.ys", "opt_clean -purge", write], folder)
    ram = resources.files("linesketch_hdl.lib.ram").joinpath(RAM_FILE).read_text()
    return {f"{TOP}.v": (folder / "out.v").read_text(), RAM_FILE: ram}
