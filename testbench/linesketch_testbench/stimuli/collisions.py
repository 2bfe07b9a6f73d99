"""Collisions for a core that sets bits."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from linesketch_golden.constants import CONTACT, SAMPLE_BITS
from linesketch_golden.hashing import digest
from linesketch_golden.packets import U64, Packets
from linesketch_golden.params import SketchParams
from linesketch_golden.spread.params import sample_threshold

from .base import Stimuli, colliding
from .crafted import around, with_field, with_mix, words


class BitStimuli(Stimuli, ABC):
    @abstractmethod
    def positions(self, params: Any, source: U64, peer: U64) -> list[U64]:
        """The bit that each contact sets, in each of the arrays that are worth a collision."""

    def pairs(self, params: SketchParams, rng: np.random.Generator, count: int) -> Iterator[tuple[Packets, Packets]]:
        """A repeated packet, two contacts on one bit, and two contacts in one word of the RAM."""
        yield from super().pairs(params, rng, count)
        packets = self.random(rng, math.isqrt(48 * count * params.memory))
        digests = (digest(labels, params.seed) for labels in params.labelling.apply(packets))
        for bits in self.positions(params, *digests):
            yield colliding(packets, bits, count)
            yield colliding(packets, bits >> 2, count)


def barely_sampled(params: SketchParams, rate: float, rng: np.random.Generator) -> Packets:
    """Contacts whose hashes lie at the limit of those that are sampled."""
    values = np.tile(around(sample_threshold(rate), SAMPLE_BITS), 8)
    return with_mix(
        params, with_field(words(rng, len(values)), values, 0, SAMPLE_BITS), words(rng, len(values)), CONTACT
    )
