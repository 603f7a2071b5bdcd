"""The tail of a loss distribution: VaR, CVaR and the multiplier kappa."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from wcvar.inputs import Array, Data, as_choice, as_eps, as_probabilities, as_table

#: Relative slack on eps, so that 0.29 * 100 counts as 29 despite rounding.
ROUNDING = 1e-10

KAPPAS: dict[str, Callable[[float], float]] = {
    "cantelli": lambda eps: np.sqrt((1 - eps) / eps),
    "chebyshev": lambda eps: np.sqrt(1 / eps),
    "normal": lambda eps: -ndtri(eps),
}


def var(losses: Data, eps: float, probabilities: Data | None = None) -> Any:
    r"""Value at Risk of a sample of losses.

    .. math::

        & \mathrm{VaR}_\epsilon(L) \\
        & \quad = \min\{\gamma : P(L > \gamma) \le \epsilon\}

    The result is always one of the losses: nothing is interpolated.

    Parameters
    ----------
    losses : array_like
        One loss per scenario, or a table with a row per scenario.
    eps : float
        The tail probability: 0.05 for 95% confidence.
    probabilities : array_like, optional
        One per scenario. Equal by default.

    Returns
    -------
    float or pandas.Series
        For a table, one value per column.

    Examples
    --------
    >>> var([1, 2, 2, 2, 10], eps=0.3)
    2.0
    """
    return _by_column(quantile, losses, eps, probabilities)


def cvar(losses: Data, eps: float, probabilities: Data | None = None) -> Any:
    r"""Conditional Value at Risk (expected shortfall) of a sample of losses.

    .. math::

        & \mathrm{CVaR}_\epsilon(L) \\
        & \quad = \min_\beta\ \beta + \frac{1}{\epsilon} E[(L - \beta)^+]

    This is the mean of the worst fraction `eps` of outcomes, exact when that
    fraction ends inside a scenario.

    Parameters
    ----------
    losses, eps, probabilities
        As for :func:`var`.

    Returns
    -------
    float or pandas.Series
        For a table, one value per column.

    Examples
    --------
    >>> round(cvar([1, 2, 2, 2, 10], eps=0.3), 4)
    7.3333
    """
    return _by_column(tail_mean, losses, eps, probabilities)


def kappa(eps: float, bound: str = "cantelli") -> float:
    r"""The number of standard deviations by which VaR exceeds the mean loss.

    .. math::

        \kappa_\text{normal} &= -\Phi^{-1}(\epsilon), \\
        \kappa_\text{cantelli} &= \sqrt{(1 - \epsilon) / \epsilon}, \\
        \kappa_\text{chebyshev} &= 1 / \sqrt{\epsilon}

    Parameters
    ----------
    eps : float
        The tail probability.
    bound : {"cantelli", "normal", "chebyshev"}
        Cantelli's is the least that holds for every distribution.

    Returns
    -------
    float

    Examples
    --------
    >>> kappa(0.1)
    3.0
    """
    return float(KAPPAS[as_choice(bound, "bound", KAPPAS)](as_eps(eps)))


def tail_count(scenarios: int, eps: float) -> int:
    """How many equally likely scenarios may lose more than VaR."""
    return min(int(scenarios * eps * (1 + ROUNDING)), scenarios - 1)


def quantile(losses: Array, eps: float, p: Array) -> float:
    """VaR of checked arrays."""
    if p.min() == p.max():  # no need to sort everything
        rank = len(losses) - 1 - tail_count(len(losses), eps)
        return float(np.partition(losses, rank)[rank]) + 0.0
    losses, p = losses[p > 0], p[p > 0]
    worst_first = np.argsort(-losses)
    beyond = np.searchsorted(np.cumsum(p[worst_first]), eps * (1 + ROUNDING), "right")
    return float(losses[worst_first[min(int(beyond), len(losses) - 1)]]) + 0.0


def tail_mean(losses: Array, eps: float, p: Array) -> float:
    """CVaR of checked arrays. VaR is the minimising beta."""
    beta = quantile(losses, eps, p)
    return beta + float(p @ np.maximum(losses - beta, 0)) / eps


def _by_column(
    statistic: Callable[[Array, float, Array], float],
    losses: Data,
    eps: float,
    probabilities: Data | None,
) -> Any:
    table, eps = as_table(losses, "losses"), as_eps(eps)
    p = as_probabilities(probabilities, table.index)
    values = [statistic(column, eps, p) for column in table.to_numpy().T]
    return values[0] if np.ndim(losses) == 1 else pd.Series(values, table.columns)
