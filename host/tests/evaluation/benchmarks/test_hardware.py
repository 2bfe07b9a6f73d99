"""The cores whose rates docs/reference/performance.md gives, built just as they are measured."""

import pytest

from linesketch.evaluation.benchmarks.hardware import CASES, core_of, measure
from linesketch_synth.devices import DEFAULT_DEVICE, DEVICES
from linesketch_synth.fit import fits
from linesketch_testbench.core.verify import verify_compiled

FLOORS_MPPS = {
    **dict.fromkeys(("mcse", "simple", "osm", "outstanding"), 255),
    "cse": 271,
    "cse-x3": 770,
    "cse-x5": 930,
    **dict.fromkeys(("detector", "entropy", "sampler"), 220),
}
"""Up to a tenth under the published rates, since any change to a netlist moves the router's result."""


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_core_fits_and_equals_the_model_in_every_cycle(case):
    assert fits(core_of(case), DEVICES[DEFAULT_DEVICE])
    verdict = verify_compiled(core_of(case))
    assert (verdict.mismatches, verdict.first) == (0, [])
    assert verdict.epochs >= 4


@pytest.mark.slow
@pytest.mark.parametrize("case", FLOORS_MPPS)
def test_the_core_keeps_its_rate(case, tmp_path):
    (row,) = measure(tmp_path, [case], seeds=None)
    assert row["Median Mpps"] >= FLOORS_MPPS[case]
