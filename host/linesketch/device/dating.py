"""From a probe's ticks to the time of day."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from linesketch_golden.errors import InputError
from linesketch_golden.params import SketchParams
from linesketch_golden.snapshot import Epoch
from linesketch_hdl.probe.csr_map import PROBE, TICK

from .records import Alert, Measured

_WRAP = TICK << PROBE["TICKS"].width


class Calendar:
    """Dates the epochs and alerts of a probe whose tick 0 was at `origin`. They must come in their order.

    TICKS wraps after 49 days, so each is dated from its sketch's last epoch, which is never that long ago. TICKS also
    starts again with each run. The pause before that is not known, so such a run is dated as if it had followed one
    epoch's `length` after the last epoch began, and is counted in `restarts`.
    """

    def __init__(self, sketches: Sequence[SketchParams], origin: int = 0, length: int | None = None) -> None:
        if not isinstance(origin, int | np.integer):
            raise InputError(f"the start is {origin!r}, but must be whole nanoseconds since 1970, as from time.time_ns")
        self._sketches, self._length = sketches, length
        self._origins, self._elapsed = [int(origin)] * len(sketches), [0] * len(sketches)
        self.restarts = 0

    def epoch(self, measured: Measured) -> Epoch:
        number = measured.sketch
        if self._elapsed[number] and not measured.ticks:
            self._origins[number] += self._elapsed[number] + (self._length or TICK)
            self._elapsed[number] = 0
            self.restarts += number == 0
        self._elapsed[number] = self._since_origin(number, measured.ticks * TICK)
        start = self._origins[number] + self._elapsed[number]
        if self._length and not self._elapsed[number]:  # the first epoch is named after its boundary, as a capture's is
            start -= start % self._length
        return Epoch(self._sketches[number], measured.state, start, incomplete=measured.incomplete)

    def date(self, event: Measured | Alert) -> Epoch | Alert:
        if isinstance(event, Measured):
            return self.epoch(event)
        return replace(event, time=self._origins[event.sketch] + self._since_origin(event.sketch, event.time))

    def _since_origin(self, number: int, wrapped: int) -> int:
        return self._elapsed[number] + (wrapped - self._elapsed[number]) % _WRAP
