"""Entropic Value at Risk on scenarios."""

import cvxpy as cp
import numpy as np
from scipy.optimize import brentq

from wcvar.inputs import Array
from wcvar.measures.scenario import ScenarioMeasure
from wcvar.solver import Model


class EVaR(ScenarioMeasure):
    r"""The tightest bound on VaR that Chernoff's inequality gives.

    .. math::

        & \mathrm{EVaR}_\epsilon(w) = \\
        & \inf_{t > 0}\ t \log\Bigl(
        \frac{1}{\epsilon} \sum_s p_s\, e^{-w^\top r_s / t}\Bigr)

    It is also the largest mean loss under probabilities whose relative entropy from
    :math:`p` is at most :math:`-\log\epsilon`. It lies between CVaR and the largest
    loss, and equals the largest loss if that has probability `eps` or more.

    Parameters
    ----------
    returns : array_like
        A row :math:`r_s` per scenario and a column per asset.
    eps : float
        The tail probability.
    probabilities : array_like, optional
        One :math:`p_s` per scenario. Equal by default.

    Examples
    --------
    >>> round(EVaR([-0.04, 0.02, 0.03, 0.01], eps=0.5)([1]), 6)
    0.028912
    """

    degree = 1

    def model(self, w: cp.Expression) -> Model:
        self._check_shape(w)
        scenarios, p = self._possible()
        losses = (-scenarios / self.scale) @ w
        if self.eps <= p.min():  # the worst scenario alone fills the tail
            return self.scale * cp.max(losses), []
        # Rearrange evar >= t * log(sum(p * exp(loss / t)) / eps), and it says that
        # the terms t * exp((loss - evar) / t) * p / eps add up to at most t.
        evar, t, terms = cp.Variable(), cp.Variable(), cp.Variable(len(p))
        exponents = losses - evar + t * np.log(p / self.eps)
        # ExpCone(x, y, z) means y * exp(x / y) <= z.
        cones = cp.ExpCone(exponents, t * np.ones(len(p)), terms)
        return self.scale * evar, [cones, cp.sum(terms) <= t]

    def _value(self, w: Array) -> float:
        scenarios, p = self._possible()
        losses = -(scenarios @ w)
        if np.ptp(losses) == 0:
            return losses[0]
        return chernoff(losses, _best_t(losses, self.eps, p), self.eps, p)[0]

    def _gradient(self, w: Array) -> Array:
        scenarios, p = self._possible()
        losses = -(scenarios @ w)
        _, tilted = chernoff(losses, _best_t(losses, self.eps, p), self.eps, p)
        return -tilted @ scenarios

    def _possible(self) -> tuple[Array, Array]:
        if (possible := self.probabilities > 0).all():
            return self.scenarios, self.probabilities
        return self.scenarios[possible], self.probabilities[possible]


def chernoff(losses: Array, t: float, eps: float, p: Array) -> tuple[float, Array]:
    """The bound at this t, and probabilities in proportion to ``p * exp(loss / t)``."""
    # Taking out the worst possible loss keeps the exponentials from overflowing.
    worst = losses.max(where=p > 0, initial=-np.inf)
    tilted = p * np.exp(np.minimum(losses - worst, 0) / t)
    return worst + t * np.log(tilted.sum() / eps), tilted / tilted.sum()


def _best_t(losses: Array, eps: float, p: Array) -> float:
    """The t at which the tilted probabilities have the relative entropy -log(eps)."""
    unit = np.ptp(losses) or 1.0
    below = (losses - losses.max()) / unit

    def surplus(log_t: float) -> float:
        exponents = below / np.exp(log_t)
        q = p * np.exp(np.maximum(exponents, -600))  # an underflow is slow
        return q @ exponents / q.sum() - np.log(q.sum() / eps)

    steep, flat = -40, 40  # beyond these, the tilt no longer changes in floating point
    log_t = steep if surplus(steep) <= 0 else brentq(surplus, steep, flat, xtol=1e-14)
    return unit * np.exp(log_t)
