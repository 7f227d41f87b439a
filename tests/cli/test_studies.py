"""Each study shows what it says it shows."""

import numpy as np
import pytest

from mdrun.runner.choices import descriptions


def study(work, name, *keys):
    """For each combination of these keys, each metric as an array over the rest of the grid."""
    results = work.results(f"study={name}")
    assert {each["status"] for each in results} == {"finished"}

    def metric(metric_name, *values):
        chosen = [each for each in results if tuple(each["params"][key] for key in keys) == values]
        assert chosen
        return np.array([each["metrics"].get(metric_name, np.nan) for each in chosen])

    return metric


def slope(x, y):
    return np.polyfit(np.log(x), np.log(y), 1)[0]


def test_every_study_has_a_test():
    assert all(f"test_{name}" in globals() for name in descriptions("study"))


def test_dimension(work):
    of = study(work, "dimension", "mirror")
    entropy, euclid = of("gap", "entropy"), of("gap", "euclidean")
    assert entropy.max() < 0.1
    assert euclid[-1] > 1
    assert np.all(entropy < euclid)


def test_step_size(work):
    of = study(work, "step_size", "mirror")
    for mirror in ("entropy", "euclidean"):
        gaps, scales = of("gap", mirror), of("eta", mirror) / of("eta_auto", mirror)
        assert scales[of("bound", mirror).argmin()] == pytest.approx(1)
        assert 0.1 < scales[gaps.argmin()] < 10
        assert min(gaps[0], gaps[-1]) > 10 * gaps.min()


def test_experts(work):
    of = study(work, "experts", "method", "problem.adversary")
    assert np.all(of("gap", "follow_leader", "adaptive") > 0.89)
    for adversary in ("random", "one_good", "switch", "adaptive"):
        assert np.all(of("gap", "mirror_descent", adversary) < 0.03)


def test_anytime(work):
    of = study(work, "anytime", "schedule", "method")
    assert of("gap", "inv_sqrt", "mirror_descent") == pytest.approx(1 / 3, abs=0.005)
    assert np.isnan(of("bound", "inv_sqrt", "mirror_descent")).all()
    for cure in [("inv_sqrt", "dual_averaging"), ("fixed", "mirror_descent")]:
        assert slope(of("steps", *cure), of("gap", *cure)) < -0.49


def test_rates(work):
    of = study(work, "rates", "schedule")
    t = of("steps", "fixed")
    for schedule, rate in [
        ("fixed", t**-0.5),
        ("smooth", 1 / t),
        ("strongly_convex", (1 + np.log(t)) / t),
    ]:
        assert slope(rate, of("bound", schedule)) == pytest.approx(1)
    assert of("gap", "smooth")[-1] < of("gap", "strongly_convex")[-1] < of("gap", "fixed")[-1]


def test_tight(work):
    assert study(work, "tight")("ratio") == pytest.approx(1)


def test_classifier(work):
    of = study(work, "classifier")
    assert of("accuracy").min() > 0.95
    assert of("ratio").max() < 1
