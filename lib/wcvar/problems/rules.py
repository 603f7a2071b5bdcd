"""The rules that a portfolio must obey, as the user states them."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

from wcvar.errors import InputError
from wcvar.inputs import Data, as_number

#: A function from the weights to cvxpy constraints, or a list of such functions.
Constraints: TypeAlias = Callable[[Any], Any] | Sequence[Callable[[Any], Any]]


@dataclass(frozen=True, eq=False)
class LinearLimit:
    r"""A limit on a weighted sum of the weights, such as the share of a sector.

    .. math:: \text{lower} \le a^\top w \le \text{upper}

    Parameters
    ----------
    coefficients : array_like or dict
        The vector :math:`a`. Labels that are left out count as 0.
    lower, upper : float, optional
        At least one must be given.

    Examples
    --------
    >>> oil = LinearLimit({"CVX": 1, "XOM": 1}, upper=0.2)
    """

    coefficients: Data
    lower: float | None = None
    upper: float | None = None

    def __post_init__(self) -> None:
        ends = {"lower": self.lower, "upper": self.upper}
        given = [as_number(end, name) for name, end in ends.items() if end is not None]
        if not given:
            raise InputError("A LinearLimit needs a lower or an upper end.")
        if given[0] > given[-1]:
            raise InputError(
                f"A LinearLimit has lower={self.lower:g} above upper={self.upper:g}."
            )


@dataclass(frozen=True, eq=False)
class Rules:
    r"""The portfolios that may be chosen. By default: fully invested, nothing short.

    .. math::

        & \text{lower} \le w \le \text{upper}, \\
        & \textstyle\sum_i w_i = \text{budget}, \\
        & \mu^\top w - c^\top |w - w_0| \\
        & \quad \ge \mathrm{min\_return}

    Parameters
    ----------
    lower, upper : float, array_like, dict or None
        Bounds on the weights; None for no bound. Labels that are left out keep
        the default, 0 below and no bound above.
    budget : float or None
        What the weights add up to: 1 for fractions, or a sum of money.
    min_return : float, optional
        The least expected return, after costs.
    linear : list of LinearLimit
        Further limits.
    holdings : array_like or dict, optional
        The weights :math:`w_0` before trading. Labels that are left out count as
        0, and the default is to start from cash.
    costs : float, array_like or dict
        The cost :math:`c` of buying or selling one unit, in the units of the
        returns. Costs are a sure loss over the period: they lower the expected
        return, and count against the risk of every cash-additive measure.
    max_turnover : float, optional
        A cap on purchases plus sales, :math:`\sum_i |w_i - w_{0,i}|`.
    max_leverage : float, optional
        A cap on long plus short positions, :math:`\sum_i |w_i|`, in the units of the
        weights: 1.6 for a 130/30 fund with a budget of 1.
    constraints : callable or list of callables, optional
        Rules of your own. Each takes the weights as a cvxpy expression, in the order
        of the measure's `labels`, and returns a convex constraint or a list of them.
        With a linear measure such as CVaR, they may use whole-number variables.

    Examples
    --------
    >>> rules = Rules(lower=-0.1, upper={"AAPL": 0.25}, min_return=0.001)
    >>> fund = Rules(lower=None, max_leverage=1.6)
    >>> import cvxpy as cp
    >>> top_three = Rules(constraints=lambda w: cp.sum_largest(w, 3) <= 0.4)
    """

    lower: Data = 0.0
    upper: Data = None
    budget: float | None = 1.0
    min_return: float | None = None
    _: KW_ONLY
    linear: Sequence[LinearLimit] = ()
    holdings: Data = None
    costs: Data = 0.0
    max_turnover: float | None = None
    max_leverage: float | None = None
    constraints: Constraints = ()

    def __post_init__(self) -> None:
        for name in ("budget", "min_return", "max_turnover", "max_leverage"):
            if (value := getattr(self, name)) is not None:
                as_number(value, name, at_least=0 if "max" in name else -float("inf"))
        own = self.constraints
        if not all(map(callable, own if isinstance(own, Sequence) else [own])):
            raise InputError(
                "constraints must be a function of the weights, such as "
                "lambda w: cp.norm(w) <= 0.3, or a list of them."
            )
        if not isinstance(self.linear, Sequence) or not all(
            isinstance(limit, LinearLimit) for limit in self.linear
        ):
            raise InputError("linear must be a list of LinearLimit objects.")
