"""Markowitz's measure of risk."""

import cvxpy as cp
import numpy as np

from wcvar.inputs import Array
from wcvar.knowledge.moments import Moments
from wcvar.measures.moment import MomentMeasure
from wcvar.solver import Model


class Variance(MomentMeasure):
    r"""The variance of the portfolio's return.

    .. math:: \mathrm{Var}(w) = w^\top \Sigma w

    Parameters
    ----------
    moments : Moments
        The mean and covariance of the returns.

    Examples
    --------
    >>> round(Variance(Moments([0, 0], [[0.04, 0], [0, 0.04]]))([0.5, 0.5]), 6)
    0.02
    """

    degree = 2
    cash_additive = False

    def __init__(self, moments: Moments) -> None:
        super().__init__(moments, Moments)

    def model(self, w: cp.Expression) -> Model:
        self._check_shape(w)
        root = self.moments.root / np.sqrt(self.scale)  # for the solver; it cancels
        return self.scale * cp.sum_squares(root.T @ w), []

    def _value(self, w: Array) -> float:
        return float(np.sum((self.moments.root.T @ w) ** 2))

    def _gradient(self, w: Array) -> Array:
        return 2 * self.moments.root @ (self.moments.root.T @ w)
