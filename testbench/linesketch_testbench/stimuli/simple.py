"""Collisions for the core of the simple scheme."""

from collections.abc import Iterator

import numpy as np

from linesketch_golden.hashing import scale
from linesketch_golden.packets import U64, Packets
from linesketch_golden.params import SketchParams
from linesketch_golden.simple.params import SimpleParams
from linesketch_golden.spread.model import contact_hash

from .collisions import BitStimuli, barely_sampled


class SimpleStimuli(BitStimuli):
    def positions(self, params: SimpleParams, source: U64, peer: U64) -> list[U64]:
        return [scale(contact_hash(source, peer)[1], params.bits)]

    def crafted(self, params: SketchParams, rng: np.random.Generator) -> Iterator[Packets]:
        assert isinstance(params, SimpleParams)
        yield barely_sampled(params, params.sample, rng)
