"""Collisions for the CSE core."""

from collections.abc import Iterator

import numpy as np

from linesketch_golden.cse.model import positions
from linesketch_golden.cse.params import CseParams
from linesketch_golden.packets import U64, Packets
from linesketch_golden.params import SketchParams

from .collisions import BitStimuli, barely_sampled
from .crafted import at_steps, with_digests, with_field, words

_PEERS = 1000


class CseStimuli(BitStimuli):
    def positions(self, params: CseParams, source: U64, peer: U64) -> list[U64]:
        return [positions(params, source, peer)]

    def crafted(self, params: SketchParams, rng: np.random.Generator) -> Iterator[Packets]:
        """Contacts at the limit of the sample, and peers at the limits of their slots."""
        assert isinstance(params, CseParams)
        yield barely_sampled(params, params.sample, rng)
        peers = with_field(words(rng, _PEERS), at_steps(rng, params.vector, _PEERS), 0, 32)
        yield with_digests(params, words(rng, _PEERS), peers)
