"""This is also where the default tests run the endurance scenario: the core with no fault must pass it."""

import pytest

from linesketch_golden.errors import ToolError
from linesketch_golden.registry import make_params
from linesketch_hdl.config import CoreConfig
from linesketch_hdl.core import Core
from linesketch_testbench.core.driver import Cycle
from linesketch_testbench.core.scenario import scenario
from linesketch_testbench.mutation.circuit import Circuit
from linesketch_testbench.mutation.faults import Fault
from linesketch_testbench.mutation.trial import try_mutants

CONFIG = CoreConfig(make_params("cse", memory="1KiB"), ipv6=False, fifo_depth=16)


def test_faults_are_caught_by_the_first_scenario_that_shows_them(tmp_path):
    core = Core(CONFIG)
    circuit = Circuit(core, tmp_path)
    status = circuit.module["ports"]["packets_dropped"]["bits"]
    registers = {site.net: site for cell in circuit.sites()["Core"] for site in cell if site.port == "Q"}
    faults = [
        Fault("cse", "Core", registers[status[bit]], kind)
        for bit, kind in ((0, "const0"), (31, "const1"), (31, "const0"))
    ]
    results = [(result.caught_by, result.provoked) for result in try_mutants(core, circuit, faults)]
    assert results == [("scenario", True), ("scenario", True), ("endurance", True)]
    # Only the endurance scenario presets the counter.
    *_, survivor = try_mutants(core, circuit, faults, [scenario])
    assert (survivor.caught_by, survivor.provoked, survivor.harmless) == (None, False, False)

    def wrong_scenario(driver):
        for event in scenario(driver):
            yield event._replace(expected=event.expected._replace(row=0)) if isinstance(event, Cycle) else event

    with pytest.raises(ToolError, match="with no fault switched on"):
        list(try_mutants(core, circuit, faults, [wrong_scenario]))
