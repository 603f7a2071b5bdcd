"""The three problems: least risk, most return, and the frontier between them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from wcvar.errors import InputError, TimeLimitWarning, warn
from wcvar.inputs import Data, as_array, as_choice, as_count, as_number
from wcvar.measures.base import RiskMeasure
from wcvar.problems.optimum import Optimizer
from wcvar.problems.portfolio import Frontier, Portfolio
from wcvar.problems.rules import Rules
from wcvar.problems.task import Answer, Task

LONG_ONLY = Rules()


def minimize(
    risk: RiskMeasure,
    rules: Rules = LONG_ONLY,
    *,
    time_limit: float | None = None,
    method: str = "auto",
) -> Portfolio:
    r"""Find the portfolio of least risk.

    .. math:: \min_{w \in \mathcal{W}}\ \rho(w)

    Parameters
    ----------
    risk : RiskMeasure
        The measure :math:`\rho`.
    rules : Rules
        The set :math:`\mathcal{W}`. By default, long-only and fully invested.
    time_limit : float, optional
        Seconds for the solver: by default 60 for VaR on scenarios, which then
        warns and returns the best portfolio found with its `gap`, and 600 otherwise.
    method : {"auto", "conic"}
        "auto" takes a faster route to the same optimum where the measure has one,
        and `Portfolio.method` names it. "conic" forces the plain cvxpy model.

    Returns
    -------
    Portfolio

    Raises
    ------
    NoSolutionError
        If the rules cannot be met, or the risk has no lower limit.

    Examples
    --------
    >>> from wcvar import CVaR
    >>> returns = [[-0.04, 0.02], [0.02, -0.02], [0.03, 0.01], [0.01, 0.03]]
    >>> minimize(CVaR(returns, eps=0.25)).weights.round(6).tolist()
    [0.4, 0.6]
    """
    task, optimum = _set_up([risk], rules, time_limit, method)
    task = replace(task, goal=task.charged(risk))
    return report(optimum(task), task)


def maximize_return(
    limits: Sequence[tuple[RiskMeasure, float]],
    rules: Rules = LONG_ONLY,
    *,
    time_limit: float | None = None,
    method: str = "auto",
) -> Portfolio:
    r"""Find the highest expected return that keeps each risk under its cap.

    .. math::

        \max_{w \in \mathcal{W}} \quad & \mu^\top w \\
        \text{s.t.} \quad & \rho_j(w) \le u_j

    Parameters
    ----------
    limits : list of (RiskMeasure, float)
        Pairs :math:`(\rho_j, u_j)` on the same holdings. The first measure
        supplies the expected returns :math:`\mu`.
    rules, time_limit, method
        As for :func:`minimize`.

    Returns
    -------
    Portfolio
        Its `risks` has one entry per limit. Each is checked to be under its cap, up
        to about a millionth of it. A cap that agrees with the least risk to six
        digits, as one copied from an error message does, counts as that risk.

    Raises
    ------
    NoSolutionError
        If a cap or the rules cannot be met, or the return has no upper limit.

    Examples
    --------
    >>> from wcvar import CVaR
    >>> returns = [[-0.04, 0.02], [0.02, -0.02], [0.03, 0.01], [0.01, 0.03]]
    >>> maximize_return([(CVaR(returns, 0.25), 0.01)]).weights.round(6).tolist()
    [0.25, 0.75]
    """
    try:
        risks, caps = zip(*[(risk, cap) for risk, cap in limits], strict=True)
    except (TypeError, ValueError):
        raise InputError(
            "limits must be a list of (measure, cap) pairs, such as [(risk, 0.03)]."
        ) from None
    task, optimum = _set_up(risks, rules, time_limit, method)
    for risk, cap in zip(risks, caps, strict=True):
        task = task.subject_to(
            task.charged(risk, as_number(cap, f"The cap on {risk!r}"))
        )
    return report(optimum(task), task)


def frontier(
    risk: RiskMeasure,
    rules: Rules = LONG_ONLY,
    *,
    points: int = 20,
    targets: Data | None = None,
    time_limit: float | None = None,
    method: str = "auto",
) -> Frontier:
    r"""Find the least risk for each of a range of expected returns.

    .. math::

        \min_{w \in \mathcal{W}} \quad & \rho(w) \\
        \text{s.t.} \quad & \mu^\top w \ge R

    Parameters
    ----------
    risk, rules, method
        As for :func:`minimize`.
    points : int
        How many returns :math:`R`, evenly spaced from that of the portfolio of
        least risk to the highest that the rules allow.
    targets : array_like, optional
        The returns :math:`R` themselves. Needed if the rules set no highest return.
    time_limit : float, optional
        Seconds for each point.

    Returns
    -------
    Frontier

    Examples
    --------
    >>> from wcvar import CVaR
    >>> returns = [[-0.04, 0.02], [0.02, -0.02], [0.03, 0.01], [0.01, 0.03]]
    >>> frontier(CVaR(returns, eps=0.25), points=3).risk.round(6).tolist()
    [0.004, 0.012, 0.02]
    """
    task, optimum = _set_up([risk], rules, time_limit, method)
    goal, portfolios = task.charged(risk), []
    if targets is None:
        points = as_count(points, "points", at_least=2)
        highest = -task.shortfall(optimum(task).x)
        portfolios.append(minimize(risk, rules, time_limit=time_limit, method=method))
        lowest = min(portfolios[0].expected_return, highest)
        floors = np.linspace(lowest, highest, points)[1:]
    else:
        wanted = [as_number(t, "A target") for t in as_array(targets, "targets").flat]
        if not wanted:
            raise InputError("targets is empty: give at least one expected return.")
        floors = np.sort(wanted).clip(rules.min_return, np.inf)
    others = [limit for limit in task.limits if limit.name != "min_return"]
    for floor in floors:
        target = replace(task.shortfall, cap=-floor)
        task = replace(task, goal=goal, limits=(*others, target))
        guess = portfolios[-1].weights.to_numpy() if portfolios else None
        portfolios.append(report(optimum(task, guess), task))
    return Frontier(portfolios)


def _set_up(
    risks: Sequence[RiskMeasure], rules: Rules, time_limit: float | None, method: str
) -> tuple[Task, Optimizer]:
    for risk in risks:
        if not isinstance(risk, RiskMeasure):
            raise InputError(
                "Expected a risk measure, such as CVaR(returns, 0.05), "
                f"not {type(risk).__name__}."
            )
    if time_limit is not None:
        as_number(time_limit, "time_limit", above=0)
    as_choice(method, "method", ["auto", "conic"])
    return Task.of(rules, risks), Optimizer(method, time_limit)


def report(answer: Answer, task: Task) -> Portfolio:
    """What the answer achieves, with its gap as a share of the objective."""
    w, gap = answer.x, 0.0
    if answer.gap:
        gap = answer.gap / abs(objective) if (objective := task.goal(w)) else np.inf
    if answer.status == "time_limit":
        warn(
            f"Time ran out. This is the best portfolio found, and its gap is "
            f"{gap:.1%}. Raise time_limit to close the gap.",
            TimeLimitWarning,
        )
    return Portfolio(
        pd.Series(w, task.goal.labels),
        tuple(term.risk(w[term.order]) for term in task.risky if term.risk),
        expected_return=0.0 - task.shortfall(w),
        cost=task.cost(w),
        status=answer.status,
        gap=float(gap),
        method=answer.method,
    )
