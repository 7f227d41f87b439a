"""predict --keep and --unseen."""

import csv
import io

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import QUICK, slow

from mdrun.cli import predict
from mdrun.errors import InputError

pytestmark = slow


@pytest.fixture
def predicted(work, capsys):
    def rows(content, *options):
        path = work.folder / f"new{len(list(work.folder.iterdir()))}"
        if isinstance(content, str):
            path.write_text(content)
        else:
            pq.write_table(pa.table(content), path)
        capsys.readouterr()
        predict.main([str(work.folder / "outputs"), str(path), *options])
        return list(csv.DictReader(io.StringIO(capsys.readouterr().out)))

    return rows


def test_kept_cells_are_as_written_and_a_new_category_is_none(work, predicted):
    (work.folder / "d.csv").write_text("id,a,k,class\n1,1,p,u\n2,,q,v\n3,5,p,v\n4,3,q,u\n")
    keys = "problem.data=d.csv", "problem.missing=mean", "problem.na=99"
    work.run("problem=logistic", *keys, *QUICK)
    ids = ["1234567890123456789", "99", "1.50"]
    new = f"id,a,k,class\n{ids[0]},3,P,=1+1\n{ids[1]},,p,u\n{ids[2]},0,z,v\n"
    with pytest.raises(InputError, match="--unseen zero"):
        predicted(new)
    rows = predicted(new, "--keep", "ID", "--unseen", "zero", "--keep", "class")
    assert list(rows[0]) == ["id", "input_class", "prediction", "class", "probability"]
    assert [row["id"] for row in rows] == ids
    assert rows[0]["input_class"] == "'=1+1"
    assert float(rows[0]["prediction"]) == pytest.approx(float(rows[1]["prediction"]))
    assert float(rows[2]["prediction"]) == 0
    rows = predicted(new, "--keep", "id", "problem.missing=drop", "--unseen", "zero")
    assert (rows[1]["id"], rows[1]["prediction"], rows[2]["id"]) == ("99", "", "1.50")
    with pytest.raises(InputError, match="--keep names 'idd'"):
        predicted(new, "--keep", "idd")
    stored = {"id": [2**53 - 1], "a": [1], "k": ["p"]}
    assert predicted(stored, "--keep", "id")[0]["id"] == str(2**53 - 1)
    with pytest.raises(InputError, match="Save that column as text"):
        predicted(stored | {"id": [2**53 + 1]}, "--keep", "id")


def test_a_portfolios_growth_stands_beside_the_date_on_which_it_ends(work, predicted):
    prices = {"2020-01-03": 60, "2020-01-01": 10, "2020-01-02": 20}
    wide = "date,A,B\n" + "".join(f"{day},{p},{2 * p}\n" for day, p in prices.items())
    long = "".join(f"{day},{asset},{p}\n" for day, p in prices.items() for asset in "AB")
    (work.folder / "d.csv").write_text(wide)
    work.run("problem=portfolio", "problem.data=d.csv", "problem.prices=true", *QUICK)
    for text in (wide, "date,ticker,close\n" + long):
        growth = {
            row["date"]: float(row["prediction"]) for row in predicted(text, "--keep", "date")
        }
        assert growth == pytest.approx({"2020-01-02": 2, "2020-01-03": 3})
