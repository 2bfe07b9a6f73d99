"""Every proof, with its instance and its method."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from amaranth import Module

from linesketch_hdl.entropy.accumulator import Accumulator
from linesketch_hdl.stores.bit_array import BitArray

from . import accumulator, bit_array, counters, dump, epochs, fifo, sum_table


@dataclass(frozen=True)
class Proof:
    """`depth` is the k of k-induction. Without one the harness names no invariants, and PDR finds them."""

    harness: Callable[[], Module]
    depth: int | None = None


PROOFS = {
    "one-lane": Proof(partial(bit_array.harness, lanes=1), 2 * BitArray.LATENCY),
    "two-lanes": Proof(partial(bit_array.harness, lanes=2), 2 * BitArray.LATENCY),
    "accumulator": Proof(accumulator.harness, 2 * Accumulator.LATENCY + 7),
    "sum-table": Proof(sum_table.harness, sum_table.DEPTH),
    "counters": Proof(counters.harness),
    "fifo": Proof(partial(fifo.harness, depth=4, read_ahead=1)),
    "dump": Proof(dump.harness),
    "epochs": Proof(epochs.harness),
}
