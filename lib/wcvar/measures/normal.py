"""VaR and CVaR when returns are normally distributed."""

from abc import abstractmethod

import cvxpy as cp
import numpy as np

from wcvar.errors import InputError
from wcvar.inputs import Array, as_eps
from wcvar.knowledge.moments import Moments
from wcvar.measures.moment import MomentMeasure
from wcvar.solver import Model
from wcvar.tail import KAPPAS


class NormalMeasure(MomentMeasure):
    """The mean loss plus a multiple of the standard deviation."""

    degree = 1

    def __init__(self, moments: Moments, eps: float) -> None:
        super().__init__(moments, Moments)
        self.eps = as_eps(eps)

    @property
    @abstractmethod
    def multiple(self) -> float:
        """The risk of a standard normal loss."""

    def model(self, w: cp.Expression) -> Model:
        self._check_shape(w)
        if self.multiple < 0:
            raise InputError(
                f"Normal VaR at eps={self.eps:g} is not convex, so it cannot be "
                "optimised. Use an eps of at most 0.5."
            )
        mean = self.moments.mean.to_numpy()
        return -mean @ w + self.multiple * self.moments.deviation(w), []

    def _value(self, w: Array) -> float:
        deviation = np.linalg.norm(self.moments.root.T @ w)
        return -self.moments.mean.to_numpy() @ w + self.multiple * deviation

    def _gradient(self, w: Array) -> Array:
        return -self.moments.worst_returns(w, self.multiple)


class NormalVaR(NormalMeasure):
    r"""VaR for normally distributed returns.

    .. math:: -\mu^\top w + z_\epsilon \sqrt{w^\top \Sigma w}

    The `multiple` is :math:`z_\epsilon = -\Phi^{-1}(\epsilon)`.

    Parameters
    ----------
    moments : Moments
        The mean and covariance of the returns.
    eps : float
        The tail probability.

    Examples
    --------
    >>> round(NormalVaR(Moments([0], [[0.02**2]]), eps=0.05)([1]), 6)
    0.032897
    """

    @property
    def multiple(self) -> float:
        return KAPPAS["normal"](self.eps)


class NormalCVaR(NormalMeasure):
    r"""CVaR for normally distributed returns.

    .. math:: -\mu^\top w
        + \frac{\varphi(z_\epsilon)}{\epsilon} \sqrt{w^\top \Sigma w}

    The fraction is the `multiple`, and :math:`z_\epsilon = -\Phi^{-1}(\epsilon)`.

    Parameters
    ----------
    moments : Moments
        The mean and covariance of the returns.
    eps : float
        The tail probability.

    Examples
    --------
    >>> round(NormalCVaR(Moments([0], [[0.02**2]]), eps=0.05)([1]), 6)
    0.041254
    """

    @property
    def multiple(self) -> float:
        z = KAPPAS["normal"](self.eps)
        return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) / self.eps
