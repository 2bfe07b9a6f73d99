"""Epochs from a record stream that somebody else has fetched: a DMA buffer, a file or a pipe."""

import os
import select
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from typing import Any

import numpy as np

from linesketch.base.atomic import StrPath
from linesketch.base.output import counted
from linesketch_golden.config import Config
from linesketch_golden.errors import InputError
from linesketch_golden.packets import U64
from linesketch_golden.snapshot import Epoch

from .dating import Calendar
from .records import Alert, Measured, RecordDecoder, RecordError

PIECE_BYTES = 1 << 20
_WORD_BYTES = 8
_PATIENCE = 0.1
"""Seconds that a silent pipe is waited for, before asking again whether to stop."""


def file_pieces(path: StrPath, finished: Callable[[], bool] | None = None) -> Iterator[bytes]:
    """The bytes of a file, pipe or device ("-" is standard input) as they come, to its end or until `finished`."""
    try:
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            while not (finished and finished()):
                if finished and not select.select([file], [], [], _PATIENCE)[0]:
                    continue
                if not (piece := os.read(file.fileno(), PIECE_BYTES)):
                    return
                yield piece
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


def stream_events(
    pieces: Iterable[Any], name: str, config: Config, start: int, warn: Callable[[str], None]
) -> Iterator[Epoch | Alert]:
    """The epochs and alerts in buffers of little-endian words, which may be cut anywhere. Tick 0 was at `start`.

    If the stream breaks the format before any epoch is complete, that raises `InputError`. If it does so later, the
    unfinished epochs are yielded as incomplete, and then a `RecordError` is raised.
    """
    decoder, calendar = RecordDecoder(config.sketches), Calendar(config.sketches, start, config.epoch)
    stream, complete, fault, padded = _words(pieces, name, warn), 0, None, False
    # With a config of too little memory a dump seems to end early, and only the next record shows it. So an epoch is
    # held back until a record has followed it.
    held: list[Measured | Alert] = []
    try:
        for words in stream:
            events = held + decoder.feed(words)
            held = [events.pop()] if decoder.just_finished else []
            complete += sum(isinstance(event, Measured) for event in events)
            yield from map(calendar.date, events)
    except RecordError as error:
        # No record begins with a zero word, so zeros up to the end are the unused part of a buffer.
        padded = not decoder.unread.any() and not any(words.any() for words in stream)
        fault = None if padded else f"{name}: byte {_WORD_BYTES * decoder.position:,}: {error}"

    events = held + decoder.abandon()
    whole = [number for number, event in enumerate(events) if isinstance(event, Measured) and not event.incomplete]
    if decoder.just_finished:
        last = events[whole[-1]]
        assert isinstance(last, Measured)
        if fault or (padded and _lacks_counters(last)):
            events[whole.pop()] = last._replace(incomplete=True)
    if fault and not complete + len(whole):
        raise InputError(f"{fault}; the stream must start before RUN is set, and the config must be the probe's own")
    if not decoder.position:
        raise InputError(f"{name}: it holds no record of a probe")
    yield from map(calendar.date, events)

    if calendar.restarts:
        warn(f"{name}: the probe was started again {counted(calendar.restarts, 'time')}, so later times are too early")
    if fault:
        raise RecordError(fault)
    if padded:
        warn(f"{name}: there are only zeros from byte {_WORD_BYTES * decoder.position:,} on, and they are left out")
    if unfinished := sum(isinstance(event, Measured) and event.incomplete for event in events):
        warn(
            f"{name} ends in the middle of {counted(unfinished, 'epoch')}: write 0 to RUN, and read on until it is "
            "idle. If you did, check that the config is the probe's own"
        )
    elif len(decoder.unread) and not padded:
        warn(f"{name} ends in the middle of a record, at byte {_WORD_BYTES * decoder.position:,}")


def _words(pieces: Iterable[Any], name: str, warn: Callable[[str], None]) -> Iterator[U64]:
    """Whole words, at most PIECE_BYTES at a time, so that a large buffer is never copied whole."""
    rest = b""
    for piece in pieces:
        data = np.frombuffer(piece, np.uint8)
        for at in range(0, len(data), PIECE_BYTES):
            joined = rest + data[at : at + PIECE_BYTES].tobytes()
            count = len(joined) // _WORD_BYTES
            rest = joined[count * _WORD_BYTES :]
            yield np.frombuffer(joined, "<u8", count)
    if rest:
        warn(f"{name} ends with {counted(len(rest), 'byte')} of a word, left out")


def _lacks_counters(epoch: Measured) -> bool:
    """Whether the zeros began inside a dump's last chunk, where its counters are."""
    return not epoch.state.packets and any(array.any() for array in epoch.state.arrays.values())
