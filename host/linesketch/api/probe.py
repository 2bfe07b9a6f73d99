"""The Python API for the record stream of a probe in the user's own design."""

import io
import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, BinaryIO

from numpy.typing import NDArray

from linesketch.base.atomic import StrPath
from linesketch.config.choice import Choice
from linesketch.device.records import Alert
from linesketch.device.stream import PIECE_BYTES, file_pieces, stream_events
from linesketch_golden.errors import InputError
from linesketch_golden.snapshot import Snapshot

Buffer = bytes | bytearray | memoryview | NDArray[Any]


def read_stream(
    stream: StrPath | BinaryIO | Buffer | Iterable[Buffer],
    config: StrPath,
    *,
    start: int = 0,
    on_alert: Callable[[Alert], None] | None = None,
    **parameters: Any,
) -> Snapshot:
    """Decode the words of a probe's `m_axis`, little-endian, from a path, an open file, a buffer or many buffers.

    `config` is the TOML file that was exported with the probe, and `parameters` name the seed or label fields if the
    registers were given others. `start` is the time at which the run began. `on_alert` gets each alert as it is read.
    """
    settled = Choice(config=config, values=parameters).complete()
    name = os.fspath(stream) if isinstance(stream, str | os.PathLike) else "the stream"
    epochs = []
    for event in stream_events(_pieces(stream), name, settled, start, warnings.warn):
        if not isinstance(event, Alert):
            epochs.append(event)
        elif on_alert:
            on_alert(event)
    return Snapshot(settled, epochs)


def _pieces(stream: Any) -> Iterator[Any]:
    if isinstance(stream, str | os.PathLike):
        return file_pieces(stream)
    if isinstance(stream, io.TextIOBase):
        raise InputError('a record stream is made of bytes, not text: open the file with "rb", or use its `buffer`')
    with suppress(TypeError):  # a memory map is both a buffer and a file
        return iter([_bytes(memoryview(stream))])
    if hasattr(stream, "read"):
        read = getattr(stream, "read1", stream.read)  # `read` would wait for a whole piece from a pipe
        return map(_bytes, iter(lambda: read(PIECE_BYTES), b""))
    return map(_bytes, stream if isinstance(stream, Iterable) else [stream])


def _bytes(piece: Any) -> Any:
    try:
        view = memoryview(piece)
    except TypeError:
        raise InputError(f"a record stream is made of bytes or NumPy arrays, not {type(piece).__name__}") from None
    return view if view.c_contiguous else view.tobytes()
