"""The hardest traffic for the entropy core."""

import math
from collections.abc import Iterator

import numpy as np

from linesketch_golden.entropy.draws import buckets_of, coupled_draws, flow_keys
from linesketch_golden.entropy.params import BUCKET_SHIFT, FLOW, KEY_BITS, EntropyParams
from linesketch_golden.packets import Packets
from linesketch_golden.params import SketchParams

from .base import Stimuli, colliding
from .crafted import at_steps, clusters, with_field, with_mix, words

_BURST = 400
_LONGEST_WRAP = 4000
_SEARCHED_FLOWS, _SEARCHED_AT_ONCE = 1 << 24, 1 << 15


class EntropyStimuli(Stimuli):
    def pairs(self, params: SketchParams, rng: np.random.Generator, count: int) -> Iterator[tuple[Packets, Packets]]:
        """A repeated packet, two flows in one bucket, and two flows in one slot of the elephant table."""
        assert isinstance(params, EntropyParams)
        yield from super().pairs(params, rng, count)
        packets = self.random(rng, math.isqrt(6 * count * max(params.buckets, params.entries)))
        keys = flow_keys(params, packets)
        yield colliding(packets, buckets_of(params, keys), count)
        yield colliding(packets, keys % params.entries, count)

    def bursts(self, params: SketchParams, rng: np.random.Generator) -> Iterator[Packets]:
        """Also flows of one bucket and flows of one slot, back to back and spread out, and a counter's wrap."""
        assert isinstance(params, EntropyParams)
        yield from super().bursts(params, rng)
        packets = self.random(rng, 1 << 16)
        keys = flow_keys(params, packets)
        for places in (buckets_of(params, keys), keys.view(np.int64) % params.entries):
            # Sixteen rivals, so that none can keep a slot, and its holder changes as often as the lease allows.
            rivals = np.resize(np.flatnonzero(places == np.bincount(places).argmax()), 16)
            for share in (1, 0.5, 0.2):
                others = rng.integers(0, len(packets), _BURST)
                yield packets[np.where(rng.random(_BURST) < share, rng.choice(rivals, _BURST), others)]
        yield self.wrapping(params, packets)

    def wrapping(self, params: EntropyParams, packets: Packets) -> Packets:
        """The flow among `packets` with the largest draw, often enough to take a counter once round all its values."""
        largest = np.abs(coupled_draws(params, flow_keys(params, packets)).astype(np.int64)).max(axis=(1, 2))
        return packets[np.full(min((1 << 32) // largest.max() + 1, _LONGEST_WRAP), largest.argmax())]

    def rarest(self, params: SketchParams) -> Iterator[Packets]:
        """Flows from the last rows of the draw table, which random ones reach once in millions."""
        assert isinstance(params, EntropyParams)
        found = []
        for start in range(0, _SEARCHED_FLOWS, _SEARCHED_AT_ONCE):
            addresses = np.arange(start, start + _SEARCHED_AT_ONCE)
            packets = Packets.from_arrays(addresses, addresses)
            values = coupled_draws(params, flow_keys(params, packets))[:, :, 0]
            found.append(packets[np.abs(values).argmax(axis=0)])
        yield Packets.concatenate(found)

    def crafted(self, params: SketchParams, rng: np.random.Generator) -> Iterator[Packets]:
        """Flows at the limits of their buckets, and rivals for a slot whose keys are nearly equal."""
        assert isinstance(params, EntropyParams)
        edges = with_field(words(rng, _BURST), at_steps(rng, params.buckets, _BURST), BUCKET_SHIFT, 32)
        for keys in (edges, *(clusters(rng, 0, KEY_BITS, _BURST) for _ in range(2))):
            yield with_mix(params, keys, np.zeros_like(keys), FLOW)
