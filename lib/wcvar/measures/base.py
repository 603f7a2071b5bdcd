"""What every risk measure offers, and the little that a new one must supply."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from wcvar.bounds import Bounds
from wcvar.derived import still_holds
from wcvar.errors import InputError
from wcvar.inputs import Array, Data, as_vector, listed
from wcvar.solver import Model, evaluate


class RiskMeasure(ABC):
    r"""A function :math:`\rho` of the weights. Call it to get the risk.

    A subclass sets `mean` and `scale` and writes :meth:`model`. Everything else is
    derived from the model, and may be overridden where a formula is quicker. A class
    that writes its own model inherits neither such formulas nor homogeneity.

    Attributes
    ----------
    mean : pandas.Series
        The expected return of each holding.
    scale : float
        The typical size of the risk of one holding. Problems are solved in this
        unit, which makes their answers independent of the units of the data.
    degree : int
        Set it in the class to promise that :math:`\rho(t w) = t^\text{degree}
        \rho(w)` for :math:`t \ge 0`, which keeps very large and very small
        portfolios accurate. Nothing of the kind is assumed otherwise.
    homogeneous : bool
        Whether that promise was made.
    cash_additive : bool
        Whether a sure loss, such as a trading cost, adds to the risk.
    """

    mean: pd.Series
    scale: float
    degree = 1
    homogeneous = False
    cash_additive = True

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.homogeneous = still_holds(cls, "degree", "model")
        for formula in ("_value", "_gradient"):
            if not still_holds(cls, formula, "model"):
                setattr(cls, formula, getattr(RiskMeasure, formula))

    @property
    def labels(self) -> pd.Index:
        """The names of the holdings, in the order of the weights."""
        return self.mean.index

    @property
    def floor(self) -> Array:
        """The least weight that the measure allows in each holding."""
        return np.full(len(self.labels), -np.inf)

    def __call__(self, weights: Data) -> float:
        """The risk of these weights, or of a :class:`Portfolio`."""
        return float(self._value(self._weights(weights))) + 0.0  # never -0.0

    @abstractmethod
    def model(self, w: cp.Expression) -> Model:
        """Write the measure for a cvxpy problem of your own.

        Parameters
        ----------
        w : cvxpy.Expression
            The weights, in the order of `labels`.

        Returns
        -------
        expression, constraints
            The least value of the expression under the constraints is the risk,
            so it may be minimised or bounded from above.
        """

    def model_within(self, w: cp.Expression, bounds: Bounds) -> Model:
        """Like :meth:`model`, for weights that are known to lie within `bounds`."""
        return self.model(w)

    def sensitivities(self, weights: Data) -> pd.Series:
        r"""The slope :math:`\partial \rho / \partial w_i` in each weight.

        At a kink, the result is one of the slopes that meet there, or a mix of them.
        """
        return pd.Series(self._gradient(self._weights(weights)), self.labels)

    def contributions(self, weights: Data) -> pd.Series:
        r"""Each holding's share of the risk. The shares add up to the risk.

        .. math:: \rho(w) = \sum_i \frac{w_i}{\text{degree}}
            \frac{\partial \rho}{\partial w_i}

        If the measure is not homogeneous, the shares keep these proportions.
        """
        w = self._weights(weights)
        shares = w * self._gradient(w) / self.degree
        if not self.homogeneous and abs(shares.sum()) > 1e-6 * np.abs(shares).sum():
            shares *= self._value(w) / shares.sum()
        return pd.Series(shares + 0.0, self.labels)

    def _check_shape(self, w: cp.Expression) -> None:
        if np.shape(w) != (n := len(self.labels),):
            raise InputError(
                f"w has the shape {np.shape(w)}, but needs one entry for each of "
                f"{listed(self.labels)}. Use cvxpy.Variable({n})."
            )

    def _weights(self, weights: Data) -> Array:
        return as_vector(weights, self.labels, "weights")

    def _value(self, w: Array) -> float:
        return self._solved(w)[0]

    def _gradient(self, w: Array) -> Array:
        return self._solved(w)[1]

    def _solved(self, w: Array) -> tuple[float, Array]:
        reach = np.full(len(w), np.abs(w).max() or 1.0)
        model = partial(self.model_within, bounds=Bounds(-reach, reach))
        return evaluate(model, w, self.scale, self.degree, not self.homogeneous)

    def __repr__(self) -> str:
        level = f" at eps={self.eps:g}" if hasattr(self, "eps") else ""
        return f"<{type(self).__name__} of {len(self.labels)} holdings{level}>"


def overridden(default: pd.Series, mean: Data | None) -> pd.Series:
    """The `default` expected returns, with those that the caller gave in place."""
    if isinstance(mean, pd.Series | Mapping):
        mean = dict(default.items()) | dict(mean.items())
    given = default if mean is None else mean
    return pd.Series(as_vector(given, default.index, "mean"), default.index)
