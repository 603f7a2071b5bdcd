"""A test of a CVaR forecast, from the size of the losses that breached its VaR."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wcvar.backtest.record import as_record, check_forecasts
from wcvar.display import Displayed
from wcvar.inputs import Array, Data, as_count, as_eps


@dataclass(frozen=True, eq=False, repr=False)
class ShortfallTest(Displayed):
    """The outcome of Acerbi and Székely's test.

    Attributes
    ----------
    statistic : float
        Z2. Its mean is 0 if the forecasts are right, and negative if they are too low.
    breaches : int
        The number of losses above their VaR.
    simulated : numpy.ndarray
        Z2 in each simulated record. Its quantiles are the critical values.
    """

    statistic: float
    breaches: int
    simulated: Array

    @property
    def pvalue(self) -> float:
        """The chance of so low a statistic if the forecasts are right."""
        as_low = int((self.simulated <= self.statistic).sum())
        return (1 + as_low) / (1 + len(self.simulated))

    def _display(self) -> tuple[str, pd.DataFrame]:
        row = (self.statistic, self.breaches, self.pvalue)
        table = pd.DataFrame([row], ["Z2"], ["statistic", "breaches", "p-value"])
        return "Acerbi-Székely test", table


def acerbi_szekely(
    losses: Data,
    var: Data,
    cvar: Data,
    eps: float,
    *,
    simulations: int = 9999,
    seed: int = 0,
) -> ShortfallTest:
    r"""Test whether forecasts of CVaR (expected shortfall) are too low.

    .. math::

        Z_2 = 1 - \frac{1}{T \epsilon} \sum_{t :\, L_t > \mathrm{VaR}_t}
        \frac{L_t}{\mathrm{CVaR}_t}

    Breaches that are too many or too large make :math:`Z_2` negative. The test is
    one-sided: forecasts that are too high always pass.

    The p-value is simulated, which needs a law for the losses beyond VaR. Each day
    gets the one Pareto tail that has its VaR and its CVaR, with shape
    :math:`\xi_t = 1 - \mathrm{VaR}_t / \mathrm{CVaR}_t`. The result depends little
    on this choice: over 250 days at ``eps=0.025`` the 5% critical values are within
    0.02 of those for normal losses and for Student's t with 3 degrees of freedom.

    Parameters
    ----------
    losses : array_like
        The loss on each day. The days must not overlap.
    var, cvar : array_like or float
        The positive forecasts for those days, each made before its day. Series are
        matched by label.
    eps : float
        The tail probability of both forecasts.
    simulations : int
        How many records to simulate. The least p-value is 1 / (simulations + 1).
    seed : int
        The seed of the simulation.

    Returns
    -------
    ShortfallTest
        With `statistic` and `pvalue`.

    Examples
    --------
    >>> test = acerbi_szekely([0] * 240 + [5] * 10, var=3, cvar=4, eps=0.025)
    >>> test.statistic, test.pvalue < 0.05
    (-1.0, True)
    """
    record, eps = as_record(losses=losses, var=var, cvar=cvar), as_eps(eps)
    check_forecasts(record, positive="var")
    loss, v, c = record.to_numpy().T
    days, ratio = len(record), v / c

    rng = np.random.default_rng(as_count(seed, "seed", at_least=0))
    totals = []
    for count in rng.binomial(days, eps, as_count(simulations, "simulations")):
        breached = ratio[rng.choice(days, count, replace=False)]
        # A Pareto loss is VaR exp(xi E), where E is a standard exponential.
        totals.append(breached @ np.exp((1 - breached) * rng.exponential(size=count)))

    hits = loss > v
    statistic = 1 - float((loss / c)[hits].sum()) / (days * eps)
    simulated = 1 - np.array(totals) / (days * eps)
    return ShortfallTest(statistic, int(hits.sum()), simulated)
