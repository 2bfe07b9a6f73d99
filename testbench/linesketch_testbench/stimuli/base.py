"""What a bench needs to know about a sketch: where packets go, and which ones are hardest."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from linesketch_golden.entropy.params import FlowParams
from linesketch_golden.packets import COLUMNS, Packets
from linesketch_golden.params import SketchParams
from linesketch_golden.registry import part
from linesketch_golden.spread.params import SpreadParams
from linesketch_hdl.config import CoreConfig

Slots = NDArray[np.intp]
"""For each cycle and input, the row of the packet that is presented there, or -1."""


class Stimuli:
    """Defaults that suit any sketch. Sketch `x` refines them with `XStimuli` in this package's module `x`."""

    def __init__(self, config: CoreConfig) -> None:
        self.config = config

    def arrange(self, packets: Packets, rng: np.random.Generator | None = None) -> Slots:
        """Put the packets on the inputs, in order: at full rate, or with some lanes left empty if `rng` is given."""
        lanes = self.config.lanes
        steps = np.ones(len(packets), np.intp) if rng is None else rng.integers(1, lanes + 1, len(packets))
        places = np.cumsum(steps) - 1
        slots = np.full(-(-(int(steps.sum())) // lanes) * lanes, -1)
        slots[places] = np.arange(len(packets))
        return slots.reshape(-1, lanes)

    def random(self, rng: np.random.Generator, count: int) -> Packets:
        """Packets with every field random; half of them TCP, and half IPv6 if the core takes it."""
        columns: dict[str, Any] = {
            name: np.frombuffer(rng.bytes(count * np.dtype(kind).itemsize), kind).copy()
            for name, kind in COLUMNS.items()
        }
        columns["ipv6"] = ipv6 = (rng.random(count) < 0.5) & self.config.ipv6
        columns["proto"][rng.random(count) < 0.5] = 6
        for end in ("src", "dst"):
            columns[f"{end}_hi"][~ipv6] = 0
            columns[f"{end}_lo"][~ipv6] &= 0xFFFFFFFF
        return Packets(**columns)

    def pairs(self, params: SketchParams, rng: np.random.Generator, count: int) -> Iterator[tuple[Packets, Packets]]:
        """Kinds of collision: for each, `count` packets and the `count` packets that collide with them."""
        packets = self.random(rng, count)
        yield packets, packets

    def bursts(self, params: SketchParams, rng: np.random.Generator) -> Iterator[Packets]:
        """Runs that are sent at full rate: one flow, a few flows in any order, and one source with many peers."""
        yield self.random(rng, 1)[np.zeros(100, np.intp)]
        yield self.random(rng, 5)[rng.integers(0, 5, 200)]
        scan = self.random(rng, 1)[np.zeros(200, np.intp)]
        yield replace(scan, dst_lo=scan.dst_lo ^ np.arange(200, dtype=np.uint64))

    def rarest(self, params: SketchParams) -> Iterator[Packets]:
        """Runs that take too long to find or to send for any but the endurance scenario."""
        yield from ()

    def crafted(self, params: SketchParams, rng: np.random.Generator) -> Iterator[Packets]:
        """Runs of IPv6 packets with chosen hashes, each for an epoch of its own in the endurance scenario."""
        yield from ()

    def retuned(self, params: SketchParams) -> SketchParams:
        """Other values for the run-time ports."""
        params = replace(params, seed=params.seed ^ 0xF1E2D3C4B5A69788)
        if isinstance(params, SpreadParams):
            return replace(params, source="ip,port,proto", destination="port", fan_in=not params.fan_in)
        if isinstance(params, FlowParams):
            return replace(params, flow="src,dst_port" if params.flow != "src,dst_port" else "dst,proto")
        return params


def stimuli_for(config: CoreConfig) -> Stimuli:
    return part(config.params.name, f"{__package__}.{{}}", "Stimuli", default=Stimuli)(config)


def colliding(packets: Packets, keys: Any, count: int) -> tuple[Packets, Packets]:
    """`count` pairs of different packets with equal keys, repeating some if there are too few."""
    order = np.argsort(keys, kind="stable")
    first = np.flatnonzero(keys[order][1:] == keys[order][:-1])
    first = np.resize(first[np.linspace(0, len(first) - 1, min(count, len(first))).astype(np.intp)], count)
    return packets[order[first]], packets[order[first + 1]]
