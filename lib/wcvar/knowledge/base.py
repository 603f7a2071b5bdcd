"""What a worst-case measure needs from any kind of knowledge about moments."""

from abc import ABC
from typing import Any, TypeAlias

import cvxpy as cp
import pandas as pd

from wcvar.derived import still_holds
from wcvar.errors import InputError
from wcvar.inputs import Array
from wcvar.solver import Model, evaluate
from wcvar.tail import KAPPAS

#: The worst mean loss, the worst standard deviation, and the constraints on them.
MomentModel: TypeAlias = tuple[cp.Expression, cp.Expression, list[cp.Constraint]]


class MomentKnowledge(ABC):  # noqa: B024 (a kind writes either of two methods)
    r"""A set :math:`\mathcal{P}` of distributions, described by their moments.

    It gives the worst-case VaR of a linear exposure :math:`y` to the returns
    :math:`\xi`:

    .. math:: h(y) = \sup_{P \in \mathcal{P}} \mathrm{VaR}_\epsilon(-y^\top \xi)

    A kind writes :meth:`mean_and_deviation`, the two parts of :class:`~wcvar.WVaR`'s
    formula. If they cannot be told apart, it writes :math:`h` whole, as
    :meth:`var_model`.

    A kind that also has `omega`, `basis` and :meth:`quadratic_model` serves
    :class:`~wcvar.WQVaR`. In the kinds of this library you may edit the attributes
    that hold the inputs, such as `cov`, and all results follow.

    Attributes
    ----------
    mean : pandas.Series
        The central estimate of the expected returns.
    scale : float
        The typical size of a return. Models are solved in this unit.
    """

    mean: pd.Series
    scale: float
    #: Whether the model is simpler for a variable that is declared nonnegative.
    simpler_when_long = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for formula, *models in [
            ("worst_var", "var_model", "mean_and_deviation"),
            ("worst_quadratic", "quadratic_model"),
        ]:
            if not still_holds(cls, formula, *models):
                setattr(cls, formula, getattr(MomentKnowledge, formula))

    @property
    def writes_var(self) -> bool:
        """Whether the kind has a :meth:`var_model` of its own."""
        return type(self).var_model is not MomentKnowledge.var_model

    @property
    def labels(self) -> pd.Index:
        """The names of the assets."""
        return self.mean.index

    def mean_and_deviation(self, exposure: cp.Expression) -> MomentModel:
        """Write the worst mean loss, the worst standard deviation and constraints."""
        raise NotImplementedError(
            f"{type(self).__name__} must write mean_and_deviation or var_model."
        )

    def var_model(self, exposure: cp.Expression, eps: float) -> Model:
        """Write :math:`h` as an expression to minimise and its constraints."""
        mean_loss, deviation, constraints = self.mean_and_deviation(exposure)
        return mean_loss + KAPPAS["cantelli"](eps) * deviation, constraints

    def worst_var(self, exposure: Array, eps: float) -> tuple[float, Array]:
        """The value of :math:`h` and a subgradient."""
        return evaluate(lambda y: self.var_model(y, eps), exposure, self.scale)

    @property
    def basis(self) -> Array:
        r"""The matrix :math:`S` with :math:`(\xi, 1) = S (z, 1)`, for a handy z."""
        raise InputError(
            f"WQVaR cannot use {type(self).__name__}. Give it Moments, "
            "PartitionedMoments, or bounds as a SecondMomentBox."
        )

    def quadratic_model(self, loss: cp.Expression, eps: float) -> Model:
        r"""Write the worst-case VaR of the loss :math:`(z, 1)^\top A (z, 1)`."""
        raise NotImplementedError

    def worst_quadratic(self, loss: Array, eps: float) -> tuple[float, Array]:
        """Its value for the matrix `loss`, and the tail's second moments of (z, 1)."""

        def model(entries: cp.Expression) -> Model:
            matrix = cp.reshape(entries, loss.shape, order="C")
            return self.quadratic_model(matrix, eps)

        value, slopes = evaluate(model, loss.ravel(), scale=1)
        return value, slopes.reshape(loss.shape)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self.labels)} assets>"


def require(moments: Any, kind: type, user: str) -> Any:
    """Return `moments` if they are the kind of knowledge that `user` needs."""
    if not isinstance(moments, kind):
        raise InputError(
            f"{user} needs {kind.__name__}, not {type(moments).__name__}. "
            "From a table of returns, use Moments.from_returns(returns)."
        )
    return moments
