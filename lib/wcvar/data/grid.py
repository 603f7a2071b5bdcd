"""From a text file or a workbook to a grid of text cells, or to typed columns."""

import codecs
import csv
import io
import os
import re
import unicodedata
import zipfile
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from wcvar.data.report import Log
from wcvar.errors import InputError
from wcvar.inputs import listed

Source = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[Any]
Sources = Source | Iterable[Source] | Mapping[str, Source]
Rows = Iterable[tuple[int, list[str]]]

MAX_BYTES = 500_000_000
MAX_CELLS = 10_000_000
REGULAR = 6  # pandas may parse this many times as many cells
MAX_COLUMNS = 16_384

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_INVISIBLE = "\0\x1a\u200b\u200e\u200f\ufeff"
_ZIP, _XLS = b"PK\3\4", b"\xd0\xcf\x11\xe0"
# Any other word for a missing value is found later, at the cost of speed.
_GAPS = ["", ".", "-", "NA", "N/A", "#N/A", "NaN", "nan", "null", "NULL"]


def named(sources: Sources) -> list[tuple[str, Source]]:
    """Each file with its name, be there one file, a list or a dictionary."""
    items: Any = sources
    if isinstance(items, Mapping):
        files = [(str(name), source) for name, source in items.items()]
    else:
        one = isinstance(items, str | bytes | bytearray | memoryview)
        if one or hasattr(items, "read") or not isinstance(items, Iterable):
            items = [items]
        files = []
        for number, source in enumerate(items, 1):
            path = source if isinstance(source, str | os.PathLike) else None
            name = path or getattr(source, "name", f"file {number}")
            files.append((Path(str(name)).name or str(name), source))
    if not files:
        raise InputError("No file was given. Pass a path, an open file or bytes.")
    return files


class Text:
    """The lines of a CSV file or the like, numbered from 1."""

    def __init__(self, text: str) -> None:
        for letter in filter(text.__contains__, _INVISIBLE):
            text = text.replace(letter, "")
        if "\r" in text:
            text = re.sub(r"\r(?!\n)", "\n", text)
        self.text, self.separator = text, _separator(text)
        self.lines = text.count("\n") + 1
        self.commas = self.separator == ","
        #: The decimal mark, if the format leaves no choice.
        self.mark = "." if self.commas and '"' not in text else None

    def rows(self, first: int, last: int) -> Rows:
        """These lines as trimmed cells, each with its number."""
        text = self.text[self._start(first) : self._start(last + 1)]
        _check_size(cells=text.count(self.separator) + last - first)
        tidy = str.strip if text.isascii() else _cell_text
        lines = (match[0] for match in re.finditer(r".*\n?", text))
        reader = csv.reader(
            lines, delimiter=self.separator, skipinitialspace=True, strict=True
        )
        line = first
        try:
            for row in reader:
                yield line, [tidy(cell) for cell in row]
                line = first + reader.line_num
        except csv.Error as error:
            raise InputError(
                f"line {line} cannot be split into cells ({error}). "
                "Look there for a stray quotation mark."
            ) from None

    def columns(
        self, first: int, last: int, width: int, numeric: list[int], mark: str | None
    ) -> pd.DataFrame:
        """These lines as a table, with floats in the ``numeric`` columns if it can."""
        _check_size(cells=self.lines * width // REGULAR)
        parse = partial(
            pd.read_csv,
            sep=self.separator,
            names=range(width + 1),  # a spare column shows a line that is too long
            keep_default_na=False,
            skipinitialspace=" " in self.text,
            skip_blank_lines=False,
        )
        lines = partial(_Span, self.text, self._start(first), self._start(last + 1))
        numeric = [*numeric, width] if mark else [width]
        types = dict.fromkeys(range(width), object) | dict.fromkeys(numeric, float)
        # Beside the dates there may be tickers, and NA is one.
        gaps = _GAPS if len(numeric) >= width else dict.fromkeys(numeric, _GAPS)
        try:
            table = parse(lines(), dtype=types, decimal=mark or ".", na_values=gaps)
        except ValueError:  # some number has a unit, say
            table = parse(lines(), dtype=object, na_values={width: [""]})
        if table.pop(width).count() or not isinstance(table.index, pd.RangeIndex):
            raise ValueError("A line has too many cells.")
        return table

    def _start(self, line: int) -> int:
        """Where a line starts, counting from the nearer end."""
        if 2 * line < self.lines:
            place = 0
            for _ in range(line - 1):
                place = self.text.index("\n", place) + 1
            return place
        place = len(self.text)
        for _ in range(self.lines - line + 1):
            place = self.text.rfind("\n", 0, place)
        return place + 1


class _Span(io.TextIOBase):
    """Part of a text as an open file. It saves copying a large text twice."""

    def __init__(self, text: str, start: int, stop: int) -> None:
        self.text, self.place, self.stop = text, start, stop

    def read(self, size: int | None = -1) -> str:
        start = self.place
        self.place = min(self.stop, start + size if size and size > 0 else self.stop)
        return self.text[start : self.place]


class Sheet:
    """The rows of a worksheet, with the same methods as :class:`Text`."""

    commas, mark = False, None

    def __init__(self, cells: list[list[Any]]) -> None:
        self.cells, self.lines = cells, len(cells)

    def rows(self, first: int, last: int) -> Rows:
        for line, row in enumerate(self.cells[first - 1 : last], first):
            yield line, [_cell_text(value) for value in row]

    def columns(
        self, first: int, last: int, width: int, numeric: list[int], mark: str | None
    ) -> pd.DataFrame:
        cells = np.array(self.cells[first - 1 : last], dtype=object)
        cells[cells == ""] = np.nan
        table = pd.DataFrame(cells, dtype=object)
        numbers = table[numeric].infer_objects()
        return pd.concat([table.drop(columns=numeric), numbers], axis=1)


Page = Text | Sheet


def open_page(
    source: Source, log: Log, encoding: str | None, sheet: str | None
) -> Page:
    """The file's text, or one of its sheets. Its content decides, not its name."""
    content = _content(source)
    if isinstance(content, str):
        return Text(content)
    if content.startswith((_ZIP, _XLS)):
        return Sheet(_sheet_cells(content, sheet, log))
    return Text(_decode(content, encoding, log))


def read_grid(
    source: Source, log: Log, encoding: str | None, sheet: str | None
) -> pd.DataFrame:
    """A whole file as a grid. ``attrs["commas"]`` says whether commas separated it."""
    page = open_page(source, log, encoding, sheet)
    grid = to_grid(page.rows(1, page.lines))
    grid.attrs["commas"] = page.commas
    return grid


def to_grid(rows: Rows) -> pd.DataFrame:
    """The rows that are not blank, as text, indexed by their line numbers."""
    kept, width = {}, 1
    for count, (line, row) in enumerate(rows, 1):
        width = max(width, len(row))
        _check_size(cells=count * width, columns=width)
        if any(row):
            kept[line] = row
    if not kept:
        raise InputError("the file is empty. Export it again.")
    for row in kept.values():
        row.extend([""] * (width - len(row)))
    return pd.DataFrame(list(kept.values()), index=list(kept), dtype=object)


def as_text(cells: pd.Series) -> pd.Series:
    """A column of any values as trimmed text, converting each distinct value once."""
    places, values = pd.factorize(cells)  # a gap has the place -1
    texts = np.array([*map(_cell_text, values.tolist()), ""], dtype=object)
    return pd.Series(texts[places], cells.index, object, cells.name)


def _check_size(size: int = 0, cells: int = 0, columns: int = 0) -> None:
    if size > MAX_BYTES or cells > MAX_CELLS or columns > MAX_COLUMNS:
        raise InputError(
            f"the file is too large: the limits are {MAX_BYTES / 1e6:g} MB unpacked, "
            f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells, or {REGULAR} times as "
            "many in a CSV file of prices or returns with nothing but data between "
            "its first and last lines. Split it, or keep only what you need."
        )


def _content(source: Source) -> bytes | str:
    try:
        if isinstance(source, str | os.PathLike):
            _check_size(size=os.path.getsize(source))
            with open(source, "rb") as file:
                return _content(file)
        if isinstance(source, bytes | bytearray | memoryview):
            _check_size(size=len(source))
            return bytes(source)
        content = source.read(MAX_BYTES + 1)
    except (OSError, AttributeError, UnicodeError) as error:
        raise InputError(
            f"cannot be read ({error}). Pass the path of a file on this computer, "
            "a file opened in binary mode, or bytes."
        ) from None
    _check_size(size=len(content))
    return content


def _decode(content: bytes, encoding: str | None, log: Log) -> str:
    marked = (name for mark, name in _MARKS.items() if content.startswith(mark))
    encoding = encoding or next(marked, None)
    if not encoding and b"\0" in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8").removeprefix("\ufeff")
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise InputError(f"{error}. Pass the right encoding=.") from None
        text = content.decode("cp1252", errors="replace")
        log.doubts.append(
            "Not UTF-8, so read as Windows-1252; if names look wrong, pass encoding=."
        )
    if re.search(r"[\x01-\x08]|\A\s*(%PDF|<!doctype|<html|<\?xml)", text[:2000], re.I):
        raise InputError("this is not a CSV, TSV or Excel file. Save it as one.")
    return text


def _separator(text: str) -> str:
    """The first candidate that splits most lines. Commas may be decimal, so wait."""
    lines = [line.strip() for line in text[:1_000_000].split("\n", 200)[:200]]
    lines = [re.sub('"[^"]*"', "x", line) for line in lines if line]
    for separator in "\t;|, ":
        if 2 * sum(separator in line for line in lines) > len(lines):
            return separator
    return ","


def _sheet_cells(content: bytes, sheet: str | None, log: Log) -> list[list[Any]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum  # most files are text

    try:
        if content.startswith(_ZIP):
            _check_archive(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        pages = book.sheets_metadata
        names = [page.name for page in pages if page.typ == SheetTypeEnum.WorkSheet]
        if sheet is not None and sheet not in names:
            raise InputError(f"sheet= must be one of {listed(names)}.")
        if sheet is None and len(names) > 1:
            log.doubts.append(
                f"Read the first of the sheets {listed(names)}; sheet= chooses."
            )
        page = book.get_sheet_by_name(sheet or names[0])
        rows, columns = page.end or (0, 0)
        _check_size(cells=(rows + 1) * (columns + 1), columns=columns + 1)
        return page.to_python(skip_empty_area=False)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        raise InputError(
            f"this is not a readable xlsx or xls workbook ({error}). Save it again "
            "as xlsx or CSV, with no password, and unpack a zip archive first."
        ) from None


def _check_archive(content: bytes) -> None:
    """Measure a workbook before parsing it: a small zip can hold a vast sheet."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        _check_size(size=sum(part.file_size for part in archive.infolist()))
        tags = 0
        for part in archive.infolist():
            with archive.open(part) as file:
                while chunk := file.read(2**20):
                    tags += chunk.count(b"<") - chunk.count(b"</")
                    _check_size(cells=tags // 2)  # a cell and its value


def _cell_text(value: object) -> str:
    if isinstance(value, float):  # with an exponent, the point cannot mean thousands
        return f"{value:.0f}" if value.is_integer() else f"{value:.16e}"
    return unicodedata.normalize("NFKC", str(value)).strip()
