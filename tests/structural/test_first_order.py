import math
import warnings

import numpy as np
import pandas as pd
import pytest
from diagnosed import warns
from scipy import stats

from geogrid.errors import InputError
from geogrid.structural import ConvergenceError, form, fosm, from_moments

# Each variable is (family, mean, standard deviation).
PROBLEMS = {
    "resistance and two loads": (
        lambda r, d, w: r - d - w,
        {"r": ("lognormal", 300, 36), "d": ("normal", 80, 8), "w": ("gumbel", 70, 21)},
        None,
    ),
    "plastic moment": (
        lambda fy, z, m: fy * z - m,
        {"fy": ("lognormal", 40, 5), "z": ("lognormal", 50, 2.5), "m": ("gumbel", 1000, 200)},
        None,
    ),
    "correlated plastic moment": (
        lambda fy, z, m: fy * z - m,
        {"fy": ("lognormal", 40, 5), "z": ("lognormal", 50, 2.5), "m": ("gumbel", 1000, 200)},
        [[1, 0.4, 0], [0.4, 1, 0], [0, 0, 1]],
    ),
    "short column": (
        lambda p, m, y: 1 - 4 * m / (8.5 * 25**2 * y) - (p / (8.5 * 25 * y)) ** 2,
        {"p": ("normal", 500, 100), "m": ("normal", 2000, 400), "y": ("lognormal", 5, 0.5)},
        [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]],
    ),
    "shaft": (
        lambda a, b, c, d, e: a - 32 / (np.pi * b**3) * np.sqrt(c**2 * d**2 / 16 + e**2),
        {
            "a": ("uniform", 75, 10 / 12**0.5),
            "b": ("normal", 39, 0.1),
            "c": ("gumbel", 1500, 350),
            "d": ("normal", 400, 0.1),
            "e": ("normal", 250_000, 35_000),
        },
        None,
    ),
    "portal frame": (
        lambda a, b, c, d, h, v: a + 2 * b + 2 * c + d - 5 * h - 5 * v,
        dict.fromkeys("abcd", ("lognormal", 120, 12))
        | {"h": ("lognormal", 50, 10), "v": ("lognormal", 40, 8)},
        None,
    ),
    "wind on a member": (
        lambda r, c, v: r - c * v**2,
        {"r": ("weibull", 2500, 250), "c": ("gamma", 1, 0.15), "v": ("gumbel", 26, 4)},
        [[1, 0, 0], [0, 1, -0.3], [0, -0.3, 1]],
    ),
}


def distributions(moments):
    return {name: from_moments(f, mean=mean, std=std) for name, (f, mean, std) in moments.items()}


@pytest.mark.parametrize("name", PROBLEMS)
def test_form_matches_pystra(name):
    ra = pytest.importorskip("pystra")
    limit_state, moments, correlation = PROBLEMS[name]
    model = ra.StochasticModel()
    for variable, (family, mean, std) in moments.items():
        model.addVariable(getattr(ra, family.capitalize())(variable, mean, std))
    if correlation:
        model.setCorrelation(ra.CorrelationMatrix(correlation))
    options = ra.AnalysisOptions()
    options.setPrintOutput(False)
    options.setE1(1e-7)
    options.setE2(1e-5)
    peer = ra.Form(model, ra.LimitState(limit_state), options)
    with warnings.catch_warnings(action="ignore"):
        peer.run()
    ours = form(limit_state, distributions(moments), correlation=correlation)
    assert ours.beta == pytest.approx(peer.getBeta(), abs=3e-5)
    assert list(ours.design_point.values()) == pytest.approx(peer.getDesignPoint(False), rel=2e-3)


def test_normal_resistance_and_load():
    result = form(lambda r, s: r - s, {"r": stats.norm(25, 4), "s": stats.norm(10, 3)})
    assert result.beta == pytest.approx(3)
    assert result.p_fail == pytest.approx(1.349898e-3)
    assert result.design_point == pytest.approx({"r": 15.4, "s": 15.4})
    assert result.sensitivities == pytest.approx({"r": -0.8, "s": 0.6})
    assert result.partial_factors == pytest.approx({"r": 15.4 / 25, "s": 1.54})


@pytest.mark.parametrize("rho", [-0.6, 0, 0.7])
def test_correlated_lognormals_however_the_limit_state_is_written(rho):
    variables = distributions({"r": ("lognormal", 30, 6), "s": ("lognormal", 10, 4)})
    vr, vs = np.log1p([0.04, 0.16])
    exact = (np.log(3) - vr / 2 + vs / 2) / np.sqrt(vr + vs - 2 * np.log1p(rho * 0.08))
    for g in (lambda r, s: r - s, lambda r, s: math.log(r / s), lambda r, s: 1e-9 * (1 - s / r)):
        assert form(g, variables, correlation={("s", "r"): rho}).beta == pytest.approx(exact, 1e-6)


@pytest.mark.parametrize("family", ["normal", "lognormal", "gumbel", "gamma", "weibull", "uniform"])
@pytest.mark.parametrize("p", [0.9, 1e-3, 1e-9])
def test_one_variable_is_exact_in_either_tail(family, p):
    load = from_moments(family, mean=10, cov=0.3)
    assert (load.mean(), load.std()) == pytest.approx((10, 3))
    if family == "uniform":
        p = max(p, 1e-4)
    result = form(lambda s, r: r - s, {"s": load, "r": load.isf(p)})
    assert result.beta == pytest.approx(stats.norm.isf(p), abs=1e-5)


def test_a_saddle_is_not_taken_for_the_design_point():
    with warns("structural.several_design_points"):
        result = form(lambda x, y: 3 - y - x**2, {"x": stats.norm, "y": stats.norm()})
    assert result.beta == pytest.approx(np.sqrt(2.75), abs=1e-4)


def test_the_nearer_of_two_modes_is_found_with_a_warning():
    with warns("structural.several_design_points"):
        result = form(lambda x, y: min(3 - x, 10 * (2.8 - y)), dict.fromkeys("xy", stats.norm()))
    assert result.beta == pytest.approx(2.8)


def test_a_sharply_curved_surface_gets_a_warning():
    with warns("structural.high_curvature"):
        form(lambda x, y: 3 - y + 2 * x**2, dict.fromkeys("xy", stats.norm()))


@pytest.mark.parametrize("g", [lambda x: 1 + x**2, lambda x: 5.0, lambda x: math.log(-1 - x * x)])
def test_no_design_point_is_said_not_guessed(g):
    with pytest.raises(ConvergenceError, match="did not converge"):
        form(g, {"x": stats.norm()})


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_scipys_newer_random_variables():
    variables = {"r": stats.Normal(mu=25, sigma=4), "s": stats.Normal(mu=10, sigma=3)}
    assert form(lambda r, s: r - s, variables).beta == pytest.approx(3)


@pytest.mark.parametrize(
    ("variables", "correlation", "message"),
    [
        ({"r": stats.norm()}, None, "do not fit the limit state"),
        ({"r": stats.norm(), "s": stats.poisson(2)}, None, "neither a number nor"),
        ({"r": stats.norm(1, -1), "s": 1}, None, "invalid parameters"),
        ({"r": 2, "s": 1}, None, "no variable is random"),
        ({"r": stats.norm(), "s": stats.norm()}, {("r", "t"): 0.5}, "does not name two"),
        ({"r": stats.lognorm(1), "s": stats.lognorm(1)}, {("r", "s"): -0.5}, "allow -0.368"),
    ],
)
def test_unusable_variables_are_refused(variables, correlation, message):
    with pytest.raises(InputError, match=message):
        form(lambda r, s: r - s, variables, correlation=correlation)


def test_fosm_by_hand():
    limit_state, moments, correlation = PROBLEMS["correlated plastic moment"]
    result = fosm(limit_state, distributions(moments), correlation=correlation)
    spread = np.sqrt(250**2 + 100**2 + 2 * 0.4 * 250 * 100 + 200**2)
    assert (result.mean, result.std, result.beta) == pytest.approx((1000, spread, 1000 / spread))


def altay_index(capacity, mean, std):
    variables = distributions(
        {"r": ("normal", capacity, 0.2 * capacity), "s": ("gumbel", mean, std)}
    )
    return form(lambda r, s: r - s, variables).beta


@pytest.mark.parametrize(
    ("capacity", "load", "printed", "recomputed"),
    [
        (30, (4.65, 0.86), 4.2033, 4.2047),
        (72, (4.65, 0.86), 4.6792, 4.6795),
        (30, (6.95, 0.56), 3.8405, 3.8417),
        (72, (6.95, 0.56), 4.5204, 4.5208),
    ],
)
def test_the_wind_indices_of_altays_table_c2(capacity, load, printed, recomputed):
    beta = altay_index(capacity, *load)
    assert beta == pytest.approx(recomputed, abs=1e-4)
    # The load's two parameters are printed to two decimals, which is worth 0.002 in the index.
    assert beta == pytest.approx(printed, abs=2e-3)


def test_every_tower_of_table_c2(shared):
    table = pd.read_csv(shared / "reference/altay2019/table_C2_path1_tower_reliability.csv")
    for column, capacity in (("beta_wind", 72), ("beta_wind_ice", 30)):
        ours = [altay_index(capacity, 4.65, 0.86)] * 85 + [altay_index(capacity, 6.95, 0.56)] * 137
        assert table[column].tolist() == pytest.approx(ours, abs=2e-3)
