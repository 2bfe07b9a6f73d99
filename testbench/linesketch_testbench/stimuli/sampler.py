"""The hardest traffic for the sampler's core."""

import math
from collections.abc import Iterator

import numpy as np

from linesketch_golden.entropy.hold import Integers
from linesketch_golden.packets import Packets
from linesketch_golden.params import SketchParams
from linesketch_golden.sampler.keys import RANK_MASK, TAG_MASK, flow_keys, slots_of
from linesketch_golden.sampler.params import RANK_BITS, RANK_SHIFT, SAMPLED_FLOW, SLOT_SHIFTS, WAYS, SamplerParams

from .base import Stimuli, colliding
from .crafted import at_steps, clusters, with_field, with_mix, words

_SEARCHED = 1 << 16
_BURST = 400
_CROWDED_BUCKETS = 8
_RIVALS = 128
_LONGEST_RUN = 1 << 12


class SamplerStimuli(Stimuli):
    def pairs(self, params: SketchParams, rng: np.random.Generator, count: int) -> Iterator[tuple[Packets, Packets]]:
        """A repeated packet, two flows in one bucket, and two flows in one slot of the first elephant table."""
        assert isinstance(params, SamplerParams)
        yield from super().pairs(params, rng, count)
        packets = self.random(rng, math.isqrt(6 * count * max(params.buckets, params.entries)))
        keys = flow_keys(params, packets)
        yield colliding(packets, keys >> RANK_BITS, count)
        yield colliding(packets, slots_of(params, keys, SLOT_SHIFTS[0]), count)

    def bursts(self, params: SketchParams, rng: np.random.Generator) -> Iterator[Packets]:
        """Also crowds in one bucket and in one slot, keys that are nearly equal, and a count that wraps."""
        assert isinstance(params, SamplerParams)
        yield from super().bursts(params, rng)
        packets = self.random(rng, _SEARCHED)
        keys = flow_keys(params, packets)
        for rows in (*_bucket_crowds(keys, rng), *_slot_crowds(params, keys, rng), *_near_keys(keys)):
            yield packets[rows]
        # The highest rank stays in the sample. With few --count-bits, its count goes round twice.
        yield packets[np.full(min(2 * params.wrap + 1, _LONGEST_RUN), (keys & RANK_MASK).argmax())]

    def crafted(self, params: SketchParams, rng: np.random.Generator) -> Iterator[Packets]:
        """Flows at the limits of their buckets, and crowds in a bucket whose ranks, and so tags, are nearly equal."""
        assert isinstance(params, SamplerParams)
        edges = with_field(words(rng, _BURST), at_steps(rng, params.buckets, _BURST), 0, 32)
        for hashes in (edges, *(clusters(rng, RANK_SHIFT, RANK_SHIFT + RANK_BITS, _BURST // 2) for _ in range(4))):
            yield with_mix(params, hashes, np.zeros_like(hashes), SAMPLED_FLOW)


def _bucket_crowds(keys: Integers, rng: np.random.Generator) -> Iterator[Integers]:
    """More flows than a bucket has ways, back to back: each above all before it, each below, and in any order.

    They have the highest ranks that were found, so they get in even where the bucket is full.
    """
    buckets = keys >> RANK_BITS
    for number, bucket in enumerate(np.argsort(np.bincount(buckets))[-_CROWDED_BUCKETS:]):
        rows = np.flatnonzero(buckets == bucket)
        rising = rows[np.argsort(keys[rows])][-2 * WAYS :]
        if number < 2:
            yield rising[::-1] if number else rising
        yield rng.choice(rising, 6 * WAYS)


def _slot_crowds(params: SamplerParams, keys: Integers, rng: np.random.Generator) -> Iterator[Integers]:
    """For each elephant table, flows that meet in one of its slots, back to back and spread out."""
    # Only a packet whose earlier slots are on lease reaches a later table, so other flows take those first.
    yield rng.integers(0, len(keys), min(8 * params.entries, _LONGEST_RUN))
    for shift in SLOT_SHIFTS:
        slots = slots_of(params, keys, shift)
        # With so many rivals none can keep a slot, and its holder changes as often as the lease allows.
        rivals = np.flatnonzero(slots == np.bincount(slots).argmax())[:_RIVALS]
        for share in (1, 0.3):
            yield np.where(rng.random(_BURST) < share, rng.choice(rivals, _BURST), rng.integers(0, len(keys), _BURST))


def _near_keys(keys: Integers) -> Iterator[Integers]:
    """Neighbours whose keys differ least, which tries a comparison's low bits, and neighbours with equal tags."""
    for part in (keys, keys & TAG_MASK):
        order = np.argsort(part)
        closest = np.argsort(np.diff(part[order]))[: _BURST // 8]
        yield np.stack([order[closest], order[closest + 1]] * 2, axis=1).ravel()
