"""A known covariance, and a mean that lies in an ellipsoid."""

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy.special import chdtri

from wcvar.inputs import (
    Array,
    Data,
    as_level,
    as_number,
    as_returns,
    as_series,
    as_symmetric,
    labels_of,
)
from wcvar.knowledge.base import MomentKnowledge, MomentModel
from wcvar.knowledge.moments import Moments, square_root


class MomentEllipsoid(MomentKnowledge):
    r"""A mean in :math:`\{\hat\mu + S^{1/2} z : \|z\| \le \delta\}`, and a covariance.

    .. math::

        h(y) = {} & -\hat\mu^\top y + \delta \sqrt{y^\top S y} \\
        & + \kappa(\epsilon) \sqrt{y^\top \Sigma y}

    Parameters
    ----------
    mean : array_like
        The centre :math:`\hat\mu`.
    cov : array_like
        The covariance :math:`\Sigma`.
    radius : float
        The radius :math:`\delta`.
    shape : array_like, optional
        The positive semidefinite matrix :math:`S`. By default it is `cov`, and the
        radius counts standard deviations: it adds to :math:`\kappa`.

    Examples
    --------
    >>> from wcvar import WVaR
    >>> round(WVaR(MomentEllipsoid([0.02], [[0.04]], radius=0.05), 0.1)([1]), 6)
    0.59
    """

    def __init__(
        self, mean: Data, cov: Data, radius: float, shape: Data | None = None
    ) -> None:
        labels = labels_of(mean, cov, shape)
        self.estimate = Moments(as_series(mean, labels, "mean"), cov)
        self.radius = as_number(radius, "radius", at_least=0)
        if shape is not None:
            self._shape = square_root(as_symmetric(shape, labels, "shape"), "shape")
        self.scale = self.estimate.scale

    @property
    def mean(self) -> pd.Series:
        """The centre of the ellipsoid."""
        return self.estimate.mean

    @mean.setter
    def mean(self, mean: Data) -> None:
        self.estimate.mean = as_series(mean, self.labels, "mean")

    @property
    def _axes(self) -> Array:
        r"""The matrix :math:`\delta S^{1/2}`."""
        radius = as_number(self.radius, "radius", at_least=0)
        return radius * getattr(self, "_shape", self.estimate.root)

    @classmethod
    def from_returns(cls, returns: Data, level: float = 0.95) -> "MomentEllipsoid":
        r"""The sample moments, with the large-sample confidence region of the mean.

        .. math:: S = \hat\Sigma, \quad \delta^2 = \chi^2_n(\text{level}) / N

        Parameters
        ----------
        returns : array_like
            N independent rows, and a column per asset. The rank of their
            covariance is n.
        level : float
            The confidence that the ellipsoid holds the true mean.

        Returns
        -------
        MomentEllipsoid
        """
        table = as_returns(returns)
        sample = Moments.from_returns(table)
        chi_square = chdtri(sample.root.shape[1], 1 - as_level(level))
        return cls(sample.mean, sample.cov, np.sqrt(chi_square / len(table)))

    def mean_and_deviation(self, exposure: cp.Expression) -> MomentModel:
        mean_loss, deviation, _ = self.estimate.mean_and_deviation(exposure)
        error = self.scale * cp.norm(self._axes.T / self.scale @ exposure)
        return mean_loss + error, deviation, []

    def worst_var(self, exposure: Array, eps: float) -> tuple[float, Array]:
        _, slope = self.estimate.worst_var(exposure, eps)
        reach = exposure @ self._axes
        slope = slope + self._axes @ reach / (np.linalg.norm(reach) or 1.0)
        return float(slope @ exposure), slope
