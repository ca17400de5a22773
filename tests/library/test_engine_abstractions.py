"""Sample batches, events with several intensities, and a supply model that is not connectivity."""

import numpy as np
import pytest
from diagnosed import warning
from scipy.stats import multivariate_normal, norm

import geogrid
from geogrid.analysis.base import run_analyses
from geogrid.analysis.importance import WeakLinkAnalysis
from geogrid.analysis.outage import OutageAnalysis
from geogrid.analysis.reliability.analysis import ReliabilityAnalysis
from geogrid.analysis.spec import ExplainSpec, WeakLinksSpec
from geogrid.analysis.system import SystemModel
from geogrid.diagnostics import collect_diagnostics
from geogrid.field.correlation import Correlation
from geogrid.fragility.assignment import FragilityAssignment
from geogrid.fragility.curves import Lognormal
from geogrid.hazard.scenario import HazardScenario
from geogrid.hazard.site_intensity import SiteIntensity
from geogrid.network.batch import SampleBatch
from geogrid.network.changes import pack
from geogrid.network.sampler import Sampler
from geogrid.network.spec import AnalysisSpec
from geogrid.network.supply.base import SupplyModel


@pytest.mark.parametrize("shape", [None, (3,), (3, 64)])
def test_a_batch_weighs_its_samples_and_keeps_their_weights_when_thinned(shape):
    rng = np.random.default_rng(1)
    weights = shape and rng.random(shape)
    count = 192 if shape else 150
    flags, keep = rng.random((count, 5)) < 0.3, rng.random(192) < 0.5
    each = np.full(count, 1 / count)
    if shape:
        each = np.broadcast_to(weights.reshape(3, -1), (3, 64)).ravel()
    batch = SampleBatch(pack(flags), weights, unused=192 - count)
    assert len(batch) == count
    assert batch.weigh(batch.failed).sum(axis=0) == pytest.approx(each @ flags)
    some = batch.take(keep)
    assert some.weigh(some.failed).sum(axis=0) == pytest.approx((each * keep[:count]) @ flags)


def test_two_intensities_of_an_event_share_one_field():
    """Two assets on one spot: one is fragile to acceleration, and the other to velocity."""
    scenario = HazardScenario(
        SiteIntensity(np.full(2, 0.3), 0.6),
        (
            FragilityAssignment(np.array([0]), Lognormal(0.5, 0.3), intensity="pga"),
            FragilityAssignment(np.array([1]), Lognormal(0.4, 0.2), intensity="pgv"),
        ),
        secondary={"pgv": SiteIntensity(np.full(2, 0.25), 0.5)},
    )
    totals = np.hypot([0.6, 0.5], [0.3, 0.2])
    scores, rho = np.log([0.3 / 0.5, 0.25 / 0.4]) / totals, 0.6 * 0.5 / totals.prod()
    assert scenario.margins.p == pytest.approx(norm.cdf(scores))
    sampler = Sampler(np.zeros((2, 3)), Correlation("exponential", 10), scenario.exposed, 1)
    bits = sampler.failures([scenario.margins], 0, 3000)[0]
    both = np.bitwise_count(bits[:, 0] & bits[:, 1]).sum() / (64 * 3000)
    assert both == pytest.approx(
        multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf(scores), rel=0.02
    )


class NeedsEverySection(SupplyModel):
    """A made-up rule: any failure overloads what is left."""

    name = "overload"

    def unserved(self, sections):
        return np.bitwise_or.reduce(sections, axis=1, keepdims=True)


def test_no_shortcut_of_connectivity_is_taken_under_another_supply_model():
    grid = geogrid.example_grid()
    model = geogrid.failure_model(grid, 0.1, intensity="probability", kinds=["substation"])
    system = SystemModel(grid, [model.hazard], NeedsEverySection(grid.network))
    analyses = (
        OutageAnalysis(),
        ReliabilityAnalysis(ExplainSpec()),
        WeakLinkAnalysis(WeakLinksSpec()),
    )
    with collect_diagnostics() as diagnostics:
        tables = run_analyses(system, analyses, AnalysisSpec()).tables
    found = tables["loads"].iloc[0]
    assert found["p_outage"] == pytest.approx(1 - 0.9**3, abs=0.005)
    assert (found["method"], found["bound_low"]) == ("monte_carlo", pytest.approx(0.1))  # Town
    assert np.isnan(found["bound_high"])
    assert list(tables) == ["loads"]
    assert len(warning(diagnostics, "supply.analysis_left_out").splitlines()) == 2
