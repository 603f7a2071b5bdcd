"""Every spelling of one small table must give the same prices, or a clear error."""

import io
import zipfile
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import wcvar as wc
from wcvar.data import grid

DAYS = pd.to_datetime(["2024-01-30", "2024-01-31", "2024-02-01"])
A, B = [1010.5, 1020.25, 990.0], [20.5, 21.0, 19.75]
WIDE = "Date,A,B\n2024-01-30,1010.5,20.5\n2024-01-31,1020.25,21\n2024-02-01,990,19.75\n"


def read(text, **options):
    return wc.read_prices({"A.csv": text.encode()}, **options)


def table(heading, row):
    """A file with one line for each day, from a template."""
    lines = [row.format(d=d, a=a, b=b) for d, a, b in zip(DAYS, A, B, strict=True)]
    return "\n".join([heading, *lines]) + "\n"


def assert_prices(prices, **columns):
    assert list(prices.index) == list(DAYS)
    assert list(prices.to_dict("list").items()) == list(columns.items())


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for number, rows in enumerate(sheets):
        page = book.create_sheet(f"S{number}")
        for row in rows:
            page.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        WIDE,
        WIDE.replace("\n", "\r"),
        WIDE.replace("\n", ",\r\n\r\n"),
        WIDE.replace(",", "\t"),
        WIDE.replace(",", " | "),
        WIDE.replace(",", "   "),
        "sep=;\n" + WIDE.replace(",", ";").replace(".", ","),
        "My report, 2024\n\nAs of,2024-02-02\nCapital,1000\n" + WIDE + "Source: us\n",
        "2024-02-02\n" + WIDE,
        WIDE.replace("B\n", "B\n,USD,USD\n"),
        WIDE.replace("Date", ""),
        WIDE.replace("2024-01-31", "Date,A,B\n2024-01-31"),
        WIDE.replace("2024-01-31", "Holiday,closed,closed\n2024-01-31"),
        WIDE.replace("990", "９９０"),
        table("A,B,Date", "{a},{b},{d:%Y%m%d}"),
        table(",Date,A,B", "{d.day_of_year},{d:%F},{a},{b}"),
        table("Date,A,B", '{d:%F},"${a:,}",{b} EUR'),
        table("Date,A,B", "{d:%F},{a:e},{b:E}"),
        table("Date;A;B", "{d:%F};{a:_};{b}").replace("_", "'"),
        table("Date;A;B", "{d:%F};{a:_} €;{b}").replace(".", ",").replace("_", "\xa0"),
        table("Date;A;B", "{d:%F};{a:_};{b}").replace(".", ",").replace("_", "."),
        table("ticker,date,open,close", "A,{d:%F},1,{a}\nB,{d:%F},1,{b}"),
        table("when,who,value", "{d:%F},A,{a}\n{d:%F},B,{b}"),
        table("date,symbol,price", "{d:%F} 16:00,A,{a}\n{d:%F} 17:30,B,{b}"),
        table("Date,A.Close,A.Adjusted,B.Close,B.Adjusted", "{d:%F},1,{a},1,{b}"),
        table("Date,Close_A,Close_B,Volume_A,Volume_B", "{d:%F},{a},{b},7,7"),
        table("Price,Close,Close\nTicker,A,B\nDate,,", "{d:%F},{a},{b}"),
        table(",A,,B,\nDate,Open,Close,Open,Close", "{d:%F},1,{a},1,{b}"),
        table(",Close,,Open,\nDate,A,B,A,B", "{d:%F},{a},{b},1,1"),
        ",2024-01-30,2024-01-31,2024-02-01\nA,1010.5,1020.25,990\nB,20.5,21,19.75",
        "\n".join(["Date,A,B", *WIDE.splitlines()[:0:-1]]),
    ],
)
def test_layouts_and_spellings_agree(text):
    assert_prices(read(text), A=A, B=B)


@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%y",
        "%m/%d/%y",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d-%b-%y",
        "%d%b%Y",
        "%B %d, %Y",
        "%a %b %d %Y",
        "%Y年%m月%d日",
        "%FT23:00:00-05:00",
        "%FT00:00:00.000Z",
        "%m/%d/%Y 4:00 PM",
        "%b %d, %Y at 4:00 PM",
        "%B %d, %Y at 4 p.m. Eastern Time",
        "%d %b %Y, Sat 16:00",
        "%a %b %d %Y 16:00:00 GMT+0100 (Central European Time)",
        "%F 16:00:00 America/New_York",
        "%F 16:00:00 +0000 UTC",
        "%d.%m.%Y um 17:30 Uhr",
        "%d/%m/%Y à 17h30",
        "%d.%m.%Y г.",
        "%Y. %m. %d. 오후 3:30:00",
    ],
)
def test_date_spellings(form):
    assert_prices(read(table("Date;A", "{d:" + form + "};{a}")), A=A)


@pytest.mark.parametrize(
    ("text", "date"),
    [
        ("3. März 2024", "2024-03-03"),
        ("1 de agosto de 2024", "2024-08-01"),
        ("2nd févr. 2024", "2024-02-02"),
        ("2024-01-30 19:00:00-05:00", "2024-01-31"),
        ("2024-01-31 00:00:00+05:30", "2024-01-31"),
        ("45322", "2024-01-31"),
        ("1706659200", "2024-01-31"),
        ("1706659200000", "2024-01-31"),
        ("202403", "2024-03-01"),
        ("Mar-24", "2024-03-01"),
        ("2024M03", "2024-03-01"),
        ("2024Q2", "2024-04-01"),
        ("1926", "1926-01-01"),
    ],
)
def test_other_dates(text, date):
    assert read(f"Date;A\n{text};1.5").index[0] == pd.Timestamp(date)


def test_intraday_prices_keep_their_times():
    prices = read("Time,A\n2024-01-30 11:00 AM,1\n2024-01-30 1:00 PM,2")
    assert list(prices.index.hour) == [11, 13]


@pytest.mark.parametrize(
    ("heading", "taken"),
    [
        ("Date,Open,Close,Adj Close", "Adj Close"),
        ("DATE,open,close,adjClose", "adjClose"),
        ("timestamp,1. open,4. close,5. adjusted close", "5. adjusted close"),
        ("Date,Open,Last,Close (USD)", "Close (USD)"),
        ("Date,Open,Close,Close (adjusted)", "Close (adjusted)"),
        ("Date,Open,Close,Split-Adjusted Close", "Split-Adjusted Close"),
        ("Fecha,Apertura,Máximo,Último", "Último"),
        ("Datum,Eröffnung,Hoch,Schlusskurs", "Schlusskurs"),
    ],
)
def test_the_best_price_is_taken_and_reported(heading, taken):
    prices = read(table(heading, "{d:%F},1,2,{a}"))
    assert_prices(prices, A=A)
    assert f"Took {taken!r}" in repr(prices.attrs["report"])


def test_column_overrides_the_choice():
    assert_prices(read(table("Date,Open,Close", "{d:%F},{a},1"), column="open"), A=A)
    assert_prices(read(WIDE, column="B"), B=B)


@pytest.mark.parametrize(
    "names",
    [
        ["LOW", "OPEN"],
        ["NAV", "LOW", "X", "Y", "Z"],
        ["7203", "6758"],
        ["NA", "=SUM(A1)"],
        ["High Yield", "Low Vol"],
        ["Close Brothers", "Shell"],
    ],
)
def test_awkward_names_stay_assets(names):
    text = table(",".join(["Date", *names]), "{d:%F}" + ",{a}" * len(names))
    assert list(read(text)) == names


@pytest.mark.parametrize(
    "text",
    [
        table("A,B", "{a},{b}"),
        table(",A,B", "{d.day_of_year},{a},{b}"),
        table("Market data\nA,B", "{a},{b}") + "Source: us",
        table("Day,A,B", "{d.day_of_year},{a},{b}"),
    ],
)
def test_without_dates_rows_keep_their_order(text):
    assert read(text).to_dict() == {"A": dict(enumerate(A)), "B": dict(enumerate(B))}


def test_missing_headings_and_undated_gaps_are_announced():
    with pytest.warns(wc.DataWarning, match="no headings"):
        assert read("2024-01-30,7,1\n2024-01-31,9,2").shape == (2, 2)
    with pytest.warns(wc.DataWarning, match="lines 3"):
        assert read("A\n7\n\n9").A.tolist() == [7, 9]


def test_undated_prices_that_resemble_dates_or_headings():
    assert read("Market data\nA,B\n45000.5,2010\n45100.5,2011").shape == (2, 2)
    assert read(table("0,1", "{a},{b}")).to_dict("list") == {"0": A, "1": B}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_encodings(encoding):
    assert_prices(wc.read_prices(WIDE.replace("A", "Ä").encode(encoding)), Ä=A, B=B)


def test_a_code_page_is_not_guessed_silently():
    content = WIDE.replace("A", "Я").encode("cp1251")
    with pytest.warns(wc.DataWarning, match="encoding="):
        wc.read_prices(content)
    assert_prices(wc.read_prices(content, encoding="cp1251"), Я=A, B=B)


def test_paths_files_and_bytes(tmp_path):
    path = tmp_path / "my prices.CSV"
    path.write_text(WIDE)
    content = WIDE.encode()
    for source in path, str(path), io.StringIO(WIDE), memoryview(content), [content]:
        assert_prices(wc.read_prices(source), A=A, B=B)


def test_workbooks():
    rows = [["Title"], [], ["Date", "A", "B"], *zip(DAYS, A, B, strict=True)]
    assert_prices(wc.read_prices(workbook(rows)), A=A, B=B)
    two = workbook([["Date", "C"], [datetime(2024, 1, 2), 1.234]], rows)
    assert_prices(wc.read_prices(two, sheet="S1"), A=A, B=B)
    with pytest.warns(wc.DataWarning, match="'S0', 'S1'"):
        assert wc.read_prices(two).iloc[0, 0] == 1.234
    with pytest.raises(wc.InputError, match="one of 'S0', 'S1'"):
        wc.read_prices(two, sheet="S2")
    with pytest.raises(wc.InputError, match="no rows of numbers.*sheet= chooses"):
        wc.read_prices(workbook([["Cover page"]], rows))


def test_an_old_workbook():
    path = Path(__file__).with_name("prices.xls")
    assert_prices(wc.read_prices(path), A=A, B=B)
    with pytest.raises(wc.InputError, match="not a readable xlsx or xls"):
        wc.read_prices(path.read_bytes()[:700])


def test_an_open_document_workbook():
    cell = '<table:table-cell office:value-type="{}" office:{}="{}"/>'.format
    rows = [[cell("string", "string-value", title) for title in ("Date", "Close")]]
    for day, a in zip(DAYS, A, strict=True):
        rows += [[cell("date", "date-value", day.date()), cell("float", "value", a)]]
    xml = "".join(f"<table:table-row>{''.join(r)}</table:table-row>" for r in rows)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr("content.xml", f'<table:table table:name="S">{xml}</table:table>')
    assert_prices(wc.read_prices({"A.ods": file.getvalue()}), A=A)


def test_files_are_joined_by_date_without_filling():
    prices = wc.read_prices(
        {
            "A.csv": table("Date,Close", "{d:%F},{a}").encode(),
            "early.csv": b"Date,B\n2024-01-30,20.5",
            "late.csv": b"Date,B\n01 Feb 2024,19.75",
        }
    )
    assert_prices(prices.fillna(-1), A=A, B=[20.5, -1, 19.75])
    assert "left as NaN in 'B'" in prices.attrs["report"]
    with pytest.raises(wc.InputError, match="no dates"):
        wc.read_prices([WIDE.encode(), b"C\n1\n2"])
    with pytest.raises(wc.InputError, match="B has two values on 2024-01-30"):
        wc.read_prices([WIDE.encode(), b"Date,B\n2024-01-30,7"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WIDE + "2024-02-02,null,#N/A", "no value: 2024-02-02"),
        (
            table("ticker,date,close", "A,{d:%F},{a}\nB,{d:%F},{b}").replace(
                "B,2024-02", "b,2024-02"
            ),
            "'b' to mean 'B'",
        ),
        (WIDE + "Total,3020.75,61.25", "Dropped lines 5"),
        (WIDE + "2024-02-01,990,19.75", "repeated rows of 2024-02-01"),
        (WIDE + "\nVolumes\nDate,A,B\n2024-01-30,7,7", "further table, from line 7"),
        (table("Date,A,B,Remarks", "{d:%F},{a},{b},fine"), "Left out: 'Remarks'"),
        (table("Date,A,B,C", "{d:%F},{a},{b},"), r"C \(empty\)"),
        ("\n".join(np.array(WIDE.splitlines())[[0, 2, 1, 3]]), "out of order"),
    ],
)
def test_what_is_dropped_is_announced(text, message):
    with pytest.warns(wc.DataWarning, match=message):
        assert_prices(read(text), A=A, B=B)


def test_repeated_rows_of_a_long_table():
    text = table("symbol,date,price", "A,{d:%F},{a}\nB,{d:%F},{b}")
    with pytest.warns(wc.DataWarning, match="repeated rows of 2024-02-01"):
        assert_prices(read(text + "A,2024-02-01,990"), A=A, B=B)
    with pytest.raises(wc.InputError, match="B has two values on 2024-02-01"):
        read(text + "B,2024-02-01,7")


def test_an_empty_adjusted_close_is_announced():
    with pytest.warns(wc.DataWarning, match=r"Adj Close \(empty\)"):
        assert_prices(read(table("Date,Close,Adj Close", "{d:%F},{a},")), A=A)


def test_ambiguity_names_the_argument_that_settles_it():
    text = "Date,A\n01/02/2024,1\n01/03/2024,2"
    with pytest.raises(wc.InputError, match="01 February 2024 or 02 January.*dayfirst"):
        read(text)
    assert list(read(text, dayfirst=True).index.month) == [2, 3]
    assert list(read(text, dayfirst=False).index.day) == [2, 3]

    text = "Date;A\n2024-01-30;1.234\n2024-01-31;1.250"
    with pytest.raises(wc.InputError, match="1.234 or 1234.*decimal="):
        read(text)
    assert read(text, decimal=",").A.tolist() == [1234, 1250]
    assert read(text.replace(";", ",")).A.tolist() == [1.234, 1.25]

    text = WIDE + "2024-02-01,991,19.75"
    with pytest.raises(wc.InputError, match="A has two values on 2024-02-01.*duplic"):
        read(text)
    with pytest.warns(wc.DataWarning):
        assert read(text, duplicates="last").A.iloc[-1] == 991


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("Date,A\n", "no rows of numbers"),
        ("<!DOCTYPE html><p>Log in", "not a CSV"),
        ("\ufeff<html><table>", "not a CSV"),
        ("PK\3\4 damaged", "not a readable xlsx"),
        (WIDE.replace("990", "about 990"), "line 4 has 'about 990' under 'A'"),
        (WIDE.replace("990", "inf"), "line 4 has 'inf'"),
        (WIDE.replace("990", "1e999"), "line 4 has '1e999'"),
        (WIDE.replace("990", '"99,5"'), "line 4 has '99,5'"),
        (WIDE.replace("1020", "1,020"), "line 3 .* without a heading"),
        (WIDE.replace("1020", '"1020'), "line 3 .* quotation mark"),
        (WIDE.replace("01-31", "02-31"), "line 3 has '2024-02-31'"),
        (WIDE.replace("2024-01-31", ""), "line 3 .* no valid date"),
        (WIDE.replace("B", "A"), "two columns are headed 'A'"),
        ("Date,A\n13/01/2024,1\n01/14/2024,2", "line 3 has '01/14/2024'"),
        ("Date,A\n24/01/15,1\n24/01/16,2", "2024-01-31"),
        ("Date,A\nweek one,1\nweek two,2", "cannot read 'week one'"),
        (table("Date,Open,High,Low", "{d:%F},1,2,3"), "column=, one of 'Open'"),
        (table("Date,A,Date,B", "{d:%F},{a},{d:%Y-03-%d},{b}"), "columns of dates"),
        (WIDE.replace("2024-01-30", "?"), "line 2 .* no valid date"),
        ("A,B\n2024-01-30,5,1\n2024-01-31,5,2", "line 2 .* without a heading"),
        ("A\n0.01\n-0.02\n0.03", "look like returns"),
    ],
)
def test_bad_files_are_refused_with_the_cause(text, message):
    with pytest.raises(wc.InputError, match=f"A.csv: .*{message}"):
        read(text)


def test_missing_files(tmp_path):
    for source in tmp_path / "absent.csv", tmp_path, None, []:
        with pytest.raises(wc.InputError, match="Pass"):
            wc.read_prices(source)


def test_size_limits(monkeypatch):
    monkeypatch.setattr(grid, "MAX_BYTES", 100_000)
    monkeypatch.setattr(grid, "MAX_CELLS", 1000)
    bombs = [io.BytesIO(), io.BytesIO()]
    for bomb, xml in zip(bombs, [" " * 200_000, "<si/>" * 3000], strict=True):
        with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("xl/sharedStrings.xml", xml)
        bomb.seek(0)
    ragged = b"," * 100 + b"\n1" * 100
    sparse = workbook([{500: 1}] * 3)
    long = b"Date,A" + b"\n2024-01-30,1" * 4000
    for content in b"1" * 200_000, b"1," * 2000, long, ragged, sparse, *bombs:
        with pytest.raises(wc.InputError, match="too large"):
            wc.read_prices(content)


@pytest.mark.parametrize("seed", range(8))
def test_whatever_pandas_writes_comes_back(seed):
    rng = np.random.default_rng(seed)
    values = rng.lognormal(rng.uniform(-5, 12), 1, (40, rng.integers(2, 6)))
    values[1:, 1:][rng.random(values[1:, 1:].shape) < 0.2] = np.nan
    prices = pd.DataFrame(values, pd.bdate_range("2023-12-01", periods=40))
    text = prices.to_csv(
        sep=str(rng.choice(list(",;\t"))),
        decimal=str(rng.choice(list(".,"))),
        date_format=str(rng.choice(["%F", "%d/%m/%Y", "%m/%d/%y", "%Y%m%d"])),
    )
    back = read(text)
    np.testing.assert_array_equal(back, prices)
    assert list(back.index) == list(prices.index)
