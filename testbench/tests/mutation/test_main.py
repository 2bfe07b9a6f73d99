import pytest

from linesketch_testbench.mutation.__main__ import main, report
from linesketch_testbench.mutation.trial import Result

CAUGHT = Result("cse", "BitArray", "$and A[0] inverted", "scenario", True)
SURVIVOR = Result("cse", "EpochCounters", "$dff Q[15] stuck at 0", None, False)


def test_the_report_names_the_survivors_and_holds_the_target(capsys):
    assert report([CAUGHT] * 19 + [SURVIVOR])
    assert capsys.readouterr().out.splitlines()[-2:] == [
        "survived in cse, EpochCounters: $dff Q[15] stuck at 0; the net never had the other value",
        "Caught 19 of 20 faults (95.0%): 19 by the scenario, then 0 by the endurance.",
    ]
    assert not report([CAUGHT] * 18 + [SURVIVOR])


def test_a_fault_that_is_proved_harmless_is_counted_apart(capsys):
    harmless = Result("cse", "ReadAhead", "$ge Y[0] stuck at 0", None, True, harmless=True)
    assert report([CAUGHT] * 19 + [SURVIVOR, harmless])
    assert capsys.readouterr().out.splitlines()[-3:] == [
        "survived in cse, ReadAhead: $ge Y[0] stuck at 0; proved to have no effect",
        "Caught 19 of 21 faults (90.5%): 19 by the scenario, then 0 by the endurance.",
        "Without the 1 proved to have no effect: 19 of 20 (95.0%).",
    ]
    assert not report([CAUGHT] * 18 + [SURVIVOR, harmless])


def test_a_count_of_no_faults_is_refused(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["--count", "0"])
    assert "--count is 0" in capsys.readouterr().err
