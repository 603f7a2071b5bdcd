"""The returns of options as the highest of a few straight lines."""

from collections.abc import Collection

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtri

from wcvar.holdings.black_scholes import SIGNS
from wcvar.holdings.option import Option
from wcvar.inputs import Array, Data
from wcvar.solver import Model


class Polyhedral:
    r"""A convex, piecewise linear lower bound on the return of each option.

    .. math::

        &f_j(\xi) = \\
        &\quad \max\bigl\{0,\ \max_{l :\, \text{owner}_l = j}
        (a + B \xi)_l\bigr\} - 1

    An option that expires at the horizon has one line, and the bound is exact.
    A later one has tangents to its Black-Scholes value, which is convex and so lies
    above them everywhere. One tangent touches at the mean return.

    Attributes
    ----------
    a : numpy.ndarray
        The intercept of each line.
    B : scipy.sparse.csr_array
        A row per line, with its slope in the column of the underlying.
    owner : numpy.ndarray
        The option that each line belongs to.
    gearing : numpy.ndarray
        Each option's spot divided by its price.
    """

    def __init__(
        self,
        options: Collection[Option],
        mean: pd.Series,
        horizon: float | None,
        tangents: int,
    ) -> None:
        columns = mean.index.get_indexer([option.underlying for option in options])
        lines = [
            _lines(option, horizon, centre, tangents)
            for option, centre in zip(options, mean.to_numpy()[columns], strict=True)
        ]
        self.a, slopes = np.hstack([np.empty((2, 0)), *lines])
        counts = np.array([line.shape[1] for line in lines], dtype=int)
        self.owner = np.repeat(np.arange(len(options)), counts)
        places = np.arange(len(slopes)), columns[self.owner]
        self.B = sparse.csr_array((slopes, places), shape=(len(slopes), len(mean)))
        self.gearing = np.array([option.spot / option.price for option in options])

    def exercised(self, options: Data) -> Model:
        """Amounts g >= 0, one per line, that add up to at most each option's weight.

        The weights are an expression, or numbers of which at least one is positive.
        """
        known = isinstance(options, np.ndarray)
        kept = np.flatnonzero(options[self.owner] > 0 if known else self.owner >= 0)
        held, owner = np.unique(self.owner[kept], return_inverse=True)
        gearing, places = self.gearing[held], np.arange(len(kept))
        # Measure g by the stock that it controls, so that gearing leaves the cone.
        notional = cp.Variable(len(kept), nonneg=True)
        shape = len(self.a), len(kept)
        g = sparse.csr_array((1 / gearing[owner], (kept, places)), shape) @ notional
        totals = sparse.csr_array((np.ones(len(kept)), (owner, places))) @ notional
        return g, [totals <= cp.multiply(gearing, options[held])]

    def returns(self, xi: Array) -> Array:
        """The returns of the basic assets, `xi`, followed by those of the options."""
        values = np.zeros(len(self.gearing))
        np.maximum.at(values, self.owner, self.a + self.B @ xi)
        return np.concatenate([xi, values - 1])


def _lines(option: Option, horizon: float | None, centre: float, count: int) -> Array:
    """Intercepts and slopes, in the return, of lines under value / price."""
    left = option.time_left(horizon)
    stock = option.spot * np.exp(-option.dividend * left)
    cash = option.strike * np.exp(-option.rate * left)
    deep_in_the_money = SIGNS[option.kind] * np.array([[stock - cash], [stock]])
    if left == 0:
        return deep_in_the_money / option.price
    # This spacing makes the gap between neighbouring tangents about equal.
    steps = np.sqrt(2) * ndtri((np.arange(count) + 0.5) / count)
    deviation = option.implied_volatility * np.sqrt(left)
    moves = np.append(cash / stock * np.exp(deviation * steps) - 1, max(centre, -1))
    touch = option.greeks(moves, elapsed=horizon or 0)
    slopes = option.spot * touch.delta
    lines = np.array([touch.price - slopes * moves, slopes])
    return np.hstack([deep_in_the_money, lines]) / option.price
