import numpy as np
import pandas as pd
import pytest
from diagnosed import assumption, only_warning, warning_codes
from pydantic import ValidationError
from scipy.stats import norm

from geogrid.diagnostics import collect_diagnostics
from geogrid.errors import InputError
from geogrid.fragility.assignment import assign, assign_rows
from geogrid.fragility.iced import IcedCurve
from geogrid.fragility.spec import FragilitiesSpec, FragilitySpec
from geogrid.fragility.wind_basis import WindBasis

ASSETS = pd.DataFrame(
    {
        "id": ["T1", "T2", "T3", "S1", "S2", "S3", "P1"],
        "kind": ["tower"] * 3 + ["substation"] * 3 + ["source"],
        "type": ["Suspension ", "dead end", None, None, None, None, None],
        "voltage": [154, 154, 154, 149.9, 154, 380, np.nan],
        "anchorage": [None, None, None, "Yes", "unanchored", "anchored", None],
    }
)
CURVE = {"median": 0.5, "dispersion": 0.4}


def assigned(keys, intensity="pga", unit="g", assets=ASSETS, folder=None, **conditions):
    spec = FragilitiesSpec.model_validate(keys, context={"folder": folder})
    with collect_diagnostics() as diagnostics:
        return assign(
            spec, assets, intensity=intensity, unit=unit, conditions=conditions
        ), diagnostics


def chances(keys, x, **options):
    p = np.zeros(len(ASSETS))
    for one in assigned(keys, **options)[0]:
        p[one.rows] = one.curve.probability(np.full(len(one.rows), x))
    return p


def test_each_form_of_capacity_in_the_hazards_unit():
    keys = {
        "tower": {"median": 500, "dispersion": 0.4},
        "substation": {"mean": 400, "cov": 0.25},
        "source": {"capacity": 290},
    }
    gal = 0.3 * 980.665
    expected = [norm.cdf(np.log(gal / 500) / 0.4)] * 3 + [norm.cdf(gal, 400, 100)] * 3 + [1]
    assert chances(keys, 0.3, unit="gal") == pytest.approx(expected)


def test_a_kind_that_is_not_named_does_not_fail():
    p = chances({"substation": "oikawa2001-substation", "source": "none"}, 342 / 980.665)
    assert p == pytest.approx([0, 0, 0, 0.5, 0.5, 0.5, 0])


def test_a_fragility_may_have_its_own_unit():
    assert chances({"tower": CURVE | {"median": 50, "unit": "%g"}}, 0.5)[0] == pytest.approx(0.5)


def test_types_choose_and_the_rest_take_the_keys_beside_them():
    by_type = {"suspension": {"capacity": 0.1}, "Dead End": "none"}
    assert chances({"tower": CURVE | {"by_type": by_type}}, 0.5)[:3] == pytest.approx([1, 0, 0.5])


def test_numeric_types_match_though_blanks_made_them_floats():
    assets = ASSETS.assign(type=[1, 2, np.nan, 1, 1, 1, 1])
    p = chances({"tower": CURVE | {"by_type": {"2": "none"}}}, 0.5, assets=assets)
    assert p[:3] == pytest.approx([0.5, 0, 0.5])


def test_an_unlisted_type_is_refused_and_a_misspelt_one_is_warned_of():
    with pytest.raises(InputError, match=r"tower T2 \(and 1 more\): `type` is 'dead end'"):
        assigned({"tower": {"by_type": {"suspension": CURVE}}})
    _, diagnostics = assigned({"tower": CURVE | {"by_type": {"suspention": CURVE}}})
    assert "'Suspension'" in only_warning(diagnostics, "fragility.type_absent")


@pytest.mark.parametrize("tower", ["oikawa2001-tower", CURVE | {"unit": "g"}])
def test_another_intensity_is_refused(tower):
    with pytest.raises(InputError, match="curve of pga, but the hazard is wind_speed"):
        assigned({"tower": tower}, intensity="wind_speed", unit="m/s")


def test_ice_lowers_the_median_asset_by_asset():
    keys = {"tower": {"ice_mm": [0, 20], "median": [70, 30], "dispersion": 0.2, "shared": 0.3}}
    (towers,), _ = assigned(keys, "wind_pressure", "kgf/m2", ice_mm=np.arange(7) * 10.0)
    assert isinstance(towers.curve, IcedCurve)
    assert towers.curve.median == pytest.approx(np.array([70, 50, 30]) * 9.80665)
    assert towers.shared == 0.3


@pytest.mark.parametrize(
    "form",
    [
        {"median": 30, "dispersion": 0.1},
        {"mean": 30, "std": 3},
        {"capacity": 30},
        {"levels": [20, 45], "beta": [2, -2]},
        {"ice_mm": [0], "median": [30], "dispersion": 0.1},
    ],
)
def test_a_capacity_in_mean_wind_is_higher_in_gusts(form):
    keys, options = (
        {"tower": form | {"averaging_s": 600}},
        {"intensity": "wind_speed", "unit": "m/s"},
    )
    assert chances(keys, 42.8, basis=WindBasis(3), **options)[0] < 0.5
    assert chances(keys, 43.6, basis=WindBasis(3), **options)[0] > 0.5
    with pytest.raises(InputError, match="Add `averaging_s`"):
        assigned(keys, **options)


def test_hazus_goes_by_voltage_and_anchorage():
    (one,), diagnostics = assigned(
        {"substation": {"curve": "hazus-substation", "state": "moderate"}}
    )
    assert one.curve.median == pytest.approx([0.29, 0.2, 0.15])
    assert one.states["complete"].median == pytest.approx([0.9, 0.5, 0.47])
    assert "at moderate damage" in assumption(diagnostics, "fragility.source")
    assert not diagnostics.warnings


def test_given_overrides_a_column_and_defaults_fill_it():
    given = {"curve": "hazus-substation", "given": {"anchorage": True}}
    assert assigned({"substation": given})[0][0].curve.median == pytest.approx([0.45, 0.35, 0.2])
    filled = {"curve": "hazus-plant", "defaults": {"anchorage": "anchored", "capacity_mw": 100}}
    assert assigned({"source": filled})[0][0].curve.median == pytest.approx([0.52])


def test_a_plant_of_unknown_class_is_taken_as_the_weakest_with_a_warning():
    (plant,), diagnostics = assigned({"source": "hazus-plant"})
    assert plant.curve.median == pytest.approx([0.42])
    assert sorted(warning_codes(diagnostics)) == [
        "fragility.anchorage_unknown",
        "fragility.capacity_mw_unknown",
    ]


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("voltage", np.nan, "`voltage` is blank"),
        ("voltage", 154_000, "in kV"),
        ("anchorage", "bolted", "Write anchored or unanchored"),
    ],
)
def test_a_bad_column_names_the_substation(column, value, message):
    assets = ASSETS.copy()
    assets.loc[4, column] = value
    with pytest.raises(InputError, match=f"substation S2: .*{message}"):
        assigned({"substation": "hazus-substation"}, assets=assets)


def test_one_fragility_for_chosen_rows():
    spec = FragilitySpec.model_validate("hazus-substation")
    (one,) = assign_rows(spec, ASSETS, [5, 3], intensity="pga", unit="g")
    assert one.rows.tolist() == [5, 3]
    assert one.curve.median == pytest.approx([0.2, 0.45])


def test_a_saved_curve_is_named_by_its_file(tmp_path):
    text = 'unit = "gal"\nstates = ["a", "b"]\nmedian = [98.0665, 980.665]\ndispersion = 0.5\n'
    (tmp_path / "own.toml").write_text(text, encoding="utf-8-sig")
    p = chances({"tower": {"path": "own.toml", "state": "b"}}, 1.0, folder=tmp_path)
    assert p[0] == pytest.approx(0.5)
    with pytest.raises(InputError, match="Set `state` to the one that ends service: a, b"):
        assigned({"tower": "own.toml"}, folder=tmp_path)
    with pytest.raises(InputError, match=r"absent\.toml: there is no such file"):
        assigned({"tower": "absent.toml"}, folder=tmp_path)


@pytest.mark.parametrize(
    ("tower", "code", "fact"),
    [
        ({"median": 773, "dispersion": 0.48}, "fragility.implausible_capacity", "773 g"),
        ({"median": 1, "dispersion": 624}, "fragility.implausible_dispersion", "624"),
        ({"mean": 1, "std": 0.5}, "fragility.wide_normal", "50%"),
        ("oikawa2001-substation", "fragility.other_kind", "for substations"),
    ],
)
def test_doubtful_figures_are_warned_of(tower, code, fact):
    assert fact in only_warning(assigned({"tower": tower})[1], code)


@pytest.mark.parametrize(
    ("tower", "message"),
    [
        ("oikawa-tower", "Did you mean 'oikawa2001-tower'"),
        ({"curve": "tseng-345kv-tower", "state": "light"}, "no damage state 'light'"),
        ({"curve": "hazus-substation", "given": {"anchored": True}}, "Did you mean 'anchorage'"),
        (CURVE | {"unit": "ln(g)"}, "cannot be in"),
    ],
)
def test_unknown_names_are_refused(tower, message):
    with pytest.raises(InputError, match=message):
        assigned({"tower": tower})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"median": 1, "dispersion": -0.3}, "`dispersion` is -0.3"),
        ({"median": 1}, "needs `dispersion`"),
        ({"median": 0, "dispersion": 0.3}, "must be positive"),
        ({"median": "1", "dispersion": 0.3}, "without quotes"),
        ({"median": [1, 2], "dispersion": 0.3}, "what it runs over"),
        ({"median": [2, 1], "dispersion": 0.3, "states": ["a", "b"]}, "mildest state first"),
        ({"median": [2], "dispersion": 0.3, "ice_mm": [0, 5]}, "each of ice_mm"),
        ({"curve": "hazus-plant", "median": 1}, "does not go with"),
        ({"mean": 1}, "one of `std` and `cov`"),
        ({"levels": [1, 2], "beta": [1, 2]}, "must not rise"),
        ({"meadian": 1}, "Did you mean 'median'"),
        ({}, "no capacity"),
        (0.5, "capacity = 0.5"),
    ],
)
def test_keys_that_make_no_curve_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        FragilitySpec.model_validate(keys)
