from dataclasses import replace

import numpy as np
import pytest
import wcvar as wc
from wcvar.problems.routes import evar as route
from wcvar.problems.routes.linear import Polyhedron
from wcvar.problems.task import Task


def simulated(rng, count, n):
    market = rng.standard_t(8, (count, 1)) * rng.uniform(0.005, 0.015, n)
    return market + rng.standard_t(8, (count, n)) * 0.01 + rng.uniform(0, 0.002, n)


@pytest.mark.parametrize("seed", range(24))
def test_random_problems(seed, agree, agree_under_caps, draw_rules):
    rng = np.random.default_rng(seed)
    count, n = rng.choice([150, 300]), rng.integers(2, 8)
    p = rng.dirichlet(np.full(count, 3)) if seed % 2 else None
    returns = simulated(rng, count, n)
    risk = wc.EVaR(returns, rng.choice([0.1, 0.3]), p)
    rules = draw_rules(rng, risk.mean)
    agree(risk, rules, "smooth")
    agree_under_caps([risk, wc.EVaR(returns, 0.2)][: 1 + seed % 2], rules, "smooth")


def test_frontier_takes_the_route_to_its_very_end(returns):
    risk, rules = wc.EVaR(returns[:300], 0.1), wc.Rules(upper=0.3)
    fast = wc.frontier(risk, rules, points=4)
    plain = wc.frontier(risk, rules, points=4, method="conic")
    assert {p.method for p in fast} == {"smooth"}
    np.testing.assert_allclose(fast.risk, plain.risk, rtol=1e-5)


@pytest.mark.parametrize("eps", [0.001, 0.03])
def test_where_evar_is_the_worst_loss(eps):
    returns = simulated(np.random.default_rng(0), 40, 6)
    minimax = wc.minimize(wc.CVaR(returns, 0.001))
    assert wc.minimize(wc.EVaR(returns, eps)).risk == pytest.approx(minimax.risk, 1e-6)


def test_cash_is_a_kink_too(returns):
    best = wc.minimize(wc.EVaR(returns[:200].assign(cash=1e-4), 0.1))
    assert best.weights["cash"] == 1


def test_the_proof_refuses_a_portfolio_that_is_nearly_best(returns):
    risk = wc.EVaR(returns, 0.05)
    task = Task.of(wc.Rules(), [risk])
    terms, rules = [task.charged(risk).at(1)], Polyhedron.of(task.at(1))
    best = wc.minimize(risk).weights.to_numpy()
    assert route._is_optimal(best, terms, rules, np.inf)
    assert not route._is_optimal(0.9999 * best + 0.0001 / 20, terms, rules, np.inf)


def test_problems_without_an_answer_are_explained(returns):
    risk = wc.EVaR(returns[:200], 0.1)
    with pytest.raises(wc.NoSolutionError, match="highest expected return"):
        wc.minimize(risk, wc.Rules(min_return=0.1))
    with pytest.raises(wc.NoSolutionError, match="lowest risk"):
        wc.maximize_return([(risk, 0.001)])
    with pytest.raises(wc.SolverError, match="Raise time_limit"):
        wc.minimize(risk, time_limit=1e-9)
    arbitrage = returns[:200].assign(better=returns["KO"] + 0.001)
    with pytest.raises(wc.NoSolutionError, match="unbounded"):
        wc.minimize(wc.EVaR(arbitrage, 0.1), wc.Rules(lower=None))


@pytest.mark.parametrize("start", [0.0, 1.0])
def test_t_moves_by_a_factor_of_four_at_most(start):
    """With one huge loss and a small t, the tilt has no variance to limit the step."""
    returns = simulated(np.random.default_rng(0), 2000, 2)
    returns[0] = -1
    task = Task.of(wc.Rules(), [risk := wc.EVaR(returns, 0.05)])
    task = replace(task, goal=task.charged(risk)).at(1)
    newton = route.Newton(task, Polyhedron.of(task))
    step, _ = newton.step(np.array([start, 1 - start, 0.25]), np.ones(1))
    assert 0.25 + step[-1] == pytest.approx(1)


def test_a_frontier_of_heavy_tails_never_needs_the_plain_model():
    rng = np.random.default_rng(54)
    n, count = rng.choice([5, 20]), rng.choice([2000, 10_000])
    market = rng.standard_t(4, (count, 1)) * rng.uniform(0.005, 0.015, n)
    own = rng.standard_t(rng.choice([3, 5, 30]), (count, n)) * 0.01
    risk = wc.EVaR(market + own + rng.uniform(0, 0.002, n), 0.05)
    assert {p.method for p in wc.frontier(risk, points=6)} == {"smooth"}
