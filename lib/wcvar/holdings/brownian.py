"""Correlated geometric Brownian motion: the stocks of the Black-Scholes economy."""

import numpy as np
import pandas as pd

from wcvar.errors import InputError
from wcvar.holdings.black_scholes import check_fractions
from wcvar.inputs import (
    Array,
    Data,
    as_count,
    as_number,
    as_symmetric,
    as_vector,
    labels_of,
    listed,
)
from wcvar.knowledge.moments import Moments, square_root

#: The most numbers in one sample: 0.8 GB.
LARGEST_SAMPLE = 10**8


class GeometricBrownianMotion:
    r"""Prices whose logarithms are correlated Brownian motions.

    .. math::

        1 + \xi_i = \exp\bigl(&(\nu_i - \sigma_i^2 / 2)\, T \\
        &+ \sigma_i \sqrt{T} z_i\bigr)

    The :math:`z_i` are standard normal, with correlations :math:`\rho_{ij}`.

    Parameters
    ----------
    drift, volatility : array_like or dict
        :math:`\nu` and :math:`\sigma` for each asset, as fractions a year.
    correlation : float or array_like
        A matrix, or one number for every pair.

    Examples
    --------
    >>> market = GeometricBrownianMotion({"A": 0.12, "B": 0.08}, [0.3, 0.2], 0.2)
    >>> market.moments(horizon=21 / 252).mean.round(6).tolist()
    [0.01005, 0.006689]
    """

    def __init__(self, drift: Data, volatility: Data, correlation: Data = 0.0) -> None:
        self.labels = labels = labels_of(drift, volatility, correlation)
        self.drift = as_vector(drift, labels, "drift")
        self.volatility = as_vector(volatility, labels, "volatility")
        if (negative := self.volatility < 0).any():
            raise InputError(f"volatility is negative for {listed(labels[negative])}.")
        check_fractions(drift=self.drift, volatility=self.volatility)
        if np.isscalar(correlation):
            pairs = as_number(correlation, "correlation")
            correlation = np.where(np.eye(len(labels)), 1, pairs)
        self.correlation = as_symmetric(correlation, labels, "correlation")
        if not np.allclose(np.diag(self.correlation), 1):
            raise InputError("correlation must have ones on its diagonal.")
        square_root(self.correlation, "correlation")  # refuses impossible ones

    def moments(self, horizon: float) -> Moments:
        r"""The exact mean and covariance of the returns over `horizon` years.

        .. math::

            \mu_i &= e^{\nu_i T} - 1, \\
            \Sigma_{ij} &= e^{(\nu_i + \nu_j) T}
            \bigl(e^{\rho_{ij} \sigma_i \sigma_j T} - 1\bigr)
        """
        horizon = as_number(horizon, "horizon", above=0)
        mean = np.expm1(self.drift * horizon)
        log_cov = self.correlation * np.outer(self.volatility, self.volatility)
        cov = np.outer(1 + mean, 1 + mean) * np.expm1(log_cov * horizon)
        return Moments(pd.Series(mean, self.labels), cov)

    def sample(self, horizon: float, draws: int, seed: int = 0) -> pd.DataFrame:
        """Independent returns over `horizon` years, a row per draw."""
        horizon = as_number(horizon, "horizon", above=0)
        shape = as_count(draws, "draws"), len(self.labels)
        if shape[0] * shape[1] > LARGEST_SAMPLE:
            raise InputError(
                f"{draws:,} draws of {shape[1]} assets are more than the limit of "
                f"{LARGEST_SAMPLE:,} numbers. Ask for fewer draws."
            )
        generator = np.random.default_rng(as_count(seed, "seed", at_least=0))
        z = generator.standard_normal(shape) @ _symmetric_root(self.correlation)
        trend = (self.drift - self.volatility**2 / 2) * horizon
        returns = np.expm1(trend + self.volatility * np.sqrt(horizon) * z)
        return pd.DataFrame(returns, columns=self.labels)

    def __repr__(self) -> str:
        return f"<GeometricBrownianMotion of {len(self.labels)} assets>"


def _symmetric_root(matrix: Array) -> Array:
    # This root is unique, so a seed gives the same sample on every machine.
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(np.where(values > 1e-12, values, 0)) @ vectors.T
