"""A covariance that comes from a few factors, with uncertain loadings."""

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy.special import fdtri

from wcvar.derived import derived
from wcvar.errors import InputError, warn
from wcvar.inputs import (
    Array,
    Data,
    as_level,
    as_returns,
    as_series,
    as_square,
    as_symmetric,
    as_table,
    as_vector,
    check_labels,
    is_unlabelled,
    labels_of,
    listed,
    typical_size,
)
from wcvar.knowledge.base import MomentKnowledge, MomentModel
from wcvar.knowledge.moments import square_root


class FactorMoments(MomentKnowledge):
    r"""A known mean, and the covariance :math:`A F A^\top + D` of a factor model.

    Row i of the loadings :math:`A` may be any :math:`a_i` with
    :math:`\|F^{1/2} (a_i - \hat a_i)\| \le \delta_i`. Then

    .. math::

        h(y) = {} & -\mu^\top y \\
        & + \kappa(\epsilon) \sqrt{t^2 + y^\top D y}, \\
        t = {} & \|F^{1/2} \hat A^\top y\| + \delta^\top |y|

    Parameters
    ----------
    mean : array_like
        One expected return per asset.
    loadings : array_like
        The estimate :math:`\hat A`: a row per asset and a column per factor.
    factor_cov : array_like
        The covariance :math:`F` of the factors.
    residual_var : array_like
        The diagonal of :math:`D`: the variance that the factors leave unexplained.
    radius : float or array_like
        Each :math:`\delta_i`: the largest standard deviation of the return that
        an error in the asset's loadings may add.

    Examples
    --------
    >>> from wcvar import WVaR
    >>> model = FactorMoments([0.01], [[1.0]], [[0.01]], [0.0025], radius=0.02)
    >>> round(WVaR(model, eps=0.1)([1]), 6)
    0.38
    """

    def __init__(
        self,
        mean: Data,
        loadings: Data,
        factor_cov: Data,
        residual_var: Data,
        radius: Data = 0.0,
    ) -> None:
        table = as_table(loadings, "loadings")
        # Rows that are only numbered go by position, unless the assets are numbers.
        by_label = not is_unlabelled(table.index) or (
            isinstance(loadings, pd.DataFrame | pd.Series) and 0 in labels_of(mean)
        )
        columns = [table[f] if by_label else table[f].to_numpy() for f in table]
        labels = labels_of(mean, columns[0], residual_var, radius)
        named = isinstance(loadings, pd.DataFrame | dict)
        factors = table.columns if named else labels_of(factor_cov)
        if len(factors) != len(columns):
            raise InputError(
                f"loadings needs a column for each of the {len(factors)} factors and "
                f"a row per asset, but its shape is {table.shape}."
            )
        matrix = np.transpose([as_vector(c, labels, "loadings") for c in columns])
        self.mean = as_series(mean, labels, "mean")
        self.loadings = pd.DataFrame(matrix, labels, factors)
        self.factor_cov = as_square(factor_cov, factors, "factor_cov")
        self.residual_var = _sizes(residual_var, labels, "residual_var", None)
        self.radius = _sizes(radius, labels, "radius", 0)
        squares = (self._root**2).sum(axis=1) + self.residual_var + self.mean**2
        self.scale = typical_size(np.sqrt(squares.to_numpy()))

    @derived("labels", "loadings", "factor_cov")
    def _root(self) -> Array:
        r"""The matrix :math:`\hat A F^{1/2}`."""
        loadings = as_table(self.loadings, "loadings").loc[self.labels]
        cov = as_symmetric(self.factor_cov, loadings.columns, "factor_cov")
        return loadings.to_numpy() @ square_root(cov, "factor_cov")

    @classmethod
    def from_returns(
        cls, returns: Data, factors: Data, level: float = 0.95
    ) -> "FactorMoments":
        r"""Regress each asset on the factors, and keep the confidence regions.

        With N rows, k factors and the residual variance :math:`s_i^2`,

        .. math::

            \delta_i^2 = \frac{k\, s_i^2}{N - 1}\, F_{k, N - k - 1}(\text{level})

        Parameters
        ----------
        returns, factors : array_like
            The returns of the assets and of the factors, on the same dates.
        level : float
            The confidence of each asset's region, for independent normal residuals.

        Returns
        -------
        FactorMoments
        """
        table, drivers = as_returns(returns), as_table(factors, "factors")
        if all(isinstance(t, pd.DataFrame | pd.Series) for t in (returns, factors)):
            drivers = _on_rows(drivers, table.index)
        size, k = drivers.shape
        if size != len(table) or size < k + 2:
            raise InputError(
                f"returns and factors need the same number of rows, at least {k + 2}, "
                f"but they have {len(table)} and {size}."
            )
        x, y = (t.to_numpy() - t.to_numpy().mean(axis=0) for t in (drivers, table))
        slopes = np.linalg.lstsq(x, y)[0]
        residual_var = ((y - x @ slopes) ** 2).sum(axis=0) / (size - k - 1)
        reach = k * fdtri(k, size - k - 1, as_level(level)) / (size - 1)
        return cls(
            table.mean(),
            pd.DataFrame(slopes.T, table.columns, drivers.columns),
            drivers.cov(),
            residual_var,
            np.sqrt(reach * residual_var),
        )

    def mean_and_deviation(self, exposure: cp.Expression) -> MomentModel:
        y, t = exposure / self.scale, cp.Variable(1)
        radius = _sizes(self.radius, self.labels, "radius", 0).to_numpy()
        residual = _sizes(self.residual_var, self.labels, "residual_var", None)
        moving = np.asarray(self.factor_cov).any()  # or the loadings do not matter
        error = moving * radius / self.scale @ cp.abs(exposure)
        own = cp.multiply(np.sqrt(residual.to_numpy()), y)
        deviation = self.scale * cp.norm(cp.hstack([t, own]))
        covers = t >= cp.norm(self._root.T @ y) + error
        return -self.mean.to_numpy() @ exposure, deviation, [covers]


def _on_rows(factors: pd.DataFrame, rows: pd.Index) -> pd.DataFrame:
    """The factors in the order of `rows`, unless one side has no labels to match."""
    both = factors.index, rows
    if factors.index.equals(rows):
        return factors
    if any(map(is_unlabelled, both)) and set(factors.index) != set(rows):
        if len(factors) == len(rows) and all(i.dtype.kind in "iu" for i in both):
            warn(
                "The rows of returns and factors are numbered differently, and were "
                "matched by position. If that is meant, pass the factors as an array."
            )
        return factors
    check_labels(factors.index, rows, "The index of factors")
    return factors.loc[rows]


def _sizes(values: Data, labels: pd.Index, name: str, fill: float | None) -> pd.Series:
    sizes = as_vector(values, labels, name, fill=fill)
    if sizes.min() < 0:
        raise InputError(
            f"The set of moments is empty: {name} is negative for "
            f"{listed(labels[sizes < 0])}. Make it at least 0."
        )
    return pd.Series(sizes, labels)
