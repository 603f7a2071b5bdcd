"""The worst case of a quadratic loss: as a model, and by eigenvalues."""

import cvxpy as cp
import numpy as np
from scipy.optimize import brentq

from wcvar.inputs import Array
from wcvar.solver import Model


def cover(
    A: cp.Expression, H: cp.Expression, expectation: cp.Expression, eps: float
) -> Model:
    r"""The worst-case CVaR of a quadratic loss, which is its worst-case VaR too.

    The loss has the matrix `A`. The quadratic with the matrix `H` must lie above
    :math:`(\text{loss} - \beta)^+` everywhere, and `expectation` is the largest mean
    that the knowledge allows it.
    """
    beta, e = cp.Variable(), np.eye(A.shape[0])[-1]
    return beta + expectation / eps, [H >> 0, H >> A - beta * np.outer(e, e)]


def worst_tail(loss: Array, eps: float) -> Array:
    r"""The Z that maximises :math:`\langle A, Z \rangle` for the `loss` matrix A.

    Z has a 1 in its last corner, and :math:`0 \preceq \epsilon Z \preceq I`. The
    maximum equals

    .. math:: \min_\beta\ \beta + \frac1\epsilon \sum_i \lambda_i^+(A - \beta e e^\top)

    and :math:`\epsilon Z` projects on the eigenvectors with positive eigenvalues.
    """
    if not loss.any():
        return np.eye(len(loss))
    loss = loss / np.abs(loss).max()
    latest = {}  # the projections at the two ends of the search's bracket

    def surplus(beta: float) -> float:
        shifted = loss.copy()
        shifted[-1, -1] -= beta
        values, vectors = np.linalg.eigh(shifted)
        positive = vectors[:, values > 1e-14 * len(loss) * np.abs(values).max()]
        probability = positive[-1] @ positive[-1]
        latest[bool(probability >= eps)] = positive
        return probability - eps

    reach = 2 * np.sqrt(len(loss)) * np.linalg.norm(loss)
    brentq(surplus, -reach / (1 - eps), reach / eps, xtol=1e-13, maxiter=500)
    # The probability may jump past eps. A mix of the two sides meets it exactly.
    more, less = (latest[side] @ latest[side].T for side in (True, False))
    share = (eps - less[-1, -1]) / (more[-1, -1] - less[-1, -1] or 1)
    return (less + np.clip(share, 0, 1) * (more - less)) / eps
