"""A mean and a covariance that are known entry by entry, within bounds."""

from copy import deepcopy

import cvxpy as cp
import numpy as np
import pandas as pd

from wcvar.derived import derived
from wcvar.errors import InputError
from wcvar.inputs import (
    Array,
    Data,
    as_count,
    as_level,
    as_returns,
    as_series,
    as_square,
    as_symmetric,
    as_vector,
    labels_of,
    typical_size,
)
from wcvar.knowledge.base import MomentKnowledge, MomentModel, require
from wcvar.knowledge.bootstrap import percentile_bounds
from wcvar.knowledge.matrix_box import MatrixBox, check_order, root_if_any
from wcvar.knowledge.moments import Moments
from wcvar.solver import Model

BOUNDS = "mean_lower", "mean_upper", "cov_lower", "cov_upper"


class MomentBox(MomentKnowledge):
    r"""Lower and upper bounds on each mean and each covariance.

    .. math::

        & h(y) = \max_{\underline\mu \le \mu \le \overline\mu} -\mu^\top y \\
        & + \kappa(\epsilon) \max_{\underline\Sigma \le \Sigma \le \overline\Sigma,\
        \Sigma \succeq 0} \sqrt{y^\top \Sigma y}

    The worst covariance is a corner of the box if that corner is positive
    semidefinite. The model is then a second-order cone program: for long positions
    when :math:`\overline\Sigma \succeq 0`, and for any positions when the box's
    midpoint and its half-widths are both semidefinite. Otherwise it is an SDP.

    Parameters
    ----------
    mean_lower, mean_upper : array_like
        One bound per asset.
    cov_lower, cov_upper : array_like
        Symmetric matrices. They need not be positive semidefinite, but some matrix
        between them must be.
    estimate : Moments, optional
        A point of the box, which supplies the expected returns. By default they
        are the midpoints of their bounds.

    Examples
    --------
    >>> from wcvar import WVaR
    >>> box = MomentBox([0.01], [0.03], [[0.01]], [[0.04]])
    >>> [round(WVaR(box, eps=0.1)([w]), 6) for w in (1, -1)]
    [0.59, 0.63]
    """

    simpler_when_long = True

    def __init__(
        self,
        mean_lower: Data,
        mean_upper: Data,
        cov_lower: Data,
        cov_upper: Data,
        *,
        estimate: Moments | None = None,
    ) -> None:
        self._assets = labels = labels_of(mean_lower, mean_upper, cov_lower, cov_upper)
        self._estimate = deepcopy(estimate)
        self.mean_lower = as_series(mean_lower, labels, "mean_lower")
        self.mean_upper = as_series(mean_upper, labels, "mean_upper")
        self.cov_lower = as_square(cov_lower, labels, "cov_lower")
        self.cov_upper = as_square(cov_upper, labels, "cov_upper")
        low, high, covs = self._checked
        variances = np.abs(np.diag(covs.upper))
        self.scale = typical_size(np.hypot(np.sqrt(variances), np.maximum(-low, high)))

    @derived(*BOUNDS)
    def _checked(self) -> tuple[Array, Array, MatrixBox]:
        labels = self._assets
        low, high = (as_vector(getattr(self, b), labels, b) for b in BOUNDS[:2])
        covs = MatrixBox(
            *(as_symmetric(getattr(self, b), labels, b) for b in BOUNDS[2:])
        )
        check_order(low, high, labels, "mean")
        check_order(covs.lower, covs.upper, labels, "covariance")
        if self._estimate is None:
            covs.check_not_empty("cov_lower and cov_upper")
            return low, high, covs
        require(self._estimate, Moments, "estimate")
        mean = as_vector(self._estimate.mean, labels, "estimate")
        cov = as_symmetric(self._estimate.cov, labels, "estimate")
        if (mean.clip(low, high) != mean).any() or (
            cov.clip(covs.lower, covs.upper) != cov
        ).any():
            raise InputError("estimate lies outside the box. Widen the bounds.")
        return low, high, covs

    @derived("mean_lower", "mean_upper")
    def mean(self) -> pd.Series:
        """The expected returns: those of the estimate, or else the midpoints."""
        low, high, _ = self._checked
        mean = (low + high) / 2 if self._estimate is None else self._estimate.mean
        return as_series(mean, self._assets, "estimate")

    @classmethod
    def bootstrap(
        cls, returns: Data, level: float = 0.95, draws: int = 8000, seed: int = 0
    ) -> "MomentBox":
        """A percentile interval for each entry, from resamples of the rows.

        An interval that misses the sample's own estimate is stretched to reach it,
        so the box is never empty. The expected returns are the sample means.

        Parameters
        ----------
        returns : array_like
            A row per observation and a column per asset. Rows are taken to be
            independent.
        level : float
            The confidence of each interval on its own, not of the box as a whole.
        draws : int
            The number of resamples.
        seed : int
            Fixes the resamples.

        Returns
        -------
        MomentBox
        """
        table = as_returns(returns)
        sample = Moments.from_returns(table)
        means, covs = percentile_bounds(
            table.to_numpy(),
            as_level(level),
            as_count(draws, "draws", at_least=2),
            as_count(seed, "seed", at_least=0),
        )
        return cls(
            np.minimum(sample.mean, means[0]),
            np.maximum(sample.mean, means[1]),
            np.minimum(sample.cov, covs[0]),
            np.maximum(sample.cov, covs[1]),
            estimate=sample,
        )

    def mean_and_deviation(self, exposure: cp.Expression) -> MomentModel:
        low, high, covs = self._checked
        mean_loss = (high - low) / 2 @ cp.abs(exposure) - (high + low) / 2 @ exposure
        deviation, constraints = self._deviation_model(exposure, covs)
        return mean_loss, self.scale * deviation, constraints

    def worst_var(self, exposure: Array, eps: float) -> tuple[float, Array]:
        low, high, covs = self._checked
        signs = np.where(exposure < 0, -1, 1)
        corner = np.where(np.outer(signs, signs) > 0, covs.upper, covs.lower)
        if root_if_any(corner) is None:
            return super().worst_var(exposure, eps)
        return Moments(np.where(signs > 0, low, high), corner).worst_var(exposure, eps)

    def _deviation_model(self, y: cp.Expression, covs: MatrixBox) -> Model:
        """The largest standard deviation, in units of `scale`."""
        covs = covs.in_units(np.full(y.size, self.scale))
        if y.is_nonneg() and (upper := root_if_any(covs.upper)) is not None:
            return cp.norm(upper.T @ y), []
        centre, radius = root_if_any(covs.centre), root_if_any(covs.radius)
        if centre is not None and radius is not None:
            # The worst corner's variance is y' centre y + |y|' radius |y|.
            size = cp.Variable(y.size)
            parts = cp.hstack([centre.T @ y, radius.T @ size])
            return cp.norm(parts), [size >= y, size >= -y]

        # Work with correlations, and leave riskless assets out: both help the solver.
        risky = np.flatnonzero(np.diag(covs.upper))
        if not len(risky):
            return cp.Constant(0), []
        units, block = covs.sizes[risky], np.ix_(risky, risky)
        covs = MatrixBox(covs.lower[block], covs.upper[block]).in_units(units)
        # Chapter 7's block matrix, with Lambda and v on its diagonal and y beside them.
        matrix = cp.Variable((len(risky) + 1,) * 2, PSD=True)
        Lambda, v = matrix[:-1, :-1], matrix[-1, -1]
        deviation = (v + covs.support(Lambda)) / 2
        return deviation, [matrix[-1, :-1] == cp.multiply(units, y[risky])]
