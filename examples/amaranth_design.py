"""A core inside an Amaranth design, in Amaranth's own simulator: from packets to an estimate.

Run it with `python examples/amaranth_design.py`. It needs no other tool.
"""

from ipaddress import IPv4Address

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

import linesketch
from linesketch_hdl.core import Core, CoreConfig, make_params

CONFIG = CoreConfig(make_params("cse", memory="1KiB", vector=128, seed=7), ipv6=False, fifo_depth=16)

# 10.0.0.1 contacts 200 addresses, and 10.0.0.2 contacts one address 50 times.
PACKETS = [("10.0.0.1", f"192.0.2.{host}") for host in range(200)] + [("10.0.0.2", "192.0.2.1")] * 50


class FanOutMeter(wiring.Component):
    """Measures how many addresses each sender contacts. It takes one pair of IPv4 addresses a clock."""

    def __init__(self, config):
        self.core = Core(config)
        addresses = {"valid": In(1), "src": In(32), "dst": In(32), "ready": Out(1), "end_epoch": In(1)}
        streams = {name: self.core.signature.members[name] for name in ("dump", "candidates")}
        super().__init__(addresses | streams)

    def elaborate(self, platform):
        m = Module()
        core = m.submodules.core = self.core
        params = core.config.params
        m.d.comb += [
            # The seed and the labels are ports, and must agree with the parameters that read the result.
            core.seed.eq(params.seed),
            core.source.eq(params.labelling.source),
            core.destination.eq(params.labelling.destination),
            core.fan_in.eq(params.labelling.fan_in),
            core.i[0].valid.eq(self.valid),
            core.i[0].payload.src.eq(self.src),
            core.i[0].payload.dst.eq(self.dst),
            core.swap.eq(self.end_epoch),
            self.ready.eq(core.running),
        ]
        wiring.connect(m, core.dump, wiring.flipped(self.dump))
        wiring.connect(m, core.candidates, wiring.flipped(self.candidates))
        return m


def simulate():
    """Send the packets, end the epoch, and return the snapshot that the two streams make."""
    meter, dump, candidates = FanOutMeter(CONFIG), [], []

    async def send(ctx):
        await ctx.tick().until(meter.ready)  # the core clears its memory after reset
        ctx.set(meter.valid, 1)
        for src, dst in PACKETS:
            ctx.set(meter.src, int(IPv4Address(src)))
            ctx.set(meter.dst, int(IPv4Address(dst)))
            await ctx.tick()
        ctx.set(meter.valid, 0)
        ctx.set(meter.end_epoch, 1)
        await ctx.tick()
        ctx.set(meter.end_epoch, 0)
        while len(dump) < CONFIG.params.dump_words:
            await ctx.tick()

    def receiver(port, payloads):
        async def receive(ctx):
            ctx.set(port.ready, 1)
            while True:
                *_, valid, payload = await ctx.tick().sample(port.valid, port.payload.as_value())
                if valid:
                    payloads.append(payload)

        return receive

    simulator = Simulator(meter)
    simulator.add_clock(4e-9)
    simulator.add_testbench(send)
    simulator.add_testbench(receiver(meter.dump, dump), background=True)
    simulator.add_testbench(receiver(meter.candidates, candidates), background=True)
    simulator.run()
    return linesketch.from_core(CONFIG, dump, candidates)


if __name__ == "__main__":
    (epoch,) = linesketch.spread(simulate(), top=2)
    for row in epoch.sources:
        print(f"{row.source} contacted about {row.estimate:.0f} addresses ({row.low:.0f} to {row.high:.0f})")
