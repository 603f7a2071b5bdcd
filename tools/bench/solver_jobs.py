"""The library against its peers and the textbook models, in CPU seconds on one thread.

A time runs from the data to the weights, so it includes building the model.
"""

import os
import resource
import subprocess
import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import cvxpy as cp
import instances
import numpy as np
import wcvar as wc
from instances import EPS
from record import Record
from runners import PEERS, Run, pinned_version, run_here, run_peer

#: CPU seconds after which any run stops, and a textbook model.
CAP, RIVAL_CAP = 300, 20
#: Any other rival has this many seconds, or this multiple of what proves the target.
PATIENCE, MARGIN = 6, 1.25
REAL = "8,312 × 20 real returns"
WASSERSTEIN = partial(wc.WassersteinCVaR, radius=0.001)
#: The library's own limit counts the clock, which other work on the machine inflates.
NO_LIMIT = 1e6


def cvar_real(record: Record) -> None:
    _against_peers(record, f"Least CVaR, {REAL}", 5, _real())


def cvar_large(record: Record) -> None:
    _against_peers(record, "Least CVaR, 50,000 × 50", 50, instances.scenarios(50_000))


def cvar_frontier(record: Record) -> None:
    returns = instances.scenarios(10_000)
    targets = _targets(wc.CVaR(returns, EPS), 20)
    task = "20-point CVaR frontier, 10,000 × 50"
    _against_peers(record, task, 50, returns, targets=targets)


def cvar_caps(record: Record) -> None:
    # Each cap binds, alone and with the other.
    for name, returns, factor, caps in [
        (REAL, _real(), 20, [(EPS, 0.03), (0.01, 0.0493)]),
        (
            "50,000 × 50",
            instances.scenarios(50_000),
            100,
            [(EPS, 0.025), (0.01, 0.0364)],
        ),
    ]:
        least = _run(_solve, wc.CVaR, returns)
        record.add(f"Least CVaR, {name}", len(returns), "wcvar", least)
        for count, words in [(1, "a CVaR cap"), (2, "two CVaR caps")]:
            task = f"Most return under {words}, {name}"
            peers = PEERS if count == 1 else ["PyPortfolioOpt", "skfolio"]
            ours = _against_peers(
                record, task, factor, returns, peers, caps=caps[:count]
            )
            ratio = ours["seconds"] / least["seconds"]
            task += ": time against least CVaR"
            record.judge(task, "at most 5×", f"{ratio:.1f}×", ratio <= 5)


def evar(record: Record) -> None:
    peers, returns = ["Riskfolio-Lib", "skfolio"], _real()
    _against_peers(record, f"Least EVaR, {REAL}", 50, returns, peers, measure="EVaR")
    task, targets = f"5-point EVaR frontier, {REAL}", _targets(wc.EVaR(returns, EPS), 5)
    _against_peers(record, task, 50, returns, peers, measure="EVaR", targets=targets)


def wasserstein(record: Record) -> None:
    _against_plain(record, f"Least Wasserstein CVaR, {REAL}", 15, WASSERSTEIN)
    task = f"5-point Wasserstein CVaR frontier, {REAL}"
    targets = _targets(WASSERSTEIN(_real(), EPS), 5)
    _against_plain(record, task, 15, WASSERSTEIN, targets=targets)


def all_rules(record: Record) -> None:
    rules = wc.Rules(
        -0.05, 0.2, min_return=6e-4, holdings=np.full(20, 0.05), costs=1e-5,
        linear=[wc.LinearLimit(np.arange(20) < 5, upper=0.2)], max_turnover=0.8,
        max_leverage=1.1, constraints=lambda w: cp.sum_largest(w, 3) <= 0.45,
    )  # fmt: skip
    for task, factor, measure, caps in [
        ("Most return under two CVaR caps", 20, wc.CVaR, [(EPS, 0.03), (0.01, 0.048)]),
        ("Least EVaR", 50, wc.EVaR, []),
        ("Least Wasserstein CVaR", 15, WASSERSTEIN, []),
    ]:
        task += ", real returns, every kind of rule"
        _against_plain(record, task, factor, measure, rules=rules, caps=caps)


def cvar_scaling(record: Record) -> None:
    def prepare(count: int, method: str) -> Callable[[], Any]:
        returns = instances.scenarios(count)
        return lambda: wc.minimize(wc.CVaR(returns, EPS), method=method).weights

    runs = {}
    for count in (1_000, 3_000, 10_000, 30_000, 100_000, 300_000, 1_000_000):
        runs[count] = ours = run_here(partial(prepare, count, "auto"), CAP)
        record.add("CVaR", count, "wcvar", ours)
        if count <= 30_000:
            plain = run_here(partial(prepare, count, "conic"), CAP)
            risk = wc.CVaR(instances.scenarios(count), EPS)
            record.add("CVaR", count, "plain model", _compared(plain, ours, risk))
    growth = runs[1_000_000]["seconds"] / runs[100_000]["seconds"]
    memory = runs[1_000_000].get("megabytes", np.inf) / (8 * 50)
    task = "Least CVaR, 1,000,000 × 50"
    record.judge(
        f"{task}: time against 100,000", "about 10×", f"{growth:.1f}×", growth < 13
    )
    record.judge(
        f"{task}: memory against data", "under 3×", f"{memory:.1f}×", memory < 3
    )


def wqvar(record: Record) -> None:
    # At 1e-6, SCS misses the optimum by more than we allow.
    solvers: dict[str, dict[str, Any]] = {
        "SCS": {"solver": "SCS", "eps": 1e-7},
        "Clarabel": {"solver": "CLARABEL"},
    }
    ours, fastest = {}, {}
    for n in (15, 30, 60, 120, 180):
        moments, greeks, rules = book = instances.option_book(n)
        ours[n] = _run(_least_wqvar, *book)
        record.add("WQVaR", n, "wcvar", ours[n])
        rivals = []
        for name, settings in solvers.items() if n <= 60 else ():
            run = _run(
                partial(instances.published_sdp, **settings), *book, cap=RIVAL_CAP
            )
            run = _compared(run, ours[n], wc.WQVaR(moments, greeks, EPS))
            rivals.append(record.add("WQVaR", n, f"SDP on {name}", run))
            fastest[n] = min(rivals, key=lambda rival: rival["seconds"])
    record.judge_speed(
        "Least WQVaR, 60 stocks + 60 options", 15, [ours[60]], [fastest[60]]
    )
    solves = ours[180]["seconds"] / fastest[60]["seconds"]
    task = "Least WQVaR, 180 + 180: time against the SDP at 60 + 60"
    record.judge(task, "at most 2×", f"{solves:.1f}×", solves <= 2)


def wpvar(record: Record) -> None:
    moments, options = instances.expiring_options(500, each=10)
    rules = wc.Rules(upper=0.01)
    run = _run(lambda: wc.minimize(wc.WPVaR(moments, options, EPS), rules).weights)
    record.add("WPVaR", 500, "wcvar", run)
    task = "Least WPVaR, 500 stocks + 5,000 options"
    record.judge(task, "solves", f"{run['seconds']:.1f} s", run["finished"])


def exact_var(record: Record) -> None:
    history, ours, loose = wc.to_returns(wc.datasets.stocks()), [], []
    for year in range(2013, 2023):
        returns = history.loc[str(year)].to_numpy()
        exact = _run(_least_var, returns)
        plain = _run(instances.loose_big_m, returns, cap=RIVAL_CAP)
        plain = _compared(plain, exact, wc.VaR(returns, EPS))
        ours.append(record.add("VaR", year, "wcvar", exact))
        loose.append(record.add("VaR", year, "loose big-M", plain))
    record.judge_speed("Least VaR, 20 stocks, each of ten years", 3, ours, loose)


def import_time(record: Record) -> None:
    # An installed package is compiled once, so let Python keep the bytecode.
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}

    def seconds(modules: str) -> float:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([sys.executable, "-c", f"import {modules}"], check=True, env=env)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    pairs = [(seconds("wcvar"), seconds("cvxpy, pandas")) for _ in range(5)]
    ours, theirs = np.min(pairs, axis=0).tolist()
    record.add("import", 1, "wcvar", {"seconds": ours})
    record.add("import", 1, "cvxpy and pandas", {"seconds": theirs})
    task = "import wcvar: time against cvxpy and pandas"
    record.judge(task, "at most 1.2×", f"{ours / theirs:.2f}×", ours <= 1.2 * theirs)


def _against_peers(
    record: Record,
    task: str,
    factor: float,
    returns: Any,
    peers: list[str] = PEERS,
    measure: str = "CVaR",
    **question: Any,
) -> Run:
    kind, asked = getattr(wc, measure), {"measure": measure} | question
    rivals = {
        f"{name} {pinned_version(name)}": partial(run_peer, name, returns, asked)
        for name in peers
    }
    return _race(record, task, factor, kind, returns, rivals, question)


def _against_plain(
    record: Record, task: str, factor: float, measure: Any, **question: Any
) -> None:
    returns = _real()
    plain = partial(_solve, measure, returns, method="conic", **question)
    rivals = {"plain model": lambda cap: _run(plain, cap=cap)}
    _race(record, task, factor, measure, returns, rivals, question)


def _race(
    record: Record,
    task: str,
    factor: float,
    measure: Any,
    returns: Any,
    rivals: Mapping[str, Callable[[float], Run]],
    question: dict[str, Any],
) -> Run:
    """Time the library and then each rival, and judge it against the fastest."""
    ours = _run(partial(_solve, measure, returns, **question))
    record.add(task, len(returns), "wcvar", ours)
    cap, risk = max(PATIENCE, MARGIN * factor * ours["seconds"]), measure(returns, EPS)
    objective = partial(np.dot, risk.mean) if question.get("caps") else risk
    runs = [
        record.add(task, len(returns), name, _compared(run(cap), ours, objective))
        for name, run in rivals.items()
    ]
    if not (runs := [run for run in runs if not run.get("failed")]):
        raise SystemExit(f"{task}: every rival's solver failed. Nothing was saved.")
    record.judge_speed(task, factor, [ours], [min(runs, key=lambda r: r["seconds"])])
    return ours


def _solve(
    measure: Any, returns: Any, targets: Any = (), caps: Any = (), **options: Any
) -> Any:
    if caps:
        limits = [(measure(returns, eps), cap) for eps, cap in caps]
        return wc.maximize_return(limits, **options).weights
    if targets:
        return wc.frontier(measure(returns, EPS), targets=targets, **options).weights
    return wc.minimize(measure(returns, EPS), **options).weights


def _real() -> Any:
    return wc.to_returns(wc.datasets.stocks()).to_numpy()


def _targets(risk: wc.RiskMeasure, count: int) -> list[float]:
    low, high = wc.frontier(risk, points=2).expected_return
    # The very highest return leaves an interior-point solver no interior.
    return np.linspace(low, high, count, endpoint=False).tolist()


def _least_var(returns: Any) -> Any:
    return wc.minimize(wc.VaR(returns, EPS), time_limit=NO_LIMIT).weights


def _least_wqvar(moments: wc.Moments, greeks: wc.Greeks, rules: wc.Rules) -> Any:
    return wc.minimize(wc.WQVaR(moments, greeks, EPS), rules).weights


def _run(solve: Callable[..., Any], *data: Any, cap: float = CAP) -> Run:
    return run_here(lambda: partial(solve, *data), cap)


def _compared(run: Run, ours: Run, objective: Callable[[Any], float]) -> Run:
    """Add by what fraction the run's objective differs from ours, at most."""
    if not (run["finished"] and ours["finished"]):
        return run
    pairs = zip(run["weights"], ours["weights"], strict=True)
    ratios = [objective(a) / objective(b) for a, b in pairs]
    return run | {"difference": float(max(abs(ratio - 1) for ratio in ratios))}
