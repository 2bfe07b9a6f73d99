from dataclasses import replace

import pytest

from linesketch.device.driver import Driver
from linesketch.readers import decode_frames
from linesketch_golden.errors import InputError
from linesketch_golden.model import new_model
from linesketch_golden.spread.candidates import logged_sources
from linesketch_hdl.probe.csr_map import PROBE


def test_the_probe_describes_itself(board, link):
    assert Driver(link).sketches == board.config.config.sketches


def test_only_seeds_and_labels_can_be_changed(link):
    driver = Driver(link)
    spread, entropy = driver.sketches
    driver.configure([replace(spread, seed=1 << 63, fan_in=True), replace(entropy, flow="src")])
    assert [driver.read("SEED_HIGH", 0), driver.read("LABELS", 0), driver.read("LABELS", 1)] == [1 << 31, 0x49, 0x01]
    with pytest.raises(InputError, match=r"memory differs \(1KiB and 2KiB\).*new build"):
        driver.configure([replace(spread, memory=2048), entropy])
    with pytest.raises(InputError, match=r"holds mcse \+ entropy, not entropy"):
        driver.configure([entropy])


def test_a_probe_is_taken_over_from_a_driver_that_left_it_running(board, link, udp):
    first = Driver(link)
    first.configure([replace(params, seed=77) for params in first.sketches])
    first.start()
    board.play([*udp(600), bytes(60)])
    first.write("SWAP", 1)
    first.poll()

    second = Driver(link)
    second.start()
    board.play(udp(30))
    epochs = sorted(second.stop())
    second.read_counters()
    assert [(epoch.sketch, epoch.state.packets) for epoch in epochs] == [(0, 30), (1, 30)]
    assert (second.count("FRAMES"), second.skipped) == (30, {})


def test_the_stream_is_read_while_the_first_epoch_opens(link):
    class Unbuffered:
        """Like a probe of many sketches with nothing behind `m_axis`: it runs once its first records are taken."""

        write, polls, taken = link.write, 0, 0

        def read(self, address):
            self.polls += 1
            assert self.polls < 200
            waiting = address == PROBE["STATUS"].address() and not self.taken
            return link.read(address) & ~(waiting and PROBE["STATUS"].field("RUNNING").mask)

        def fetch(self):
            self.taken += len(words := link.fetch())
            return words

    driver = Driver(Unbuffered())
    driver.start()
    assert len(list(driver.stop())) == 2


def test_another_device_is_refused():
    class Zeros:
        def read(self, address):
            return 0

    with pytest.raises(InputError, match="not a linesketch probe"):
        Driver(Zeros())


def test_candidates_that_outrun_the_link_are_counted_and_the_arrays_stay_exact(board, link, udp):
    driver, frames = Driver(link), udp(5000)
    driver.start()
    board.play(frames)
    (spread,) = (epoch.state for epoch in driver.stop() if epoch.sketch == 0)
    model = new_model(driver.sketches[0])
    model.feed(decode_frames(frames)[0])
    golden = model.end_epoch()
    kept, dropped = len(logged_sources(spread)), spread.counts["candidates_dropped"]
    assert 0 <= kept - (board.config.buffer_words + board.config.fifo_depth) <= 16
    assert kept + dropped == len(logged_sources(golden))
    assert driver.read("CANDIDATES_DROPPED", 0) == dropped > 0
    assert (spread.arrays["bits"] == golden.arrays["bits"]).all()


def test_every_counter_has_a_total_and_no_other_name_has(board, link, udp):
    driver = Driver(link)
    board.play(udp(7))
    driver.start()
    board.play(udp(5000))
    list(driver.stop())
    driver.read_counters()
    assert (driver.count("UNMEASURED"), driver.count("EPOCHS"), driver.count("ALERTS")) == (7, 1, 0)
    assert driver.count("CANDIDATES_DROPPED") == driver.read("CANDIDATES_DROPPED", 0) > 0
    with pytest.raises(InputError, match="no counter 'frames'"):
        driver.count("frames")


@pytest.mark.parametrize("ticks", [-1, 1 << 31])
def test_an_epoch_that_the_timer_cannot_hold_is_refused(ticks, link):
    driver = Driver(link)
    with pytest.raises(InputError, match="milliseconds"):
        driver.start(ticks)
    assert not driver.read("RUN")
