"""The moments of gains and of losses, known apart."""

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy.linalg import qr

from wcvar.derived import derived
from wcvar.errors import InputError
from wcvar.inputs import Array, Data, as_returns, as_vector, labels_of, listed
from wcvar.knowledge.base import MomentKnowledge, MomentModel
from wcvar.knowledge.moments import Moments
from wcvar.knowledge.quadratic import cover
from wcvar.solver import Model

PARTS = ["gain", "loss"]
#: The quadratic model takes seconds for 20 risk factors, and ten times that for 30.
MOST_FACTORS = 30


class PartitionedMoments(MomentKnowledge):
    r"""The moments of :math:`\zeta = (\xi^+, \xi^-)`, with :math:`\xi = \xi^+ - \xi^-`.

    They reveal skewness, which the moments of :math:`\xi` hide. With
    :math:`h_\zeta` the worst-case VaR for the exact moments of :math:`\zeta`,

    .. math:: h(y) = \min_{s \ge 0}\ h_\zeta\bigl((y, -y) - s\bigr)

    This is the largest loss over the nonnegative part of the ellipsoid of
    :math:`\zeta`. It is an upper bound on the VaR of every law with these moments,
    which need not be attained, and it never exceeds plain worst-case VaR.

    A quadratic loss is bounded likewise. For a matrix :math:`N` with no negative
    entry, :math:`(\zeta, 1)^\top N (\zeta, 1)` is never negative, so it may be added
    to the loss. :class:`~wcvar.WQVaR` adds the one that gives the least bound, for
    up to 30 risk factors.

    Parameters
    ----------
    gain_mean, loss_mean : array_like
        The means of :math:`\xi^+` and :math:`\xi^-`, both nonnegative.
    cov : array_like
        The covariance of :math:`\zeta`: 2n rows, the gains first. If it has labels,
        they are the pairs ``("gain", asset)`` and ``("loss", asset)``.

    Examples
    --------
    >>> from wcvar import WVaR
    >>> lottery = PartitionedMoments.from_returns([-0.01] * 9 + [0.2])
    >>> round(WVaR(lottery, eps=0.05)([1]), 4)
    0.01
    """

    def __init__(self, gain_mean: Data, loss_mean: Data, cov: Data) -> None:
        self._assets = labels = labels_of(gain_mean, loss_mean)
        gains = as_vector(gain_mean, labels, "gain_mean")
        losses = as_vector(loss_mean, labels, "loss_mean")
        names = pd.MultiIndex.from_product([PARTS, labels])
        self.parts = Moments(pd.Series(np.append(gains, losses), names), cov)
        self.scale, _ = self.parts.scale, self.mean  # the mean checks the parts

    @derived("parts.mean", "parts.cov")
    def mean(self) -> pd.Series:
        """The expected returns: gains less losses."""
        means, variances = self.parts.mean, np.diag(self.parts.cov)
        if (wrong := (means < 0) | (means == 0) & (variances > 0)).any():
            raise InputError(
                "The set of moments is empty: gains and losses are both nonnegative, "
                f"so give {listed(means.index[wrong])} a positive mean."
            )
        gains, losses = np.split(means.to_numpy(), 2)
        return pd.Series(gains - losses, self._assets)

    @classmethod
    def from_returns(cls, returns: Data) -> "PartitionedMoments":
        """The sample moments of the positive and negative parts of the returns.

        Parameters
        ----------
        returns : array_like
            A row per observation and a column per asset.

        Returns
        -------
        PartitionedMoments
        """
        table = as_returns(returns)
        gains, losses = table.clip(lower=0), (-table).clip(lower=0)
        parts = Moments.from_returns(np.hstack([gains, losses]))
        return cls(gains.mean(), losses.mean(), parts.cov.to_numpy())

    def mean_and_deviation(self, exposure: cp.Expression) -> MomentModel:
        s = cp.Variable(2 * exposure.size, nonneg=True)
        return self.parts.mean_and_deviation(cp.hstack([exposure, -exposure]) - s)

    @derived("parts.basis")
    def _coordinates(self) -> tuple[Array, Array]:
        """The matrix that takes (z, 1) to (gains, losses, 1), and z's second moments.

        Here z holds the parts themselves, rescaled, less any that the others fix.
        That keeps the model sparse.
        """
        root, basis = self.parts.root, self.parts.basis
        sizes = np.linalg.norm(basis, axis=1, keepdims=True).clip(1e-300)
        rank = root.shape[1] if root.any() else 0
        free = qr((root / sizes[:-1]).T, mode="r", pivoting=True)[1][:rank]
        chosen = (basis / sizes)[[*sorted(free), -1]]
        rows = basis / sizes @ np.linalg.pinv(chosen)
        return sizes * rows * (np.abs(rows) > 1e-11), chosen @ chosen.T

    @property
    def basis(self) -> Array:
        """Here z stands for the gains and the losses."""
        parts, n = self._coordinates[0], len(self.labels)
        return np.vstack([parts[:n] - parts[n:-1], parts[-1]])

    @property
    def omega(self) -> Array:
        r"""The second-moment matrix :math:`\Omega` of the vector :math:`(\xi, 1)`."""
        return self.basis @ self._coordinates[1] @ self.basis.T

    def quadratic_model(self, loss: cp.Expression, eps: float) -> Model:
        if len(self.labels) > MOST_FACTORS:
            raise InputError(
                f"WQVaR on partitioned statistics takes up to {MOST_FACTORS} risk "
                f"factors, not {len(self.labels)}. Use fewer, or plain Moments."
            )
        parts, omega = self._coordinates
        # Each row times (z, 1) is a gain, a loss or 1, and so is never negative.
        rows = np.array([r / np.linalg.norm(r) for r in parts if r.any()])
        entries = cp.Variable(len(rows) * (len(rows) + 1) // 2, nonneg=True)
        # This is the dual of Chapter 10's program, and N prices its Z >= 0.
        N = rows.T @ cp.vec_to_upper_tri(entries) @ rows
        H = cp.Variable(omega.shape, symmetric=True)
        return cover(loss + (N + N.T) / 2, H, cp.sum(cp.multiply(omega, H)), eps)
