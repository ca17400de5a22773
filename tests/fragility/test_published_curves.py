import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from geogrid.fragility import catalogue
from geogrid.fragility.attributes import Attributes
from geogrid.fragility.curves import Fixed, Lognormal, Normal
from geogrid.hazard.limit_states import limit_state
from geogrid.hazard.site_intensity import SiteIntensity


def curves(name):
    return catalogue()[name].curves(Attributes())


def test_every_entry_has_a_source_caveats_and_a_state_that_ends_service():
    for entry in catalogue().values():
        assert entry.source and entry.caveats and entry.ending_state() in entry.states


def test_tsengs_tower_at_500_gal():
    found = [curve.probability(500 / 980.665) for curve in curves("tseng-345kv-tower").values()]
    assert found == pytest.approx([0.8310, 0.4382, 0.0994, 0.0079], abs=5e-5)


def test_the_hazus_curves_are_the_published_ones(shared):
    printed = pd.read_csv(shared / "reference/hazus/fragility.csv")
    classes = {e.title.split("(")[1][:-1]: e for e in catalogue().values() if "(EP." in e.title}
    assert len(classes) == 10
    for code, entry in classes.items():
        rows = printed[printed["id"] == code]
        ours = [(state, c.median, c.dispersion) for state, c in curves(entry.name).items()]
        assert ours == list(rows[["damage_state", "median_pga_g", "beta"]].itertuples(False, None))


@pytest.mark.parametrize("beta", [0.5, 3, 5, 7.1])
def test_a_chance_and_its_index_stay_accurate_to_one_in_a_million_million(beta):
    def chance(centre, spread, distribution, curve):
        demand = SiteIntensity(np.array([centre]), np.array([spread]), distribution)
        return limit_state(demand, curve).p[0]

    expected = pytest.approx(norm.sf(beta), rel=1e-9, abs=0)
    assert chance(1, 0.3, "lognormal", Lognormal(np.exp(0.5 * beta), 0.4)) == expected
    assert chance(10, 0.3, "normal", Normal(10 + 5 * beta, 4)) == expected
    assert chance(1, 0.3, "lognormal", Fixed(np.exp(0.3 * beta))) == expected
