import numpy as np
import pytest
from diagnosed import only_warning
from seismic_sources import sites

from geogrid.diagnostics import collect_diagnostics
from geogrid.errors import InputError
from geogrid.hazard.seismic import catalogue


@pytest.fixture(autouse=True)
def diagnostics():
    with collect_diagnostics() as collected:
        yield collected


def draw(seed, rate=20, b=1.1):
    """A century of events from magnitude 3.95, rounded to tenths."""
    rng = np.random.default_rng(seed)
    count = rng.poisson(100 * rate)
    mw = np.round(3.95 + rng.exponential(1 / (b * np.log(10)), count), 1)
    return mw, rng.uniform(1900, 2000, count)


def fit(mw, years, complete):
    return catalogue.fit_recurrence(mw, np.full(len(mw), 0.1), years, complete, 2000, 9.95)


def test_scales_are_converted_and_the_uncovered_are_marked():
    sizes = np.array([5, 5, 7, 5, 5, 6.8])
    scales = np.array(["mb", "ms", "ms_20", "mww", "ml", "mb"])
    mw, _, covered = catalogue.to_moment_magnitude(sizes, scales, catalogue.GLOBAL_RELATIONS)
    assert mw == pytest.approx([5.28, 5.42, 7.01, 5, 5, 6.81])
    assert covered.tolist() == [True, True, True, True, False, False]


def test_the_window_of_a_magnitude_six_is_about_54_km_and_510_days():
    xyz = sites((0, 0), (50, 0), (0, 58), (-5, 0), (0, -5)).xyz
    years = 2000 + np.array([0, 480, 10, 560, -30]) / 365.25
    main = catalogue.main_shocks(xyz, years, np.array([6, 4, 4, 4, 4.0]))
    assert main.tolist() == [True, False, True, True, False]


def test_one_period_gives_the_closed_form_for_binned_magnitudes():
    mw, years = draw(1)
    found = fit(mw, years, {3.95: 1900})
    assert found.b == pytest.approx(np.log10(1 + 0.1 / (mw.mean() - 4)) / 0.1, rel=1e-4)
    assert found.rate == pytest.approx(len(mw) / 100)
    assert found.b_error == pytest.approx(found.b / np.sqrt(len(mw)), rel=0.01)


def test_unequal_periods_recover_the_truth_within_their_intervals():
    found = []
    for seed in range(100):
        mw, years = draw(seed)
        kept = (mw > 4.95) | (years > 1980)
        found.append(fit(mw[kept], years[kept], {3.95: 1980, 4.95: 1900}))
    assert np.mean([(f.b, f.rate) for f in found], axis=0) == pytest.approx([1.1, 20], rel=0.015)
    assert np.mean([abs(f.b - 1.1) < 1.96 * f.b_error for f in found]) >= 0.9
    assert np.mean([f.rate_interval[0] < 20 < f.rate_interval[1] for f in found]) >= 0.9
    # Some 530 events are kept, so b and the rate each have a standard error near 1 / sqrt(530).
    assert max(f.b_error for f in found) < 0.05 * 1.1
    assert max(f.rate_interval[1] - f.rate_interval[0] for f in found) < 0.25 * 20


def test_an_incomplete_catalogue_is_noticed(diagnostics):
    mw, years = draw(2)
    kept = (mw > 4.55) | (years > 1960)
    assert catalogue.completeness_magnitude(mw[kept], years[kept]) == 4.8
    fit(mw[kept], years[kept], {3.95: 1900})
    assert only_warning(diagnostics, "catalogue.incomplete")


def test_too_few_events_are_refused():
    with pytest.raises(InputError, match="too few"):
        fit(*draw(3, rate=0.04), {3.95: 1900})
