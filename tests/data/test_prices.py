"""Price files, as exchanges and libraries write them."""

import numpy as np
import pandas as pd
import pytest
from tables import load, stored

from mdrun.errors import InputError

DAYS = pd.to_datetime(["1999-12-30", "1999-12-31", "2000-01-03", "2000-02-01"]).rename("Date")
PRICES = pd.DataFrame({"OAK": [20, 21, 22.5, 22], "BRK.B": [50, 49, 51, 54.0]}, DAYS)
QUOTES = pd.concat(
    {"Close": PRICES * 2, "Adj Close": PRICES, "High": PRICES * 3, "Volume": PRICES * 100},
    axis=1,
    names=["Price", "Ticker"],
)
LONG = QUOTES.stack(future_stack=True).reset_index()
SHUFFLED = PRICES.iloc[[2, 0, 3, 1]]
DATE_FORMATS = [
    *("%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y", "%m/%d/%y", "%Y%m%d", "%Y/%m/%d"),
    *("%b %d, %Y", "%d-%b-%y", "%d %B %Y", "%Y-%m-%d 00:00:00-05:00", "%m/%d/%Y 4:00 PM"),
]
TWO_ASSETS = {
    **{form: SHUFFLED.to_csv(date_format=form) for form in DATE_FORMATS},
    "months": PRICES.set_axis(["Nov-99", "Dec-99", "Jan-00", "Feb-00"])[::-1].to_csv(),
    "quarters": PRICES.set_axis(["1999Q3", "1999Q4", "2000Q1", "2000Q2"])[::-1].to_csv(),
    "YYYYMM": PRICES.set_axis([199911, 199912, 200001, 200002])[::-1].to_csv(),
    "Unix times": SHUFFLED.set_axis(SHUFFLED.index.as_unit("s").astype(int)).to_csv(),
    "year and month": PRICES.assign(Year=[1999, 1999, 2000, 2000], Month=[11, 12, 1, 2])[::-1]
    .set_index(["Year", "Month"])
    .to_csv(),
    "day and time": PRICES.assign(Day="2024-01-08", Time=["9:30", "9:45", "10:00", "10:15"])[::-1]
    .set_index(["Day", "Time"])
    .to_csv(),
    "overlap": pd.concat([PRICES[:3], PRICES[1:]]).to_csv(),
    "joined downloads": PRICES[1:].to_csv() + PRICES[:3].to_csv(),
    "yfinance": QUOTES.to_csv(),
    "yfinance by ticker": QUOTES.swaplevel(axis=1).to_csv(),
    "yfinance in Parquet": stored(QUOTES.to_parquet),
    "quantmod": QUOTES.set_axis([f"{b}.{a}" for a, b in QUOTES], axis=1).to_csv(),
    "long": LONG.to_csv(),
    "long, twice": pd.concat([LONG, LONG]).to_csv(index=False),
    "long, by any name": LONG[["Ticker", "Date", "Adj Close"]].to_csv(
        index=False, header=["what", "when", "much"]
    ),
}
ONE_ASSET = {
    "Nasdaq": "Date,Close/Last,Volume,Open,High,Low\n01/16/2024,$21.00,52,$1,$2,$1\n"
    "01/12/2024,$20.00,12,$1,$2,$1\n",
    "Stooq": "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>\n"
    "OAK.US,D,20240108,000000,1,2,1,20,12,0\nOAK.US,D,20240109,000000,1,2,1,21,52,0\n",
    "Investing": '"Date","Price","Open","High","Low","Vol.","Change %"\n'
    '"01/16/2024","21","1","2","1","5.2M","5.00%"\n"01/12/2024","20","1","2","1","1.2M","-1%"\n',
    "NSE": "Date,Series,Prev Close,Open,High,Low,Last,Close,VWAP,Volume\n"
    "2024-01-08,EQ,1,1,2,1,3,20,4,12\n2024-01-09,EQ,20,1,2,1,3,21,4,52\n",
    "yfinance": "Price,Close,High,Volume\nTicker,OAK,OAK,OAK\nDate,,,\n"
    "2024-01-08,20,21,12\n2024-01-09,21,22,52\n",
}
FRENCH = (
    "This file was created using the 202401 database.\nMissing data are -99.99 or -999.\n\n"
    "  Value Weighted Returns -- Monthly\n,Low,High\n202310,  -99.99,   1.00\n"
    "202311,   -2.00,   3.00\n202312,    1.50,   0.50\n\n\n"
    "  Value Weighted Returns -- Annual\n,Low,High\n  2022,   14.20,  11.00\n"
    "  2023,   4.20,  1.00\n\nCopyright 2024 The Library\n"
)
REFUSALS = {
    "two prices a day": ("Date,a\n2024-01-08,2\n2024-01-08,3\n", "2024-01-08 in rows 2 and 3"),
    "day or month": ("Date,a\n01/02/2024,2\n02/01/2024,3\n", "day or the month.*problem.order"),
    "a stray volume": ("Date,OAK,Volume\n2024-01-08,2,9\n2024-01-09,3,7\n", "Volume.*problem.drop"),
    "zero": ("Date,a\n2024-01-09,0\n2024-01-08,3\n", r"row 2, column a \(2024-01-09\): 0"),
    "a stray year": ("Date,a,Year\n2024-01-08,2.5,2024\n", "Year would count as an asset"),
    "no close": ("Date,Open,High,Low\n2024-01-08,2,3,1\n", "High would count as an asset"),
    "foreign dates": ("Date,a\nmars 24,2\nfévr 24,3\njanv 24,4\n", "in order.*problem.order"),
    "a count": ("t,a\n1,2.5\n2,3.5\n3,2.5\n4,3.5\n", "first column, t.*problem.drop"),
    "an absent day": (LONG[:-1].to_csv(), "2000-02-01, column BRK.B.*problem.missing=drop"),
}


def read(work, text, **keys):
    return load(work.write("p.csv", text), None, portfolio=True, **keys)


@pytest.mark.parametrize("case", TWO_ASSETS)
def test_a_column_for_each_asset_and_a_row_for_each_date(work, case):
    data = read(work, TWO_ASSETS[case], prices=True)
    assert (list(data.names), len(data.dates)) == (list(PRICES), 4)
    np.testing.assert_array_equal(data.features, PRICES)


@pytest.mark.parametrize("case", ONE_ASSET)
def test_an_exchanges_export_gives_its_close(work, case):
    assert read(work, ONE_ASSET[case], prices=True).features.tolist() == [[20], [21]]


@pytest.mark.parametrize("case", REFUSALS)
def test_what_is_unclear_is_refused(work, case):
    text, message = REFUSALS[case]
    with pytest.raises(InputError, match=message):
        read(work, text, prices=True)


def test_assets_named_like_something_else_stay(work):
    text = "Date,Index,LOW,OPEN\n2024-01-08,4010,2,3\n2024-01-09,4055,4,5\n"
    assert list(read(work, text, prices=True).names) == ["Index", "LOW", "OPEN"]


def test_the_keys_overrule_the_rules(work):
    unsorted = read(work, SHUFFLED.to_csv(), prices=True, order="file")
    np.testing.assert_array_equal(unsorted.features, SHUFFLED)
    highs = read(work, LONG.to_csv(), prices=True, columns="High", drop="BRK.B")
    np.testing.assert_array_equal(highs.features, 3 * PRICES[["OAK"]])


def test_returns_with_codes_and_a_second_table(work):
    with pytest.raises(InputError, match=r"row 6, column Low.*problem.na=-99.99"):
        read(work, FRENCH, returns="percent")
    data = read(work, FRENCH, returns="percent", na=-99.99, missing="drop")
    np.testing.assert_allclose(data.features, [[0.98, 1.03], [1.015, 1.005]])
    assert list(data.dates) == ["202311", "202312"]
    np.testing.assert_allclose(read(work, FRENCH, returns="percent", sheet=1).features[0, 0], 1.142)


@pytest.mark.parametrize("returns", ["percent", "fraction"])
def test_a_percent_sign_divides_once(work, returns):
    data = read(work, "a,b\n4%,-1%\n2%,3%\n", returns=returns)
    np.testing.assert_allclose(data.features, [[1.04, 0.99], [1.02, 1.03]])


@pytest.mark.parametrize("text", ["a,b\n0.01,0.02\n0.03,0.01\n", "a,b\n1,-2\n2,1\n", "a\n20\n21\n"])
def test_returns_and_prices_are_not_taken_for_ratios(work, text):
    with pytest.raises(InputError, match=r"problem\.returns"):
        read(work, text)


def test_wild_ratios_are_ratios(work):
    assert read(work, "a,b\n1,2\n1,0.5\n").features.tolist() == [[1, 2], [1, 0.5]]
