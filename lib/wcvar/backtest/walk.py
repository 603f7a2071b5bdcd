"""Replay history, letting a strategy see only what had already happened."""

import os
import warnings
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from wcvar.backtest.ledger import Ledger, Strategy
from wcvar.backtest.progress import progress_bar
from wcvar.backtest.result import Backtest
from wcvar.errors import InputError, warn
from wcvar.inputs import (
    Data,
    as_choice,
    as_costs,
    as_count,
    as_returns,
    as_vector,
    listed,
)
from wcvar.measures.base import RiskMeasure


def walk_forward(
    strategy: Strategy | Mapping[Any, Strategy],
    returns: Data,
    window: int,
    *,
    every: int = 1,
    expanding: bool = False,
    costs: Data = 0.0,
    holdings: Data = None,
    on_failure: str | None = None,
    delisting_return: Data = None,
    jobs: int = 1,
    progress: bool = True,
) -> Any:
    r"""Run a strategy out of sample, with drifting weights and trading costs.

    A period starts with holdings :math:`w_0`. On a rebalancing date they are traded
    to the strategy's weights :math:`w`; on other dates :math:`w = w_0`. The assets
    then return :math:`r`, which gives the portfolio's return and the next holdings:

    .. math::

        R &= w^\top r - c^\top |w - w_0|, \\
        w_{0,i} &\leftarrow \frac{w_i (1 + r_i)}{1 + R}

    This is the cost that :class:`Rules` charges. Whatever is not invested is cash,
    which earns and pays no interest. Costs are paid from it, so the holdings of a
    fully invested portfolio add up to a little over 1 until its next trade.
    If wealth falls to zero or below, the record ends there, with a warning.

    Assets may list late and be delisted: their returns are then NaN, as
    ``to_returns(prices, gaps="keep")`` leaves them. Each date offers the strategy the
    assets that still trade and have `window` earlier returns. A position in a
    delisted asset is sold at its last price, at the usual cost, and the proceeds stay
    in cash until the next rebalancing date.

    Parameters
    ----------
    strategy : callable, or dict of callables
        ``strategy(past, holdings)`` gets copies of the returns before the period (a
        DataFrame) and of :math:`w_0` (a Series). It gives a :class:`Portfolio` or
        weights, as fractions of wealth; labels that it leaves out count as 0.
    returns : array_like
        Simple returns as fractions, a row per period, oldest first.
    window : int
        How many rows the strategy sees. Trading starts after the first `window`.
    every : int
        The number of periods from one rebalancing date to the next.
    expanding : bool
        Show the strategy all earlier rows, instead of the last `window`. They go back
        to the listing of the youngest asset on offer.
    costs : float, array_like or dict
        The cost :math:`c` of buying or selling one unit: 0.001 is ten basis points.
    holdings : array_like or dict, optional
        The weights before the first trade. The default is to start from cash.
    on_failure : {"hold", "cash", "raise"}, optional
        What to do when the strategy raises :class:`NoSolutionError`: keep the holdings
        until the next rebalancing date, sell them all, or stop with the error. The
        result lists such dates in `failures`. The default is to hold, and to warn; if
        every date fails there is always a warning. Any other error stops the run.
    delisting_return : float, array_like or dict, optional
        What a delisted asset returns after its last price: -1 if it is worthless. It
        is compounded into the asset's last return. The default is 0, with a warning
        if such an asset was held, since a last price often flatters.
    jobs : int
        How many strategies of a dict to run at once, in separate processes; -1 for
        one per processor. Strategies that share no state give the same results.
    progress : bool
        Show a bar in a terminal or a live notebook. It is erased at the end.

    Returns
    -------
    Backtest, or dict of Backtest
        For a dict of strategies, a result under each name.

    Examples
    --------
    >>> returns = [[0.0, 0.0], [0.2, -0.2], [0.1, 0.0]]
    >>> test = walk_forward(lambda past, held: [0.5, 0.5], returns, window=1, every=2)
    >>> test.weights.round(6).to_numpy().tolist(), test.wealth.round(6).tolist()
    ([[0.5, 0.5], [0.6, 0.4]], [1.0, 1.06])
    """
    named = strategy if isinstance(strategy, Mapping) else {"strategy": strategy}
    _check_strategies(named)
    table = _as_history(returns, as_count(window, "window"))
    held = as_vector(
        0 if holdings is None else holdings, table.columns, "holdings", fill=0
    )
    if (absent := table.iloc[window - 1 : window + 1].isna().all() & (held != 0)).any():
        raise InputError(
            f"holdings has {listed(table.columns[absent])}, which is not listed when "
            "trading starts. Leave it out."
        )
    rule = "hold" if on_failure is None else on_failure
    ledger = Ledger(
        table if delisting_return is None else _delisted(table, delisting_return),
        window,
        as_count(every, "every"),
        expanding,
        as_costs(costs, table.columns),
        held,
        as_choice(rule, "on_failure", ["hold", "cash", "raise"]),
    )
    if jobs != -1:
        jobs = min(as_count(jobs, "jobs"), len(named))

    if jobs == 1 or len(named) == 1:
        with progress_bar(
            len(named) * (len(table) - window), "period", progress
        ) as bar:
            results = {name: ledger.run(s, bar.update) for name, s in named.items()}
    else:
        results = dict(_in_parallel(ledger, named, jobs, progress))
    for name, result in results.items():
        failed, dates = result.failures, len(result.forecasts)
        if len(failed) == dates or len(failed) and on_failure is None:
            warn(
                f"{name!r} found no solution on {len(failed)} of {dates} rebalancing "
                f"dates, and followed on_failure={rule!r}. The first was "
                f"{listed(failed.index[:1])}: {failed.iloc[0]}"
            )
        if len(result.delistings) and delisting_return is None:
            warn(
                f"{name!r} held {listed(result.delistings.index)} until delisting, and "
                "sold at the last price. Give a delisting_return: 0 if that is right."
            )
        if result.ruined is not None:
            warn(
                f"The wealth of {name!r} was wiped out in period "
                f"{listed([result.ruined])}, where its record ends. If that is a "
                "surprise, check that returns and weights are fractions."
            )
    return results if named is strategy else results["strategy"]


def _check_strategies(named: Mapping[Any, Strategy]) -> None:
    if not named:
        raise InputError("The dict of strategies is empty: give at least one.")
    for name, strategy in named.items():
        if not callable(strategy) or isinstance(strategy, RiskMeasure):
            raise InputError(
                f"{name!r} is a {type(strategy).__name__}, but a strategy is a function"
                ", such as lambda past, holdings: minimize(CVaR(past, 0.05))."
            )


def _as_history(returns: Data, window: int) -> pd.DataFrame:
    table = as_returns(returns, gaps=True)
    if window >= len(table):
        raise InputError(
            f"window={window} leaves none of the {len(table)} rows of returns to trade "
            "on. Shorten the window, or give a longer history."
        )
    if not (table.index.is_monotonic_increasing and table.index.is_unique):
        raise InputError(
            "The rows of returns must run from oldest to newest, with no label twice, "
            "or the strategy could see the future. Sort them with sort_index(), or, if "
            "the labels are not dates, drop them with reset_index(drop=True)."
        )
    known = table.notna().to_numpy()
    between = (known.cumsum(axis=0) > 0) & (known[::-1].cumsum(axis=0)[::-1] > 0)
    if (holes := ~known & (between | ~known.any(axis=1, keepdims=True))).any():
        row, column = np.argwhere(holes)[0]
        raise InputError(
            f"returns has nan in row {listed([table.index[row]])}, asset "
            f"{listed([table.columns[column]])}. Returns may be missing only before an "
            "asset lists or after it ends, and never a whole row. Make them with "
            "to_returns(prices, gaps='keep')."
        )
    if (worst := table.min()).min() < -1:
        warn(
            f"{listed([worst.idxmin()])} has a return of {worst.min():g}, a loss of "
            "more than everything. Returns must be fractions: 0.01 for 1%."
        )
    return table


def _delisted(table: pd.DataFrame, delisting_return: Data) -> pd.DataFrame:
    """The returns, with the last of each delisted asset compounded by one more."""
    final = as_vector(delisting_return, table.columns, "delisting_return", fill=0)
    if final.min() < -1:
        raise InputError(
            f"delisting_return is {final.min():g}, but -1 is a total loss."
        )
    last = table.isna().shift(-1, fill_value=False)
    return table.mask(last, table + final * (1 + table))


def _in_parallel(
    ledger: Ledger, named: Mapping[Any, Strategy], jobs: int, progress: bool
) -> Iterator[tuple[Hashable, Backtest]]:
    from joblib import Parallel, delayed  # slow to import, and seldom needed

    run, caller = delayed(_run_in_worker), os.getpid()
    tasks = (run(ledger, strategy, caller) for strategy in named.values())
    with progress_bar(len(named), "strategy", progress) as bar:
        finished = Parallel(jobs, return_as="generator")(tasks)
        for name, (result, caught) in zip(named, finished, strict=True):
            for message, category in caught:
                warn(message, category)
            bar.update()
            yield name, result


def _run_in_worker(
    ledger: Ledger, strategy: Strategy, caller: int
) -> tuple[Backtest, list[tuple[str, type[Warning]]]]:
    if os.getpid() == caller:  # a thread, which must leave the shared filters alone
        return ledger.run(strategy, tick=lambda: None), []
    # A worker's warnings would never reach a notebook, so they travel with its result.
    with warnings.catch_warnings(record=True, action="default") as caught:
        result = ledger.run(strategy, tick=lambda: None)
    return result, list(dict.fromkeys((str(w.message), w.category) for w in caught))
