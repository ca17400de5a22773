"""Probabilities of failure that were worked out elsewhere, as for landslide or liquefaction."""

import numpy as np

from geogrid.diagnostics import assume
from geogrid.errors import InputError
from geogrid.grid.model import Grid
from geogrid.hazard.base import Hazard, HazardModel
from geogrid.hazard.mapped import check_range, correlation_of, sample_assets
from geogrid.hazard.scenario import FailureProbabilities
from geogrid.hazard.spec import ProbabilitySpec


class ProbabilityModel(HazardModel):
    """A hazard whose maps hold each asset's probability of failure. It needs no fragility."""

    spec = ProbabilitySpec

    def build(self, spec: ProbabilitySpec, grid: Grid) -> Hazard:
        rows = np.flatnonzero(grid.assets["kind"].isin(spec.kinds))
        if not len(rows):
            raise InputError(
                f"the grid has no {' or '.join(spec.kinds)}, so nothing could fail",
                feature=f"hazard '{spec.name}'",
                remedy="Set `kinds` to assets that the grid has.",
            )
        correlation, shared = correlation_of(spec)
        cases = {}
        for case, source in spec.demand.items():
            what = f"the {spec.name} probability of case {case}"
            p = sample_assets(source, grid, rows, outside=spec.outside, what=what)
            check_range(p, (0, 1), grid, source, what, fraction=True)
            cases[case] = FailureProbabilities(np.nan_to_num(p), shared)
        if spec.correlation is None:
            assume(
                "hazard.independent",
                f"Under {spec.name}, assets fail independently: no correlation is given.",
            )
        return Hazard(spec.name, spec.intensity, None, correlation, cases)


PROBABILITY = ProbabilityModel("failure", None)
