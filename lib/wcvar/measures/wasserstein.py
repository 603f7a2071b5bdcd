"""Worst-case CVaR over the laws that lie near a table of scenarios."""

import cvxpy as cp
import numpy as np
import pandas as pd

from wcvar.derived import derived
from wcvar.errors import InputError
from wcvar.inputs import Array, Data, as_eps, as_number
from wcvar.measures.base import RiskMeasure
from wcvar.measures.cvar import CVaR
from wcvar.solver import Model

DUAL_NORMS = {1: np.inf, 2: 2, np.inf: 1}


class WassersteinCVaR(RiskMeasure):
    r"""The highest CVaR after moving the scenarios a mean distance of `radius`.

    .. math::

        & \sup_{W_1(P, \hat P) \le \delta} \mathrm{CVaR}^P_\epsilon(w) \\
        & \quad = \mathrm{CVaR}^{\hat P}_\epsilon(w) + \frac{\delta}{\epsilon} \|w\|_*

    Here :math:`\|\cdot\|_*` is the dual of the norm that measures distance. The
    scenarios may move anywhere, even below a return of -100%.

    Parameters
    ----------
    returns : array_like
        A row per scenario and a column per asset.
    eps : float
        The tail probability.
    radius : float
        The radius :math:`\delta` of the ball, in the units of the returns.
    probabilities : array_like, optional
        One per scenario. Equal by default.
    norm : {1, 2, numpy.inf}
        The norm of a move. With 1, the penalty is on the largest weight.

    Examples
    --------
    >>> returns = [[-0.04, 0.02], [0.02, -0.02], [0.03, 0.01], [0.01, 0.03]]
    >>> round(WassersteinCVaR(returns, eps=0.25, radius=0.001)([0.5, 0.5]), 6)
    0.012
    """

    degree = 1

    def __init__(
        self,
        returns: Data,
        eps: float,
        radius: float,
        probabilities: Data | None = None,
        *,
        norm: float = 1,
    ) -> None:
        self.empirical = CVaR(returns, eps, probabilities)
        self.radius = as_number(radius, "radius", at_least=0)
        if not np.isscalar(norm) or norm not in DUAL_NORMS:
            raise InputError(f"norm must be 1, 2 or numpy.inf, not {norm!r}.")
        self.norm = norm
        self.scale = self.empirical.scale + self.radius / self.eps / len(self.mean)

    @property
    def eps(self) -> float:
        """The tail probability."""
        return self.empirical.eps

    @eps.setter
    def eps(self, eps: float) -> None:
        self.empirical.eps = as_eps(eps)

    @derived("empirical.mean")
    def mean(self) -> pd.Series:
        """The expected return of each holding, on the scenarios as they are."""
        return self.empirical.mean.copy()

    def model(self, w: cp.Expression) -> Model:
        cvar, constraints = self.empirical.model(w)
        penalty = self.radius / self.eps * cp.norm(w, DUAL_NORMS[self.norm])
        return cvar + penalty, constraints

    def _value(self, w: Array) -> float:
        dual_norm = float(np.linalg.norm(w, DUAL_NORMS[self.norm]))
        return self.empirical._value(w) + self.radius / self.eps * dual_norm

    def _gradient(self, w: Array) -> Array:
        return self.empirical._gradient(w) + self.radius / self.eps * self._push(w)

    def _push(self, w: Array) -> Array:
        """The fall in returns, of length 1, that loses most."""
        if self.norm == 2:
            return w / (np.linalg.norm(w) or 1.0)
        if self.norm == 1:  # the largest positions share it
            largest = np.abs(w) >= np.abs(w).max() * (1 - 1e-8)
            return np.sign(w) * largest / largest.sum()
        return np.sign(w)
