import numpy as np
import pytest
from diagnosed import warns
from scipy import stats

from geogrid.errors import InputError
from geogrid.hazard.wind.extremes import FAMILIES, fit_maxima, from_moments

MAXIMA = stats.gumbel_r(22, 3).rvs(40, random_state=1)
PEERS = {
    "gumbel": (stats.gumbel_r, {}),
    "weibull": (stats.weibull_min, {"floc": 0}),
    "gamma": (stats.gamma, {"floc": 0}),
    "lognormal": (stats.lognorm, {"floc": 0}),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_fits_agree_with_scipy(family):
    peer, fixed = PEERS[family]
    expected, fit = peer(*peer.fit(MAXIMA, **fixed)), fit_maxima(MAXIMA, family)
    quality, likelihood = fit.quality(), expected.logpdf(MAXIMA).sum()
    assert fit.return_levels([100])["level"][0] == pytest.approx(expected.isf(0.01), rel=1e-4)
    assert quality["ks"] == pytest.approx(stats.kstest(MAXIMA, expected.cdf).statistic, abs=1e-4)
    assert quality["aic"] == pytest.approx(4 - 2 * likelihood)
    assert quality["bic"] == pytest.approx(2 * np.log(40) - 2 * likelihood)


def test_the_ks_p_value_allows_for_the_fitting():
    peer = stats.goodness_of_fit(stats.norm, np.log(MAXIMA), statistic="ks", rng=1)
    assert fit_maxima(MAXIMA, "lognormal").ks_p_value == pytest.approx(peer.pvalue, abs=0.04)


@pytest.mark.parametrize("family", FAMILIES)
def test_distributions_have_the_moments_asked_for(family):
    found = from_moments(family, [3, 25], [2, 4])
    assert found.mean() == pytest.approx([3, 25])
    assert found.std() == pytest.approx([2, 4], rel=1e-5)


def test_the_lognormal_interval_is_the_noncentral_t_one():
    logs, found = np.log(MAXIMA), fit_maxima(MAXIMA, "lognormal").return_levels([100])
    k = stats.nct(39, stats.norm.isf(0.01) * np.sqrt(40)).ppf([0.025, 0.975]) / np.sqrt(40)
    expected = np.exp(logs.mean() + k * logs.std(ddof=1))
    assert found.loc[0, ["ci_low", "ci_high"]].tolist() == pytest.approx(expected, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_intervals_hold_the_true_level_19_times_in_20(family):
    truth, held = from_moments(family, 24, 4), 0
    for seed, maxima in enumerate(truth.rvs((300, 25), random_state=2), 10):
        found = fit_maxima(maxima, family, seed=seed).return_levels([100]).iloc[0]
        held += found["ci_low"] <= truth.isf(0.01) <= found["ci_high"]
    assert stats.binomtest(int(held), 300, 0.95).pvalue > 0.01


def test_short_records_are_not_extrapolated():
    with pytest.raises(InputError, match="need 10 complete years"):
        fit_maxima(MAXIMA[:9])
    fit = fit_maxima(MAXIMA[:10])
    with warns("weather.short_record"):
        fit.return_levels([100])
    with pytest.raises(InputError, match="too few for a 1000-year"):
        fit.return_levels([1000])


def test_maxima_that_never_vary_are_refused():
    with pytest.raises(InputError, match="stuck"):
        fit_maxima([25] * 20)
