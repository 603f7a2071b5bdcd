"""Line up a record of losses with the forecasts that were made for them."""

import numpy as np
import pandas as pd

from wcvar.errors import InputError
from wcvar.inputs import Data, as_number, as_table, is_labelled, listed
from wcvar.tail import ROUNDING


def as_record(**columns: Data) -> pd.DataFrame:
    """A row per day and a column per argument, matched by label or else by position.

    After the first argument, one number stands for every day.
    """
    first = next(iter(columns))
    series = {
        name: as_column(values, name, "Give one column, with a number for each day.")
        for name, values in columns.items()
        if name == first or not np.isscalar(values)
    }
    labelled = [name for name in series if is_labelled(columns[name])]
    leader = labelled[0] if labelled else first
    days = series[leader].index
    record = pd.DataFrame(index=days)
    for name, values in columns.items():
        if name not in series:
            record[name] = as_number(values, name)
            continue
        column = series[name]
        if name in labelled and not column.index.equals(days):
            if len(odd := days.symmetric_difference(column.index, sort=False)):
                raise InputError(
                    f"Only one of {leader} and {name} has {listed(odd, most=3)}. Give "
                    "both for the same days, each forecast under the day it is for."
                )
            if days.has_duplicates or column.index.has_duplicates:
                raise InputError(f"{leader} or {name} has a day more than once.")
            column = column.loc[days]
        if len(column) != len(days):
            raise InputError(
                f"{name} has {len(column)} days, but {leader} has {len(days)}."
            )
        record[name] = column.to_numpy()
    return oldest_first(record)


def oldest_first(table: Data) -> Data:
    """Sort rows that carry dates; leave others in the order given."""
    dated = isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex)
    return table.sort_index(kind="stable") if dated else table


def check_forecasts(record: pd.DataFrame, positive: str) -> None:
    """Check that the column `positive` is so, and that CVaR is never below VaR."""
    if len(bad := record[record[positive] <= 0]):
        raise InputError(
            f"{positive} must be positive, but is {bad[positive].iloc[0]:g} in row "
            f"{listed(bad.index[:1])}. A loss is minus a return."
        )
    if len(bad := record[record["cvar"] < record["var"] * (1 - ROUNDING)]):
        raise InputError(
            f"cvar is below var in row {listed(bad.index[:1])}, which no law allows. "
            "Give var first, and both at the same eps."
        )


def as_column(values: Data, name: str, remedy: str) -> pd.Series:
    """Convert to one finite number for each day."""
    if np.isscalar(values):
        raise InputError(f"{name} is the single value {values!r}. {remedy}")
    table = as_table(values, name)
    if table.shape[1] > 1:
        raise InputError(f"{name} has {table.shape[1]} columns. {remedy}")
    return table.iloc[:, 0]
