"""Attributes and formulas that follow from others, and never go stale."""

from collections.abc import Callable
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd


def derived(*sources: str) -> Callable[[Callable[[Any], Any]], Any]:
    """Like `cached_property`, but worked out again once any of `sources` is edited.

    The sources are attributes, such as "cov" or "moments.mean". A value that is
    assigned to the derived attribute itself takes its place for good.
    """
    read = attrgetter(*sources)

    class Derived(cached_property):
        def __get__(self, instance: Any, owner: Any = None) -> Any:
            if instance is None:
                return self
            now, key = _contents(read(instance)), "_last_" + self.func.__qualname__
            then, value = vars(instance).get(key, (None, None))
            if now != then:
                value = self.func(instance)
                vars(instance)[key] = now, value
            return read_only(value) if isinstance(value, np.ndarray) else value

    return Derived


def still_holds(cls: type, name: str, *models: str) -> bool:
    """Whether `cls` has `name` from the class that wrote its model, or a later one."""
    latest = next(kind for kind in cls.__mro__ if vars(kind).keys() & {name, *models})
    return name in vars(latest)


def read_only(array: np.ndarray) -> np.ndarray:
    """A view of `array` that refuses edits."""
    view = array.view()
    view.flags.writeable = False
    return view


def _contents(value: Any) -> Any:
    """A record of what `value` holds, which later edits cannot reach."""
    if isinstance(value, pd.Series | pd.DataFrame):
        return _contents([*value.axes, value.to_numpy()])
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes("A")
    if isinstance(value, pd.Index | dict):
        return list(value.items()) if isinstance(value, dict) else value.tolist()
    return [*map(_contents, value)] if isinstance(value, list | tuple) else value
