"""Exact knowledge of the mean and the covariance."""

from collections.abc import Callable

import cvxpy as cp
import numpy as np
import pandas as pd

from wcvar.derived import derived
from wcvar.errors import InputError
from wcvar.inputs import (
    Array,
    Data,
    as_count,
    as_number,
    as_returns,
    as_series,
    as_square,
    as_symmetric,
    as_vector,
    labels_of,
    typical_size,
    warn_of_percent,
)
from wcvar.knowledge.base import MomentKnowledge, MomentModel
from wcvar.knowledge.quadratic import cover, worst_tail
from wcvar.law import Law
from wcvar.solver import Model
from wcvar.tail import KAPPAS


class Moments(MomentKnowledge):
    r"""The mean :math:`\mu` and covariance :math:`\Sigma` of returns, and no more.

    .. math:: h(y) = -\mu^\top y + \kappa(\epsilon) \sqrt{y^\top \Sigma y}

    Parameters
    ----------
    mean : array_like
        One expected return per asset.
    cov : array_like
        A positive semidefinite matrix. It may be singular.

    Examples
    --------
    >>> Moments([0.01, 0.02], [[0.04, 0.0], [0.0, 0.09]])
    <Moments of 2 assets>
    """

    def __init__(self, mean: Data, cov: Data) -> None:
        labels = labels_of(mean, cov)
        self.mean = as_series(mean, labels, "mean")
        self.cov = as_square(cov, labels, "cov")
        _ = self.root  # refuses an impossible covariance at once

    @derived("labels", "cov")
    def root(self) -> Array:
        r"""A matrix :math:`C` with :math:`C C^\top = \Sigma`.

        It has as many columns as :math:`\Sigma` has rank, and at least one.
        """
        return square_root(as_symmetric(self.cov, self.labels, "cov"), "cov")

    @derived("mean", "cov")
    def scale(self) -> float:
        """The typical size of a return."""
        return typical_size(np.sqrt(np.abs(np.diag(self.omega)[:-1])))

    @classmethod
    def from_returns(cls, returns: Data) -> "Moments":
        """The sample mean and the sample covariance, which divides by N - 1.

        Parameters
        ----------
        returns : array_like
            A row per observation and a column per asset.

        Returns
        -------
        Moments
        """
        table = as_returns(returns)
        if len(table) < 2:
            raise InputError("A covariance needs at least 2 rows of returns, not 1.")
        # Shifting by the first row leaves a riskless asset a variance of exactly 0.
        return cls(table.mean(), (table - table.iloc[0]).cov())

    def scaled(self, periods: float, *, compound: bool = False) -> "Moments":
        r"""The moments over T periods that are independent, and each like this one.

        Returns that add up have the moments :math:`T \mu` and :math:`T \Sigma`. That
        is exact for log returns, and close for simple returns over a short horizon.
        Simple returns that compound have, with :math:`g = 1 + \mu`,

        .. math::

            & g_i^T - 1, \\
            & (\Sigma_{ij} + g_i g_j)^T - (g_i g_j)^T

        Parameters
        ----------
        periods : float
            The number T: 21 turns daily moments into monthly ones.
        compound : bool
            Whether the returns compound. If so, they must be fractions, and T whole.

        Examples
        --------
        >>> Moments([0.1], [[0.04]]).scaled(2, compound=True).mean.round(6).tolist()
        [0.21]
        """
        if not compound:
            periods = as_number(periods, "periods", above=0)
            return Moments(periods * self.mean, periods * self.cov)
        periods = as_count(periods, "periods")
        if self.scale > 1:
            warn_of_percent(self.scale, "To compound")
        growth = 1 + self.mean
        products = np.outer(growth, growth)
        cov = as_symmetric(self.cov, self.labels, "cov")
        cov = (cov + products) ** periods - products**periods
        return Moments(growth**periods - 1, cov)

    @property
    def omega(self) -> Array:
        r"""The second-moment matrix :math:`\Omega` of the vector :math:`(\xi, 1)`."""
        extended = np.append(as_vector(self.mean, self.labels, "mean"), 1)
        cov = as_symmetric(self.cov, self.labels, "cov")
        return np.pad(cov, (0, 1)) + np.outer(extended, extended)

    @property
    def basis(self) -> Array:
        r"""Here z has mean 0 and covariance I, so :math:`S S^\top = \Omega`."""
        return affine(self.root, self.mean.to_numpy())

    def deviation(self, exposure: cp.Expression) -> cp.Expression:
        r"""The standard deviation :math:`\sqrt{y^\top \Sigma y}`, for cvxpy."""
        return self.scale * cp.norm(self.root.T / self.scale @ exposure)

    def deviation_model(self, exposure: cp.Expression, multiple: float) -> Model:
        """The mean loss plus a `multiple` of its standard deviation, for cvxpy."""
        mean_loss = -self.mean.to_numpy() @ exposure
        return mean_loss + multiple * self.deviation(exposure), []

    def direction(self, exposure: Array) -> Array:
        """The unit vector z for which the returns ``mean + root @ z`` lose most."""
        slope = -self.root.T @ exposure
        length = np.linalg.norm(slope)
        return slope / length if length > 0 else np.zeros_like(slope)

    def worst_returns(self, exposure: Array, radius: float) -> Array:
        """The returns that lose most within `radius` deviations of the mean."""
        return self.mean.to_numpy() + radius * self.root @ self.direction(exposure)

    def mean_and_deviation(self, exposure: cp.Expression) -> MomentModel:
        return -self.mean.to_numpy() @ exposure, self.deviation(exposure), []

    def worst_var(self, exposure: Array, eps: float) -> tuple[float, Array]:
        returns = self.worst_returns(exposure, KAPPAS["cantelli"](eps))
        return float(-returns @ exposure), -returns

    def quadratic_model(self, loss: cp.Expression, eps: float) -> Model:
        H = cp.Variable(loss.shape, symmetric=True)
        return cover(loss, H, cp.trace(H), eps)  # z has the second moments I

    def worst_quadratic(self, loss: Array, eps: float) -> tuple[float, Array]:
        tail = worst_tail(loss, eps)
        return float(np.sum(loss * tail)), tail

    def law_with_tail(
        self,
        eps: float,
        loss: Callable[[Array], Array],
        tail_mean: Array,
        tail_cov: Array | None = None,
    ) -> Law:
        """A law with these moments whose tail has the given mean and covariance.

        The tail has probability `eps`, and the body makes up the moments. Both are
        described by z, where returns are ``mean + root @ z``: z has mean 0 and
        covariance I. `loss` maps rows of returns to losses.
        """
        identity = np.eye(len(tail_mean))
        tail_cov = 0 * identity if tail_cov is None else tail_cov
        body_mean = -eps / (1 - eps) * tail_mean
        between = eps / (1 - eps) * np.outer(tail_mean, tail_mean)
        body_cov = (identity - between - eps * tail_cov) / (1 - eps)
        tail, body = _points(tail_mean, tail_cov), _points(body_mean, body_cov)

        returns = self.mean.to_numpy() + np.vstack([tail, body]) @ self.root.T
        sizes = [len(tail), len(body)]
        names = [f"tail {i + 1}" for i in range(len(tail))]
        names += [f"body {i + 1}" for i in range(len(body))]
        return Law(
            pd.DataFrame(returns, names, self.labels),
            pd.Series(np.repeat(np.divide([eps, 1 - eps], sizes), sizes), names),
            pd.Series(loss(returns), names),
        )


def affine(axes: Array, centre: Array) -> Array:
    """The matrix that takes (z, 1) to (centre + axes @ z, 1)."""
    return np.block([[axes, centre[:, None]], [np.zeros(axes.shape[1]), 1]])


def square_root(matrix: Array, name: str) -> Array:
    """A matrix C with ``C @ C.T == matrix``; an error if there is none."""
    # Judge correlations, so that one huge variance cannot hide a fault in the rest.
    sizes = np.sqrt(np.abs(np.diag(matrix)))
    sizes[sizes <= 1e-12 * sizes.max()] = sizes.max() or 1.0
    values, vectors = np.linalg.eigh(matrix / np.outer(sizes, sizes))
    if values[0] < -1e-8:
        raise InputError(
            f"{name} is not positive semidefinite: its smallest eigenvalue is "
            f"{np.linalg.eigvalsh(matrix)[0]:.3g}, so some portfolio would have a "
            "negative variance. Estimate all entries from the same rows."
        )
    kept = values > 1e-13 * len(values)
    if not kept.any():
        return np.zeros((len(matrix), 1))
    sizes[np.diag(matrix) <= 0] = 0  # what is riskless gets no rounding error
    return sizes[:, None] * vectors[:, kept] * np.sqrt(values[kept])


def _points(mean: Array, cov: Array) -> Array:
    """Equally likely points, two on each principal axis, with these moments."""
    values, vectors = np.linalg.eigh(cov)
    kept = values > 1e-10
    steps = (vectors[:, kept] * np.sqrt(kept.sum() * values[kept])).T
    return mean + np.vstack([steps, -steps]) if kept.any() else mean[None, :]
