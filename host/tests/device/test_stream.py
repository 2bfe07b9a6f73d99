"""`probe --stream` and `read_stream`, on the words that a simulated board has sent."""

import io
import os
import signal
import threading
from dataclasses import replace

import numpy as np
import pytest

import linesketch
from linesketch.config.files import save_config
from linesketch.device.link import Link
from linesketch.evaluation.benchmarks.decoder import synthetic_stream
from linesketch.readers import decode_frames
from linesketch_golden.config import Config
from linesketch_golden.model import new_model
from linesketch_golden.registry import make_params
from linesketch_hdl.probe.csr_map import PROBE


@pytest.fixture(scope="module")
def recorded(built_board, udp):
    """Two epochs of two sketches, fetched as a user's program would, and the model's state for each."""
    built_board.reset()
    link, words, states = Link(built_board), [], []
    link.reset()
    link.write(PROBE["TICK_CYCLES"].address(), 100)
    link.write(PROBE["RUN"].address(), 1)
    for frames, name, value in ((udp(300), "SWAP", 1), (udp(40), "RUN", 0)):
        built_board.play([bytes(2000), *frames])
        link.write(PROBE[name].address(), value)
        while len(fetched := link.fetch()):
            words.append(fetched)
        for params in built_board.config.config.sketches:
            model = new_model(params)
            model.feed(decode_frames(frames)[0])
            states.append((params.name, model.end_epoch()))
    return np.concatenate(words).tobytes(), sorted(states, key=lambda pair: pair[0])


@pytest.fixture
def stream(recorded, built_board, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_config(built_board.config.config, "probe.toml")
    (tmp_path / "words").write_bytes(recorded[0])
    return recorded[0]


@pytest.fixture
def check(recorded):
    def check(snapshot):
        for epoch, (_, state) in zip(sorted(snapshot, key=lambda epoch: epoch.params.name), recorded[1], strict=True):
            assert (epoch.incomplete, epoch.state.difference(state)) == (False, None)

    return check


def decode(cli, data, *flags):
    with open("words", "wb") as file:
        file.write(data)
    return cli("probe", "--stream", "words", "--config", "probe.toml", "-o", "a.lsk", *flags)


def kept():
    return sorted((epoch.packets, epoch.incomplete) for epoch in linesketch.load("a.lsk"))


def test_a_file_gives_the_models_snapshot(stream, check, cli):
    facts = decode(cli, stream, "--json", "--start", "2025-03-01T13:00:00+01:00").json()
    assert (facts["epochs"], facts["ip_packets"], facts["incomplete"], facts["overruns"]) == (2, 340, 0, None)
    check(linesketch.load("a.lsk"))
    first, second = cli("spread", "a.lsk", "--json").json()["epochs"]
    assert first["start"] == "2025-03-01T12:00:00Z"
    assert second["start"].startswith("2025-03-01T12:00:00.")


def test_a_pipe(stream, check, spawn):
    process = spawn("probe", "--stream", "-", "--config", "probe.toml", "-o", "a.lsk")
    assert b"340 packets in 2 epochs" in process.communicate(stream)[1]
    check(linesketch.load("a.lsk"))


def test_ctrl_c_on_a_pipe_that_stays_open_keeps_everything(stream, check, cli):
    os.mkfifo("fifo")
    ended = threading.Event()

    def send():
        with open("fifo", "wb", buffering=0) as pipe:
            pipe.write(stream + bytes(1 << 21))  # more than a pipe holds, so the stream itself has been read
            os.kill(os.getpid(), signal.SIGINT)
            ended.wait(30)

    (thread := threading.Thread(target=send)).start()
    outcome = cli("probe", "--stream", "fifo", "--config", "probe.toml", "-o", "a.lsk")
    ended.set()
    thread.join()
    assert outcome.status == 0
    check(linesketch.load("a.lsk"))


@pytest.mark.parametrize(
    "form",
    [
        lambda data: "words",
        bytearray,
        io.BytesIO,
        lambda data: np.frombuffer(data, "<u8"),
        lambda data: np.frombuffer(data, "<u8").repeat(2)[::2],
        lambda data: (data[at : at + 13] for at in range(0, len(data), 13)),
    ],
)
def test_the_api_takes_paths_files_and_buffers(form, stream, check):
    check(linesketch.read_stream(form(stream), "probe.toml"))


@pytest.mark.parametrize("wrong", [7, [1, 2], io.StringIO("text")])
def test_the_api_refuses_other_things(wrong, stream):
    with pytest.raises(linesketch.InputError, match="made of bytes"):
        linesketch.read_stream(wrong, "probe.toml")


def test_the_unused_end_of_a_buffer_is_left_out(stream, check, cli):
    outcome = decode(cli, stream + bytes(4096))
    assert (outcome.status, f"only zeros from byte {len(stream):,} on" in outcome.err) == (0, True)
    check(linesketch.load("a.lsk"))


@pytest.mark.parametrize("padding", [b"", bytes(4099)])
def test_a_stream_that_breaks_off_leaves_an_incomplete_epoch(padding, stream, cli):
    outcome = decode(cli, stream[: -16 if padding else -11] + padding)
    assert (outcome.status, "in the middle of 1 epoch" in outcome.err) == (0, True)
    assert "bytes of a word" in outcome.err
    assert kept() == [(0, True), (40, False), (300, False), (300, False)]


def test_damage_keeps_what_came_before_but_doubts_the_dump_next_to_it(stream, cli):
    outcome = decode(cli, stream + bytes([0x1C] * 8))
    assert outcome.status == 1
    assert f"words: byte {len(stream):,}: the probe sent a record out of place" in outcome.err.splitlines()[-1]
    assert kept() == [(40, False), (40, True), (300, False), (300, False)]


@pytest.mark.parametrize(
    ("change", "flags", "cause"),
    [
        (lambda data: b"", (), "words: it holds no record"),
        (lambda data: bytes(64), (), "words: it holds no record"),
        (lambda data: data[32:], (), "byte 0: the probe sent a record out of place"),
        (lambda data: np.frombuffer(data, "<u8").astype(">u8").tobytes(), (), "byte 0: "),
        (bytes, ("--seed", 5), "seed 1 and LABELS 0x1f, not 5 and 0x1f"),
        (bytes, ("--memory", "2KiB"), "the config must be the probe's own"),
    ],
)
def test_what_is_not_this_probes_stream_is_refused(change, flags, cause, stream, cli):
    assert cause in decode(cli, change(stream), *flags).refusal()
    assert not os.path.exists("a.lsk")


def test_a_config_with_too_little_memory_gives_no_epoch(tmp_path):
    params = make_params("simple", memory="2KiB")
    save_config(Config((replace(params, memory=1024),)), tmp_path / "probe.toml")
    words = synthetic_stream(params, 1, 10, 0)
    with pytest.raises(linesketch.InputError, match="the probe's own"):
        linesketch.read_stream(np.split(words, len(words)), tmp_path / "probe.toml")


@pytest.fixture
def synthetic(tmp_path, monkeypatch):
    """The file `words` with one epoch, and its config in `probe.toml`."""
    monkeypatch.chdir(tmp_path)
    params = make_params("cse", memory="1KiB")
    save_config(Config((params,)), "probe.toml")
    synthetic_stream(params, 1, 10, 0).tofile("words")
    return params


def test_a_file_that_was_opened_as_text_is_refused(synthetic):
    with open("words", encoding="utf-8") as file, pytest.raises(linesketch.InputError, match='with "rb"'):
        linesketch.read_stream(file, "probe.toml")


def test_the_start_is_whole_nanoseconds(synthetic):
    (epoch,) = linesketch.read_stream("words", "probe.toml", start=np.int64(5))
    assert (type(epoch.start), epoch.start) == (int, 5)
    with pytest.raises(linesketch.InputError, match="whole nanoseconds"):
        linesketch.read_stream("words", "probe.toml", start=1.7e9)


def test_a_config_of_too_much_memory_is_suspected_when_the_only_dump_seems_cut(synthetic):
    save_config(Config((replace(synthetic, memory=2048),)), "probe.toml")
    with pytest.warns(UserWarning, match="check that the config"):
        (epoch,) = linesketch.read_stream("words", "probe.toml")
    assert epoch.incomplete
