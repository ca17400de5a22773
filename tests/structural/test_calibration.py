import numpy as np
import pytest
from diagnosed import warns
from scipy import optimize, stats

from geogrid.errors import InputError
from geogrid.structural import DesignCase, calibrate
from geogrid.structural.formula import Formula

SHARES, WEIGHTS = np.array([0.1, 0.5, 0.9]), np.array([1, 3, 2])
START = {"phi": 0.9, "dead": 1.2, "wind": 1.2}


def case(share, weight=1.0):
    return DesignCase(
        f"wind {share}",
        lambda size, r, d, w: size * r - (1 - share) * d - share * w,
        {"r": stats.norm(1.1, 0.11), "d": stats.norm(1, 0.1), "w": stats.norm(0.8, 0.3)},
        lambda f: (f["dead"] * (1 - share) + f["wind"] * share) / f["phi"],
        weight,
    )


def exact_indices(dead, wind):
    size = (dead * (1 - SHARES) + wind * SHARES) / 0.9
    spread = np.sqrt((0.11 * size) ** 2 + (0.1 * (1 - SHARES)) ** 2 + (0.3 * SHARES) ** 2)
    return (1.1 * size - (1 - SHARES) - 0.8 * SHARES) / spread


@pytest.mark.parametrize(
    ("objective", "scale"),
    [("log_probability", lambda b: np.log10(stats.norm.sf(b))), ("beta", lambda b: b)],
)
def test_the_factors_match_a_direct_search_on_the_closed_form(objective, scale):
    def misfit(x):
        return np.average((scale(exact_indices(*x)) - scale(3.5)) ** 2, weights=WEIGHTS)

    best = optimize.minimize(misfit, [1, 1], method="Nelder-Mead", tol=1e-10)
    cases = list(map(case, SHARES, WEIGHTS))
    result = calibrate(cases, target=3.5, factors=START, fixed=["phi"], objective=objective)
    assert list(result.factors.values()) == pytest.approx([0.9, *best.x], rel=1e-4)
    assert result.cases.beta_before.tolist() == pytest.approx(exact_indices(1.2, 1.2))
    assert result.cases.beta_after.tolist() == pytest.approx(exact_indices(*best.x), abs=1e-3)
    assert result.summary.objective["after"] == pytest.approx(best.fun, rel=1e-4)
    spread = np.sqrt(np.cov(exact_indices(*best.x), aweights=WEIGHTS, ddof=0))
    assert result.summary["std"]["after"] == pytest.approx(spread, abs=1e-3)


def test_factors_that_the_cases_cannot_tell_apart_are_named():
    with warns("structural.factors_undetermined", "phi, dead, wind"):
        calibrate(list(map(case, SHARES)), target=3.5, factors=START)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": ["fi"]}, "cannot fix fi"),
        ({"fixed": list(START)}, "every factor is fixed"),
        ({"target": -1}, "target index is -1"),
        ({"factors": START | {"wind": 0}}, "factor wind is 0"),
    ],
)
def test_an_impossible_calibration_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        calibrate([case(0.5)], **{"target": 3, "factors": START} | options)


def test_a_formula_may_be_pasted_from_a_document():
    assert Formula("2 × a − b – 1")(a=5.0, b=3.0) == 6


def test_a_formula_follows_the_usual_rules_and_its_definitions():
    formula = Formula("-x^2 + 2*max(a, 1, y) / sqrt(4) + cos(pi)", {"a": "b + b", "b": "3*x"})
    assert formula.names == ["x", "y"]
    assert formula(x=np.array([0.0, 2.0]), y=0.5) == pytest.approx([0, 7])


@pytest.mark.parametrize("text", ["x.real", "open(x)", "'a'", "x > 1", "x +", "[x]", "min(x)", "a"])
def test_a_formula_is_only_arithmetic(text):
    with pytest.raises(InputError, match=r"cannot (hold|read)|defined by itself"):
        Formula(text, {"a": "b", "b": "a + 1"})
