"""Worst-case quadratic Value at Risk, for any derivative with greeks."""

from copy import deepcopy

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy import sparse

from wcvar.derived import derived
from wcvar.errors import InputError
from wcvar.holdings.greeks import Greeks
from wcvar.inputs import Array, Data, as_eps, typical_size
from wcvar.knowledge.base import MomentKnowledge, require
from wcvar.knowledge.moments import Moments
from wcvar.knowledge.quadratic import worst_tail
from wcvar.law import Law
from wcvar.measures.base import RiskMeasure, overridden
from wcvar.solver import Model


class WQVaR(RiskMeasure):
    r"""The highest VaR of a delta-gamma portfolio, given the factors' moments.

    It is the optimal value of

    .. math::

        \min_{\beta,\ H \succeq 0} \quad & \beta
        + \langle \Omega, H \rangle / \epsilon \\
        \text{s.t.} \quad & H + Q(w) + \beta e e^\top \succeq 0

    Here :math:`Q(w)` is :meth:`Greeks.matrix`, :math:`\Omega` holds the second
    moments of :math:`(\xi, 1)`, and :math:`e` is the last unit vector. Positions may
    be long or short, and gamma may have any sign. That is Chapter 10's program
    for exact moments. Each kind of knowledge writes its own, as its `quadratic_model`.

    Parameters
    ----------
    moments : Moments, SecondMomentBox or PartitionedMoments
        What you know about the risk factors over the horizon.
    greeks : Greeks
        Of all the holdings, basic assets included.
    eps : float
        The tail probability.
    mean : array_like or dict, optional
        Expected returns to use in place of the default, for all holdings or some.

    Examples
    --------
    >>> straddle = Greeks(theta=[0], delta=[[0]], gamma=[[[100]]])
    >>> risk = WQVaR(Moments([0], [[0.02**2]]), straddle, eps=0.05)
    >>> round(risk([-1]), 6)
    0.4
    """

    degree = 1

    def __init__(
        self,
        moments: MomentKnowledge,
        greeks: Greeks,
        eps: float,
        *,
        mean: Data | None = None,
    ) -> None:
        self.moments = require(moments, MomentKnowledge, "WQVaR")
        if not isinstance(greeks, Greeks):
            raise InputError(
                f"WQVaR needs Greeks, not {type(greeks).__name__}. For options, use "
                "Greeks.from_options(moments.labels, options, horizon)."
            )
        self._greeks, self.eps, self._views = greeks, as_eps(eps), deepcopy(mean)
        _ = self.basis, self.mean  # they refuse bad input at once
        moves = np.sqrt(np.abs(np.diag(self.moments.omega)[:-1]))
        self.greeks.check_units(moves)
        self.scale = _quiet_size(self.greeks, moves)

    @derived("_greeks", "moments.labels")
    def greeks(self) -> Greeks:
        """The greeks, with the risk factors in the order of the moments."""
        return self._greeks.on(self.moments.labels)

    @property
    def labels(self) -> pd.Index:
        return self.greeks.labels

    @derived("_expected")
    def mean(self) -> pd.Series:
        """The expected delta-gamma returns, which two moments fix exactly.

        For bounds on the moments, they are those at the midpoint.
        """
        return overridden(self._expected, self._views)

    @property
    def _expected(self) -> pd.Series:
        return pd.Series(self.greeks.expected_returns(self.moments.omega), self.labels)

    @property
    def basis(self) -> Array:
        r"""The matrix :math:`S` with :math:`(\xi, 1) = S (z, 1)`."""
        return self.moments.basis

    def loss_matrix(self, weights: Data) -> Array:
        r"""The matrix :math:`A(w) = -S^\top Q(w) S` of the loss in :math:`(z, 1)`."""
        return -self.basis.T @ self.greeks.matrix(weights) @ self.basis

    @property
    def loss_matrices(self) -> Array:
        r"""The matrix :math:`A_i` of each holding, in :math:`A(w) = \sum_i w_i A_i`."""
        basis, each = self.basis, np.eye(len(self.labels))
        return np.array([-basis.T @ self.greeks.matrix(w) @ basis for w in each])

    def model(self, w: cp.Expression) -> Model:
        self._check_shape(w)
        matrices = self.loss_matrices / self.scale
        flat = sparse.csr_array(matrices.reshape(len(matrices), -1))
        # A(w) = -S' Q(w) S is the loss in standardised factors, as in Chapter 16.
        A = cp.reshape(flat.T @ w, matrices.shape[1:], order="C")
        # beta + E[H] / eps, with H >> 0 and H >> A - beta e e'. What is known of the
        # moments decides E[H]: for exact ones Omega has become I, so it is trace(H).
        var, constraints = self.moments.quadratic_model(A, self.eps)
        return self.scale * var, constraints

    def tail_moments(self, weights: Data) -> Array:
        r"""The second moments :math:`Z` of :math:`(\xi, 1)` in the worst-case tail.

        They solve the dual problem, so the risk is :math:`-\langle Q(w), Z \rangle`.
        """
        _, tail = self.moments.worst_quadratic(self.loss_matrix(weights), self.eps)
        return self.basis @ tail @ self.basis.T

    def worst_case(self, weights: Data) -> Law:
        """A law with the given moments whose tail loses WQVaR on average.

        Its CVaR equals WQVaR. The moments must be exact.
        """
        moments = require(self.moments, Moments, "worst_case")
        w = self._weights(weights)
        tail, form = worst_tail(self.loss_matrix(w), self.eps), self.greeks.matrix(w)
        mean = tail[:-1, -1]

        def loss(returns: Array) -> Array:
            extended = np.column_stack([returns, np.ones(len(returns))])
            return -(extended @ form * extended).sum(axis=1)

        cov = tail[:-1, :-1] - np.outer(mean, mean)
        return moments.law_with_tail(self.eps, loss, mean, cov)

    def _value(self, w: Array) -> float:
        return self.moments.worst_quadratic(self.loss_matrix(w), self.eps)[0]

    def _gradient(self, w: Array) -> Array:
        return -self.greeks.expected_returns(self.tail_moments(w))


def _quiet_size(greeks: Greeks, moves: Array) -> float:
    """The typical return of the quieter holdings, which make up most portfolios."""
    curved = np.array([moves @ np.abs(gamma) @ moves / 2 for gamma in greeks.gamma])
    sizes = np.abs(greeks.delta.to_numpy()) @ moves + curved
    return typical_size(np.sort(sizes[sizes > 0])[: len(moves)])
