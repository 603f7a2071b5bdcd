"""A mean and a covariance that are mixtures of a few candidates."""

from collections.abc import Iterable, Mapping

import cvxpy as cp
import numpy as np
import pandas as pd

from wcvar.derived import derived
from wcvar.errors import InputError
from wcvar.inputs import (
    Array,
    Data,
    as_square,
    as_symmetric,
    as_vector,
    labels_of,
    typical_size,
)
from wcvar.knowledge.base import MomentKnowledge, MomentModel
from wcvar.knowledge.moments import square_root
from wcvar.tail import KAPPAS


class MomentPolytope(MomentKnowledge):
    r"""A mean in the convex hull of some candidates, and a covariance likewise.

    .. math::

        h(y) = {} & \max_j\ -\mu_j^\top y \\
        & + \kappa(\epsilon) \max_k \sqrt{y^\top \Sigma_k y}

    Any of the means may occur with any of the covariances. The expected returns
    are the average of the means.

    Parameters
    ----------
    means : list of array_like, or a table
        The candidates :math:`\mu_j`; in a table, one per row.
    covs : list of array_like
        The positive semidefinite candidates :math:`\Sigma_k`.

    Examples
    --------
    >>> from wcvar import WVaR
    >>> regimes = MomentPolytope([[0.01], [0.03]], [[[0.01]], [[0.04]]])
    >>> round(WVaR(regimes, eps=0.1)([1]), 6)
    0.59
    """

    def __init__(self, means: Data, covs: Data) -> None:
        if isinstance(means, pd.DataFrame):
            means = [row for _, row in means.iterrows()]
        means, covs = _candidates(means, "means"), _candidates(covs, "covs")
        labels = labels_of(*means, *covs)
        rows = [as_vector(mean, labels, f"means[{j}]") for j, mean in enumerate(means)]
        self.means = pd.DataFrame(rows, columns=labels)
        self.covs = [as_square(cov, labels, f"covs[{k}]") for k, cov in enumerate(covs)]
        deviations = np.max([np.linalg.norm(root, axis=1) for root in self._roots], 0)
        self.scale = typical_size(np.hypot(deviations, np.abs(rows).max(axis=0)))

    @derived("means")
    def mean(self) -> pd.Series:
        """The expected returns: the average of the candidates."""
        return self.means.mean(skipna=False)

    @derived("labels", "covs")
    def _roots(self) -> list[Array]:
        named = {f"covs[{k}]": cov for k, cov in enumerate(self.covs)}
        return [
            square_root(as_symmetric(c, self.labels, k), k) for k, c in named.items()
        ]

    def mean_and_deviation(self, exposure: cp.Expression) -> MomentModel:
        mean_loss = cp.max(-self.means.to_numpy() / self.scale @ exposure)
        deviations = [cp.norm(root.T / self.scale @ exposure) for root in self._roots]
        return self.scale * mean_loss, self.scale * cp.max(cp.hstack(deviations)), []

    def worst_var(self, exposure: Array, eps: float) -> tuple[float, Array]:
        mean = min(self.means.to_numpy(), key=lambda mean: mean @ exposure)
        root = max(self._roots, key=lambda root: float(np.sum((exposure @ root) ** 2)))
        deviation = np.linalg.norm(exposure @ root) or 1.0
        slope = KAPPAS["cantelli"](eps) * root @ (exposure @ root) / deviation - mean
        return float(slope @ exposure), slope


def _candidates(values: Data, name: str) -> list[Data]:
    single = isinstance(values, pd.Series | pd.DataFrame | Mapping)
    if single or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list of candidates. Put one in brackets.")
    if not (candidates := list(values)):
        raise InputError(f"The set of moments is empty: give at least one of {name}.")
    return candidates
