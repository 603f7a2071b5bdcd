"""Scores that rank forecasts of VaR and CVaR. Lower is better."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from wcvar.backtest.record import as_record, check_forecasts
from wcvar.display import Displayed
from wcvar.errors import InputError
from wcvar.inputs import Data, as_count, as_eps, as_level


def var_score(losses: Data, var: Data, eps: float) -> pd.Series:
    r"""The daily score of a VaR forecast, also called the quantile or pinball loss.

    .. math::

        S(v, L) &= (1 - \epsilon) (L - v)^+ \\
        &\quad + \epsilon (v - L)^+

    No forecast :math:`v` has a lower expected score than the true VaR.

    Parameters
    ----------
    losses : array_like
        The loss on each day.
    var : array_like or float
        The forecasts for those days, each made before its day. Series are matched by
        label.
    eps : float
        The tail probability of the forecasts.

    Returns
    -------
    pandas.Series
        A score for each day, in the units of the losses.

    Examples
    --------
    >>> var_score([1, 6], var=2, eps=0.25).tolist()
    [0.25, 3.0]
    """
    record = as_record(losses=losses, var=var)
    excess = record["losses"] - record["var"]
    return (excess.clip(lower=0) - as_eps(eps) * excess).rename("score")


def var_cvar_score(losses: Data, var: Data, cvar: Data, eps: float) -> pd.Series:
    r"""The daily score of a joint forecast of VaR and CVaR.

    .. math::

        S(v, c, L) &= \frac{v + (L - v)^+ / \epsilon}{c} \\
        &\quad + \ln c - 1

    No pair :math:`(v, c)` has a lower expected score than the true VaR and CVaR. Among
    Fissler and Ziegel's scores this is the one called FZ0: the difference between two
    forecasts' scores does not depend on the units of the losses.

    Parameters
    ----------
    losses, var, eps
        As for :func:`var_score`.
    cvar : array_like or float
        The forecasts of CVaR, which must be positive.

    Returns
    -------
    pandas.Series
        A score for each day.

    Examples
    --------
    >>> var_cvar_score([0, 1], var=0.5, cvar=1, eps=0.25).tolist()
    [-0.5, 1.5]
    """
    record = as_record(losses=losses, var=var, cvar=cvar)
    check_forecasts(record, positive="cvar")
    loss, v, c = record["losses"], record["var"], record["cvar"]
    tail = v + (loss - v).clip(lower=0) / as_eps(eps)
    return (tail / c + np.log(c) - 1).rename("score")


@dataclass(frozen=True, repr=False)
class ScoreComparison(Displayed):
    """The outcome of a Diebold-Mariano comparison.

    Attributes
    ----------
    difference : float
        The first mean score less the second. Negative favors the first.
    error : float
        Its standard error.
    level : float
        The confidence of `interval`.
    """

    difference: float
    error: float
    level: float

    @property
    def interval(self) -> tuple[float, float]:
        """The confidence interval of the difference."""
        reach = float(ndtri((1 + self.level) / 2)) * self.error
        return self.difference - reach, self.difference + reach

    @property
    def pvalue(self) -> float:
        """The chance of so large a difference, either way, between equal forecasts."""
        if self.error == 0:
            return float(self.difference == 0)
        return 2 * float(ndtr(-abs(self.difference) / self.error))

    def _display(self) -> tuple[str, pd.DataFrame]:
        row = (self.difference, *self.interval, self.pvalue)
        table = pd.DataFrame([row], ["score"], ["difference", "from", "to", "p-value"])
        return f"First less second, with a {100 * self.level:g}% interval", table


def compare_scores(
    first: Data, second: Data, *, level: float = 0.95, lags: int | None = None
) -> ScoreComparison:
    r"""Compare two forecasts by their daily scores, as Diebold and Mariano do.

    .. math::

        &\mathrm{error}^2 = \\
        &\quad \frac{1}{T} \Bigl[g_0
        + 2 \sum_{k=1}^{K} \Bigl(1 - \frac{k}{K + 1}\Bigr) g_k\Bigr]

    Here :math:`g_k` is the covariance of daily differences :math:`k` days apart, so
    this error (Newey and West's) allows for good and bad days that come in runs. The
    interval is that of a long record. With only a few breaches it is too narrow, and
    tends to favor the lower forecast.

    Parameters
    ----------
    first, second : array_like
        Scores on the same days, from :func:`var_score` or :func:`var_cvar_score`.
    level : float
        The confidence of the interval.
    lags : int, optional
        :math:`K`. The default is the cube root of the number of days :math:`T`. For
        losses that overlap, give at least their length in days.

    Returns
    -------
    ScoreComparison
        With `difference`, `interval` and `pvalue`.

    Examples
    --------
    >>> test = compare_scores([1, 2, 1, 2], [3, 2, 3, 2], lags=0)
    >>> test.difference, test.error
    (-1.0, 0.5)
    """
    record = as_record(first=first, second=second)
    gaps, days = (record["first"] - record["second"]).to_numpy(), len(record)
    lags = round(days ** (1 / 3)) if lags is None else as_count(lags, "lags", 0)
    if days < lags + 2:
        raise InputError(f"With lags={lags}, give at least {lags + 2} days of scores.")
    d = gaps - gaps.mean()
    variance = d @ d + 2 * sum(
        (1 - k / (lags + 1)) * (d[k:] @ d[:-k]) for k in range(1, lags + 1)
    )
    error = float(np.sqrt(max(variance, 0))) / days
    return ScoreComparison(float(gaps.mean()), error, as_level(level))
