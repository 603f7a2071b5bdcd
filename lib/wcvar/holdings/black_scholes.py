"""Black-Scholes prices, greeks and implied volatilities of European options."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import ndtr

from wcvar.errors import InputError, warn
from wcvar.inputs import Array, Data, as_array, as_choice, as_number, check_labels

#: An option pays ``max(sign * (spot - strike), 0)``.
SIGNS = {"call": 1.0, "put": -1.0}


class BlackScholesGreeks(NamedTuple):
    """The value of one option and its derivatives, in money.

    Time is in years, and a volatility of 1 is 100 percentage points.

    Attributes
    ----------
    price
        The value.
    delta, gamma
        Its first and second derivative in the spot.
    theta
        Its derivative as time passes.
    vega, volga
        Its first and second derivative in the volatility.
    vanna
        Its mixed derivative in the spot and the volatility.
    """

    price: Any
    delta: Any
    gamma: Any
    theta: Any
    vega: Any
    volga: Any
    vanna: Any


def black_scholes(
    kind: Data,
    spot: Data,
    strike: Data,
    maturity: Data,
    volatility: Data,
    rate: Data = 0.0,
    dividend: Data = 0.0,
) -> Any:
    r"""The price of a European option. Any argument may be an array.

    .. math::

        v &= \pm s e^{-qt} \Phi(\pm d_1) \\
        &\quad \mp k e^{-rt} \Phi(\pm d_2), \\
        d_{1,2} &= \frac{\log(s / k) + (r - q) t}{\sigma \sqrt t} \\
        &\quad \pm \frac{\sigma \sqrt t}{2}

    In :math:`v`, the upper signs give a call and the lower signs a put.

    Parameters
    ----------
    kind : {"call", "put"}
        The kind of option.
    spot, strike : float
        Today's price :math:`s` of the underlying, and the strike :math:`k`.
    maturity : float
        The time :math:`t` to expiry, in years.
    volatility, rate, dividend : float
        :math:`\sigma`, the interest rate :math:`r` and the dividend yield :math:`q`,
        as fractions a year, continuously compounded.

    Returns
    -------
    float or numpy.ndarray
        Series are matched by label, and the prices are in the order of the first.

    Examples
    --------
    >>> round(black_scholes("call", 100, 100, 21 / 252, 0.3, rate=0.03), 6)
    3.57583
    """
    terms = kind, spot, strike, maturity, volatility, rate, dividend
    return black_scholes_greeks(*terms).price


def black_scholes_greeks(
    kind: Data,
    spot: Data,
    strike: Data,
    maturity: Data,
    volatility: Data,
    rate: Data = 0.0,
    dividend: Data = 0.0,
) -> BlackScholesGreeks:
    """The price and its derivatives. Arguments are as for :func:`black_scholes`.

    Examples
    --------
    >>> round(black_scholes_greeks("put", 100, 100, 21 / 252, 0.2, 0.03).delta, 4)
    -0.4712
    """
    greeks = formula(kind, spot, strike, maturity, volatility, rate, dividend)
    check_fractions(volatility=volatility, rate=rate, dividend=dividend)
    return greeks


def formula(*terms: Data) -> BlackScholesGreeks:
    """Like :func:`black_scholes_greeks`, for terms whose units are not in doubt."""
    kind, spot, strike, maturity, volatility, rate, dividend = aligned(*terms)
    kinds = np.asarray(kind, dtype=object)
    signs = [SIGNS[as_choice(word, "kind", SIGNS)] for word in kinds.flat]
    sign = np.reshape(signs, kinds.shape)
    s, k = _finite(spot, "spot", 0), _finite(strike, "strike", 0)
    t, sigma = _finite(maturity, "maturity", 0), _finite(volatility, "volatility", 0)
    r, q = _finite(rate, "rate"), _finite(dividend, "dividend")
    try:
        np.broadcast(sign, s, k, t, sigma, r, q)
    except ValueError:
        raise InputError("The arrays of option terms differ in length.") from None

    deviation = sigma * np.sqrt(t)
    d1 = (np.log(s / k) + (r - q) * t) / deviation + deviation / 2
    d2 = d1 - deviation
    delta = sign * np.exp(-q * t) * ndtr(sign * d1)
    loan = sign * k * np.exp(-r * t) * ndtr(sign * d2)
    vega = s * np.exp(-q * t - d1**2 / 2) * np.sqrt(t / (2 * np.pi))
    greeks = np.broadcast_arrays(
        s * delta - loan,
        delta,
        vega / (s**2 * sigma * t),
        q * s * delta - r * loan - vega * sigma / (2 * t),
        vega,
        vega * d1 * d2 / sigma,
        -vega * d2 / (s * deviation),
    )
    return BlackScholesGreeks(*(g.copy() if g.ndim else float(g) for g in greeks))


def implied_volatility(
    kind: str,
    spot: float,
    strike: float,
    maturity: float,
    price: float,
    rate: float = 0.0,
    dividend: float = 0.0,
) -> float:
    """The volatility at which :func:`black_scholes` gives one option's `price`.

    A price with no time value, up to rounding, implies no volatility and is refused.

    Examples
    --------
    >>> round(implied_volatility("call", 100, 100, 21 / 252, 3.57583, 0.03), 6)
    0.3
    """
    terms = {"spot": spot, "strike": strike, "maturity": maturity, "price": price}
    for name, number in terms.items():
        as_number(number, name, above=0)
    as_choice(kind, "kind", SIGNS)
    rate, dividend = as_number(rate, "rate"), as_number(dividend, "dividend")
    check_fractions(rate=rate, dividend=dividend)

    def value(volatility: float) -> float:
        return formula(kind, spot, strike, maturity, volatility, rate, dividend).price

    calm, wild = 1e-9 / np.sqrt(maturity), 20 / np.sqrt(maturity)
    # In the money, a price is a difference of numbers as large as spot and strike.
    least, rounding = value(calm), 1e-14 * (spot + strike)
    if least > 0 and abs(price - least) <= rounding:
        raise InputError(
            f"No volatility is implied by the {kind} struck at {strike:g}: its price "
            f"of {price:g} has no time value, and any low volatility would give it. "
            "Use an option nearer the money, or give the volatility."
        )
    if not least < price < value(wild) - rounding:
        raise InputError(
            f"No volatility gives the {kind} struck at {strike:g} a price of "
            f"{price:g}: it must lie strictly between {least:.6g} and "
            f"{value(wild):.6g}. Check the quote, the rate and the dividend."
        )
    return brentq(lambda volatility: value(volatility) - price, calm, wild, xtol=1e-14)


def check_fractions(**yearly: Data) -> None:
    """Warn of a volatility above 1,000% a year, or of a rate above 100%."""
    for name, values in yearly.items():
        largest = np.abs(as_array(values, name)).max(initial=0)
        if largest > (10 if name == "volatility" else 1):
            warn(f"The {name} {largest:g} looks like a percentage: 20% is 0.2.")


def aligned(*terms: Data) -> list[Data]:
    """The terms, with each Series or table in the order of the first of its kind."""
    firsts: dict[int, Any] = {}

    def in_order(term: Data) -> Data:
        if not isinstance(term, pd.Series | pd.DataFrame):
            return term
        for axis, labels in enumerate(firsts.setdefault(term.ndim, term).axes):
            if not term.axes[axis].equals(labels):
                check_labels(term.axes[axis], labels, "One of the option's terms")
                term = term.reindex(labels, axis=axis)
        return term

    return [in_order(term) for term in terms]


def _finite(values: Data, name: str, above: float = -np.inf) -> Array:
    array = as_array(values, name)
    if (bad := ~np.isfinite(array) | (array <= above)).any():
        as_number(array[bad][0], name, above=above)  # raises, in the usual words
    return array
