"""Comments, dates and price fields in many spellings, and the files that only look like them."""

import numpy as np
import pandas as pd
import pytest
from tables import load, stored

from mdrun.errors import InputError

ROWS = [[1.5, 2, 3], [4, 5.5, 6], [7, 8, 9.5]]
PRICES = [20.0, 21, 22.5, 22, 23, 21.5, 24, 25, 24.5, 26]
DAYS = pd.bdate_range("2023-12-26", periods=10)
MONTHS = pd.date_range("1999-08-01", periods=10, freq="MS")
QUARTERS = pd.period_range("1998Q3", periods=10, freq="Q")


@pytest.fixture
def read(tmp_path):
    def reader(text, kind=None, **keys):
        (tmp_path / "file").write_text(text, encoding="utf-8")
        return load(tmp_path / "file", kind, **keys)

    return reader


def dated(header, dates, cells="{}"):
    rows = [f"{date},{cells.format(price)}" for date, price in zip(dates, PRICES, strict=True)]
    return "\n".join([header, *rows[::-1]]) + "\n"


@pytest.mark.parametrize("delimiter", " ,;\t")
@pytest.mark.parametrize("comment", [" # a, b; 3", "#redone", "\t# x", " % why", " // 4"])
@pytest.mark.parametrize("marked", [(0,), (2,), (0, 1, 2)])
def test_a_comment_after_the_numbers(read, delimiter, comment, marked):
    lines = [delimiter.join(map(str, row)) + comment * (i in marked) for i, row in enumerate(ROWS)]
    data = read("\n".join([delimiter.join("abc"), *lines]))
    assert data.features.tolist() == ROWS
    assert f"the end of row {marked[0] + 2}" in " ".join(data.notes)


@pytest.mark.parametrize(
    ("above", "names"),
    [
        ("% a b c", "a b c"),
        ("% two words", "x0 x1 x2"),
        ("% made by a script, today\n%\n%a b c", "a b c"),
        ("// a b c", "a b c"),
        ("# rows: 3 columns:", "x0 x1 x2"),
        ("%fat b c", "%fat b c"),
        ("Value weighted monthly returns\na b c", "a b c"),
    ],
)
def test_lines_above_the_numbers(read, above, names):
    data = read(f"{above}\n1.5 2 3\n% 0 0 0\n4 5.5 6\n7 8 9.5\n")
    assert (data.features.tolist(), list(data.names)) == (ROWS, names.split())


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("% fat,b\n1,2\n3,4\n", [[1, 2], [3, 4]]),
        ("n,a,b\nsales,1,2\n% change,3,4\nStore #4,5,6\n", [[1, 2], [3, 4], [5, 6]]),
        ("a;b\n1;50 %\n3;25 %\n", [[1, 0.5], [3, 0.25]]),
        ("a\tb\n1\t2\n3\t#N/A\n5\t6\n", [[1, 2], [5, 6]]),
        ("a,b\n1,5 % off\n2,5 % off\n3,full\n", [[1, 1, 0], [2, 1, 0], [3, 0, 1]]),
        ("a,b\n1,4 #2\n2,4 #2\n3,Elm #1\n", [[1, 1, 0], [2, 1, 0], [3, 0, 1]]),
    ],
)
def test_marks_that_start_no_comment(read, text, rows):
    assert read(text, missing="drop").features.tolist() == rows


def test_a_slip_in_the_first_row_makes_no_header(read):
    with pytest.raises(InputError, match=r"problem\.header"):
        read("1,2x,3\n1.5,2.5,3.5\n4.5,5.5,6.5\n")


@pytest.mark.parametrize(
    ("dates", "form"),
    [(QUARTERS, form) for form in ("Q%q %Y", "Q%q-%y", "%qQ%Y", "%qQ%y", "Q%q/%Y", "%Y:Q%q")]
    + [(MONTHS, form) for form in ("%Y %b", "%m-%Y", "%b '%y")]
    + [(DAYS, form) for form in ("%Y-%b-%d", "%a %b %d %Y", "%b-%d-%Y", "%d/%b/%Y", "%y-%m-%d")]
    + [(DAYS, form) for form in ("%d-%m-%y", "%Y%m%d 16:00", "%Y-%m-%d 16:00 EST", "%Y年%m月%d日")],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_dates_put_the_rows_in_order(read, dates, form):
    data = read(dated(",OAK", dates.strftime(form)), portfolio=True, prices=True)
    assert data.features.ravel().tolist() == PRICES


@pytest.mark.parametrize(
    "names",
    [
        "Open,High,Low,Close*,Adj Close**,Volume",
        "Open,High,Low,Close,Adjusted Closing Price,Volume",
        "1. open,2. high,3. low,4. close,5. adjusted close,6. volume",
        "OpenPrice,HighPrice,LowPrice,PrevClose,ClosePrice,TotalVolume",
        "PX_OPEN,PX_HIGH,PX_LOW,PX_BID,PX_LAST,PX_VOLUME",
        "Open (USD),High (USD),Low (USD),Trades,Close (USD),Turnover",
        "Apertura,Máximo,Mínimo,Var,Cierre,Volumen",
    ],
)
def test_one_assets_export(read, names):
    data = read(dated(f"Date,{names}", DAYS, "20,30,10,9,{},500"), portfolio=True, prices=True)
    assert data.features.ravel().tolist() == PRICES


@pytest.mark.parametrize(
    ("text", "key"),
    [
        (dated("When,OAK", [f"FY{2001 + i}" for i in range(10)]), "order=file"),
        (dated("Date,OAK", MONTHS.strftime("%m.%Y")), "drop"),
        (dated("t,o,h,l,c", DAYS, "20,30,10,{}"), "columns"),
        (dated("Date,Close,Volume,Deliverable", DAYS, "{},500,70"), "columns"),
    ],
    ids=["fiscal years", "months as numbers", "initials", "an unknown field"],
)
def test_doubtful_price_files_name_the_key(read, text, key):
    with pytest.raises(InputError, match=f"problem.{key}"):
        read(text, portfolio=True, prices=True)


@pytest.mark.parametrize("tickers", [["LOW"], ["OAK", "LOW"], ["OAK", "OPEN", "ELM"]])
@pytest.mark.parametrize("by_ticker", [False, True])
@pytest.mark.parametrize("save", ["to_csv", "to_excel"])
def test_two_header_rows_with_merged_cells_and_any_ticker(tmp_path, tickers, by_ticker, save):
    closes = pd.DataFrame({name: np.add(PRICES, j) for j, name in enumerate(tickers)}, DAYS)
    fields = {"Open": closes + 1, "High": closes + 2, "Low": closes - 1, "Close": closes}
    quotes = pd.concat(fields, axis=1, names=["Price", "Ticker"]).rename_axis("Date")
    quotes = quotes.swaplevel(axis=1)[tickers] if by_ticker else quotes
    (tmp_path / "file").write_bytes(stored(getattr(quotes, save)))
    data = load(tmp_path / "file", None, portfolio=True, prices=True)
    assert data.features.tolist() == closes.to_numpy().tolist()
    assert list(data.names) == (tickers if len(tickers) > 1 else ["Close"])


def test_tickers_that_look_like_fields_stay(read):
    data = read(dated("Date,O,H,L,C,OpenOak", DAYS, "40,30,10,{},5"), portfolio=True, prices=True)
    assert list(data.names) == ["O", "H", "L", "C", "OpenOak"]


@pytest.mark.parametrize(
    ("cells", "row"), [("1.01,0.99,{}", [1.01, 0.99]), ("1.1,1.2,1.3{:.0f}", [1.1, 1.2])]
)
def test_unusual_ratios_need_their_key_and_are_still_sorted(read, cells, row):
    text = dated("Date,A,B,C", DAYS, cells)
    with pytest.raises(InputError, match="returns=ratio"):
        read(text, portfolio=True)
    with pytest.raises(InputError, match="every value is a gain"):
        read(text, portfolio=True, returns="fraction")
    expected = [[*row, float(cells.format(price).split(",")[2])] for price in PRICES]
    assert read(text, portfolio=True, returns="ratio").features.tolist() == expected


@pytest.mark.parametrize(
    "rows", [[[2], [0.5], [0.5]], [[1.1, 2], [1.1, 0.5]], [[1.001], [1.0011]], [[1.1], [1.3]]]
)
def test_textbook_ratios_need_no_key(read, rows):
    text = pd.DataFrame(rows * 6).add_prefix("asset").to_csv(index=False)
    np.testing.assert_array_equal(read(text, portfolio=True).features, rows * 6)
