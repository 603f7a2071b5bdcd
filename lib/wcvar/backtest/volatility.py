"""Bring past returns to today's volatility."""

from typing import Any

import numpy as np
import pandas as pd

from wcvar.backtest.record import oldest_first
from wcvar.errors import InputError, warn
from wcvar.inputs import Data, as_number, as_returns, listed

#: A move of more standard deviations than this suggests stale or wrong prices.
SUSPECT = 50


def rescale_returns(returns: Data, decay: float = 0.94) -> Any:
    r"""Scenarios for the next period: past returns, rescaled to its volatility.

    .. math::

        \tilde r_t &= \frac{\sigma_{T+1}}{\sigma_t} r_t, \\
        \sigma_{t+1}^2 &= \lambda \sigma_t^2 + (1 - \lambda) r_t^2

    VaR or CVaR on the result is filtered historical simulation. Each asset has its own
    volatility, and each row stays whole, so assets that fell together still do. The
    recursion starts at the mean of the :math:`r_t^2` with weights :math:`\lambda^t`.

    Every row of the result depends on the last return. So in a backtest call this on
    each date's own past, never once on the whole history. It rescales the mean too,
    and is meant for periods so short that the mean hardly matters.

    Parameters
    ----------
    returns : array_like
        A row per period, oldest first unless the rows carry dates.
    decay : float
        :math:`\lambda`, above 0 and at most 1. The default is usual for daily returns,
        and 1 changes nothing.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        A Series for one series of returns, and a table for a table.

    Examples
    --------
    >>> rescale_returns([0.01, -0.01] * 50 + [-0.07], decay=0.9375).round(4)[:2].values
    array([ 0.02, -0.02])
    """
    decay = as_number(decay, "decay", above=0)
    if decay > 1:
        raise InputError(f"decay must be at most 1, not {decay:g}. 0.94 is usual.")
    table = oldest_first(as_returns(returns))
    scenarios = table if decay == 1 else _rescaled(table, decay)
    if np.ndim(returns) == 1:
        return scenarios.iloc[:, 0].rename(getattr(returns, "name", None))
    return scenarios


def _rescaled(table: pd.DataFrame, decay: float) -> pd.DataFrame:
    r = table.to_numpy()
    start = np.average(r**2, axis=0, weights=decay ** np.arange(len(r)))
    squares = pd.DataFrame(np.vstack([start, r**2]))
    sigma = np.sqrt(squares.ewm(alpha=1 - decay, adjust=False).mean().to_numpy())
    # An asset that never moves, such as cash, has no volatility to divide by.
    shocks = np.divide(r, sigma[:-1], out=np.zeros_like(r), where=sigma[:-1] > 0)
    if (size := np.abs(shocks)).max() > SUSPECT:
        row, column = np.unravel_index(size.argmax(), size.shape)
        warn(
            f"Asset {listed([table.columns[column]])} moved {size.max():.3g} standard "
            f"deviations in row {listed([table.index[row]])}, which will dominate the "
            "scenarios. Look for stale or wrong prices."
        )
    return pd.DataFrame(shocks * sigma[-1], table.index, table.columns)
