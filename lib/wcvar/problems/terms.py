"""The one form in which every objective, rule and cap is written."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np
import pandas as pd

from wcvar.balance import balanced
from wcvar.bounds import Bounds
from wcvar.errors import SolverError
from wcvar.inputs import Array, Data
from wcvar.measures.base import RiskMeasure
from wcvar.solver import Model

#: How far an answer may exceed a rule, in its unit, and a cap, as a share of it.
RULE_TOLERANCE, CAP_TOLERANCE = 1e-8, 1e-6


def piecewise(rows: Array, x: Data, holdings: Array, size_of: Callable = abs) -> Data:
    """The part of one term, or of a stack of terms, that needs no risk measure.

    With ``cvxpy.abs`` for `size_of` it is an expression, and otherwise a number.
    """
    total = rows[..., 0, :] @ x
    for kind, centre in ((1, holdings), (2, 0)):
        if rows[..., kind, :].any():
            total = total + rows[..., kind, :] @ size_of(x - centre)
    return total


@dataclass(frozen=True, eq=False)
class Term:
    r"""A function of the weights, to be minimised or kept at or under its `cap`.

    .. math:: \rho(w) + a^\top w + b^\top |w - w_0| + c^\top |w|

    The `rows` are a, b and c, and the `risk` may be absent. A solver sees the weights
    as ``x = w / size``, and the term in multiples of its `unit`.
    """

    name: str
    rows: Array
    holdings: Array
    labels: pd.Index
    cap: float = np.inf
    exact: bool = False  # whether the term must equal its cap
    risk: RiskMeasure | None = None
    needed: bool = False  # whether it is known to matter, however far it seems
    size: float = 1.0
    unit: float = 1.0

    def __call__(self, x: Array) -> float:
        plain = float(piecewise(self.rows, x, self.holdings))
        if self.risk is None:
            return plain
        return plain + self.risk(self.size * x[self.order]) / self.unit

    @property
    def order(self) -> np.ndarray:
        """Where the measure's holdings stand among the problem's."""
        return self.labels.get_indexer((self.risk or self).labels)

    @property
    def tolerance(self) -> float:
        """By how much an answer may exceed the cap, in the solver's units."""
        return CAP_TOLERANCE * (abs(self.cap) + 0.1) if self.risk else RULE_TOLERANCE

    def reach(self) -> float:
        """About how large x must be to take the term to its cap, erring low."""
        ratio = abs(self.cap)
        if self.risk is None:
            return ratio / (np.abs(self.rows).max() or np.inf)
        ratio *= self.unit / _typical(self.risk, self.size)
        if self.risk.homogeneous:
            return ratio ** (1 / self.risk.degree)
        return min(ratio, ratio**0.5)

    def at(self, size: float) -> "Term":
        """The caller's term as a solver should see it, for weights of this size."""
        unit = size * (np.abs(self.rows).max() or 1.0)
        if self.risk is not None:
            unit = _typical(self.risk, size)
            if self.cap > 0 and (self.risk.degree > 1 or not self.risk.homogeneous):
                # A square that must be small would be lost in the solver's tolerance.
                unit = float(np.clip(self.cap, 1e-6 * unit, unit))
        rows, holdings = self.rows * (size / unit), self.holdings / size
        cap = self.cap / unit
        return replace(
            self, rows=rows, holdings=holdings, cap=cap, size=size, unit=unit
        )

    def model(self, x: cp.Variable, bounds: Bounds) -> Model:
        """The term for cvxpy, for an `x` that is known to lie within `bounds`."""
        plain = piecewise(self.rows, x, self.holdings, cp.abs)
        if (risk := self.risk) is None:
            return plain, []
        # The model is written for the weights at which the risk is about one unit.
        span = self.size if risk.homogeneous else 1.0
        if risk.homogeneous and risk.degree > 1:
            span = (self.unit / risk.scale) ** (1 / risk.degree)
        order, zoom = self.order, self.size / span
        lower, upper = zoom * bounds.lower[order], zoom * bounds.upper[order]
        within = Bounds(lower, upper, bounds.budget and zoom * bounds.budget)
        value, needs = risk.model_within(zoom * x[order], within)
        if not risk.homogeneous:
            value, *needs = balanced([value, *needs], x, self.size)
        value = value * (span**risk.degree / self.unit)
        return (value + plain if self.rows.any() else value), needs


def _typical(risk: RiskMeasure, size: float) -> float:
    """The typical risk of weights of this size."""
    if risk.homogeneous or 0.5 <= size <= 2:
        return risk.scale * size**risk.degree
    measured = risk.scale * size
    with suppress(SolverError):  # the model may rule these weights out
        measured = abs(risk(np.full(len(risk.labels), size / len(risk.labels))))
    return max(measured, risk.scale * min(size, size**2) / 1000)
