import pytest

from linesketch.config.files import load_config


@pytest.fixture
def plan(cli):
    return lambda *flags: cli("plan", "--sketch", "entropy", *flags, "--json").json()["plans"][0]


def test_the_least_memory_that_meets_the_error(cli, plan, tmp_path):
    found = plan("--share", 0.2, "--error", 0.15, "-o", tmp_path / "plan.toml")
    assert found["memory"] == load_config(tmp_path / "plan.toml").sketches[0].memory == 128 * 1024
    assert cli("plan", "--sketch", "entropy", "--share", 0.2, "--error", 0.15, "--memory", "64KiB").status == 1


def test_a_device_bounds_the_memory(plan):
    assert plan("--device", "ecp5-45f")["memory"] < plan("--device", "ecp5-85f")["memory"] <= 128 * 1024


def test_the_papers_rules(plan):
    """α goes with the root of the error, so the counters go with its inverse cube."""
    coarse, fine = (plan("--preset", "paper", "--error", error)["parameters"] for error in (0.2, 0.1))
    assert fine["alpha"] == pytest.approx(0.0247)
    assert fine["buckets"] / coarse["buckets"] == pytest.approx(8, rel=0.1)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--flows", "nan"), "--flows is nan"),
        (("--share", 2), "--share is 2"),
        (("--preset", "paper", "--device", "ecp5-85f"), "has no core"),
    ],
)
def test_refusals(cli, flags, message):
    assert message in cli("plan", "--sketch", "entropy", *flags).refusal()


def test_without_a_sketch_the_one_that_needs_less_memory_in_all_comes_first(cli):
    first, second = cli("plan", "--share", 0.05, "--error", 0.13, "--json").json()["plans"]
    assert (first["sketch"], first["memory"], first["table_bytes"]) == ("sampler", 128 * 1024, 0)
    assert second["sketch"] == "entropy" and second["memory"] > 4 * first["memory"]


def test_sketches_that_are_compared_in_a_given_memory_have_it_for_their_whole_state(cli):
    plans = cli("plan", "--flows", 1e6, "--memory", "128KiB", "--json").json()["plans"]
    assert [plan["memory"] + plan["table_bytes"] for plan in plans] == [128 * 1024] * 2
    assert plans[0]["error"] <= plans[1]["error"]


def test_the_papers_preset_and_the_flags_of_spread_do_not_apply_to_the_sampler(cli):
    assert "sampler has no preset" in cli("plan", "--sketch", "sampler", "--preset", "paper").refusal()
    assert "--contacts does not apply to entropy" in cli("plan", "--share", 0.1, "--contacts", 9).refusal()


def test_flows_and_shares_take_the_suffixes_of_the_other_flags(cli):
    plain, suffixed = ("--flows", 2_000_000, "--share", 0.05), ("--flows", "2M", "--share", "5%")
    assert cli("plan", *suffixed, "--memory", "64KiB").out == cli("plan", *plain, "--memory", "64KiB").out


def test_a_decimal_comma_is_refused(cli):
    assert "0,001" in cli("plan", "--share", "0,001", "--memory", "64KiB").refusal()
