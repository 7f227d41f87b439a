"""No rule judges a column by one cell: dates in mixed forms, and dates that go back."""

import itertools

import pytest
from tables import load

from mdrun.data import reading
from mdrun.data.dataset import load_dataset
from mdrun.data.source import Source, SplitRule
from mdrun.errors import InputError


def prices(work, rows, **keys):
    path = work.write("p.csv", "date,OAK\n" + "".join(f"{day},{price}\n" for day, price in rows))
    return load(path, None, True, True, **keys).features[:, 0].tolist()


@pytest.mark.parametrize("partial", ["15:59", "3:59 PM EST", "7 Mar"])
@pytest.mark.parametrize("place", range(4))
def test_a_partial_date_among_full_ones_is_refused_wherever_it_stands(work, partial, place):
    rows = [("2024-03-06", 33), ("2024-03-05", 22), ("2024-03-04", 11)]
    rows.insert(place, (partial, 44))
    with pytest.raises(InputError, match=f"row {place + 2}, column date: {partial} is no full"):
        prices(work, rows)
    assert prices(work, rows, order="file") == [price for _, price in rows]


def test_times_alone_stay_in_file_order(work):
    assert prices(work, [("23:58", 11), ("23:59", 22), ("0:00", 33)]) == [11, 22, 33]


@pytest.mark.parametrize(
    "days",
    [
        ("2024-02-20", "01/03/2024", "13/03/2024"),
        ("2024-02-20", "01.03.2024", "02.04.2024"),
        ("02/20/2024", "01.03.2024", "03/13/2024"),
        ("2023Q4", "Q1 2024", "2Q24"),
        ("2024-03-01 09:00", "2024-03-01 10:00 EST", "2024年3月2日"),
    ],
)
def test_dates_of_several_forms_sort_alike_whichever_comes_first(work, days):
    for rows in itertools.permutations(zip(days, (11, 22, 33), strict=True)):
        assert prices(work, rows) == [11, 22, 33]


@pytest.mark.parametrize(
    "days", [("2024-03-22", "2024-03-23", "Mar 24"), ("2024M02", "2024M05", "2024Q3")]
)
def test_dates_that_do_not_compare_are_refused_whichever_comes_first(work, days):
    for rows in itertools.permutations(zip(days, (11, 22, 33), strict=True)):
        with pytest.raises(InputError, match="cannot put the dates in date in order"):
            prices(work, rows)


def test_a_total_without_a_label_is_found_below_a_first_row_without_one(work):
    rows = "name,a,y\n,1.5,2\np,2.5,3\nq,3.5,5\nr,1.5,1\n"
    with pytest.raises(InputError, match="the sums of the rows above"):
        load(work.write("t.csv", rows + ",9,11\n"), "real", drop="name")
    assert len(load(work.write("u.csv", rows + ",4,2\n"), "real", drop="name").labels) == 5


def test_categories_are_named_alike_whichever_comes_first(work):
    for cells in itertools.permutations(["yes", "no", "yes", "1"]):
        path = work.write("c.csv", "k,a,y\n" + "".join(f"{cell},1.5,2\n" for cell in cells))
        assert list(load(path, "real", categorical="k").names) == ["k=1", "k=no", "k=yes", "a"]


def online_notes(work, days, is_online=True, head="date,a,y", row="{day},1.5,{i}.5", **keys):
    lines = [head, *(row.format(day=day, i=i) for i, day in enumerate(days))]
    reading._kept.clear()
    source = Source(str(work.write("d.csv", "\n".join(lines))), **keys)
    return " ".join(load_dataset(source, "real", how=SplitRule(0, is_online)).notes)


def many_days():
    return [f"{year}-{month:02}-15" for year in range(1900, 2020) for month in range(1, 13)]


@pytest.mark.parametrize("place", [0, 700, 1438])
@pytest.mark.parametrize("keys", [{}, {"test": 0.3}, {"drop": "date"}])
def test_one_date_that_goes_back_is_noted_for_an_online_run(work, place, keys):
    days = many_days()
    assert "problem.order" not in online_notes(work, days, **keys)
    days[place : place + 2] = days[place + 1], days[place]
    fault = f"row {place + 3}, column date: {days[place + 1]} follows {days[place]}"
    assert fault in online_notes(work, days, **keys)
    assert "future" not in online_notes(work, days, is_online=False, **keys)
    for order in ("date", "file"):
        assert "future" not in online_notes(work, days, order=order, **keys)


@pytest.mark.parametrize(
    ("days", "said"),
    [
        (["2024-01-01", "2024-01-01", "", "2024-01-02"], None),
        (["12/01/2024", "01/02/2024", "02/02/2024"], None),
        (["3:10", "1:30", "2:45"], None),
        (["2024-01-02", "", "2024-01-01", "2024-01-03"], "2024-01-01 follows 2024-01-02"),
        (["15:59", "2024-01-02", "2024-01-01"], "cannot tell whether"),
        (["2024-01-03", "2024-01-02", "2024-01-01"], "starts with its latest date"),
    ],
)
def test_only_dates_that_may_go_back_are_noted_and_once(work, days, said):
    notes = online_notes(work, days)
    assert said in notes if said else "problem.order" not in notes
    assert notes.count("d.csv starts with") + notes.count("the future") == bool(said)


def test_dates_as_numbers_count_behind_an_id(work):
    days, form = [20240101, 20240103, 20240102], {"head": "id,date,a,y", "row": "{i},{day},1.5,2.5"}
    assert "20240102 follows 20240103" in online_notes(work, days, **form)
    assert "sorted the rows by date" in online_notes(work, days, order="date", **form)


def test_two_swapped_rows_of_a_long_label_file_are_found(work):
    days = many_days()
    data = work.write("x.csv", "date,a\n" + "".join(f"{day},1.5\n" for day in days))
    days[3:5] = days[4], days[3]
    labels = work.write("y.csv", "date,y\n" + "".join(f"{day},2.5\n" for day in days))
    with pytest.raises(InputError, match="different orders"):
        load(data, "real", label_file=str(labels))
