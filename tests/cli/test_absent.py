"""problem.missing=absent, against plain NumPy loops."""

import numpy as np
import pytest
from support import QUICK, figures, read_csv, slow

ABSENT = "problem.missing=absent", "problem.data=rows.csv"
FORECASTS = "problem=squared", "mode=online", *ABSENT
PRICES = "problem=portfolio", "problem.prices=true", *ABSENT
GAP = np.nan
OWN = """
import numpy as np
import mdrun

class Hedge(mdrun.Method):
    def iterate(self, run):
        x, gaps = run.start, 0
        while True:
            gaps += np.isnan(run.features).sum()
            run.log(gaps=gaps)
            x = run.step(x, run.eta * (yield x))

class Stubborn(mdrun.Method):
    def iterate(self, run):
        while True:
            yield np.array([0.0, 1.0, 0.0])
"""


def write(work, table, name="rows.csv", header="abcy"):
    lines = [",".join("" if np.isnan(v) else repr(v) for v in row) for row in table.tolist()]
    work.write(name, "\n".join([",".join(header[: table.shape[1]]), *lines, ""]))


def forecasts():
    random = np.random.default_rng(0)
    labels = 5 + random.normal(size=40)
    table = labels[:, None] + random.normal(size=(40, 3)) * [1, 0.3, 2]
    table[:12, 1] = table[30:, 2] = table[[14, 20], 0] = GAP
    return table, labels


def prices():
    table = 50 * np.exp(np.random.default_rng(1).normal(0, 0.05, (30, 3)).cumsum(axis=0))
    table[:8, 1] = table[22:, 2] = table[[12, 13], 0] = GAP
    return table


def hedge(table, slope, eta, steps=None):
    """The plays, the mixes, the last weights, and the mean linearised regret."""
    x, plays, mixes, regrets = np.full(3, 1 / 3), [], [], np.zeros(3)
    for t in range(steps or len(table)):
        row = table[t % len(table)]
        here = ~np.isnan(row)
        plays.append(x * here / x[here].sum())
        mixes.append(plays[-1][here] @ row[here])
        g = slope(mixes[-1], t % len(table)) * np.where(here, row, mixes[-1])
        regrets += g @ x - g
        x = x * np.exp(-eta * g)
        x /= x.sum()
    return np.array(plays), np.array(mixes), x, regrets.max() / len(plays)


def column(result, file, name):
    return np.array([float(row[name]) for row in read_csv(f"{result['dir']}/{file}")])


def played(result):
    return np.column_stack([column(result, "weights.csv", name) for name in "abc"])


def rmse(predictions, labels):
    return np.sqrt(np.mean((predictions - labels) ** 2))


@pytest.mark.parametrize("steps", [25, 90])
def test_forecasts_follow_the_loop(work, steps):
    table, labels = forecasts()
    write(work, np.column_stack([table, labels]))
    results = work.results("-m", *FORECASTS, "eta=0.1,0.5", f"steps={steps}")
    rows = np.arange(steps) % 40
    for result, eta in zip(results, [0.1, 0.5], strict=True):
        plays, mixes, x, regret = hedge(table, lambda z, i: z - labels[i], eta, steps)
        found, equal = result["metrics"], np.nanmean(table, axis=1)[rows]
        assert played(result) == pytest.approx(plays)
        assert column(result, "rounds.csv", "prediction") == pytest.approx(mixes)
        assert column(result, "solution.csv", "value") == pytest.approx(x)
        assert found["rmse"] == pytest.approx(rmse(mixes, labels[rows]))
        assert found["rmse_uniform"] == pytest.approx(rmse(equal, labels[rows]))
        alone = [np.where(np.isnan(each), equal, each) for each in table[rows].T]
        assert found["rmse_best_column"] == pytest.approx(min(rmse(a, labels[rows]) for a in alone))
        assert found["bound"] > found["gap_certified"] == pytest.approx(regret)
        assert not {"gap", "regret", "regret_running", "optimum"} & set(found)


@pytest.mark.parametrize(
    ("keys", "has_bound"),
    [
        ("method=adahedge", True),
        pytest.param("method=fixed_share", True, marks=slow),
        pytest.param("method=optimistic", True, marks=slow),
        pytest.param("method=dual_averaging mirror=tsallis", True, marks=slow),
        ("mirror=euclidean", False),
        ("method=follow_leader", False),
    ],
)
def test_the_certificate_is_the_regret_over_an_experts_own_rounds(work, keys, has_bound):
    write(work, table := forecasts()[0])
    (result,) = work.results("problem=linear", "mode=online", *ABSENT, *keys.split())
    paid = np.nansum(played(result) * table, axis=1)
    assert not played(result)[np.isnan(table)].any()
    assert column(result, "rounds.csv", "loss") == pytest.approx(paid)
    regret = np.nansum(paid[:, None] - table, axis=0).max()
    assert result["metrics"]["gap_certified"] == pytest.approx(regret / 40)
    assert ("bound" in result["metrics"]) == has_bound
    assert "regret_running" not in result["metrics"]


def test_a_users_method(work):
    table, labels = forecasts()
    write(work, np.column_stack([table, labels]))
    work.write("own.py", OWN)
    own = *FORECASTS, "method=custom", "eta=0.1", "steps=35"
    (result,) = work.results(*own, "method.function=own.py:Hedge")
    assert played(result) == pytest.approx(hedge(table, lambda z, i: z - labels[i], 0.1, 35)[0])
    assert result["metrics"]["gaps"] == np.isnan(table[:36]).sum()
    (result,) = work.results(*own, "method.function=own.py:Stubborn")
    assert played(result)[[11, 12]].tolist() == [[0.5, 0, 0.5], [0, 1, 0]]


def test_assets_list_and_delist(work):
    write(work, table := prices())
    (result,) = work.results(*PRICES, "problem.fee=0.01", "eta=0.5")
    table[[12, 13], 0] = table[11, 0]
    plays, growth, x, regret = hedge(ratios := table[1:] / table[:-1], lambda z, i: -1 / z, 0.5)
    drifted = np.nan_to_num(plays * ratios) / growth[:, None]
    fees = np.prod(1 - 0.01 * np.abs(plays[1:] - drifted[:-1]).sum(axis=1))
    found = result["metrics"]
    assert played(result) == pytest.approx(plays)
    assert found["wealth"] == pytest.approx(growth.prod())
    assert found["wealth_net"] == pytest.approx(growth.prod() * fees)
    assert found["gap_certified"] == pytest.approx(regret)
    held = np.where(np.isnan(ratios), np.nanmean(ratios, axis=1)[:, None], ratios).prod(axis=0)
    assert [found["wealth_market"], found["wealth_best_asset"]] == pytest.approx(
        [held.mean(), held.max()]
    )
    assert column(result, "solution.csv", "value") == pytest.approx([*x[:2] / x[:2].sum(), 0])
    assert "foreseen" in " ".join(result["notes"])
    write(work, np.array([[10, GAP, GAP], [11, GAP, GAP]]), "new.csv")
    assert float(work.run("predict", "outputs", "new.csv").stdout.split()[1]) == pytest.approx(1.1)


def test_tomorrows_forecast(work):
    write(work, np.column_stack(forecasts()))
    (result,) = work.results(*FORECASTS, "eta=0.1")
    x = column(result, "solution.csv", "value")
    work.write("new.csv", "day,a,b,c\nMon,4,,7\nTue,,,\nWed,,,2\n")
    _, both, nobody, one = work.run("predict", "outputs", "new.csv").stdout.splitlines()
    assert float(both) == pytest.approx(np.average([4, 7], weights=x[[0, 2]]))
    assert (nobody.strip('"'), float(one)) == ("", 2)


def test_the_test_rows_are_scored_on_those_present(work):
    table, labels = forecasts()
    write(work, np.column_stack([table, labels]))
    (result,) = work.results(*FORECASTS, "eta=0.1", "problem.test=0.25")
    mixes = np.average(table[30:, :2], axis=1, weights=column(result, "solution.csv", "value")[:2])
    assert result["metrics"]["test_rmse"] == pytest.approx(rmse(mixes, labels[30:]))
    assert result["metrics"]["test_objective"] == pytest.approx(rmse(mixes, labels[30:]) ** 2 / 2)


def test_the_test_rows_change_nothing_that_is_fitted(work):
    """Not by showing that a halted asset trades again, nor by listing a new one."""
    table, fitted = np.column_stack([prices(), np.full(30, GAP)]), []
    table[18:, 2] = GAP
    for later in (GAP, 40.0):
        table[25:, 2:] = later
        write(work, table, header="abcd")
        (result,) = work.results(*PRICES, "problem.test=0.25")
        own = {name: v for name, v in figures(result).items() if not name.startswith("test_")}
        fitted.append((own, read_csv(f"{result['dir']}/solution.csv")))
    assert fitted[0] == fitted[1]


@pytest.mark.parametrize(
    ("keys", "remedy"),
    [
        ("problem=squared", "mode=online"),
        ("problem=linear feedback=bandit", "feedback=full"),
        ("problem=squared mode=online constraint=l2_ball mirror=euclidean", "constraint=simplex"),
        ("problem=squared mode=online problem.ridge=1", "Remove the penalty"),
        ("problem=squared mode=online optimum=0", "Remove them"),
        ("problem=squared mode=online problem.standardize=true", "Set it to false"),
        ("problem=logistic mode=online", "problem.missing=mean"),
        ("problem=game", "problem.missing=drop"),
    ],
)
def test_other_uses_are_refused(work, keys, remedy):
    table, labels = forecasts()
    write(work, np.column_stack([table, labels > 5]))
    assert remedy in work.run(*keys.split(), *ABSENT, *QUICK, expect=2).stderr
