import re
import runpy
from pathlib import Path

from amaranth.sim import Simulator

import linesketch
from linesketch_hdl.core import CoreConfig, make_params

EXAMPLE = Path(__file__).parents[3] / "examples" / "amaranth_design.py"


def test_the_example_gives_the_models_bits_and_finds_the_scanner(monkeypatch, capsys):
    snapshots, spread = [], linesketch.spread
    monkeypatch.setattr(linesketch, "spread", lambda *given, **how: snapshots.extend(given) or spread(*given, **how))
    example = runpy.run_path(str(EXAMPLE), run_name="__main__")

    low, high = re.match(
        r"10\.0\.0\.1 contacted about \d+ addresses \((\d+) to (\d+)\)", capsys.readouterr().out
    ).groups()
    assert 100 < int(low) < 200 < int(high) < 400
    packets = linesketch.Packets.from_arrays(*map(list, zip(*example["PACKETS"], strict=True)))
    expected = linesketch.record(packets, "cse", memory="1KiB", vector=128, seed=7)
    assert snapshots[0].epochs[0].state.difference(expected.epochs[0].state) is None


def test_the_design_gives_the_core_every_setting_of_its_parameters():
    params = make_params("cse", memory="1KiB", seed=9, source="ip,port", destination="port", fan_in=True)
    meter = runpy.run_path(str(EXAMPLE))["FanOutMeter"](CoreConfig(params, ipv6=False, fifo_depth=16))
    settings = []

    async def read(ctx):
        settings.extend(ctx.get(getattr(meter.core, port)) for port in ("seed", "source", "destination", "fan_in"))

    simulator = Simulator(meter)
    simulator.add_testbench(read)
    simulator.run()
    assert settings == [9, 3, 2, 1]
