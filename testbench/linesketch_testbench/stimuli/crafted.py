"""Packets with chosen hashes, for cases that random packets meet once in millions or never.

The hash is a permutation of 128 bits, so running it backwards gives an IPv6 address for any digest.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from linesketch_golden.constants import DIGEST_KEY, ROTATIONS, TAG_ROUND, domain_constant
from linesketch_golden.labels import Labels
from linesketch_golden.packets import U64, Packets
from linesketch_golden.params import SketchParams

_WINDOW_BITS = 6


def with_digests(params: SketchParams, source: U64, peer: U64) -> Packets:
    """IPv6 packets whose two labels have these digests. Both labels must include the address."""
    zeros = np.zeros(len(source), np.uint64)
    blank = replace(Packets.from_arrays(zeros, zeros), ipv6=np.ones(len(zeros), np.bool_))
    labels = params.labelling.apply(blank)
    (src_lo, src_hi), (dst_lo, dst_hi) = map(_address, (source, peer), labels, (params.seed,) * 2)
    packets = replace(blank, src_lo=src_lo, src_hi=src_hi, dst_lo=dst_lo, dst_hi=dst_hi)
    return packets.mirrored() if params.labelling.fan_in else packets


def with_mix(params: SketchParams, first: U64, second: U64, domain: int) -> Packets:
    """Packets for which `mix(source digest, peer digest, domain)` gives these two words."""
    peer, source = _undo(first, second, ROTATIONS)
    return with_digests(params, source ^ np.uint64(domain_constant(domain)), peer)


def words(rng: np.random.Generator, count: int) -> U64:
    return rng.integers(1 << 64, size=count, dtype=np.uint64)


def with_field(hashes: U64, values: U64, shift: int, bits: int) -> U64:
    """The hashes with `values` in place of so many bits from `shift` up."""
    return hashes & ~np.uint64((1 << bits) - 1 << shift) | values << shift


def at_steps(rng: np.random.Generator, size: int, count: int) -> U64:
    """32-bit hashes that are the first or the last that `scale` maps to their place, so that every bit matters."""
    firsts = ((rng.integers(1, max(size, 2), count, np.uint64) << 32) + (size - 1)) // size
    return firsts - rng.integers(0, 2, count, np.uint64) & 0xFFFFFFFF


def around(limit: int, bits: int) -> U64:
    """The values on both sides of a limit, and those that differ from them in one bit."""
    flips = [0, *(1 << bit for bit in range(bits))]
    return np.array([value % (1 << bits) ^ flip for value in (limit - 1, limit) for flip in flips], np.uint64)


def clusters(rng: np.random.Generator, low: int, high: int, length: int) -> U64:
    """Runs of `length` words that differ only in a few adjacent bits, for each such window from `low` to `high`.

    A wide comparison is made in pieces, and these leave it to one piece.
    """
    shifts = np.arange(low, high, _WINDOW_BITS // 2, dtype=np.uint64)
    noise = rng.integers(1 << _WINDOW_BITS, size=len(shifts) * length, dtype=np.uint64) << np.repeat(shifts, length)
    return np.repeat(words(rng, len(shifts)), length) ^ noise & (1 << high) - 1


def _address(digests: U64, blank: Labels, seed: int) -> tuple[U64, U64]:
    """The low and high half of an address with each digest, given the label's tag."""
    a, b = _undo(digests, np.zeros_like(digests), ROTATIONS[TAG_ROUND:])
    a, b = _undo(a, b ^ blank.tag, ROTATIONS[:TAG_ROUND])
    swapped_seed = (seed << 32 | seed >> 32) % (1 << 64)
    return a ^ np.uint64(swapped_seed ^ DIGEST_KEY[0]), b ^ np.uint64(seed ^ DIGEST_KEY[1]) ^ blank.tag


def _undo(a: U64, b: U64, rotations: Sequence[tuple[int, int]]) -> tuple[U64, U64]:
    for gate, turn in reversed(rotations):
        a, b = b, a ^ b & (b << gate | b >> 64 - gate) ^ (b << turn | b >> 64 - turn)
    return a, b
