import math

import numpy as np
import pytest
from diagnosed import warns
from scipy import integrate, stats

from geogrid.errors import InputError
from geogrid.fragility.capacity import read_entry
from geogrid.fragility.spec import FragilitySpec
from geogrid.structural import (
    fragility_curve,
    from_moments,
    importance_sampling,
    latin_hypercube,
    monte_carlo,
    required_samples,
)

PAIR = {"r": stats.norm(20, 4), "s": stats.norm(10, 3)}


def margin(r, s):
    return r - s


@pytest.mark.parametrize("method", [monte_carlo, latin_hypercube, importance_sampling])
def test_each_method_meets_the_closed_form_and_repeats_itself(method):
    result, again = (
        method(margin, PAIR, correlation={("r", "s"): -0.5}, samples=40_000, seed=1) for _ in "ab"
    )
    exact = stats.norm.cdf(-10 / np.sqrt(37))
    assert result.cov < 1.1 * np.sqrt((1 - exact) / (40_000 * exact))  # that of plain sampling
    assert result.p_fail == pytest.approx(exact, rel=3.5 * result.cov)
    assert result.ci_high - result.ci_low == pytest.approx(3.92 * result.cov * exact, rel=0.1)
    assert result.p_fail == again.p_fail


def test_the_required_sample_size_gives_the_precision_asked():
    assert required_samples(0.01, 0.1) == 9900
    n = required_samples(stats.norm.cdf(-2), 0.05)
    assert monte_carlo(margin, PAIR, samples=n).cov == pytest.approx(0.05, rel=0.1)


def test_a_hypercube_settles_the_mean_far_sooner():
    def error(method):
        g = [method(lambda r, s: r - 2 * s, PAIR, samples=100, seed=k).mean for k in range(20)]
        return np.sqrt(np.mean(np.square(g)))

    assert error(latin_hypercube) < error(monte_carlo) / 5


def test_importance_sampling_reaches_a_rare_failure_that_form_misjudges():
    exact = integrate.quad(
        lambda x: stats.norm.pdf(x) * stats.norm.sf(6 + 0.1 * x * x), -6, 6, epsabs=0
    )[0]
    result = importance_sampling(lambda x, y: 6 - y + 0.1 * x**2, dict.fromkeys("xy", stats.norm()))
    assert result.cov < 0.05
    assert result.p_fail == pytest.approx(exact, rel=3.5 * result.cov)
    assert result.ci_high < stats.norm.sf(6)


def test_importance_sampling_where_failure_is_the_rule():
    result = importance_sampling(lambda r, s: s - r, PAIR)
    assert result.beta == pytest.approx(-2, abs=0.03)


def test_no_failure_is_not_certainty():
    with warns("structural.few_failures", " 0 of 1,000"):
        result = monte_carlo(lambda r, s: r - s + 100, PAIR, samples=1000)
    assert result.ci_high == pytest.approx(1 - 0.025 ** (1 / 1000))


def test_functions_of_single_numbers_give_the_same_answer():
    expected = monte_carlo(lambda r, s: np.minimum(r, 15) - s, PAIR, samples=2000).p_fail
    assert monte_carlo(lambda r, s: min(r, 15) - s, PAIR, samples=2000).p_fail == expected
    by_rows = monte_carlo(lambda r, s: np.min([r, r * 0 + 15]) - s, PAIR, samples=2000)
    assert by_rows.p_fail == expected


def test_a_sample_with_no_value_is_refused():
    with pytest.raises(InputError, match="has no value at"):
        monte_carlo(lambda r, s: math.sqrt(r - s), PAIR, samples=1000)
    with pytest.raises(InputError, match="resistance minus load"):
        monte_carlo(lambda r, s: bool(r > s), PAIR, samples=1000)


@pytest.mark.parametrize(("method", "tolerance"), [("form", 1e-5), ("importance_sampling", 0.05)])
def test_a_limit_state_becomes_the_lognormal_curve_that_it_implies(tmp_path, method, tolerance):
    variables = {"r": stats.lognorm(0.12, scale=1600), "c": stats.lognorm(0.16)}
    curve = fragility_curve(
        lambda r, c, v: r - c * v**2, variables, intensity="v", levels=[25, 35, 50], method=method
    )
    curve.save(tmp_path / "member.toml", unit="km/h", averaging_s=3)
    entry, _ = read_entry(FragilitySpec.model_validate(tmp_path / "member.toml"), "tower")
    speeds = np.array([20, 30, 40, 55])
    scores = entry.curves(None)["failure"].score(speeds / 3.6)
    assert scores == pytest.approx(np.log(speeds / 40) / 0.1, abs=tolerance)
    assert curve.probability(0) == 0


def test_a_curve_that_falls_or_stops_short_is_not_passed_silently():
    strength = {"r": from_moments("lognormal", mean=40, cov=0.1)}
    with pytest.raises(InputError, match="does not grow likelier"):
        fragility_curve(lambda r, v: v - r, strength, intensity="v", levels=[30, 50])
    with warns("structural.curve_range"):
        fragility_curve(lambda r, v: r - v, strength, intensity="v", levels=[20, 30])
