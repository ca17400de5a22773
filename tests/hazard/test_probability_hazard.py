"""Chances of failure that were worked out elsewhere, as for landslide or liquefaction."""

import numpy as np
import pytest
from diagnosed import assumption
from scipy.stats import multivariate_normal, norm
from seismic_sources import place, two_substations

import geogrid
from geogrid.gis.rasters import Raster, write_geotiff

pytestmark = pytest.mark.filterwarnings("ignore::geogrid.GeogridWarning")

COLUMN = {"475": {"column": "p_sink"}}


def run(chances=(0.1, 0.3), *others, **keys):
    layers = two_substations()
    layers["substations"]["p_sink"] = chances
    hazard = {"name": "ground", "intensity": "probability", "demand": COLUMN}
    hazards = [hazard | {"kinds": ["substation"]} | keys, *others]
    return geogrid.run({"layers": layers, "hazard": hazards})


def outages(results, hazard="ground"):
    return results.loads.p_outage[results.loads.hazard == hazard].tolist()


def test_a_column_of_independent_chances():
    results = run()
    assert outages(results) == pytest.approx([0.1, 0.3, 0.03])
    assert assumption(results.diagnostics, "hazard.independent") in results.assumptions


def test_a_raster_fails_towers_and_substations(tmp_path):
    middle = place(11.5, 0)[0]
    bounds = middle - 0.5, 39.5, middle + 0.5, 40.5
    write_geotiff(tmp_path / "slide.tif", Raster.from_bounds(np.array([[0.1, 0.2]]), bounds))
    results = run(demand={"475": tmp_path / "slide.tif"}, kinds=["tower", "substation"])
    a, b = 1 - 0.9**3, 1 - 0.8**2
    assert outages(results) == pytest.approx([a, b, a * b])


def test_correlation_keeps_each_chance_and_joins_the_failures():
    results = run(correlation={"model": "exponential", "scale_km": 20})
    rho = np.exp(-3 / 10)
    both = multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf(norm.ppf([0.1, 0.3]))
    assert outages(results) == pytest.approx([0.1, 0.3, both], rel=0.04)


def test_it_joins_the_shaking_of_the_same_case():
    fragility = {"substation": {"median": 0.3, "dispersion": 0.5}}
    shaking = {"name": "quake", "intensity": "pga", "unit": "g", "demand": {475: 0.3}}
    results = run((0.1, 0.3), shaking | {"fragility": fragility})
    assert outages(results, "all") == pytest.approx([0.55, 0.65, 0.55 * 0.65])


@pytest.mark.parametrize(
    ("chances", "message"), [((10, 30), "not a percentage"), ((0.1, None), "B")]
)
def test_percentages_and_blanks_are_refused(chances, message):
    with pytest.raises(geogrid.InputError, match=message):
        run(chances)


def test_a_kind_that_the_grid_lacks_is_not_read_as_safety():
    layers = {key: value for key, value in two_substations().items() if key != "substations"}
    layers["lines"] = layers["lines"].drop(columns=["from", "to"])
    layers["loads"] = layers["loads"].drop(columns="substation")
    hazard = {"name": "ground", "intensity": "probability", "demand": {"x": 0.5}}
    with pytest.raises(geogrid.InputError, match="nothing could fail"):
        geogrid.run({"layers": layers, "hazard": [hazard | {"kinds": ["substation"]}]})
