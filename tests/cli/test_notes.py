"""Like notes are merged, and none about lost data is hidden."""

from support import QUICK, slow

from mdrun.results.notes import counted


def test_only_many_notes_that_differ_in_numbers_alone_are_merged():
    runs = [["Always.", f"tol={10.0**-k:g} was not reached in {k},000 steps."] for k in range(1, 7)]
    always, (merged, count) = counted(runs, merge=True)
    assert (always, count) == (("Always.", 6), 6)
    assert merged.startswith("tol=0.1 was not reached in 1,000 steps. (summary.csv has 5 more")
    assert len(counted(runs[:3], merge=True)) == 4
    assert len(counted(runs, merge=False)) == 7
    assert len(counted([[f"{k}.csv has no header row."] for k in range(9)], merge=True)) == 9


def test_notes_about_lost_data_are_never_merged():
    notes = [f"a.csv: left out {k} of 90 rows for gaps." for k in range(40)]
    assert counted([[note] for note in notes], merge=True) == [(note, 1) for note in notes]


def test_a_run_with_many_categories_tells_of_its_lost_rows(work):
    head = "".join(f"k{j}," for j in range(14))
    rows = [f"{word}," * 14 + y for word, y in zip("pqpqp", ["1", "2", "3", "5", ""], strict=True)]
    work.write("wide.csv", "\n".join([head + "y", *rows]))
    said = work.run("problem.data=wide.csv", "problem.missing=drop", "steps=2", *QUICK).stderr
    assert "left out 1 of 5 rows" in said
    assert said.count("0/1 column") == 1
    assert "k13 (p, q)" in said
    assert "summary.csv" not in said


@slow
def test_a_sweep_tells_of_every_files_lost_rows(work):
    for k in range(14):
        work.write(f"f{k}.csv", "a,y\n1.5,2\n2.5,1\n3.5,\n")
    files = ",".join(f"f{k}.csv" for k in range(14))
    done = work.run("-m", f"problem.data={files}", "problem.missing=drop", "steps=2", *QUICK)
    assert done.stderr.count("left out 1 of 3 rows") == 14
