"""From a hazard's maps to its scenario in each case."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from geogrid.diagnostics import assume, warn
from geogrid.errors import InputError
from geogrid.field.correlation import Correlation
from geogrid.fragility.assignment import assign
from geogrid.gis.sampling import own_dispersion, sample_values
from geogrid.gis.spec import MapSpec
from geogrid.grid.model import Grid
from geogrid.hazard.scenario import FailureProbabilities, Hazard, HazardScenario
from geogrid.hazard.site_intensity import SiteIntensity
from geogrid.hazard.spec import HazardSpec, MappedSpec, ProbabilitySpec

# No published ground-motion or wind model comes near this. More is likely a percentage.
_WIDEST_SPREAD = 3.0


def correlation_of(spec: HazardSpec) -> tuple[Correlation, float]:
    """The correlation of a hazard's field, and the part of the variance that all sites share."""
    given = spec.correlation
    if given is None:
        return Correlation(), 0.0
    if given.model == "none":
        return Correlation(), given.shared
    return Correlation(given.model, given.scale_km or 0.0), given.shared


def exposed_rows(spec: MappedSpec, grid: Grid) -> np.ndarray:
    """The assets of the kinds that have a fragility. Only these need be on the maps."""
    return np.flatnonzero(grid.assets["kind"].isin([kind for kind, _ in spec.fragility.items()]))


def sample_assets(source: MapSpec, grid: Grid, rows: np.ndarray, **options: Any) -> np.ndarray:
    """A map's values over all assets, NaN but in `rows`. Options go to `sample_values`."""
    values = np.full(len(grid.assets), np.nan)
    values[rows] = sample_values(source, grid.assets.iloc[rows], **options)
    return values


def require_rows(spec: MappedSpec, rows: np.ndarray) -> np.ndarray:
    """The assets that a hazard can fail, which must be some."""
    if not len(rows):
        raise InputError(
            "no asset has a fragility, so nothing could fail",
            feature=f"hazard '{spec.name}'",
            remedy="Set fragility.tower or fragility.substation, for assets that the grid has.",
        )
    return rows


def read_spread(spec: MappedSpec, grid: Grid, rows: np.ndarray) -> np.ndarray | None:
    """The hazard's `dispersion` or `cov` over all assets, if it gives one."""
    key = "dispersion" if spec.distribution == "lognormal" else "cov"
    given, what = getattr(spec, key), f"the {key} of {spec.name}"
    if given is None:
        return None
    # Where a site is given no demand its spread does not matter, but it must not be unknown.
    outside = "nearest" if spec.outside == "zero" else spec.outside
    spread = sample_assets(given, grid, rows, outside=outside, what=what)
    _check_range(spread, _WIDEST_SPREAD, grid, given, what)
    return np.nan_to_num(spread)


def read_demands(spec: MappedSpec, grid: Grid, rows: np.ndarray) -> dict[str, SiteIntensity]:
    """The demand of each case, in base units, over all assets."""
    spread = read_spread(spec, grid, rows)
    demands = {}
    for case, source in (spec.demand or {}).items():
        centre = sample_assets(
            source,
            grid,
            rows,
            unit=spec.unit,
            intensity=spec.intensity,
            outside=spec.outside,
            what=f"the {spec.name} demand of case {case}",
        )
        own = spread
        if own is None:
            own = np.zeros(len(centre))
            found = own_dispersion(source, grid.assets.iloc[rows], outside=spec.outside)
            own[rows] = 0.0 if found is None else found
        demands[case] = SiteIntensity(centre, np.nan_to_num(own), spec.distribution)
    return demands


def build(
    spec: MappedSpec,
    grid: Grid,
    *,
    adjust: Callable[[str, SiteIntensity], SiteIntensity] | None = None,
) -> Hazard:
    """A hazard from its `demand` maps. `adjust` changes a case's demand, as amplification does."""
    if not spec.demand:
        raise InputError(
            "there is no demand",
            feature=f"hazard '{spec.name}'",
            remedy='Give a map for each case, as in demand = { 475 = "map.tif" }.',
        )
    demands = read_demands(spec, grid, require_rows(spec, exposed_rows(spec, grid)))
    fragility = assign(spec.fragility, grid.assets, intensity=spec.intensity, unit=spec.unit)
    correlation, shared = correlation_of(spec)
    cases = {
        case: HazardScenario(adjust(case, demand) if adjust else demand, fragility, shared)
        for case, demand in demands.items()
    }
    check_dependence(spec, cases.values())
    return Hazard(spec.name, spec.intensity, spec.unit, correlation, cases)


def build_chances(spec: ProbabilitySpec, grid: Grid) -> Hazard:
    """A hazard from maps of each asset's chance of failure."""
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
        _check_range(p, 1.0, grid, source, what)
        cases[case] = FailureProbabilities(np.nan_to_num(p), shared)
    if spec.correlation is None:
        assume(
            "hazard.independent",
            f"Under {spec.name}, assets fail independently: no correlation is given.",
        )
    return Hazard(spec.name, spec.intensity, None, correlation, cases)


def _check_range(values: np.ndarray, most: float, grid: Grid, source: MapSpec, what: str) -> None:
    wrong = np.flatnonzero((values < 0) | (values > most))
    if len(wrong):
        asset = grid.assets.iloc[wrong[0]]
        raise InputError(
            f"{what} is {values[wrong[0]]:g}",
            file=getattr(source, "path", None),
            feature=f"{asset['kind']} '{asset['id']}'",
            remedy=f"It must lie from 0 to {most:g}: give a fraction, not a percentage.",
        )


def check_dependence(spec: MappedSpec, scenarios: Iterable[HazardScenario]) -> None:
    """Warn of a spread without a correlation, and of a correlation without a spread."""
    varies = any(np.any(scenario.demand.spread) for scenario in scenarios)
    correlation, shared = correlation_of(spec)
    if varies and spec.correlation is None:
        warn(
            "hazard.no_correlation",
            f"The hazard '{spec.name}' has no correlation, so its demand varies independently "
            "from asset to asset. That can overstate or understate outages severalfold: set "
            "`correlation`.",
        )
    if not varies and (shared or not correlation.independent):
        warn(
            "hazard.correlation_unused",
            f"The correlation of '{spec.name}' has no effect, because its demand has no spread. "
            "Set `dispersion` or `cov` if the maps are in doubt.",
        )
