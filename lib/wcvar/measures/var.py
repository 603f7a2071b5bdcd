"""Value at Risk on scenarios."""

from typing import Any

import cvxpy as cp
import numpy as np

from wcvar.bounds import Bounds
from wcvar.derived import derived, still_holds
from wcvar.errors import InputError, warn
from wcvar.inputs import Array, Data, as_choice, listed
from wcvar.measures.cvar import CVaR
from wcvar.measures.scenario import ScenarioMeasure
from wcvar.solver import Model
from wcvar.tail import ROUNDING, quantile, tail_count

#: The most scenarios for which the mixed-integer model is written.
MOST_SCENARIOS = 10_000
#: The largest weight that the model allows for, unless it is told the bounds.
USUAL_BOUND = 10


class VaR(ScenarioMeasure):
    r"""The least loss that is exceeded with probability at most `eps`.

    .. math::

        & \mathrm{VaR}_\epsilon(w) = \\
        & \min\Bigl\{\gamma :
        \sum_{s \,:\, -w^\top r_s > \gamma} p_s \le \epsilon\Bigr\}

    VaR is not convex in the weights. Its model has a binary variable per scenario,
    and is quick to solve for a few hundred scenarios only.

    Parameters
    ----------
    returns : array_like
        A row :math:`r_s` per scenario and a column per asset.
    eps : float
        The tail probability.
    probabilities : array_like, optional
        One :math:`p_s` per scenario. Equal by default.
    relative_to : {"today", "mean"}
        Measure the loss from today's value, or from the expected value.

    Examples
    --------
    >>> VaR([0.01, 0.02, 0.03, 0.04], eps=0.25)([1])
    -0.02
    """

    degree = 1

    def __init__(
        self,
        returns: Data,
        eps: float,
        probabilities: Data | None = None,
        *,
        relative_to: str = "today",
    ) -> None:
        super().__init__(returns, eps, probabilities)
        self.relative_to = as_choice(relative_to, "relative_to", ["today", "mean"])
        self.cash_additive = relative_to == "today"

    @derived("_edition", "relative_to")
    def scenarios(self) -> Array:
        """The returns as an array, less their mean if the loss is measured from it."""
        if self.relative_to == "mean":
            return self._values - self.mean.to_numpy()
        return self._values

    def model(self, w: cp.Expression) -> Model:
        """Write VaR as a mixed-integer model, for a cvxpy problem of your own.

        The model needs bounds on the weights. It takes them from
        ``cvxpy.Variable(n, bounds=[lower, upper])``. Without those it is exact for
        weights between -10 and 10, and solving raises an error if they end outside.
        The program itself is `_big_m_model`.
        """
        self._check_shape(w)
        if isinstance(w, cp.Variable) and (declared := w.attributes["bounds"]):
            lower, upper = (np.full(w.size, end, float) for end in declared)
            return self._big_m_model(w, Bounds(lower, upper))
        usual = np.full(w.size, float(USUAL_BOUND))
        var, constraints = self._big_m_model(w, Bounds(-usual, usual))
        return var, [*constraints, _Watched(w.size) == w]

    def model_within(self, w: cp.Expression, bounds: Bounds) -> Model:
        if still_holds(type(self), "model_within", "model"):
            return self._big_m_model(w, bounds)
        # A subclass has its own model, which learns the bounds from a stand-in for w.
        bounded = cp.Variable(w.size, bounds=[bounds.lower, bounds.upper])
        (var, constraints), swap = self.model(bounded), {id(bounded): w}
        return var.tree_copy(swap), [c.tree_copy(swap) for c in constraints]

    def _big_m_model(self, w: cp.Expression, bounds: Bounds) -> Model:
        self.check_optimizable(bounds)
        losses, p = -self.scenarios / self.scale, self.probabilities
        # No portfolio beats each scenario's best case, so none beats their VaR.
        lowest = quantile(-bounds.maximum(-losses), self.eps, p)
        # The most by which each scenario's loss can then exceed VaR.
        big_m = np.maximum(bounds.maximum(losses) - lowest, 0)
        gamma = cp.Variable()
        b = cp.Variable(len(p), boolean=True)  # 1 for a scenario that VaR ignores
        if p.min() == p.max():
            rare = cp.sum(b) <= tail_count(len(p), self.eps)
        else:
            rare = p / self.eps @ b <= 1 + ROUNDING
        covered = losses @ w <= gamma + cp.multiply(big_m, b)
        return self.scale * gamma, [covered, rare, gamma >= lowest]

    def cvar(self) -> CVaR:
        """The CVaR of the same losses, which is never lower, and is convex."""
        twin = CVaR.__new__(CVaR)  # the input has been checked, and warned of, once
        vars(twin).update(vars(self), scenarios=self.scenarios)
        return twin

    def check_optimizable(self, bounds: Bounds) -> None:
        """Refuse a problem that has no big-M, or far too many binary variables."""
        if len(self.scenarios) > MOST_SCENARIOS:
            raise InputError(
                f"Optimising VaR on {len(self.scenarios):,} scenarios is out of reach: "
                f"the limit is {MOST_SCENARIOS:,}. Use fewer scenarios, or CVaR."
            )
        if (free := np.isinf(bounds.upper - bounds.lower)).any():
            raise InputError(
                "Optimising VaR needs bounded weights, and nothing bounds "
                f"{listed(self.labels[free])}. Give a finite lower or upper bound."
            )

    def _value(self, w: Array) -> float:
        return quantile(-(self.scenarios @ w), self.eps, self.probabilities)

    def _gradient(self, w: Array) -> Array:
        _, at = self._around_var(w)
        return -(at @ self.scenarios) / at.sum()


class _Watched(cp.Variable):
    """A copy of the weights, which objects to a solution that the model may not fit."""

    def save_value(self, value: Array | None, *args: Any, **options: Any) -> None:
        sizes = np.abs(0 if value is None else value)
        advice = (
            f"VaR.model assumed weights between -{USUAL_BOUND} and {USUAL_BOUND}, but "
            "{}. Declare them as cvxpy.Variable(n, bounds=[lower, upper])."
        )
        if sizes.max() > USUAL_BOUND * (1 + 1e-6):
            raise InputError(advice.format(f"one has the size {sizes.max():g}"))
        if sizes.sum() > USUAL_BOUND * (1 + 1e-6):
            warn(advice.format(f"their sizes add up to {sizes.sum():g}"))
        super().save_value(value, *args, **options)
