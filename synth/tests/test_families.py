"""The portable RAM under Yosys's flow for each family: it must become block RAM that does what the cores rely on.

Yosys picks any write mode for a port whose reads never meet its own writes. So the check is not on the mode's name,
but that no port of a block both writes and has its output used. Only a shared array does that.
"""

import json
import re

import pytest
from amaranth import Module
from amaranth.back import verilog
from amaranth.lib import wiring

from linesketch_golden.errors import ToolError
from linesketch_hdl.core import Core, CoreConfig, make_params
from linesketch_hdl.export.verilog import ports, to_verilog
from linesketch_hdl.lib.fifo import DroppingFifo
from linesketch_hdl.stores.banks import UpdatedBanks
from linesketch_hdl.stores.bit_array import BitArray
from linesketch_synth.flow import map_cells

# For each family: its flow, the types of its block RAM, and the write enable and the output of each of the two ports.
FAMILIES = {
    "ecp5": ("synth_ecp5", "DP16KD", {"WEA": r"DOA\d+", "WEB": r"DOB\d+"}),
    "xc7": ("synth_xilinx -family xc7 -flatten", r"RAMB\d\dE1", {"WEA": "DOP?ADOP?", "WEBWE": "DOP?BDOP?"}),
    "gowin": ("synth_gowin", "S?DP(X9)?B", {"WREA": "DOA", "WREB": "DOB"}),
    "nexus": ("synth_nexus", "(DP|PDP|PDPSC)16K", {"WEA": "DOA", "WEB": "DOB"}),
    "ice40": ("synth_ice40", "SB_RAM40_4K", {}),
}


class Memories(wiring.Component):
    """One of each kind of memory that the cores are made of. They are far quicker to map than a core."""

    def __init__(self, bits=1 << 16):
        self._parts = {
            "bits": BitArray(bits, form="portable"),
            "rows": UpdatedBanks(16, 1024, form="portable"),
            "fifo": DroppingFifo(16, 1024, form="portable"),
        }
        super().__init__({name: wiring.Out(part.signature) for name, part in self._parts.items()})

    def elaborate(self, platform):
        m = Module()
        for name, part in self._parts.items():
            m.submodules[f"{name}_memory"] = part
            wiring.connect(m, wiring.flipped(getattr(self, name)), part)
        return m


def mapped(files, family, folder):
    """The cells after the flow has mapped what memories it can, and before it builds the rest from flip-flops."""
    flow = f"{FAMILIES[family][0]} -top top -run :map_ffram"
    map_cells(files, [flow, "opt_expr", "opt_clean", "blackbox =A:whitebox", "write_json top.json"], folder)
    return list(json.loads((folder / "top.json").read_text())["modules"]["top"]["cells"].values())


def blocks(cells, family):
    return [cell for cell in cells if re.fullmatch(FAMILIES[family][1], cell["type"])]


def ports_that_read_and_write(cells, family):
    used = {
        net
        for cell in cells
        for pin, nets in cell["connections"].items()
        if cell["port_directions"][pin] == "input"
        for net in nets
    }
    count = 0
    for block in blocks(cells, family):
        pins, parameters = block["connections"], block["parameters"]
        # In these modes one port only writes, and the other reads through the outputs of both.
        if parameters.get("RAM_MODE") == "SDP" or parameters.get("DATA_WIDTH_B") == f"{36:032b}":
            continue
        for enable, outputs in FAMILIES[family][2].items():
            writes = any(net != "0" for net in pins.get(enable, ()))
            count += writes and any(used.intersection(nets) for pin, nets in pins.items() if re.fullmatch(outputs, pin))
    return count


def check(files, family, folder, least_blocks):
    cells = mapped(files, family, folder)
    left = [int(cell["parameters"]["SIZE"], 2) for cell in cells if cell["type"] == "$mem_v2"]
    assert max(left, default=0) <= 16, "only the short rings may become flip-flops"
    assert len(blocks(cells, family)) >= least_blocks
    assert ports_that_read_and_write(cells, family) == 0


@pytest.mark.parametrize("family", FAMILIES)
def test_the_memories_become_blocks_with_one_port_to_read_and_one_to_write(family, tmp_path):
    check(to_verilog(Memories(), "top"), family, tmp_path, least_blocks=2 * 4 + 2 + 1)


def test_so_do_they_when_amaranth_converts_them_with_no_platform(tmp_path):
    design = Memories(bits=2048)  # Yosys is slow to read the zeros that Amaranth writes out
    text = verilog.convert(design, ports=[(name, signal, None) for name, _, signal in ports(design)])
    check({"top.v": text}, "gowin", tmp_path, least_blocks=2 + 1)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("sketch", "lanes"), [("cse", 1), ("osm", 2), ("detector", 1), ("entropy", 1), ("sampler", 1)])
def test_so_do_whole_cores(sketch, lanes, family, tmp_path):
    core = Core(CoreConfig(make_params(sketch, memory="32KiB"), lanes, ipv6=False))
    check(to_verilog(core, "top"), family, tmp_path, least_blocks=16 * lanes)


def shared_array():
    return to_verilog(BitArray(1 << 16, form="portable", lanes=2), "top")


@pytest.mark.parametrize(
    ("family", "parameter", "mode"),
    [("ecp5", "WRITEMODE", "READBEFOREWRITE"), pytest.param("xc7", "WRITE_MODE", "READ_FIRST", marks=pytest.mark.slow)],
)
def test_a_shared_array_reads_before_it_writes(family, parameter, mode, tmp_path):
    cells = mapped(shared_array(), family, tmp_path)
    assert ports_that_read_and_write(cells, family) == 2 * len(blocks(cells, family)) == 16
    assert {block["parameters"][f"{parameter}_{port}"] for block in blocks(cells, family) for port in "AB"} == {mode}


@pytest.mark.parametrize("family", ["gowin", "nexus", "ice40"])
def test_a_shared_array_stops_the_run_where_no_block_can(family, tmp_path):
    with pytest.raises(ToolError, match="no valid mapping found for memory"):
        mapped(shared_array(), family, tmp_path)
