"""Turns a scenario's steps into cycles, each with the inputs to drive and the outputs that must follow."""

import random
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from linesketch_golden.model import Candidates, Update, new_model
from linesketch_golden.packets import Packets
from linesketch_golden.params import SketchParams
from linesketch_golden.spread.lanes import LaneModels
from linesketch_golden.state import State
from linesketch_hdl.core import Core
from linesketch_hdl.lib.layouts import LABEL
from linesketch_testbench.sim.rows import Rows, port_rows, to_integers
from linesketch_testbench.stimuli.base import stimuli_for

from .ports import Slots, packet_rows, settings, single_packets
from .scoreboard import Beat, Expected, Scoreboard

PRESET = "preset"
"""An input that a bench may add to a core. It sets every bit of the status counters, and of the epoch's number and
counters."""

_BATCH = 4096


class Cycle(NamedTuple):
    """`packets` is the number sent up to and including this cycle."""

    inputs: int
    expected: Expected
    packets: int


class Epochs(NamedTuple):
    """Everything so far has left the core, and these are the epochs that ended since the last such point."""

    golden: list[State]


Events = Iterator[Cycle | Epochs]


@dataclass(frozen=True)
class BackPressure:
    """The chances, in each cycle, of an idle input, a stalled output or a refused swap. None changes a result."""

    idle: float = 0
    dump_stall: float = 0
    candidate_stall: float = 0
    early_swap: float = 0


class Driver:
    """Runs the golden model and the scoreboard side by side. Each action yields the cycles that it takes."""

    def __init__(self, core: Core, *, presettable: bool = False) -> None:
        self.core, self.params = core, core.config.params
        self.stimuli = stimuli_for(core.config)
        self.inputs, self.outputs = port_rows(core)
        if presettable:
            self.inputs = Rows(self.inputs.widths | {PRESET: 1})
        self.rng, self._coin = np.random.default_rng(0), random.Random(0).random
        self.pressure = BackPressure()
        self.packets = self.alerts = self._threshold = 0
        self._bit = {name: 1 << self.inputs.shift(name) for name in self.inputs.widths}
        self._valid_bits = sum(self._bit[f"i_{number}_valid"] for number in range(len(core.i)))
        self._ended: list[State] = []
        self._powered = self._mirrored = False
        self._restart()

    def reset(self, *, preset: bool = False) -> Events:
        """Reset for one cycle, and send packets and swaps while the core clears itself, which it must only count.

        With `preset`, the status counters start from their largest value.
        """
        cycle = self._tick(self._bit["rst"])
        yield cycle if self._powered else cycle._replace(expected=Expected(0, 0, None, None))
        self._powered = True
        self._restart()
        junk = self.stimuli.random(self.rng, 64)
        slots = self.stimuli.arrange(junk, self.rng)
        rows = list(zip(self._rows(junk, slots), (slots >= 0).sum(axis=1).tolist(), strict=True))
        wipe = self.core.timing.wipe
        for cycle_number in range(wipe):
            row, count = rows[cycle_number % len(rows)] if min(cycle_number, wipe - cycle_number) < 40 else (0, 0)
            if count:
                self._scoreboard.drop_packets(count)
            if preset and not cycle_number:
                self._scoreboard.preset_status()
                row |= self._bit[PRESET]
            yield self._tick(row)

    def set_threshold(self, threshold: int) -> None:
        """From the next packet on, this sum raises an alert. A sketch that has no alerts ignores it."""
        self._threshold = threshold if self.params.sum_bits else 0

    def preset(self) -> Events:
        """Once the core is quiet, take every counter to its largest value. The epoch must have had no packet yet."""
        yield from self.settle()
        self._scoreboard.preset_status()
        self._scoreboard.preset_epoch()
        yield self._tick(self._bit[PRESET])

    def mirror(self) -> None:
        """From now on exchange the two ends of every packet, and invert `fan_in` to match. No result changes."""
        self._mirrored = not self._mirrored
        self._set_ports()

    def idle(self, cycles: int) -> Events:
        for _ in range(cycles):
            self._swap_if_due()
            yield self._tick(0)

    def send(self, packets: Packets) -> Events:
        for batch in single_packets(packets, _BATCH):
            while len(batch):
                self._swap_if_due()
                # While a swap is overdue it can happen in any cycle, so the model must not run ahead.
                taken = yield from self._send_some(batch[:1] if self._due else batch)
                batch = batch[taken:]

    def await_swap(self) -> Events:
        """Idle until a swap would be obeyed."""
        while self._due or not self._scoreboard.swap_ready:
            yield from self.idle(1)

    def swap(self, then: Packets | None = None, params: SketchParams | None = None) -> Events:
        """End the epoch as soon as that is allowed. In the same cycle `then` starts, and `params` take effect."""
        yield from self.await_swap()
        self._end_epoch()
        if params is not None:
            self.params = params
            self._tune()
        if then is None or not len(then):
            yield self._tick(self._bit["swap"])
        else:
            taken = yield from self._send_some(then[: self.core.config.lanes], self._bit["swap"])
            yield from self.send(then[taken:])

    def settle(self) -> Events:
        """Idle until everything has left the core, and have the finished epochs checked."""
        self.pressure = replace(self.pressure, early_swap=0, candidate_stall=min(self.pressure.candidate_stall, 0.5))
        while self._due or not self._scoreboard.quiet:
            yield from self.idle(1)
        yield Epochs(list(self._ended))
        self._ended.clear()

    def _restart(self) -> None:
        self._scoreboard = Scoreboard(self.core, self.outputs)
        self._ended.clear()
        self._due = self._newly_due = False
        self._tune()

    def _tune(self) -> None:
        arrays = self.core.config.arrays
        self._model = LaneModels(self.params, arrays) if arrays > 1 else new_model(self.params)
        self._set_ports()

    def _set_ports(self) -> None:
        ports = settings(self.params)
        if self._mirrored:
            ports |= {"source": ports["destination"], "destination": ports["source"], "fan_in": 1 - ports["fan_in"]}
        self._settings = sum(value * self._bit[port] for port, value in ports.items())

    def _end_epoch(self) -> None:
        state = self._model.end_epoch()
        self._ended.append(state)
        self._scoreboard.swap(state)

    def _swap_if_due(self) -> None:
        """Follow a sketch that ends its own epoch."""
        if self._due and self._scoreboard.swap_ready:
            self._due = False
            self._end_epoch()

    def _send_some(self, batch: Packets, lead: int = 0) -> Generator[Cycle, None, int]:
        """Send the rows that the model takes, the first with the inputs `lead`, and return their number."""
        kept = np.flatnonzero(self.core.config.ipv6 | ~batch.ipv6)
        slots = self.stimuli.arrange(batch, self.rng if self.pressure.idle else None)
        update = self._update(batch, kept, slots)
        taken = len(batch) if update.taken == len(kept) and not update.ended else int(kept[update.taken - 1]) + 1
        batch, slots, first = batch[:taken], slots[slots.max(axis=1) < taken], self.packets
        beats = self._beats(update.candidates, kept, slots) if update.candidates else {}
        alerts = _alerts(update.alerts, kept, slots) if update.alerts else {}
        dropped = ((slots >= 0) & ~np.isin(slots, kept)).sum(axis=1).tolist()
        for number, (row, last) in enumerate(zip(self._rows(batch, slots), slots.max(axis=1).tolist(), strict=True)):
            while number and self._coin() < self.pressure.idle:
                yield self._tick(row & ~self._valid_bits)
            if number in beats:
                self._scoreboard.log(beats[number])
            if number in alerts:
                self._scoreboard.alert(alerts[number])
                self.alerts += 1
            if dropped[number]:
                self._scoreboard.drop_packets(dropped[number])
            self.packets = max(self.packets, first + last + 1)
            yield self._tick(row | (0 if number else lead))
        if update.ended:
            self._due = self._newly_due = True
        return taken

    def _update(self, batch: Packets, kept: Slots, slots: Slots) -> Update:
        """Give the model the rows that the core keeps. With an array for each lane, it must know their lanes too."""
        if not isinstance(self._model, LaneModels):
            self._model.threshold = self._threshold
            return self._model.update(batch[kept])
        lanes = np.nonzero(slots >= 0)[1]  # the slots hold the rows in order
        return self._model.update(batch[kept], lanes[kept])

    def _rows(self, packets: Packets, slots: Slots) -> list[int]:
        return to_integers(packet_rows(self.inputs, packets.mirrored() if self._mirrored else packets, slots))

    def _beats(self, candidates: Candidates, kept: Slots, slots: Slots) -> dict[int, Beat]:
        """The model's candidates, by the cycle of their packet."""
        entry = self.core.candidates.payload.lanes.shape().elem_shape
        lanes = self.core.config.lanes
        place = {row: divmod(at, lanes) for at, row in enumerate(slots[:, :lanes].ravel().tolist())}
        none = Beat(0, sum(1 << lane * entry.size + entry["valid"].offset for lane in range(lanes)), ())
        beats: dict[int, Beat] = {}
        for row, value, note in _packed(candidates, kept):
            cycle, lane = place[row]
            value |= note << entry["note"].offset | 1 << entry["valid"].offset
            beat, at = beats.get(cycle, none), lane * entry.size
            care = beat.care | (1 << entry.size) - 1 << at
            beats[cycle] = Beat(beat.payload | value << at, care, (*beat.packets, self.packets + row + 1))
        return beats

    def _tick(self, row: int) -> Cycle:
        pressure, scoreboard, bit, coin = self.pressure, self._scoreboard, self._bit, self._coin
        if not scoreboard.swap_ready:
            if coin() < pressure.early_swap:
                row |= bit["swap"]
            if row & bit["swap"] or self._newly_due:
                scoreboard.refuse_swap()
        self._newly_due = False
        dump_ready, candidates_ready = coin() >= pressure.dump_stall, coin() >= pressure.candidate_stall
        row |= self._settings | dump_ready * bit["dump_ready"] | candidates_ready * bit.get("candidates_ready", 0)
        row |= self._threshold * bit.get("threshold", 0)
        return Cycle(row, scoreboard.step(dump_ready, candidates_ready), self.packets)


def _packed(candidates: Candidates, kept: Slots) -> Iterator[tuple[int, int, int]]:
    """Each one's row in its batch, its label as the core lays it out, and its note."""
    labels = candidates.labels
    columns = (kept[candidates.rows], labels.lo, labels.hi, labels.tag, candidates.notes)
    for row, lo, hi, tag, note in zip(*(column.tolist() for column in columns), strict=True):
        yield row, lo | hi << LABEL["hi"].offset | tag << LABEL["tag"].offset, note


def _alerts(alerts: Candidates, kept: Slots, slots: Slots) -> dict[int, int]:
    """The model's alerts as payloads without the epoch, by the cycle of their packet."""
    cycles = {row: cycle for cycle, row in enumerate(slots[:, 0].tolist())}
    return {cycles[row]: label | total << LABEL.size for row, label, total in _packed(alerts, kept)}
