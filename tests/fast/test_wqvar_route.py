import numpy as np
import pytest
import wcvar as wc
from wcvar.problems.routes import wqvar as route
from wcvar.problems.routes.linear import Polyhedron
from wcvar.problems.task import Task

HORIZON = 10 / 252


@pytest.fixture
def any_size(monkeypatch):
    monkeypatch.setattr(route, "FEWEST_FACTORS", 0)


def market(rng, n, observations=50):
    returns = rng.normal(size=(observations, 1)) + rng.normal(size=(observations, n))
    return wc.Moments.from_returns(0.04 * returns + 0.004)


def vanilla(rng, n, each=1):
    options = [
        wc.Option(
            str(rng.choice(["call", "put"])), i % n, 100, rng.uniform(90, 110), None,
            maturity=0.25, volatility=0.3,
        )
        for i in range(each * n)
    ]  # fmt: skip
    return wc.Greeks.from_options(range(n), options, HORIZON)


def exotic(rng, n, m):
    gamma = rng.normal(size=(m, n, n)) * rng.choice([0, 1, 30], (m, 1, 1))
    delta = rng.normal(size=(m, n))
    return wc.Greeks(rng.normal(size=m) / 100, delta, gamma + gamma.swapaxes(1, 2))


@pytest.mark.parametrize("seed", range(40))
def test_random_problems(seed, any_size, agree, draw_rules):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 6))
    greeks = vanilla(rng, n, seed % 3) if seed % 2 else exotic(rng, n, n + 2)
    risk = wc.WQVaR(market(rng, n), greeks, rng.choice([0.01, 0.05, 0.3]))
    agree(risk, draw_rules(rng, risk.mean, bounded=True), "eigenvalues")


@pytest.mark.parametrize("seed", range(30))
def test_random_caps(seed, any_size, draw_rules):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 6))
    greeks = vanilla(rng, n, seed % 3) if seed % 2 else exotic(rng, n, n + 2)
    risk = wc.WQVaR(market(rng, n), greeks, rng.choice([0.01, 0.05, 0.3]))
    rules, m = draw_rules(rng, risk.mean, bounded=True), len(risk.labels)
    cap = risk(np.full(m, 1 / m)) + 0.02 * risk.scale
    fast = wc.maximize_return([(risk, cap)], rules)
    plain = wc.maximize_return([(risk, cap)], rules, method="conic")
    assert (fast.method, fast.status, plain.method) == (
        "eigenvalues",
        "optimal",
        "conic",
    )
    unit = risk.mean.abs().max()
    assert fast.expected_return == pytest.approx(plain.expected_return, abs=2e-6 * unit)
    assert fast.risk + fast.cost <= cap + 1e-6 * abs(cap)


@pytest.mark.parametrize("budget", [1, 1e7])
def test_caps_at_and_below_the_least_risk(budget, any_size):
    moments, greeks, _ = awkward("dollars")
    risk, rules = wc.WQVaR(moments, greeks, 0.05), wc.Rules(budget=budget)
    least = wc.minimize(risk, rules).risk
    capped = wc.maximize_return([(risk, least)], rules)
    assert (capped.method, capped.risk) == ("eigenvalues", pytest.approx(least, 1e-6))
    with pytest.raises(wc.NoSolutionError, match="out of reach"):
        wc.maximize_return([(risk, 0.999 * least)], rules)


def rescaled(greeks, holdings=1.0, factors=1.0):
    h, f = (
        np.ones(k) * s
        for k, s in zip(greeks.delta.shape, (holdings, factors), strict=True)
    )
    gamma = h[:, None, None] * greeks.gamma / np.outer(f, f)
    return wc.Greeks(greeks.theta * h, greeks.delta * np.outer(h, 1 / f), gamma)


def awkward(name):
    rng = np.random.default_rng(0)
    moments, greeks = market(rng, 4), vanilla(rng, 4)
    flat, f = np.zeros((4, 4)), np.logspace(-4, 4, 4)
    limits = wc.Rules(lower=-0.1, upper=0.5)
    return {
        "singular": (market(rng, 4, observations=3), greeks, limits),
        "no risk": (wc.Moments(moments.mean, flat), greeks, limits),
        "cash": (moments, greeks.with_holding("cash", 0, 0, flat), wc.Rules()),
        "fixed cash": (
            moments,
            greeks.with_holding("cash", 0, 0, flat),
            wc.Rules(lower={"cash": 0.2}, upper={"cash": 0.2}),
        ),
        "twins": (moments, greeks.with_holding("twin", 0, {0: 1}, flat), limits),
        "tiny": (moments, rescaled(greeks, holdings=1e-8), limits),
        "huge": (moments, rescaled(greeks, holdings=1e8), limits),
        "mixed holdings": (moments, rescaled(greeks, np.logspace(-1, 2, 8)), limits),
        "mixed factors": (
            wc.Moments(moments.mean * f, moments.cov * np.outer(f, f)),
            rescaled(greeks, factors=f),
            limits,
        ),
        "no budget": (moments, greeks, wc.Rules(-1, 1, None, 0.01)),
        "one portfolio": (moments, greeks, wc.Rules(upper=1 / 8)),
        "no bounds": (moments, greeks, wc.Rules(lower=None)),
        "dollars": (moments, greeks, wc.Rules(budget=1e7)),
    }[name]


@pytest.mark.parametrize(
    "name",
    ["singular", "no risk", "cash", "fixed cash", "twins", "tiny", "huge", "dollars"]
    + ["mixed holdings", "mixed factors", "one portfolio", "no bounds", "no budget"],
)
def test_degenerate_and_badly_scaled_problems(name, any_size, agree):
    moments, greeks, rules = awkward(name)
    agree(wc.WQVaR(moments, greeks, 0.05), rules, "eigenvalues")


def test_frontier_takes_the_route_to_its_very_end():
    rng = np.random.default_rng(1)
    risk = wc.WQVaR(market(rng, 10), vanilla(rng, 10), 0.05)
    rules = wc.Rules(lower=-0.02, upper=0.3)
    fast = wc.frontier(risk, rules, points=3)
    plain = wc.frontier(risk, rules, targets=fast.expected_return, method="conic")
    assert {p.method for p in fast} == {"eigenvalues"}
    np.testing.assert_allclose(fast.risk, plain.risk, rtol=1e-6)


def test_without_gamma_the_minimum_is_that_of_wvar(returns):
    moments = wc.Moments.from_returns(returns)
    greeks = wc.Greeks.from_options(moments.labels, [], HORIZON)
    best = wc.minimize(wc.WQVaR(moments, greeks, 0.05))
    assert (best.method, best.risk) == ("eigenvalues", pytest.approx(0.04685371, 1e-6))
    held = wc.minimize(wc.WVaR(moments, 0.05)).weights > 0
    assert (best.weights > 0).equals(held)


@pytest.mark.parametrize("seed", range(5))
def test_the_certificate_holds_far_from_the_minimum(seed):
    rng = np.random.default_rng(seed)
    risk = wc.WQVaR(market(rng, 3), exotic(rng, 3, 4), 0.1)
    least = wc.minimize(risk, method="conic").risk / risk.scale
    rules = Polyhedron.of(Task.of(wc.Rules(), [risk]))
    u = np.append(rng.dirichlet(np.ones(4)), rng.normal(scale=10))
    barrier = route.Barrier(risk, route.Loss.of(risk), rules, np.zeros(4), u[:-1])
    for t in (1, 1e-2, 1e-6):
        tail = barrier.tail_losses(u, t, rng.normal(size=5))
        bound = route.lower_bound(rules, tail[None], np.zeros(0), np.inf)
        assert -np.inf < bound <= least + 1e-7


def test_the_plain_model_takes_over(any_size, monkeypatch):
    moments, greeks, rules = awkward("twins")
    box = wc.SecondMomentBox(moments.omega, moments.omega)
    boxed = wc.minimize(wc.WQVaR(box, greeks, 0.05), rules)
    monkeypatch.setattr(route, "MOST_STEPS", 2)
    stalled = wc.minimize(wc.WQVaR(moments, greeks, 0.05), rules)
    assert boxed.method == stalled.method == "conic"
    assert boxed.risk == pytest.approx(stalled.risk, rel=1e-5)


def test_problems_without_an_answer_are_explained(any_size):
    moments, greeks, _ = awkward("cash")
    risk = wc.WQVaR(moments, greeks, 0.05)
    with pytest.raises(wc.NoSolutionError, match="highest expected return"):
        wc.minimize(risk, wc.Rules(min_return=10))
    with pytest.raises(wc.SolverError, match="Raise time_limit"):
        wc.minimize(risk, time_limit=1e-9)
    arbitrage = greeks.with_holding("bond", 0.01, 0, np.zeros((4, 4)))
    with pytest.raises(wc.NoSolutionError, match="unbounded"):
        wc.minimize(wc.WQVaR(moments, arbitrage, 0.05), wc.Rules(lower=None))
