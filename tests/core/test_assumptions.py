"""Nothing goes stale, and nothing is assumed in silence."""

import copy
import pickle
import tomllib
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import wcvar as wc
from pytest import approx

DRAWS = np.random.default_rng(3).normal(0.002, [0.03, 0.015, 0.02], (40, 3))
R = pd.DataFrame(DRAWS, columns=["A", "B", "C"])
MEAN, COV, W = R.mean(), R.cov(), np.array([0.7, -0.2, 0.5])
OMEGA = wc.Moments(MEAN, COV).omega
PUT = wc.Option("put", "A", 100, 100, maturity=0.2, volatility=0.3)


def greeks():
    return wc.Greeks.from_options(R.columns, [PUT], 0.02)


def by_model(risk, w):
    x = cp.Variable(len(w))
    value, constraints = risk.model(x)
    problem = cp.Problem(cp.Minimize(value / risk.scale), [x == w, *constraints])
    return problem.solve(solver=cp.CLARABEL) * risk.scale


def assert_same(risk, fresh):
    w = np.r_[W, 0.01][: len(fresh.labels)]
    assert risk(w) == approx(fresh(w), rel=1e-5)
    assert by_model(risk, w) == approx(fresh(w), rel=1e-5)
    assert risk.mean.to_dict() == approx(fresh.mean.to_dict())


def test_a_covariance_that_is_edited_in_place(returns):
    moments = wc.Moments.from_returns(returns)
    moments.cov *= 10
    assert wc.WVaR(moments, 0.05)([0.05] * 20) == approx(0.1936, abs=5e-5)


MEASURES = {
    "Variance": wc.Variance,
    "NormalVaR": lambda m: wc.NormalVaR(m, 0.1),
    "WVaR": lambda m: wc.WVaR(m, 0.1),
    "WPVaR": lambda m: wc.WPVaR(m, [PUT], 0.1, horizon=0.02),
    "WQVaR": lambda m: wc.WQVaR(m, greeks(), 0.1),
}


@pytest.mark.parametrize("name", MEASURES)
def test_a_measure_follows_its_moments(name):
    moments = wc.Moments(MEAN, COV)
    risk = MEASURES[name](moments)
    assert_same(risk, risk)  # fills every cache
    moments.cov.loc["A", "A"] *= 4
    moments.mean["A"] = -0.03
    assert_same(risk, MEASURES[name](wc.Moments(moments.mean, moments.cov)))
    risk.moments = wc.Moments(MEAN, COV)
    risk.moments.cov = 2 * COV.iloc[::-1, ::-1]
    assert_same(risk, MEASURES[name](wc.Moments(MEAN, 2 * COV)))


SETS = {
    wc.MomentBox: {
        "mean_lower": MEAN - 0.01,
        "mean_upper": MEAN + 0.01,
        "cov_lower": COV - 1e-3,
        "cov_upper": COV + 1e-3,
    },
    wc.MomentPolytope: {"means": R[:2], "covs": [COV]},
    wc.MomentEllipsoid: {"mean": MEAN, "cov": COV, "radius": 0.5},
    wc.FactorMoments: {
        "mean": MEAN,
        "loadings": pd.DataFrame({"f": [1, 0.5, 2]}, R.columns),
        "factor_cov": pd.DataFrame({"f": {"f": 1e-4}}),
        "residual_var": R.var(),
        "radius": R.std() / 10,
    },
    wc.SecondMomentBox: {"lower": OMEGA - 1e-4, "upper": OMEGA + 1e-4},
}


@pytest.mark.parametrize(
    ("kind", "name"), [(k, n) for k in SETS for n in SETS[k] if n != "cov"]
)
def test_a_set_follows_each_of_its_inputs(kind, name):
    known = kind(**SETS[kind])
    risk = wc.WVaR(known, 0.1)
    before, value = risk(W), getattr(known, name)
    if name == "covs":
        value[0] *= 2
    else:
        step = -5e-4 if "lower" in name else 5e-4
        value += 0.1 if name in ("radius", "loadings") else step
        setattr(known, name, value)
    fresh = wc.WVaR(kind(**SETS[kind] | {name: value}), 0.1)
    assert fresh(W) != approx(before, rel=1e-4)
    assert_same(risk, fresh)


def test_partitioned_moments_follow_their_parts():
    known, fresh = (wc.PartitionedMoments.from_returns(r) for r in (R, 2 * R))
    risk = wc.WQVaR(known, greeks(), 0.1)
    known.parts.mean *= 2
    known.parts.cov *= 4
    assert_same(risk, wc.WQVaR(fresh, greeks(), 0.1))


def test_an_edit_that_makes_no_sense_is_refused_whenever_it_is_used():
    risk = wc.WVaR(wc.Moments(MEAN, COV), 0.1)
    risk.moments.cov.loc["A", "A"] = -1
    for _ in range(2):
        with pytest.raises(wc.InputError, match="not positive semidefinite"):
            risk(W)
    with pytest.raises(ValueError, match="read-only"):
        wc.Moments(MEAN, COV).root[0] = 0


def test_measures_follow_their_holdings():
    moments, book, doubled = wc.Moments(MEAN, COV), greeks(), greeks()
    risk = wc.WQVaR(moments, book, 0.1)
    assert_same(risk, risk)
    book.gamma[3] *= -2
    doubled.gamma = -2 * doubled.gamma
    assert_same(risk, wc.WQVaR(moments, doubled, 0.1))
    risk, dearer = MEASURES["WPVaR"](moments), wc.Option("put", "A", 100, 100, 9)
    risk.options["A put 100"] = dearer
    assert_same(risk, wc.WPVaR(moments, [dearer], 0.1))


@pytest.mark.parametrize("kind", [wc.CVaR, wc.EVaR])
@pytest.mark.parametrize(
    "clone", [copy.deepcopy, lambda r: pickle.loads(pickle.dumps(r))]
)
def test_scenarios_are_replaced_whole_or_not_at_all(kind, clone):
    risk, p = clone(kind(R, 0.1)), np.arange(40) / 780
    for array in (risk.scenarios, risk.probabilities):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    table = risk.returns
    with pytest.raises(ValueError, match="read-only"):
        table.iloc[0, 0] = 0
    risk.returns *= 2
    risk.probabilities = p
    assert_same(risk, kind(2 * R, 0.1, p))


def test_wasserstein_follows_its_level_and_radius():
    risk = wc.WassersteinCVaR(R, 0.1, 0.001)
    risk.eps, risk.radius = 0.3, 0.002
    assert_same(risk, wc.WassersteinCVaR(R, 0.3, 0.002))


@pytest.mark.parametrize("wrap", [np.asarray, lambda a: pd.DataFrame(a, copy=False)])
def test_what_was_passed_in_is_not_shared(wrap):
    table, mean, cov = wrap(DRAWS.copy()), MEAN.copy(), COV.copy()
    risks = wc.CVaR(table, 0.1), wc.WVaR(wc.Moments(mean, cov), 0.1)
    before = [risk(W) for risk in risks]
    getattr(table, "iloc", table)[:, 0] = mean.iloc[0] = cov.iloc[0, 0] = 1
    assert [risk(W) for risk in risks] == before


def test_expected_returns_can_be_changed_for_one_measure_alone():
    moments = wc.Moments(MEAN, COV)
    first, second = wc.WVaR(moments, 0.1), wc.Variance(moments)
    first.mean["B"] = 1
    assert first.mean["B"] == 1 and second.mean["B"] == moments.mean["B"] == MEAN["B"]


class Semivariance(wc.RiskMeasure):
    def __init__(self, returns):
        self.mean, self.scale = returns.mean(), returns.var().median()
        self.table = returns.to_numpy()

    def model(self, w):
        return cp.sum_squares(cp.neg(self.table @ w)) / len(self.table), []


class Penalised(wc.CVaR):
    def model(self, w):
        cvar, constraints = wc.CVaR.model(self, w)
        return cvar + 0.01 * cp.sum_squares(w), constraints


class Penalty:
    model = Penalised.model


class MixedIn(Penalty, wc.CVaR):
    pass


def test_a_readers_measure_need_not_state_its_degree(returns):
    risk, w = Semivariance(returns), np.full(20, 0.05)
    expected = np.mean(np.minimum(risk.table @ w, 0) ** 2)
    assert risk(w) == approx(expected, rel=1e-6) == approx(9.42e-5, rel=1e-3)
    assert risk.contributions(w).sum() == approx(expected, rel=1e-6)
    for size in (1e-3, 1e6):
        assert risk(size * w) == approx(size**2 * expected, rel=1e-5)


@pytest.mark.parametrize("size", [0.1, 1, 25])
@pytest.mark.parametrize("kind", [Penalised, MixedIn])
def test_a_subclass_with_its_own_model_inherits_no_formula(kind, size):
    risk, plain, w = kind(R, 0.1), wc.CVaR(R, 0.1), size * W
    assert risk(w) == approx(plain(w) + 0.01 * w @ w, rel=1e-6)
    slopes = plain.sensitivities(w) + 0.02 * w
    assert risk.sensitivities(w).to_numpy() == approx(slopes.to_numpy(), abs=1e-5)
    assert by_model(risk, w) == approx(risk(w), rel=1e-6)


@pytest.mark.parametrize("budget", [1, 1e8])
@pytest.mark.parametrize("kind", [wc.VaR, wc.CVaR, wc.EVaR])
def test_problems_use_the_model_of_a_subclass(kind, budget):
    class Taxed(kind):
        def model(self, w):
            risk, constraints = super().model(w)
            return risk + 0.02 * w[1], constraints

    # A tax on holding B is the same as a lower return on it.
    rules = wc.Rules(budget=budget)
    expected = wc.minimize(kind(R - [0, 0.02, 0], 0.1), rules).risk
    assert wc.minimize(Taxed(R, 0.1), rules).risk == approx(expected, rel=1e-5)


class Padding:
    def var_model(self, exposure, eps):
        var, constraints = super().var_model(exposure, eps)
        return var + 0.01 * cp.norm1(exposure), constraints


class WholePadded(Padding, wc.Moments):
    pass


class MeanPadded(wc.Moments):
    def mean_and_deviation(self, exposure):
        mean_loss, deviation, constraints = super().mean_and_deviation(exposure)
        return mean_loss + 0.01 * cp.norm1(exposure), deviation, constraints


@pytest.mark.parametrize("kind", [WholePadded, MeanPadded])
def test_knowledge_with_its_own_model_inherits_no_formula(kind):
    expected = -MEAN @ W + 3 * np.sqrt(W @ COV @ W) + 0.01 * np.abs(W).sum()
    for risk in wc.WVaR(kind(MEAN, COV), 0.1), wc.WPVaR(kind(MEAN, COV), [], 0.1):
        assert risk(W) == approx(expected, rel=1e-6)
        assert by_model(risk, W) == approx(expected, rel=1e-6)
        assert risk.contributions(W).sum() == approx(expected, rel=1e-6)


def test_knowledge_with_its_own_quadratic_model_takes_no_short_cut(returns):
    class Doubled(wc.Moments):
        def quadratic_model(self, loss, eps):
            return super().quadratic_model(2 * loss, eps)

    moments = Doubled.from_returns(returns.iloc[:, :10])
    stocks = wc.Greeks.from_options(moments.labels, [], 0.02)
    best = wc.minimize(wc.WQVaR(moments, stocks, 0.1))
    assert best.method == "conic"
    assert best.risk == approx(2 * wc.minimize(wc.WVaR(moments, 0.1)).risk, rel=1e-5)


def test_knowledge_that_writes_no_model_is_told_so():
    class Empty(wc.MomentKnowledge):
        mean, scale = MEAN, 0.02

    with pytest.raises(NotImplementedError, match="Empty must write"):
        wc.WVaR(Empty(), 0.1)(W)


@pytest.mark.parametrize(
    "call",
    [
        lambda: wc.WQVaR(wc.Moments.from_returns(100 * R), greeks(), 0.1),
        lambda: wc.WQVaR(wc.Moments.from_returns(25 * R), greeks(), 0.1),
        lambda: wc.WQVaR(wc.PartitionedMoments.from_returns(100 * R), greeks(), 0.1),
        lambda: wc.revalue(100 * R, [PUT], 0.02),
        lambda: wc.revalue(30 * R, [PUT], 0.02),
        lambda: wc.Moments(MEAN, 1e4 * COV).scaled(5, compound=True),
        lambda: wc.black_scholes("call", 100, 100, 1, 20),
        lambda: wc.black_scholes_greeks("call", 100, 100, 1, 0.2, rate=[0, 3]),
        lambda: wc.implied_volatility("put", 100, 100, 0.01, 1, rate=3),
        lambda: wc.Option("put", "A", 100, 100, 2, dividend=2),
        lambda: wc.GeometricBrownianMotion([8], [0.2]),
        lambda: wc.GeometricBrownianMotion([0.08], [20]),
    ],
)
def test_percentages_are_noticed(call):
    with pytest.warns(wc.DataWarning, match="0.01 for 1%|20% is 0.2"):
        call()


@pytest.mark.parametrize("theta", [0, 1000])
def test_greeks_in_money_on_standard_factors_do_not_warn(theta):
    desk = wc.Greeks([theta], [[0]], [[[-500]]])
    risk = wc.WQVaR(wc.Moments([0], [[1]]), desk, 0.05)
    assert risk([1]) == approx(250 / 0.05 - theta)


def test_greeks_and_moments_that_are_both_in_percent_do_not_warn():
    book, w = greeks(), [*W, 0.01]
    book.theta *= 0
    scaled = wc.Greeks([0, 0, 0, 0.5], book.delta, book.gamma / 100)
    risk = wc.WQVaR(wc.Moments.from_returns(100 * R), scaled, 0.1)
    assert risk(w) + 0.005 == approx(
        100 * wc.WQVaR(wc.Moments(MEAN, COV), book, 0.1)(w)
    )


@pytest.mark.parametrize("rows", [slice(None, None, -1), np.roll(range(40), 7)])
def test_factors_are_matched_by_row_number(rows):
    factor = R.mean(axis=1)
    expected = wc.FactorMoments.from_returns(R, factor).loadings.to_numpy()
    for pair in [
        (R.iloc[rows], factor),
        (R, factor.iloc[rows]),
        (R.iloc[rows], factor.iloc[rows].to_numpy()),
    ]:
        assert wc.FactorMoments.from_returns(*pair).loadings.values == approx(expected)


def test_rows_that_are_numbered_differently_warn():
    with pytest.warns(wc.DataWarning, match="by position"):
        wc.FactorMoments.from_returns(R[1:], R["A"][:-1])


def test_other_labels_out_of_order():
    loadings, mean = pd.DataFrame([[1.0], [2.0]]), pd.Series([0, 0])
    for pair in (mean, loadings[::-1]), (mean[::-1], loadings):
        known = wc.FactorMoments(*pair, [[1]], [0, 0])
        assert known.loadings[0].to_dict() == {0: 1, 1: 2}
    rows = [R.iloc[0], R.iloc[1, ::-1]]
    assert wc.Moments.from_returns(rows).mean.equals(R[:2].mean())
    assert wc.Greeks([0, 0], rows, {}).delta.equals(R[:2])
    assert PUT.returns(R["A"], 0.02, R["B"][::-1]) == approx(
        PUT.returns(R["A"], 0.02, R["B"])
    )
    spots = 100 + R
    assert wc.black_scholes("put", spots, spots.iloc[::-1, ::-1], 1, 0.2) == approx(
        wc.black_scholes("put", spots, spots, 1, 0.2)
    )
    hits = pd.Series([0] * 30 + [1] * 5, pd.date_range("2020", periods=35))
    shuffled = hits.sample(frac=1, random_state=0)
    assert wc.christoffersen(shuffled, 0.1) == wc.christoffersen(hits, 0.1)


@pytest.mark.parametrize(
    "terms",
    [
        ("call", 100.57, 50, 0.25, 50.57),
        ("put", 50, 100.57, 0.25, 50.57),
        (
            "call",
            100,
            70,
            0.05,
            wc.black_scholes("call", 100, 70, 0.05, 0.2, 0.03),
            0.03,
        ),
    ],
)
def test_a_price_with_no_time_value_implies_no_volatility(terms):
    with pytest.raises(wc.InputError, match="no time value"):
        wc.implied_volatility(*terms)


def test_an_implied_volatility_is_right_or_refused():
    rng, found = np.random.default_rng(0), 0
    for kind in ["call", "put"] * 100:
        terms = kind, 100, 100 * np.exp(rng.normal(0, 0.4)), 10 ** rng.uniform(-2, 0)
        price = wc.black_scholes(*terms, 0.2, 0.03)
        try:
            assert wc.implied_volatility(*terms, price, 0.03) == approx(0.2, rel=1e-3)
            found += 1
        except wc.InputError as error:
            assert "no time value" in str(error) or price == 0
    assert found > 150


@pytest.mark.parametrize("maturity", [None, 0.1])
@pytest.mark.parametrize("terms", [("put", 95000, 1.1), ("call", 90, 0.12)])
def test_an_option_far_below_its_intrinsic_value_warns(terms, maturity):
    kind, strike, price = terms
    with pytest.warns(wc.DataWarning, match="far below its intrinsic value"):
        wc.Option(kind, "A", 100, strike, price, maturity)
    wc.Option("call", "A", 100, 90, 9.5, maturity)  # only stale


def test_a_portfolio_stands_for_its_weights(tmp_path):
    risk = wc.WVaR(wc.Moments(MEAN, COV), 0.1)
    best = wc.minimize(wc.CVaR(R[["C", "A", "B"]], 0.1))
    assert risk(best) == risk(best.weights)
    assert risk.contributions(best).equals(risk.contributions(best.weights))
    assert risk.worst_case(best).losses.max() == approx(risk(best))
    wc.write_weights(best, tmp_path / "a.csv")
    wc.write_weights(best.weights, tmp_path / "b.csv")
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()
    with pytest.raises(wc.InputError, match="found a Moments"):
        wc.CVaR(risk.moments, 0.1)


def test_evar_of_a_sure_loss_is_that_loss():
    assert wc.EVaR(R, 0.1)([0, 0, 0]) == 0
    assert wc.EVaR([-0.01] * 30, 0.1)([1]) == 0.01


@pytest.mark.parametrize("compound", [False, True])
def test_moments_over_three_periods_by_enumeration(compound):
    days = 3 * DRAWS[:5]
    paths = days[np.indices([5] * 3).reshape(3, -1)]
    total = (1 + paths).prod(axis=0) - 1 if compound else paths.sum(axis=0)
    daily = wc.Moments(days.mean(axis=0), np.cov(days.T, bias=True))
    longer = daily.scaled(3, compound=compound)
    assert longer.mean.to_numpy() == approx(total.mean(axis=0))
    assert longer.cov.to_numpy() == approx(np.cov(total.T, bias=True))


def test_the_version_is_that_of_the_package():
    text = (Path(__file__).parents[2] / "pyproject.toml").read_text()
    assert wc.__version__ == tomllib.loads(text)["project"]["version"]
