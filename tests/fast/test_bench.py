"""The benchmark's own machinery, on problems that take no time."""

import importlib
import json
import subprocess
import sys
from pathlib import Path

import pytest
import wcvar as wc
from wcvar.data.benchmark import benchmark

BENCH = Path(__file__).parents[2] / "tools" / "bench"
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs Unix timers")


@pytest.fixture
def load(monkeypatch):
    monkeypatch.syspath_prepend(BENCH)
    return importlib.import_module


@pytest.mark.parametrize(
    ("theirs", "finished", "measured", "met"),
    [
        ({"seconds": 6, "finished": True, "difference": 1e-7}, True, "6.0×", True),
        ({"seconds": 4, "finished": True, "difference": 0}, True, "4.0×", False),
        ({"seconds": 30, "finished": False}, True, "over 30×", True),
        ({"seconds": 30, "finished": False}, False, "unfinished", False),
        (
            {"seconds": 6, "finished": True, "difference": 1e-5},
            True,
            "6.0×, optima differ",
            False,
        ),
    ],
)
def test_a_ratio_counts_only_at_the_same_optimum(load, theirs, finished, measured, met):
    record = load("record").Record()
    record.judge_speed("task", 5, [{"seconds": 1, "finished": finished}], [theirs])
    assert (record.targets[0]["measured"], record.targets[0]["met"]) == (measured, met)


def test_rerunning_a_job_keeps_the_others(load, tmp_path):
    module, path = load("record"), tmp_path / "results.json"
    for job, seconds in [("b", 1.0), ("a", 2.0), ("b", 3.0)]:
        record = module.Record()
        record.add("case", 1, "solver", {"seconds": seconds, "weights": [[1.0]]})
        module.save(job, record, ["a", "b"], path)
    saved = json.loads(path.read_text(encoding="utf-8"))
    assert [(j["job"], j["runs"][0]["seconds"]) for j in saved] == [("a", 2), ("b", 3)]
    assert "weights" not in saved[0]["runs"][0]


def test_a_rival_whose_solver_fails_is_no_rival(load, monkeypatch):
    jobs, record = load("solver_jobs"), load("record").Record()
    monkeypatch.setattr(jobs, "_run", lambda solve: {"seconds": 1, "finished": True})
    stopped = {"seconds": 30, "finished": False}
    rivals = {"broken": lambda cap: stopped | {"seconds": 2, "failed": True}}
    with pytest.raises(SystemExit, match="every rival"):
        jobs._race(record, "task", 5, wc.CVaR, [[0.01], [-0.01]], rivals, {})
    rivals["slow"] = lambda cap: stopped
    jobs._race(record, "task", 5, wc.CVaR, [[0.01], [-0.01]], rivals, {})
    assert [row["measured"] for row in record.targets] == ["over 30×"]


def test_the_cap_stops_a_solver():
    script = "import timing; timing.timed(lambda: sum(range(10**12)), 0.05)"
    assert subprocess.run([sys.executable, "-c", script], cwd=BENCH).returncode < 0


def test_the_textbook_models_reach_the_same_optimum(load):
    instances = load("instances")
    moments, greeks, rules = instances.option_book(6)
    risk = wc.WQVaR(moments, greeks, instances.EPS)
    weights = instances.published_sdp(moments, greeks, rules, solver="CLARABEL")
    assert risk(weights) == pytest.approx(wc.minimize(risk, rules).risk, rel=1e-5)

    returns = instances.scenarios(40, n=3)
    risk = wc.VaR(returns, instances.EPS)
    weights = instances.loose_big_m(returns)
    assert risk(weights) == pytest.approx(wc.minimize(risk).risk, rel=1e-5)


def test_saved_results_name_their_command_and_machine():
    for table in ("runs", "targets"):
        rows = benchmark(table)
        assert (rows["command"] == "make bench JOBS=" + rows["job"]).all()
        assert rows["machine"].str.contains("cores").all()
