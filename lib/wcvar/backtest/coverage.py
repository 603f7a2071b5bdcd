"""Tests of a VaR forecast, from the record of the days on which it was breached."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import bdtr, chdtrc, rel_entr

from wcvar.backtest.record import as_column, oldest_first
from wcvar.display import Displayed
from wcvar.errors import InputError
from wcvar.inputs import Array, Data, as_eps, listed

#: The cumulative probabilities at which the Basel zones begin.
YELLOW_FROM, RED_FROM = 0.95, 0.9999


@dataclass(frozen=True, repr=False)
class RatioTest(Displayed):
    """The outcome of a likelihood-ratio test.

    Attributes
    ----------
    statistic : float
        Twice the logarithm of the likelihood ratio.
    degrees : int
        The degrees of freedom of its chi-squared law in a long record.
    """

    statistic: float
    degrees: int

    @property
    def pvalue(self) -> float:
        """The chance of so large a statistic if the forecast is right."""
        return float(chdtrc(self.degrees, self.statistic))

    def _parts(self) -> dict[str, "RatioTest"]:
        return {"test": self}

    def _display(self) -> tuple[str, pd.DataFrame]:
        parts = self._parts()
        rows = [(test.statistic, test.degrees, test.pvalue) for test in parts.values()]
        table = pd.DataFrame(rows, list(parts), ["statistic", "degrees", "p-value"])
        return "Likelihood-ratio test", table


@dataclass(frozen=True, repr=False)
class ConditionalCoverage(RatioTest):
    """The joint test of the rate of breaches and their independence.

    Attributes
    ----------
    coverage, independence : RatioTest
        Its two parts. Their statistics add up to `statistic`.
    """

    coverage: RatioTest
    independence: RatioTest

    def _parts(self) -> dict[str, RatioTest]:
        parts = {"coverage": self.coverage, "independence": self.independence}
        return parts | {"both": self}


def kupiec(breaches: Data, eps: float) -> RatioTest:
    r"""Test whether VaR is breached on a fraction `eps` of days.

    .. math::

        \mathrm{LR}_\text{uc} &= 2 k \ln \frac{k}{T \epsilon} \\
        &\quad + 2 (T - k) \ln \frac{T - k}{T (1 - \epsilon)}

    Here :math:`k` of :math:`T` days are breaches, and :math:`0 \ln 0 = 0`. Too few
    breaches fail the test as too many do. The p-value is that of a long record, and
    is rough when only a handful of breaches is expected.

    Parameters
    ----------
    breaches : array_like of bool
        For each day, whether the loss exceeded the VaR.
    eps : float
        The tail probability of the VaR.

    Returns
    -------
    RatioTest
        With `statistic` and `pvalue`.

    Examples
    --------
    >>> kupiec([False] * 250, eps=0.01)
    <Likelihood-ratio test>
          statistic  degrees  p-value
    test      5.025        1  0.02498
    """
    hits, eps = _as_breaches(breaches), as_eps(eps)
    expected = len(hits) * np.array([1 - eps, eps])
    return RatioTest(_log_ratio(np.bincount(hits, minlength=2), expected), degrees=1)


def christoffersen(breaches: Data, eps: float) -> ConditionalCoverage:
    r"""Test whether breaches come at the rate `eps`, whatever happened the day before.

    .. math::

        \mathrm{LR}_\text{cc} &= \mathrm{LR}_\text{uc} + \mathrm{LR}_\text{ind}, \\
        \mathrm{LR}_\text{ind} &= 2 \sum_{i, j} T_{ij} \ln \frac{T_{ij}}{E_{ij}}, \\
        E_{ij} &= \frac{(T_{i0} + T_{i1}) (T_{0j} + T_{1j})}{T - 1}

    :math:`T_{ij}` counts the days in state :math:`j` (1 for a breach) that follow a
    day in state :math:`i`. A record with no breach, only breaches or a single day
    holds no evidence of dependence, and has :math:`\mathrm{LR}_\text{ind} = 0`.

    Parameters
    ----------
    breaches, eps
        As for :func:`kupiec`, with the days in order, unless they carry dates.

    Returns
    -------
    ConditionalCoverage
        Its `statistic` and `pvalue` are those of conditional coverage,
        :math:`\mathrm{LR}_\text{cc}`. The test of independence alone is its
        `independence`, and Kupiec's test on all the days is its `coverage`.

    Examples
    --------
    >>> test = christoffersen([0] * 50 + [1] * 5 + [0] * 45, eps=0.05)
    >>> round(test.coverage.pvalue, 3), test.independence.pvalue < 0.001
    (1.0, True)
    """
    hits = _as_breaches(breaches)
    pairs = np.bincount(2 * hits[:-1] + hits[1:], minlength=4).reshape(2, 2)
    expected = np.outer(pairs.sum(axis=1), pairs.sum(axis=0)) / max(len(hits) - 1, 1)
    independence = RatioTest(_log_ratio(pairs, expected), degrees=1)
    coverage = kupiec(hits, eps)
    joint = coverage.statistic + independence.statistic
    return ConditionalCoverage(joint, 2, coverage, independence)


def traffic_light(breaches: Data, eps: float = 0.01) -> str:
    r"""The zone of the Basel Committee's backtest: "green", "yellow" or "red".

    .. math:: F(k) = \sum_{j \le k} \binom{T}{j} \epsilon^j (1 - \epsilon)^{T - j}

    With :math:`k` breaches in :math:`T` days, yellow begins at :math:`F(k) = 0.95`
    and red at 0.9999. For the regulator's 250 days at ``eps=0.01`` that is 5 and
    10 breaches. A record with no breach is green, however short.

    Parameters
    ----------
    breaches, eps
        As for :func:`kupiec`. Every day given counts, so pass the last 250 for the
        regulator's test.

    Returns
    -------
    str

    Examples
    --------
    >>> traffic_light([True] * 5 + [False] * 245)
    'yellow'
    """
    hits = _as_breaches(breaches)
    at_most = bdtr(hits.sum(), len(hits), as_eps(eps))
    if at_most < YELLOW_FROM or not hits.any():
        return "green"
    return "yellow" if at_most < RED_FROM else "red"


def _log_ratio(counts: NDArray[np.int_], expected: Array) -> float:
    # rel_entr takes 0 ln 0 as 0; rounding alone can make the sum negative.
    return max(2 * float(rel_entr(counts, expected).sum()), 0.0)


def _as_breaches(breaches: Data) -> NDArray[np.int_]:
    remedy = "Give one True or False for each day, such as losses > forecasts."
    hits = as_column(breaches, "breaches", remedy)
    if hits.index.is_unique:
        hits = oldest_first(hits)
    if len(other := hits[~hits.isin([0, 1])]):
        row = listed(other.index[:1])
        raise InputError(f"breaches has {other.iloc[0]:g} in row {row}. {remedy}")
    return hits.to_numpy(int)
