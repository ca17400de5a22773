import numpy as np
import pytest
import shared_runs as runs
from diagnosed import warning
from drawn_studies import hazard, run, two_substations
from scipy.special import ndtri
from scipy.stats import multivariate_normal

APART_KM = 11.132


def both_fail(rho):
    law = multivariate_normal(cov=[[1, rho], [rho, 1]], allow_singular=True)
    return law.cdf([ndtri(0.1)] * 2)


@pytest.mark.parametrize("shared", [0.0, 0.4])
def test_the_sweep_follows_the_bivariate_normal(shared):
    table = runs.sweep_of_two_substations(shared).tables["sweep"]
    assert list(table["scale_km"]) == [0, 10, 30, 100, np.inf]
    field = [0, *np.exp(-2 * APART_KM / np.array([10, 30, 100])), 1]
    truth = np.array([both_fail(shared + (1 - shared) * rho) for rho in field])
    assert np.all(np.abs(table["p_outage"] - truth) < 4 * np.sqrt(truth / 200_000))


def test_the_sweep_is_drawn(tmp_path):
    results = run(two_substations(), hazard(scale_km=30), explain={"sweep": {}})
    (chart,) = [chart for chart in results.charts if chart.name == "sweep"]
    chart.save(tmp_path / "sweep.svg")
    assert "infinite" in (tmp_path / "sweep.svg").read_text(encoding="utf-8")


def test_a_demand_without_spread_has_no_sweep():
    quake = {
        "name": "quake",
        "intensity": "pga",
        "unit": "g",
        "demand": {"475": 0.3},
        "fragility": {"substation": {"median": 0.5, "dispersion": 0.4}},
    }
    results = run(two_substations(), quake, explain={"sweep": {}})
    assert "sweep" not in results.tables
    assert warning(results.diagnostics, "sweep.no_spread") in results.warnings
