"""Worst-case Value at Risk."""

import cvxpy as cp
import numpy as np

from wcvar.bounds import Bounds
from wcvar.inputs import Array, Data, as_eps
from wcvar.knowledge.base import MomentKnowledge, require
from wcvar.knowledge.moments import Moments
from wcvar.law import Law
from wcvar.measures.moment import MomentMeasure
from wcvar.solver import Model
from wcvar.tail import KAPPAS


class WVaR(MomentMeasure):
    r"""The highest VaR of any distribution that agrees with what you know.

    For exact moments,

    .. math::

        & \mathrm{WVaR}_\epsilon(w) \\
        & \quad = -\mu^\top w + \kappa \sqrt{w^\top \Sigma w}, \\
        & \kappa = \sqrt{(1 - \epsilon) / \epsilon}

    That is the formula of Chapter 6. If the mean and the covariance vary independently
    over sets, as in Chapter 7, the worst mean loss and the worst standard deviation
    take the places of the two terms. Each kind of knowledge states its own formula.

    Parameters
    ----------
    moments : MomentKnowledge
        :class:`~wcvar.Moments`, or a set that the moments are known to lie in.
    eps : float
        The tail probability.

    Examples
    --------
    >>> round(WVaR(Moments([0], [[0.02**2]]), eps=0.05)([1]), 6)
    0.087178
    """

    degree = 1

    def __init__(self, moments: MomentKnowledge, eps: float) -> None:
        super().__init__(moments, MomentKnowledge)
        self.eps = as_eps(eps)

    def model(self, w: cp.Expression) -> Model:
        self._check_shape(w)
        if self.moments.writes_var:  # its worst mean and covariance are tied together
            return self.moments.var_model(w, self.eps)
        mean_loss, deviation, constraints = self.moments.mean_and_deviation(w)
        kappa = np.sqrt((1 - self.eps) / self.eps)
        return mean_loss + kappa * deviation, constraints

    def model_within(self, w: cp.Expression, bounds: Bounds) -> Model:
        if not self.moments.simpler_when_long or bounds.lower.min() < 0:
            return self.model(w)
        long = cp.Variable(w.size, nonneg=True)
        var, constraints = self.model(long)
        return var, [*constraints, long == w]

    def worst_case(self, weights: Data) -> Law:
        """A law with the given moments that loses WVaR with probability `eps`.

        Its CVaR equals WVaR. The moments must be exact.
        """
        moments = require(self.moments, Moments, "worst_case")
        w = self._weights(weights)
        crash = KAPPAS["cantelli"](self.eps) * moments.direction(w)
        return moments.law_with_tail(self.eps, lambda returns: -returns @ w, crash)

    def _value(self, w: Array) -> float:
        return self.moments.worst_var(w, self.eps)[0]

    def _gradient(self, w: Array) -> Array:
        return self.moments.worst_var(w, self.eps)[1]
