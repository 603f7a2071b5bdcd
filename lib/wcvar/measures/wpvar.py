"""Worst-case polyhedral Value at Risk, for long positions in options."""

from collections.abc import Iterable
from copy import deepcopy

import cvxpy as cp
import numpy as np
import pandas as pd

from wcvar.derived import derived
from wcvar.errors import InputError, SolverError
from wcvar.holdings.option import Option, arrange
from wcvar.holdings.polyhedral import Polyhedral
from wcvar.inputs import Array, Data, as_count, as_eps, listed, warn_of_percent
from wcvar.knowledge.base import MomentKnowledge, require
from wcvar.knowledge.moments import Moments
from wcvar.law import Law
from wcvar.measures.base import RiskMeasure, overridden
from wcvar.solver import Model, solve
from wcvar.tail import KAPPAS


class WPVaR(RiskMeasure):
    r"""The highest VaR of basic assets and long options, given the assets' moments.

    It is the optimal value of

    .. math::

        \min_{0 \le g \le w^\eta} \quad & h(w^\xi + B^\top g) \\
        & - a^\top g + \mathbf{1}^\top w^\eta

    Here :math:`h` is the worst-case VaR of a linear exposure, and the options return
    :math:`\max\{0, a + B \xi\} - 1`. The weights list the basic assets,
    :math:`w^\xi`, and then the options, :math:`w^\eta`. An option that expires after
    the horizon has several lines, and their :math:`g` add up to at most its weight.

    Parameters
    ----------
    moments : MomentKnowledge
        What you know about the returns of the basic assets over the horizon, as
        fractions: an option's payoff depends on the size of the move.
    options : list of Option
        They may only be bought, and every problem keeps them long.
    eps : float
        The tail probability.
    horizon : float, optional
        In years. Needed if an option has a maturity.
    tangents : int
        How many tangents, besides one at the mean return and one deep in the money,
        bound an option that expires after the horizon. They can only overstate the
        risk, and by less as their number grows.
    mean : array_like or dict, optional
        Expected returns to use in place of the default, for all holdings or some.

    Examples
    --------
    >>> put = Option("put", "B", spot=100, strike=100, price=2)
    >>> risk = WPVaR(Moments({"B": 0.01}, [[0.06**2]]), [put], eps=0.05)
    >>> round(risk({"B": 100, "B put 100": 2}), 6)  # only the premium can be lost
    2.0
    """

    degree = 1

    def __init__(
        self,
        moments: MomentKnowledge,
        options: Iterable[Option],
        eps: float,
        *,
        horizon: float | None = None,
        tangents: int = 32,
        mean: Data | None = None,
    ) -> None:
        self.moments = require(moments, MomentKnowledge, "WPVaR")
        self.eps, self.scale = as_eps(eps), moments.scale
        _, self.options, _ = arrange(moments.labels, options)
        if self.options and self.scale > 1:
            warn_of_percent(self.scale)
        self._terms = horizon, as_count(tangents, "tangents")
        self._views = deepcopy(mean)
        _ = self.mean  # refuses bad input at once

    @derived("moments.mean", "options")
    def lines(self) -> Polyhedral:
        """The vector ``lines.a`` and the sparse matrix ``lines.B``."""
        arrange(self.moments.labels, self.options.values())  # checks the underlyings
        return Polyhedral(self.options.values(), self.moments.mean, *self._terms)

    @derived("moments.mean", "options")
    def mean(self) -> pd.Series:
        """The expected return of each holding.

        Moments do not fix an option's expected return. The default is the lowest
        that they allow: its return when the underlying earns its mean (Jensen's
        inequality). A return target is then met whatever the distribution, and no
        option is bought for a gain that only a model predicts.
        """
        lowest = self.lines.returns(self.moments.mean.to_numpy())
        labels = [*self.moments.labels, *self.options]
        return overridden(pd.Series(lowest, labels), self._views)

    @property
    def floor(self) -> Array:
        return np.repeat([-np.inf, 0], [len(self.moments.labels), len(self.options)])

    def model(self, w: cp.Expression) -> Model:
        self._check_shape(w)
        if not self.options:
            return self.moments.var_model(w, self.eps)
        n, lines = len(self.moments.labels), self.lines
        stocks, options, exposure = w[:n], w[n:], cp.Variable(n)
        g, limits = lines.exercised(options)  # g >= 0, at most each option's weight
        h, needs = self.moments.var_model(exposure, self.eps)
        hedged = exposure == stocks + lines.B.T @ g
        return h - lines.a @ g + cp.sum(options), [hedged, *limits, *needs]

    def worst_case(self, weights: Data) -> Law:
        """A law with the given moments that loses WPVaR with probability `eps`.

        Its CVaR equals WPVaR. The moments must be exact. Options that expire after
        the horizon are valued by their tangents.
        """
        moments = require(self.moments, Moments, "worst_case")
        w = self._weights(weights)
        shift = self._saddle(w)[1] - moments.mean.to_numpy()
        crash = np.linalg.lstsq(moments.root, shift)[0]
        # The solver may end a hair outside the ellipsoid, where no law exists.
        crash /= max(1, float(np.linalg.norm(crash)) / KAPPAS["cantelli"](self.eps))

        def loss(returns: Array) -> Array:
            return np.array([-w @ self.lines.returns(xi) for xi in returns])

        return moments.law_with_tail(self.eps, loss, crash)

    def _saddle(self, w: Array) -> tuple[float, Array]:
        """The risk, and the returns of the basic assets that lose that much."""
        stocks, options = np.split(w, [len(self.moments.labels)])
        if not options.any():
            value, slope = self.moments.worst_var(stocks, self.eps)
            return value, -slope
        size = np.abs(w).max()
        risk, constraints = WPVaR.model(self, w / size)
        problem = cp.Problem(cp.Minimize(risk / self.scale), constraints)
        if (status := solve(problem).status) != cp.OPTIMAL:
            raise SolverError(f"The risk of these weights is undefined: {status}.")
        # The returns are the price of the exposure, which the first constraint sets.
        return size * self.scale * problem.value, self.scale * constraints[0].dual_value

    def _weights(self, weights: Data) -> Array:
        w = super()._weights(weights)
        # Another solver's -1e-12 is rounding, not a short position.
        if (short := w < self.floor - 1e-8 * np.abs(w).sum()).any():
            raise InputError(
                f"WPVaR covers long options only, but {listed(self.labels[short])} "
                f"has the weight {w[short][0]:g}. For short options use WQVaR."
            )
        return np.maximum(w, self.floor)

    def _value(self, w: Array) -> float:
        return self._saddle(w)[0]

    def _gradient(self, w: Array) -> Array:
        return -self.lines.returns(self._saddle(w)[1])
