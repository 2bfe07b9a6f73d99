import pytest

from linesketch.evaluation.benchmarks import hardware, probes, software
from linesketch_golden.errors import ToolError


def test_software_rows_reach_the_page_and_the_json(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(software, "installed_peers", lambda: ["dpkt"])
    monkeypatch.setattr(software, "_REPEATS", 1)
    monkeypatch.setattr(software, "CASES", {"spread": {"mcse": []}})  # each process takes a second to start
    monkeypatch.setattr(software, "EPOCH_SKETCHES", ["mcse"])
    monkeypatch.setattr(software, "EPOCH_SHARES", [1.0])
    page = tmp_path / "page.md"
    page.write_text("<!-- bench: software -->\n<!-- end -->\n<!-- bench: epochs -->\n<!-- end -->\n")
    rows = cli("bench", "--only", "software", "--scale", "0.002", "-o", tmp_path, "--update", page, "--json").json()
    (row,) = rows["software"]
    assert f"| mcse, dpkt | 0.002 | {row['peer_s']} | {row['answer_s']} |" in page.read_text()
    assert float(row["error"].removesuffix("%")) < 10
    (row,) = rows["epochs"]
    assert row["epochs"] == pytest.approx(0.002 * 14_400, abs=2) and f"| {row['case']} |" in page.read_text()
    assert [path.name for path in tmp_path.iterdir()] == ["page.md"]


def routed(mhz, seeds):
    """What `synth` reports of a design whose seed N gives `mhz` + N, in part."""
    median = mhz + (seeds + 1) // 2
    return {
        "routed_mhz": median,
        "block_limit_mhz": 271,
        "mpps": min(median, 271),
        "seeds": [{"routed_mhz": mhz + seed} for seed in range(1, seeds + 1)],
        "resources": {"luts": 1, "flip_flops": 2, "block_rams": 3},
    }


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ([], {"cse": ("301", "RAM", 271), "entropy": ("201, 202, 203", "router", 202)}),
        (["--seeds", "2"], {"cse": ("301, 302", "RAM", 271), "entropy": ("201, 202", "router", 201)}),
    ],
)
def test_the_pages_cores_get_three_seeds_where_the_router_binds(cli, tmp_path, monkeypatch, flags, expected):
    monkeypatch.setattr(hardware, "_route", lambda case, _, seeds: routed({"cse": 300, "entropy": 200}[case], seeds))
    page = tmp_path / "page.md"
    page.write_text("<!-- bench: hardware -->\n| Case |\n|---|\n| cse |\n| entropy |\n<!-- end -->\n")
    rows = cli("bench", "--only", "hardware", "-o", tmp_path, "--update", page, "--json", *flags).json()["hardware"]
    assert {row["case"]: (row["mhz_by_seed"], row["limited_by"], row["median_mpps"]) for row in rows} == expected


def test_a_board_that_cannot_be_built_gives_an_error_and_no_row(tmp_path):
    with pytest.raises(ToolError, match="no-such-board"):
        next(probes.measure_boards(tmp_path, ["no-such-board"]))


def test_a_page_without_the_table_is_refused_before_any_work(cli, tmp_path):
    (tmp_path / "page.md").write_text("Nothing\n")
    assert "bench: hardware" in cli("bench", "-o", tmp_path / "work", "--update", tmp_path / "page.md").refusal()
    assert not (tmp_path / "work").exists()
