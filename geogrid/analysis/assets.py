"""Each asset's demand and chance of failure: assets.csv."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from geogrid.analysis.base import Run
from geogrid.cases import ALL
from geogrid.gis import units
from geogrid.hazard.scenario import FailureProbabilities, Hazard, HazardScenario
from geogrid.intensity import INTENSITIES
from geogrid.network.simulation import failure_probabilities


def apply(run: Run) -> None:
    """List every tower, substation and source, and each line that can fail by itself."""
    assets = run.grid.assets
    chances = [failure_probabilities(combination) for combination in run.combinations.values()]
    listed = (assets["kind"] != "line").to_numpy() | np.any([p > 0 for p in chances], axis=0)
    rows = np.flatnonzero(listed)
    demands = {
        (case, hazard.name): _demand(hazard, scenario)[rows]
        for case in run.cases
        for hazard, scenario in run.scenarios(case)
    }
    keys = list(run.combinations)
    for case in run.cases:
        alone = [demand for key, demand in demands.items() if key[0] == case]
        demands[case, ALL] = alone[0] if len(alone) == 1 else np.full(len(rows), np.nan)
    p = np.concatenate([np.zeros(0), *(each[rows] for each in chances)])
    repeated = np.tile(rows, len(keys))
    block = np.repeat(np.arange(len(keys)), len(rows))
    run.results.tables["assets"] = pd.DataFrame(
        {
            "asset": _categories(assets["id"], repeated),
            "kind": _categories(assets["kind"], repeated),
            "line": _categories(assets["line"], repeated),
            "case": _categories(pd.Series([case for case, _ in keys], dtype=str), block),
            "hazard": _categories(pd.Series([hazard for _, hazard in keys], dtype=str), block),
            "demand": np.concatenate([np.zeros(0), *(demands[key] for key in keys)]),
            "p_fail": p,
            "beta": -ndtri(p),
        }
    )


def _demand(hazard: Hazard, scenario: HazardScenario | FailureProbabilities) -> np.ndarray:
    if hazard.unit is None or hazard.intensity not in INTENSITIES:
        return scenario.intensity
    return units.convert(scenario.intensity, INTENSITIES[hazard.intensity].base_unit, hazard.unit)


def _categories(values: pd.Series, rows: np.ndarray) -> pd.Categorical:
    codes, names = pd.factorize(values)
    return pd.Categorical.from_codes(codes[rows], names, validate=False)
