"""A long scenario, for what the scenario is too short to show. It clears a bank very often, so use little memory."""

from dataclasses import replace

import numpy as np

from linesketch_golden.entropy.params import FIVE_TUPLE, FlowParams
from linesketch_golden.params import SketchParams
from linesketch_golden.spread.params import SpreadParams

from .driver import PRESET, BackPressure, Driver, Events
from .scenario import FULL_RATE, LOW_THRESHOLD, STALLED, THROTTLED, hardest

_LAST_WORDS = 6
_LONG_EPOCH = 1 << 16
_RIVALS = 256
"""The flows of the long epoch: too few to end it early, and enough to keep taking each other's slots."""
_PER_THRESHOLD = 100
"""The crafted packets that are sent with one threshold."""
_TRICKLE = BackPressure(dump_stall=0.97)
"""Slower than the slowest store, so that the dump's buffer fills."""


def endurance(driver: Driver) -> Events:
    """The parts that take longest come last, since a faulty core is run only up to its first mismatch."""
    driver.pressure = FULL_RATE
    yield from driver.reset()
    if PRESET in driver.inputs.widths:
        yield from _full_counters(driver)
    yield from _short_epochs(driver)
    if driver.core.config.ipv6:
        yield from _crafted_epochs(driver)
    yield from _long_epochs(driver)
    yield from driver.settle()
    yield from _resets(driver)
    yield from driver.settle()


def _full_counters(driver: Driver) -> Events:
    """Counters with every bit set: dumped as they are, wrapped by an epoch's last packet or by drops, and reset."""
    stimuli, rng, config = driver.stimuli, driver.rng, driver.core.config
    flood = min(4 * config.lanes * config.fifo_depth, 500)
    for pressure, count in ((FULL_RATE, 0), (FULL_RATE, 1), (replace(STALLED, dump_stall=0), flood)):
        yield from driver.swap()
        yield from driver.preset()
        driver.pressure = pressure
        if count:
            yield from driver.send(stimuli.random(rng, count))
        yield from driver.swap(then=stimuli.random(rng, 100))
        driver.pressure = FULL_RATE
    yield from driver.swap()
    yield from driver.preset()
    yield from driver.reset(preset=True)


def _short_epochs(driver: Driver) -> Events:
    """Other settings in each. An array that is far from full shows a hash that is only rarely wrong."""
    stimuli, rng, params = driver.stimuli, driver.rng, driver.params
    for driver.pressure in (_TRICKLE, *(FULL_RATE, THROTTLED, BackPressure(idle=0.5, dump_stall=0.6)) * 8, FULL_RATE):
        _any_threshold(driver)
        driver.mirror()  # the only way in which a sketch of flows meets `fan_in`
        yield from driver.swap(then=stimuli.random(rng, 1000), params=_any_settings(params, rng))
    # Half of these are IPv6, which a core without it must drop and count.
    yield from driver.swap(then=replace(stimuli.random(rng, 100), ipv6=rng.random(100) < 0.5), params=params)


def _crafted_epochs(driver: Driver) -> Events:
    """Each run of crafted packets, in each bank."""
    for packets in driver.stimuli.crafted(driver.params, driver.rng):
        for _ in range(2):
            yield from driver.swap()
            for start in range(0, len(packets), _PER_THRESHOLD):
                _any_threshold(driver)
                yield from driver.send(packets[start : start + _PER_THRESHOLD])


def _long_epochs(driver: Driver) -> Events:
    """The hardest traffic in each bank, and then an elephant and its rivals for as long as can be afforded."""
    stimuli, rng = driver.stimuli, driver.rng
    for threshold in (LOW_THRESHOLD, 50 * LOW_THRESHOLD):
        driver.set_threshold(threshold)
        yield from driver.swap()
        yield from hardest(driver)
    for packets in stimuli.rarest(driver.params):
        yield from driver.send(packets)
    flows = np.where(rng.random(_LONG_EPOCH) < 0.6, 0, rng.integers(0, _RIVALS, _LONG_EPOCH))
    yield from driver.send(stimuli.random(rng, _RIVALS)[flows])
    for _ in range(2):
        yield from driver.swap(then=stimuli.random(rng, 10))


def _resets(driver: Driver) -> Events:
    stimuli, rng, timing, lanes = driver.stimuli, driver.rng, driver.core.timing, driver.core.config.lanes

    # At every stage of a swap, with the pipeline full.
    driver.set_threshold(LOW_THRESHOLD)
    for cycles in range(1, timing.dump_start + timing.dump_word + 4):
        yield from driver.send(stimuli.random(rng, lanes * timing.candidate))
        yield from driver.swap(then=stimuli.random(rng, lanes * cycles))
        yield from driver.reset()

    # At every stage of a dump's last words. The whole dump that follows shows any step that survived it.
    yield from driver.swap()
    dump = list(driver.await_swap())
    yield from dump
    for cycles in range(len(dump) - timing.dump_word - _LAST_WORDS, len(dump)):
        yield from driver.swap()
        yield from driver.idle(cycles)
        yield from driver.reset()
        yield from driver.swap(then=stimuli.random(rng, 10))


def _any_threshold(driver: Driver) -> None:
    driver.set_threshold(int(2 ** driver.rng.uniform(0, driver.params.sum_bits)) - 1)


def _any_settings(params: SketchParams, rng: np.random.Generator) -> SketchParams:
    """Random values for the run-time ports."""

    def some(fields: str) -> str:
        names = fields.split(",")
        return ",".join(rng.choice(names, rng.integers(1, len(names) + 1), replace=False))

    params = replace(params, seed=int(rng.integers(1 << 64, dtype=np.uint64)))
    if isinstance(params, SpreadParams):
        source, destination = some("ip,port,proto"), some("ip,port,proto")
        return replace(params, source=source, destination=destination, fan_in=bool(rng.integers(2)))
    return replace(params, flow=some(FIVE_TUPLE)) if isinstance(params, FlowParams) else params
