from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from windy_grids import HAWK

from geogrid.errors import InputError
from geogrid.fragility.wind_basis import GUST, WindBasis
from geogrid.hazard.wind import asce74, ice
from geogrid.hazard.wind.conductor import Conductor
from geogrid.hazard.wind.rose import sector_shares, wind_axes

ALTAY = Path(__file__).parents[2] / "data" / "altay2019"
bases = st.builds(WindBasis, st.floats(1, 3600), st.floats(1, 270))


def test_kz_and_gt_are_altays():
    height = 2 / 3 * 22.9
    # The thesis truncates to three decimals.
    assert 1.094 <= asce74.exposure_factor(height) < 1.095
    assert 0.894 <= asce74.tower_gust_factor(height) < 0.895


def test_altays_table_5_4():
    table = pd.read_csv(ALTAY / "table_5_4_wind_pressure.csv").merge(
        pd.read_csv(ALTAY / "table_5_3_wind_speed.csv")
    )
    assert len(table) == 75
    factor = table["return_period_yr"].map(asce74.return_period_factor)
    mean = factor * asce74.tower_coefficient(22.9, "C", 1.368) * table["mean_m_s"] ** 2 / 9.80665
    # The text gives 0.15 for the other factors, but the table was made with 0.10.
    std = mean * asce74.pressure_cov(table["std_m_s"] / table["mean_m_s"], 0.10)
    np.testing.assert_allclose(mean, table["mean_kgf_m2"], rtol=0.005)
    np.testing.assert_allclose(std, table["std_kgf_m2"], atol=0.035)


def test_return_period_factors_are_altays():
    found = [asce74.return_period_factor(years) for years in (50, 100, 500, 1000, 2500)]
    assert found == pytest.approx([1, 1.15, 1.4875, 1.6375, 1.834375])
    with pytest.raises(InputError, match="outside 25"):
        asce74.return_period_factor(10)


def test_the_load_on_a_wire_is_peyrots():
    """Kz Gw of a 100 m span 10 m up, from Peyrot (2009) as the manual of ERF quotes it."""
    found = asce74.wire_coefficient(10, 100, ["B", "C"]) / asce74.HALF_AIR_DENSITY
    assert found == pytest.approx([0.64, 0.80], abs=0.005)


def test_rougher_ground_and_longer_spans_lower_the_pressure():
    assert (np.diff(asce74.tower_coefficient(30, ["B", "C", "D"])) > 0).all()
    assert (np.diff(asce74.wire_coefficient(20, [100, 400, 1000])) < 0).all()


@given(bases, bases, bases)
def test_conversions_between_bases_chain(a, b, c):
    assert a.factor_to(b) * b.factor_to(c) == pytest.approx(a.factor_to(c))


def test_peaks_over_the_hourly_mean_are_those_of_the_coastal_engineering_manual():
    found = [WindBasis(3600).factor_to(WindBasis(seconds)) for seconds in (100, 300)]
    assert found[0] == pytest.approx(1.2, abs=0.015)
    assert found[1] == pytest.approx(1.09, abs=0.005)


def test_the_gust_factor_is_close_to_that_of_asce_74():
    assert WindBasis(600).factor_to(GUST) == pytest.approx(1.43, rel=0.01)


def test_jones_check_value():
    assert ice.accretion_rate(1, 5) == pytest.approx(0.554, abs=5e-4)
    assert ice.accretion_rate(1, 5, section="angle") == pytest.approx(0.554 * np.pi / 4, abs=5e-4)


@given(st.floats(-15, 30), st.floats(20, 100))
def test_the_wet_bulb_lies_between_the_dew_point_and_the_air(air, humidity):
    wet = ice.wet_bulb(air, humidity)
    assert wet <= air + 1e-9
    assert ice.relative_humidity(air, wet) >= humidity - 1e-6


def test_the_wet_bulb_agrees_with_stulls_example():
    # Stull (2011), J. Appl. Meteor. Climatol. 50, whose fit has a mean error of 0.3 K.
    assert ice.wet_bulb(20, 50) == pytest.approx(13.7, abs=0.3)


def test_ice_goes_only_after_three_warm_hours_in_a_row():
    growth = [1, 2, 0, 0, 0, 1, 0, 0, 0, 0, 0]
    air = [-1, -1, 2, 2, -1, 1, 2, np.nan, 2, 2, -3]
    assert ice.accumulate(growth, air).tolist() == [1, 3, 3, 3, 3, 4, 4, 4, 4, 0, 0]


def test_the_turkish_zone_rule():
    mass, diameter = ice.zone_ice(0.3, 25)
    assert mass == pytest.approx(1.5)
    assert diameter == pytest.approx(np.sqrt(25**2 + 2122 * 1.5), rel=1e-4)


@pytest.mark.parametrize("span", [100, 350, 700])
def test_the_breaking_load_is_that_of_a_catenary(span):
    wire = Conductor(**HAWK)

    def unstrained_length(load, pull, cooling):
        arc = 2 * pull / load * np.sinh(load * span / (2 * pull))
        stretch = pull / 2 * (span + pull / load * np.sinh(load * span / pull)) / (70e3 * 281)
        return (arc - stretch) / (1 - 19e-6 * cooling)

    strung = unstrained_length(0.98 * 9.80665, 0.2 * 87e3, 0)

    def spare_strength(load):
        pull = brentq(lambda pull: unstrained_length(load, pull, 20) - strung, load * span / 2, 1e6)
        return 87e3 - pull * np.cosh(load * span / (2 * pull))

    assert wire.breaking_load(span) == pytest.approx(brentq(spare_strength, 30, 500), rel=0.01)


def test_wind_and_ice_add_at_right_angles():
    wire = Conductor(**HAWK)
    weight = 9.80665 * (0.98 + 900 * np.pi * (0.0209**2 - 0.0109**2))
    pressure = wire.breaking_pressure(80, ice_mm=10, angle_deg=30)
    assert np.hypot(weight, pressure * 0.0418 / 4) == pytest.approx(80)
    assert wire.weight(wire.breaking_ice(80)) == pytest.approx(80)


def test_directions_in_steps_of_ten_degrees_favour_no_sector():
    assert sector_shares(np.arange(10, 361, 10), 16) == pytest.approx(1 / 16)


def test_opposite_sectors_are_joined():
    assert wind_axes([1, 0, 2, 1]) == [(0, 0.75, "N or S"), (90, 0.25, "W")]
