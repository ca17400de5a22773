import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal

from geogrid.errors import InputError
from geogrid.field.scale_fit import Observations

# Written out here, so that a wrong meaning of the scale in the package would show.
TRUTH = {
    "exponential": lambda d, scale: np.exp(-d / (scale / 2)),
    "gaussian": lambda d, scale: np.exp(-((d / (scale / np.sqrt(np.pi))) ** 2)),
    "second_order": lambda d, scale: (1 + d / (scale / 4)) * np.exp(-d / (scale / 4)),
}


def simulate(rng, n, events=1, model="exponential", scale=20.0, nugget=1e-6):
    xyz = np.c_[rng.uniform(0, 150, (n, 2)), np.zeros(n)]
    matrix = (1 - nugget) * TRUTH[model](cdist(xyz, xyz), scale) + nugget * np.eye(n)
    values = 0.5 * np.linalg.cholesky(matrix) @ rng.normal(size=(n, events))
    values += rng.normal(size=events)
    return np.tile(xyz, (events, 1)), values.T.ravel(), np.repeat(np.arange(events), n)


@pytest.mark.parametrize("model", TRUTH)
def test_recovers_the_scale_the_nugget_and_the_model(model):
    xyz, values, events = simulate(np.random.default_rng(1), 120, 200, model, nugget=0.1)
    seen = Observations(xyz, values, events=events)
    fits = {name: seen.fit(name) for name in TRUTH}
    fit = fits[model]
    assert fit.scale_km == pytest.approx(20, rel=0.05)
    assert fit.low_km < fit.scale_km < fit.high_km < 1.2 * fit.low_km
    assert (fit.nugget, fit.sd) == pytest.approx((0.1, 0.5), abs=0.02)
    assert max(fits, key=lambda name: fits[name].log_likelihood) == model
    distance, semivariance, _ = seen.variogram()
    assert semivariance[3:] == pytest.approx(fit.variogram(distance)[3:], rel=0.1)


def test_the_likelihood_is_that_of_the_differences():
    xyz, values, _ = simulate(np.random.default_rng(2), 40, nugget=0.2, scale=60)
    fit = Observations(xyz, values).fit()
    matrix = (1 - fit.nugget) * np.exp(-2 * cdist(xyz, xyz) / fit.scale_km) + fit.nugget * np.eye(
        40
    )
    difference = np.diff(np.eye(40), axis=0)
    law = multivariate_normal(cov=fit.sd**2 * difference @ matrix @ difference.T)
    assert fit.log_likelihood == pytest.approx(law.logpdf(np.diff(values)) + np.log(40) / 2)


@pytest.mark.slow
def test_the_interval_covers_the_truth_19_times_in_20():
    rng = np.random.default_rng(3)
    fits = [Observations(*simulate(rng, 150, nugget=0.1)[:2]).fit() for _ in range(200)]
    assert 0.91 <= np.mean([fit.low_km <= 20 <= fit.high_km for fit in fits]) <= 0.99
    assert np.median([fit.scale_km for fit in fits]) == pytest.approx(20, rel=0.1)


def test_a_plane_is_removed_exactly():
    xyz, values, _ = simulate(np.random.default_rng(4), 80)
    plain, tilted = (Observations(xyz, v, trend=True).fit() for v in (values, values + xyz[:, 0]))
    assert tilted.scale_km == pytest.approx(plain.scale_km, rel=1e-3)


def test_thinning_keeps_the_scale():
    xyz, values, events = simulate(np.random.default_rng(5), 900, 40)
    seen = Observations(xyz, values, events=events, max_sites=100)
    assert seen.n_values <= 4000
    assert seen.fit().scale_km == pytest.approx(20, rel=0.15)


def test_noise_and_trends_are_warned_of():
    rng = np.random.default_rng(6)
    xyz, values, _ = simulate(rng, 80)
    noise, tilted = (Observations(xyz, v) for v in (rng.normal(size=80), values + xyz[:, 0] / 5))
    assert noise.fit().low_km == 0 and tilted.fit().high_km == np.inf
    assert noise.diagnostics(noise.fit()).codes == ["scale.no_correlation"]
    assert tilted.diagnostics(tilted.fit()).codes == ["scale.extent_too_small"]


def test_refuses_what_holds_no_scale():
    xyz, values, _ = simulate(np.random.default_rng(7), 30)
    for arguments, message in [
        ((xyz[:5], values[:5]), "too few"),
        ((xyz[:0], values[:0]), "too few"),
        ((0 * xyz, values), "too few places"),
        ((xyz, 0 * values + 3), "do not vary"),
        ((xyz, np.r_[np.nan, values[1:]]), "missing"),
    ]:
        with pytest.raises(InputError, match=message):
            Observations(*arguments)
    with pytest.raises(InputError, match="spherical"):
        Observations(xyz, values).fit("triangular")
