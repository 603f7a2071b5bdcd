"""Conditional Value at Risk on scenarios."""

import cvxpy as cp

from wcvar.inputs import Array
from wcvar.measures.scenario import ScenarioMeasure
from wcvar.solver import Model
from wcvar.tail import tail_mean


class CVaR(ScenarioMeasure):
    r"""The mean loss in the worst fraction `eps` of the scenarios.

    .. math::

        & \mathrm{CVaR}_\epsilon(w) = \\
        & \min_\beta\ \beta + \frac{1}{\epsilon} \sum_s p_s\, (-w^\top r_s - \beta)^+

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
    >>> returns = [[-0.04, 0.02], [0.02, -0.02], [0.03, 0.01], [0.01, 0.03]]
    >>> round(CVaR(returns, eps=0.25)([0.5, 0.5]), 6)
    0.01
    """

    degree = 1

    def model(self, w: cp.Expression) -> Model:
        self._check_shape(w)
        losses = (-self.scenarios / self.scale) @ w
        beta = cp.Variable()
        z = cp.Variable(len(self.scenarios), nonneg=True)  # the loss beyond beta
        cvar = beta + self.probabilities @ z / self.eps
        return self.scale * cvar, [z >= losses - beta]

    def _value(self, w: Array) -> float:
        return tail_mean(-(self.scenarios @ w), self.eps, self.probabilities)

    def _gradient(self, w: Array) -> Array:
        # The scenarios at VaR share whatever probability the tail still lacks.
        beyond, at = self._around_var(w)
        tail = beyond + (self.eps - beyond.sum()) * at / at.sum()
        return -(tail @ self.scenarios) / self.eps
