"""What every output of a core must be in every cycle, given the golden model's results and the core's `Timing`."""

from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from linesketch_golden.state import State
from linesketch_hdl.core import STATUS_BITS, Core
from linesketch_hdl.core.counters import COUNTER_BITS
from linesketch_hdl.lib.layouts import DUMP, EPOCH_BITS
from linesketch_hdl.lib.read_ahead import ReadAhead
from linesketch_testbench.sim.rows import Rows

COUNTER_LATENCY = 2
"""From an event to its status counter."""

RELEASE_LATENCY = 2
"""From the acceptance of a word to its place being free, and from that of a dump's last word to `swap_ready`."""


class Beat(NamedTuple):
    """The candidates of one cycle: payload without the epoch, the bits of it that matter, and their packets."""

    payload: int
    care: int
    packets: tuple[int, ...]


class Expected(NamedTuple):
    """One cycle's outputs as a row, the bits of it that are defined, and what to name if they differ."""

    row: int
    care: int
    candidate_packet: int | None
    dump_word: int | None


class Scoreboard:
    """The core from one reset to the next. It has no hashing and no arrays: those results are handed to `step`."""

    def __init__(self, core: Core, outputs: Rows) -> None:
        self._config, self._timing, self._outputs = core.config, core.timing, outputs
        self._shift = {name: outputs.shift(name) for name in outputs.widths}
        self._always = sum(
            (1 << width) - 1 << self._shift[name] for name, width in outputs.widths.items() if "payload" not in name
        )
        self._levels = dict.fromkeys(outputs.widths, 0)
        self._row = 0
        self._cycle = 0
        self._events: dict[int, list[Callable[[], None]]] = defaultdict(list)
        self._epoch = 0
        self._drops: dict[int, int] = defaultdict(int)
        self._preset_epochs: set[int] = set()
        self._fifo: deque[tuple[int, Beat]] = deque()
        self._fifo_level = 0
        self._alert: int | None = None
        self._unread: deque[tuple[int, int]] = deque()
        self._read: deque[tuple[int, int]] = deque()
        self._next_read = self._buffered = self._sent = 0
        self._later(core.timing.wipe, self._set, "running", 1)
        self._later(core.timing.wipe, self._set, "swap_ready", 1)

    @property
    def running(self) -> bool:
        """Whether the core takes packets in the coming cycle."""
        return bool(self._levels["running"])

    @property
    def swap_ready(self) -> bool:
        return bool(self._levels["swap_ready"])

    @property
    def quiet(self) -> bool:
        """Whether nothing is left to come out."""
        return self.swap_ready and not self._events and not self._fifo

    def drop_packets(self, count: int) -> None:
        self._later(COUNTER_LATENCY, self._count, "packets_dropped", count)

    def refuse_swap(self) -> None:
        self._later(COUNTER_LATENCY, self._count, "swaps_refused", 1)

    def preset_status(self) -> None:
        """The coming cycle sets every bit of the status counters and of the epoch's number."""
        for port in {"packets_dropped", "swaps_refused", "candidates_dropped"} & self._levels.keys():
            self._later(1, self._set, port, (1 << STATUS_BITS) - 1)
        self._epoch |= (1 << EPOCH_BITS) - 1

    def preset_epoch(self) -> None:
        """The coming cycle sets every bit of this epoch's counters, which are still 0."""
        self._preset_epochs.add(self._epoch)

    def swap(self, state: State) -> None:
        """The coming cycle swaps the banks, and the old one holds `state`. Its drops are added to that."""
        self._later(1, self._set, "swap_ready", 0)
        self._later(1, self._set, "swapped", 1)
        self._later(2, self._set, "swapped", 0)
        self._later(self._timing.dump_start, self._start_dump, state, self._epoch)
        self._epoch += 1

    def log(self, beat: Beat) -> None:
        """The packets of the coming cycle are candidates."""
        self._later(self._timing.fifo, self._push, beat, self._epoch)

    def alert(self, payload: int) -> None:
        """The packet of the coming cycle raises an alert with this label and sum."""
        at = self._outputs.widths["alert_payload"] - EPOCH_BITS
        self._later(self._timing.alert, setattr, self, "_alert", payload | self._epoch % (1 << EPOCH_BITS) << at)

    def step(self, dump_ready: bool, candidates_ready: bool) -> Expected:
        """The outputs of the coming cycle; then clock."""
        now, shift = self._cycle, self._shift
        row, care, packet, word = self._row, self._always, None, None
        if self._unread and now >= self._next_read and self._buffered < ReadAhead.DEPTH:
            value, gap = self._unread.popleft()
            self._read.append((now + self._timing.dump_word, value))
            self._next_read, self._buffered = now + gap, self._buffered + 1
        if self._read and self._read[0][0] <= now:
            word = self._sent
            row |= 1 << shift["dump_valid"] | self._read[0][1] << shift["dump_payload"]
            care |= (1 << DUMP.size) - 1 << shift["dump_payload"]
            if dump_ready:
                self._sent += 1
                self._later(RELEASE_LATENCY, self._release_word)
                if self._read.popleft()[1] >> DUMP["last"].offset:
                    self._later(RELEASE_LATENCY, self._set, "swap_ready", 1)
        if self._fifo and self._fifo[0][0] <= now:
            beat = self._fifo[0][1]
            packet = beat.packets[0]
            row |= 1 << shift["candidates_valid"] | beat.payload << shift["candidates_payload"]
            care |= beat.care << shift["candidates_payload"]
            if candidates_ready:
                self._fifo.popleft()
                # A place that is freed in a cycle serves that cycle's candidate.
                self._events[now + RELEASE_LATENCY].insert(0, self._release_candidate)
        if self._alert is not None:
            row |= 1 << shift["alert_valid"] | self._alert << shift["alert_payload"]
            care |= (1 << self._outputs.widths["alert_payload"]) - 1 << shift["alert_payload"]
            self._alert = None
        self._cycle += 1
        for event in self._events.pop(self._cycle, ()):
            event()
        return Expected(row, care, packet, word)

    def _later(self, cycles: int, action: Callable[..., None], *arguments: object) -> None:
        self._events[self._cycle + cycles].append(partial(action, *arguments))

    def _set(self, port: str, value: int) -> None:
        self._row ^= (self._levels[port] ^ value) << self._shift[port]
        self._levels[port] = value

    def _count(self, port: str, more: int) -> None:
        self._set(port, (self._levels[port] + more) % (1 << STATUS_BITS))

    def _push(self, beat: Beat, epoch: int) -> None:
        if self._fifo_level == self._config.fifo_depth:
            self._drops[epoch] += len(beat.packets)
            self._later(COUNTER_LATENCY, self._count, "candidates_dropped", len(beat.packets))
            return
        self._fifo_level += 1
        at, every = self._outputs.widths["candidates_payload"] - EPOCH_BITS, (1 << EPOCH_BITS) - 1
        tagged = Beat(beat.payload | (epoch & every) << at, beat.care | every << at, beat.packets)
        self._fifo.append((self._cycle + self._timing.candidate - self._timing.fifo, tagged))

    def _start_dump(self, state: State, epoch: int) -> None:
        if epoch in self._drops:
            state.counts["candidates_dropped"] += self._drops.pop(epoch)
        if epoch in self._preset_epochs:
            state.counts.update({name: (count - 1) % (1 << COUNTER_BITS) for name, count in state.counts.items()})
        words = state.to_dump(self._config.params).tolist()
        words[-1] |= 1 << DUMP["last"].offset
        gaps: Sequence[int] = [gap for count, gap in self._timing.pace for _ in range(count)]
        self._unread.extend(zip(words, gaps, strict=True))
        self._sent = 0

    def _release_word(self) -> None:
        self._buffered -= 1

    def _release_candidate(self) -> None:
        self._fifo_level -= 1
