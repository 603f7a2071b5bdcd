"""Save weights as a file that is safe to open in a spreadsheet."""

import csv
import os
import unicodedata
from itertools import count
from pathlib import Path

import pandas as pd

from wcvar.errors import InputError
from wcvar.inputs import Data, as_series, as_table, labels_of


def write_weights(weights: Data, path: str | os.PathLike[str] = "weights.csv") -> Path:
    """Write weights to a new CSV file, and return its path.

    Nothing is overwritten: if ``weights.csv`` exists, the file is ``weights-2.csv``,
    and so on. A name that a spreadsheet would run as a formula, such as ``=SUM(A1)``,
    gets an apostrophe in front.

    Parameters
    ----------
    weights : array_like, dict or pandas.DataFrame
        One weight per asset, or a table with a row per asset.
    path : path
        The name to try first. Its folder must exist.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {path!r}.")
    if isinstance(weights, pd.DataFrame):
        table = as_table(weights, "weights")
    else:
        table = as_series(weights, labels_of(weights), "weights").to_frame("weight")
    text = table.rename(index=_as_text, columns=_as_text).to_csv(
        index_label="asset", quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n"
    )
    target = first = Path(path)
    numbers = count(2)
    try:
        if first.is_dir():
            raise IsADirectoryError("it is a folder")
        while os.path.lexists(target):
            target = first.with_stem(f"{first.stem}-{next(numbers)}")
        with target.open("x", encoding="utf-8-sig") as file:  # the mark is for Excel
            file.write(text)
    except OSError as error:
        raise InputError(f"Cannot write {target} ({error}). Change the path.") from None
    return target


def _as_text(label: object) -> str:
    start = unicodedata.normalize("NFKC", str(label)).lstrip()
    return "'" * start.startswith(("=", "+", "-", "@")) + str(label)
