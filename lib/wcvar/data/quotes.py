"""From a table of quotes to the options that a portfolio can hold."""

from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import pandas as pd

from wcvar.errors import InputError, warn
from wcvar.holdings.black_scholes import SIGNS
from wcvar.holdings.option import Option, least_ask
from wcvar.inputs import as_choice, as_number, listed

_UNITS = (
    "Check the spot and the quotes. If premiums are in coins, in cents or per "
    "contract, pass premium_unit= to read_option_chain."
)


def options_from_chain(
    chain: pd.DataFrame,
    underlying: Hashable,
    *,
    spot: float | None = None,
    expiry: Any = None,
    quote_date: Any = None,
    max_spread: float | None = None,
    max_price: float | None = None,
) -> list[Option]:
    r"""The options of one expiry, bought at the ask and held until they expire.

    The two filters, if given, keep the quotes with

    .. math::

        \text{ask} - \text{bid} &\le \mathrm{max\_spread} \cdot \text{ask}, \\
        \text{ask} &< \mathrm{max\_price} \cdot \text{spot}.

    Parameters
    ----------
    chain : pandas.DataFrame
        With ``kind``, ``strike``, ``bid`` and ``ask``, as :func:`read_option_chain`
        gives them.
    underlying : label
        The asset that the options are written on, as your returns name it.
    spot : float, optional
        Its price today. By default, the chain's ``spot``.
    expiry : date or label, optional
        Needed if the chain has several. It becomes the horizon, so the moments that
        you use with these options must cover the same period.
    quote_date : date, optional
        Needed if the chain has the quotes of several days.
    max_spread, max_price : float, optional
        Jiang and Nielsen use 0.10 to drop illiquid options, and 0.03 to drop those
        deep in the money.

    Raises
    ------
    InputError
        If the strikes, the asks and the spot cannot be in the same money.

    Warns
    -----
    DataWarning
        If a quote is left out because no market would offer it: its ask is far
        below the intrinsic value, or above the most that the option can be worth.
        Also if an option is quoted twice. A slightly stale quote passes unnoticed.

    Examples
    --------
    >>> chain = pd.DataFrame(
    ...     {"kind": "put", "strike": [80, 98], "bid": [0.1, 1.9], "ask": [0.2, 2.0]}
    ... )
    >>> [put] = options_from_chain(chain, "A", spot=100, max_spread=0.10)
    >>> str(put), put.price
    ('A put 98', 2.0)
    """
    needed = ["kind", "strike", "ask"] + ["bid"] * (max_spread is not None)
    if absent := [name for name in needed if name not in getattr(chain, "columns", [])]:
        raise InputError(
            f"chain has no column {listed(absent)}: see read_option_chain."
        )
    if "underlying" in chain and chain.underlying.nunique() > 1:
        chain = _matching(chain, "underlying", underlying)
    for name, date in ("quote_date", quote_date), ("expiry", expiry):
        if date is not None or (name in chain and chain[name].nunique() > 1):
            chain = _matching(chain, name, date)
    if spot is None:
        spots = chain.spot.dropna().unique() if "spot" in chain else []
        if len(spots) != 1:
            raise InputError(f"chain has {len(spots)} spot prices. Pass spot=.")
        spot = spots[0]
    spot = as_number(spot, "spot", above=0)
    keep = chain.ask > 0
    absurd = _absurd(chain, spot)
    if max_spread is not None:
        limit = as_number(max_spread, "max_spread", at_least=0) * chain.ask
        keep &= (chain.ask - chain.bid - limit).round(10) <= 0  # 1.0 - 0.9 is 10%
    if max_price is not None:
        keep &= chain.ask < as_number(max_price, "max_price", above=0) * spot
    if (keep & absurd).any():
        warn(
            f"Left out {_named(chain[keep & absurd])}: with the spot at {spot:g}, no "
            f"market would offer that. {_UNITS}"
        )
    keep &= ~absurd
    if not keep.any():
        raise InputError(
            f"None of the {len(chain)} quotes passes. Raise max_spread or max_price."
        )
    contract = chain.columns.intersection(["kind", "strike", "symbol"]).tolist()
    offers = chain[keep].drop_duplicates([*contract, "ask"])
    if (again := offers.duplicated(contract)).any():
        warn(
            f"Some options have a second quote, such as {_named(offers[again])}. Keep "
            "the quotes of one time, one underlying and one expiry."
        )
    return [
        Option(quote.kind, underlying, spot, quote.strike, quote.ask)
        for quote in chain[keep].itertuples()
    ]


def _absurd(chain: pd.DataFrame, spot: float) -> pd.Series:
    """The quotes that no market would offer. If most are such, a unit is wrong."""
    for kind in chain.kind.unique():
        as_choice(kind, "kind", SIGNS)
    ratios, quoted = chain.strike / spot, chain.ask > 0
    if len(chain) and not ratios.between(0.1, 10, inclusive="neither").any():
        raise InputError(
            f"The strikes, such as {chain.strike.median():g}, are nowhere near the "
            f"spot of {spot:g}. Check the spot, or pass strike_unit= to "
            "read_option_chain: 0.001 for OptionMetrics, whose strikes are in "
            "thousandths."
        )
    floor = least_ask(chain.kind.map(SIGNS).astype(float), spot, chain.strike)
    ceiling = chain.strike.where(chain.kind == "put", spot)
    cheap, dear = quoted & (chain.ask < floor), chain.ask > ceiling
    for wrong, judged, fault in [
        (cheap, quoted & (floor > 0), "far below the intrinsic value"),
        (dear, quoted, "above the most that the option can be worth"),
    ]:
        if 2 * wrong.sum() > judged.sum():
            raise InputError(
                f"With the spot at {spot:g}, the ask is {fault} for "
                f"{_named(chain[wrong])}. {_UNITS}"
            )
    if chain.ask[quoted & ratios.between(0.95, 1.05)].max() < 5e-5 * spot:
        warn(f"Options near the spot of {spot:g} cost next to nothing. {_UNITS}")
    return cheap | dear


def _named(quotes: pd.DataFrame) -> str:
    names = (f"{q.kind} {q.strike:g} at {q.ask:g}" for q in quotes.itertuples())
    return listed(names, 3)


def _matching(chain: pd.DataFrame, name: str, value: Any) -> pd.DataFrame:
    cells = chain.get(name, pd.Series(dtype=object))
    if cells.dtype.kind == "M":
        with suppress(TypeError, ValueError):
            value = pd.Timestamp(value)
    if not (found := cells == value).any():
        choices = listed(cells.dropna().drop_duplicates().sort_values(), 30)
        raise InputError(
            f"Pass as {name}= one that the chain has: {choices or 'none'}."
        )
    return chain[found]
