"""Gaivoronski and Pflug's searches for a good portfolio under VaR."""

from collections.abc import Callable
from dataclasses import replace

import cvxpy as cp
import numpy as np

from wcvar.errors import InputError, NoSolutionError
from wcvar.inputs import Array, as_count, as_number
from wcvar.measures.base import RiskMeasure
from wcvar.measures.var import VaR
from wcvar.problems.optimize import LONG_ONLY, maximize_return, minimize, report
from wcvar.problems.optimum import COPIED, OUT_OF_REACH, Optimizer, checked
from wcvar.problems.portfolio import Portfolio
from wcvar.problems.rules import Rules
from wcvar.problems.task import Answer, Task
from wcvar.solver import INACCURATE, InaccurateError, Model, solve
from wcvar.tail import ROUNDING, quantile


class _WorstKept(RiskMeasure):
    """The largest loss among the scenarios that are kept."""

    degree = 1

    def __init__(self, risk: VaR, kept: np.ndarray) -> None:
        self.losses = -risk.scenarios[kept]
        self.mean, self.scale = risk.mean, risk.scale
        self.cash_additive = risk.cash_additive

    def model(self, w: cp.Expression) -> Model:
        return self.scale * cp.max(self.losses / self.scale @ w), []

    def _value(self, w: Array) -> float:
        return float(np.max(self.losses @ w))


def iterated_lps(
    risk: VaR,
    rules: Rules = LONG_ONLY,
    *,
    cap: float | None = None,
    rounds: int = 100,
    seed: int = 0,
) -> Portfolio:
    r"""Search over which scenarios to ignore, with one linear program for each choice.

    .. math::

        & \min_{w \in \mathcal{W}}\ \max_{s \in K}\ -w^\top r_s, \\
        & \textstyle\sum_{s \notin K} p_s \le \epsilon

    Each round nudges the best portfolio so far at random, and ignores the scenarios
    in which the nudged portfolio loses most. No set :math:`K` is tried twice.

    Parameters
    ----------
    risk : VaR
    rules : Rules
    cap : float, optional
        If given, maximise the expected return with VaR under this cap.
    rounds : int
        How many sets to draw.
    seed : int

    Returns
    -------
    Portfolio
        The best one seen. Its status is "heuristic": a better one may exist.
    """
    _require_var(risk, "iterated_lps")
    ceiling = -np.inf if cap is None else as_number(cap, "cap")
    rng, tried = np.random.default_rng(as_count(seed, "seed", at_least=0)), set()
    everything = np.ones(len(risk.scenarios), dtype=bool)
    best = _rated(minimize(_WorstKept(risk, everything), rules), risk, "iterated_lps")
    task = Task.of(rules, [risk])

    def rank(portfolio: Portfolio) -> tuple[bool, float]:
        """First get under the cap; after that, only the return counts."""
        value = task.charged(risk)(w := portfolio.weights.to_numpy())
        over = value > ceiling + 1e-6 * risk.scale * np.abs(w).sum()
        return over, value if over else -portfolio.expected_return

    for _ in range(as_count(rounds, "rounds")):
        w = best.weights.to_numpy()
        nudge = 10 ** rng.uniform(-1, 0) * np.abs(w).sum() / np.sqrt(len(w))
        worst_first = np.argsort(risk.scenarios @ rng.normal(w, nudge))
        mass = np.cumsum(risk.probabilities[worst_first])
        ignored = mass <= risk.eps * (1 + ROUNDING)
        if (key := frozenset(worst_first[ignored])) in tried:
            continue
        tried.add(key)
        worst = _WorstKept(risk, worst_first[~ignored])
        found = minimize(worst, rules)
        if task.charged(worst)(found.weights.to_numpy()) <= ceiling:
            found = maximize_return([(worst, ceiling)], rules)
        best = min(best, _rated(found, risk, "iterated_lps"), key=rank)
    if cap is not None and rank(best)[0]:
        raise NoSolutionError(
            f"No portfolio under the cap of {cap:g} was found: the lowest VaR seen is "
            f"{rank(best)[1]:.6g}. Raise the cap or the rounds."
        )
    return best


def stochastic_gradient(
    risk: VaR,
    rules: Rules = LONG_ONLY,
    *,
    steps: int = 200,
    step_size: float = 0.2,
    batch: int = 200,
    seed: int = 0,
) -> Portfolio:
    r"""Lower VaR by projected steps against an estimate of its gradient.

    .. math::

        w_{t+1} &= \Pi_\mathcal{W}(w_t - a_t\, g_t / \lVert g_t \rVert), \\
        a_t &= \mathrm{step\_size} / \sqrt{t}, \\
        g_t &\approx -E[r \mid -w_t^\top r = \mathrm{VaR}]

    The estimate :math:`g_t` averages the twentieth of a random batch of scenarios
    whose losses are nearest to the batch's VaR.

    Parameters
    ----------
    risk : VaR
    rules : Rules
    steps : int
    step_size : float
        The length of the first step, as a share of the budget.
    batch : int
        How many scenarios to draw for each step.
    seed : int

    Returns
    -------
    Portfolio
        The best one seen. Its status is "heuristic": a better one may exist.
    """
    _require_var(risk, "stochastic_gradient")
    as_number(step_size, "step_size", above=0)
    rng = np.random.default_rng(as_count(seed, "seed", at_least=0))
    equal = np.full(as_count(batch, "batch"), 1 / batch)
    task = Task.of(rules, [risk])
    task = replace(task, goal=task.charged(risk))
    size, charges = task.least_size(), task.goal.rows[1]
    project = _projection(task, size)

    best = w = project(task.holdings)
    for t in range(1, as_count(steps, "steps") + 1):
        drawn = rng.choice(risk.scenarios, batch, p=risk.probabilities)
        losses = -drawn @ w
        distance = np.abs(losses - quantile(losses, risk.eps, equal))
        slope = -drawn[np.argsort(distance)[: batch // 20 + 1]].mean(axis=0)
        slope += charges * np.sign(w - task.holdings)
        if rules.budget is not None:
            slope -= slope.mean()  # the projection would undo this part anyway
        step = size * step_size / np.sqrt(t)
        w = project(w - step * slope / (np.linalg.norm(slope) or 1))
        best = min(best, w, key=task.goal)
    if (clean := checked(best, task, size)) is None:
        raise InaccurateError(INACCURATE)
    return _rated(report(Answer(clean), task), risk, "stochastic_gradient")


def line_search(
    risk: RiskMeasure,
    cap: float,
    rules: Rules = LONG_ONLY,
    *,
    least_risk: Callable[[RiskMeasure, Rules], Portfolio] = minimize,
    halvings: int = 12,
) -> Portfolio:
    r"""Find the most return under a cap, by bisection on the least risk for a return.

    .. math::

        & \max\{R : V(R) \le \text{cap}\}, \\
        & V(R) = \min_{w \in \mathcal{W},\ \mu^\top w \ge R} \rho(w)

    Parameters
    ----------
    risk : RiskMeasure
    cap : float
    rules : Rules
    least_risk : callable
        Computes :math:`V`: :func:`~wcvar.minimize`, :func:`iterated_lps` or
        :func:`stochastic_gradient`.
    halvings : int
        How often the range of returns is halved.

    Returns
    -------
    Portfolio
        It obeys the cap. If `least_risk` is exact, `gap` bounds the return missed.
    """
    cap = as_number(cap, "cap")
    if not callable(least_risk):
        raise InputError("least_risk must be a function, such as minimize.")
    best = least_risk(risk, rules)
    task = Task.of(rules, [risk])
    charged = task.charged(risk)
    if (lowest := charged(best.weights.to_numpy())) > cap + COPIED * abs(lowest):
        message = OUT_OF_REACH["risk"].format(cap=cap, least=lowest, risk=risk)
        raise NoSolutionError(message)
    high = -task.shortfall(Optimizer()(task).x)
    exact = best.status == "optimal"
    for _ in range(as_count(halvings, "halvings")):
        middle = (best.expected_return + high) / 2
        found = least_risk(risk, replace(rules, min_return=middle))
        exact &= found.status == "optimal"
        if charged(found.weights.to_numpy()) <= cap:
            best = found
        else:
            high = middle
    missed = max(high - best.expected_return, 0)
    reached = abs(best.expected_return)
    gap = missed / reached if exact and reached else np.inf
    return replace(best, status="heuristic", gap=gap, method="line_search")


def _projection(task: Task, size: float) -> Callable[[Array], Array]:
    """The map from any weights to the nearest that obey the rules."""
    Optimizer().within_reach(task)
    x, point = cp.Variable(len(task.lower)), cp.Parameter(len(task.lower))
    rules = task.at(size).near().constraints(x)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - point)), rules)

    def project(target: Array) -> Array:
        point.value = target / size
        solve(problem)
        return x.value * size

    return project


def _rated(portfolio: Portfolio, risk: VaR, method: str) -> Portfolio:
    risks = (risk(portfolio.weights),)
    return replace(
        portfolio, risks=risks, status="heuristic", gap=np.inf, method=method
    )


def _require_var(risk: VaR, user: str) -> None:
    if not isinstance(risk, VaR):
        raise InputError(
            f"{user} needs VaR on scenarios, not {type(risk).__name__}. Convex "
            "measures need no search: use minimize or maximize_return."
        )
