"""Bounds on the matrix that holds the first and second moments together."""

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy.linalg import null_space

from wcvar.derived import derived
from wcvar.errors import InputError
from wcvar.inputs import Array, Data, as_square, as_symmetric, labels_of, typical_size
from wcvar.knowledge.base import MomentKnowledge
from wcvar.knowledge.matrix_box import MatrixBox, check_order
from wcvar.knowledge.moments import Moments, affine, square_root
from wcvar.knowledge.quadratic import cover
from wcvar.solver import Model


class SecondMomentBox(MomentKnowledge):
    r"""Entrywise bounds on :math:`\Omega`, the second moments of :math:`(\xi, 1)`.

    .. math::

        \Omega = \begin{bmatrix} \Sigma + \mu\mu^\top & \mu \\
        \mu^\top & 1 \end{bmatrix}

    Over the positive semidefinite matrices :math:`\Omega` within the bounds,

    .. math:: h(y) = \max_\Omega\ -\mu^\top y + \kappa(\epsilon) \sqrt{y^\top \Sigma y}

    The mean and the covariance cannot be chosen apart, so the model is Chapter 10's
    SDP, for a loss with no gamma. This knowledge serves :class:`~wcvar.WQVaR` too.
    The expected returns are the midpoints of their bounds.

    Parameters
    ----------
    lower, upper : array_like
        Symmetric matrices with n + 1 rows. The last row and column, whatever
        their label, bound the mean, and the last entry must allow 1.
    labels : list, optional
        The names of the n assets, for matrices that have no labels.

    Examples
    --------
    >>> from wcvar import WVaR
    >>> box = SecondMomentBox([[0.01, 0], [0, 1]], [[0.04, 0], [0, 1]])
    >>> round(WVaR(box, eps=0.1)([1]), 5)
    0.6
    """

    def __init__(self, lower: Data, upper: Data, labels: Data | None = None) -> None:
        names = labels_of(lower, upper)
        if labels is not None:
            if not pd.api.types.is_list_like(labels):
                raise InputError(f"labels must be a list of names, not {labels!r}.")
            constant = "constant" if isinstance(names, pd.RangeIndex) else names[-1]
            names = pd.Index([*labels, constant])
        if len(names) < 2:
            raise InputError("lower needs a row per asset, and one for the constant.")
        self._names = names
        self.lower = as_square(lower, names, "lower")
        self.upper = as_square(upper, names, "upper")
        self.scale = typical_size(np.sqrt(np.abs(np.diag(self._box.upper)[:-1])))
        self.lower.iloc[-1, -1] = self.upper.iloc[-1, -1] = 1

    @derived("lower", "upper")
    def _box(self) -> MatrixBox:
        low = as_symmetric(self.lower, self._names, "lower")
        high = as_symmetric(self.upper, self._names, "upper")
        check_order(low, high, self._names, "second moment")
        if not low[-1, -1] - 1e-12 <= 1 <= high[-1, -1] + 1e-12:
            raise InputError(
                "The set of moments is empty: the last entry of a second-moment "
                f"matrix is 1, but its bounds are {low[-1, -1]:g} and {high[-1, -1]:g}."
                " Put the constant in the last row and column."
            )
        low[-1, -1] = high[-1, -1] = 1
        box = MatrixBox(low, high)
        box.check_not_empty("lower and upper")
        return box

    @derived("lower", "upper")
    def _exact(self) -> Moments | None:
        """The moments, if the box is a single point."""
        if self._box.radius.any():
            return None
        root = square_root(self._box.upper, "upper")
        mean = root[:-1] @ root[-1]
        spread = root[:-1] - np.outer(mean, root[-1])
        return Moments(mean, spread @ spread.T)

    @derived("lower", "upper")
    def mean(self) -> pd.Series:
        """The midpoints of the bounds on the expected returns."""
        return pd.Series(self.omega[-1, :-1], self._names[:-1])

    @property
    def omega(self) -> Array:
        """The midpoint of the box."""
        return self._box.centre

    @derived("lower", "upper")
    def basis(self) -> Array:
        """Here z leaves out what is riskless, with which the SDP has no minimum."""
        if self._exact:
            return self._exact.basis
        sizes = self._box.sizes
        sure = self._box.in_units(sizes).null_vectors()
        if not len(sure):
            return np.diag(sizes)
        centre = np.linalg.lstsq(sure[:, :-1], -sure[:, -1], rcond=1e-8)[0]
        return sizes[:, None] * affine(null_space(sure[:, :-1], rcond=1e-8), centre)

    def expectation_model(self, matrix: cp.Expression) -> Model:
        r"""Write the largest :math:`\langle \Omega, M \rangle` over the set.

        The symmetric `matrix` M is in the coordinates ``(returns / scale, 1)``.
        """
        box = self._box.in_units(np.append(np.full(len(self.labels), self.scale), 1))
        if self._exact:
            return box.support(matrix), []
        above = cp.Variable(matrix.shape, symmetric=True)
        return box.support(above), [above >> matrix]

    def quadratic_model(self, loss: cp.Expression, eps: float) -> Model:
        if self._exact:
            return self._exact.quadratic_model(loss, eps)
        # Each return is measured against its own size, which helps the solver.
        box, basis = self._box.in_units(self._box.sizes), self.basis.T / self._box.sizes
        # Chapter 10 has X >> H, and taking H = X loses nothing. X is about eps in size.
        X = eps * cp.Variable(box.lower.shape, symmetric=True)
        return cover(loss, basis @ X @ basis.T, box.support(X), eps)

    def var_model(self, exposure: cp.Expression, eps: float) -> Model:
        if self._exact:
            return self._exact.var_model(exposure, eps)
        # A linear loss is a quadratic one whose matrix has only a last row and column.
        slopes = cp.reshape(exposure @ self.basis[:-1], (-1, 1), order="C")
        half = -slopes @ self.basis[-1:] / (2 * self.scale)
        var, constraints = self.quadratic_model(half + half.T, eps)
        return self.scale * var, constraints
