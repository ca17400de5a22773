"""A wind hazard's scenario in each of its cases."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from geogrid.diagnostics import assume
from geogrid.gis.spec import MapSpec
from geogrid.hazard.mapped import read_demands
from geogrid.hazard.site_intensity import SiteIntensity, dispersion_of
from geogrid.hazard.wind.asce74 import pressure_cov, return_period_factor
from geogrid.hazard.wind.ice import zone_ice
from geogrid.hazard.wind.load_spec import EVERY_CASE
from geogrid.hazard.wind.reader import WindMapReader
from geogrid.hazard.wind.scenario import WindScenario


def read_cases(reader: WindMapReader, calm: WindScenario) -> dict[str, WindScenario]:
    """`calm` under each case's wind, ice and direction."""
    spec = reader.spec
    if not spec.cases:
        return {}
    demands = (
        _from_speeds(reader, calm.pressures.coefficient)
        if calm.pressures
        else read_demands(spec, reader.grid, reader.rows)
    )
    ice = _by_case(spec.ice_mm, reader.ice, f"the ice of {spec.name}")
    ice |= {EVERY_CASE: _zone_ice(reader)} if spec.ice_zone else {}
    direction = _by_case(spec.direction_deg, reader.direction, f"the direction of {spec.name}")
    rose = None if spec.rose is None else np.divide(spec.rose, sum(spec.rose))
    return {
        case: replace(
            calm,
            demand=demand,
            ice_mm=ice.get(case, ice.get(EVERY_CASE, 0.0)),
            direction_deg=direction.get(case, direction.get(EVERY_CASE, np.nan)),
            rose=rose,
            pressures=None,
        )
        for case, demand in demands.items()
    }


def _by_case(
    maps: Mapping[str, MapSpec] | None, read: Callable[[MapSpec, str], np.ndarray], what: str
) -> dict[str, np.ndarray]:
    return {
        case: read(source, what if case == EVERY_CASE else f"{what} in case {case}")
        for case, source in (maps or {}).items()
    }


def _from_speeds(reader: WindMapReader, coefficient: np.ndarray) -> dict[str, SiteIntensity]:
    """The pressures of ASCE 74, with their spread by first-order propagation."""
    spec, rules = reader.spec, reader.spec.asce74
    assert rules is not None
    speeds = _by_case(rules.speed, reader.wind, f"the speed of {spec.name}")
    squares = {case: speed**2 for case, speed in speeds.items()}
    if EVERY_CASE in squares:
        squares = {
            case: squares[EVERY_CASE] * return_period_factor(years)
            for case, years in zip(spec.cases, rules.return_periods, strict=True)
        }
    speed_cov = np.nan_to_num(reader.within(rules.speed_cov, "asce74.speed_cov", 0, 1))
    cov = pressure_cov(speed_cov, rules.factor_cov)
    spread = dispersion_of(cov) if spec.distribution == "lognormal" else cov
    return {
        case: SiteIntensity(coefficient * square, spread, spec.distribution)
        for case, square in squares.items()
    }


def _zone_ice(reader: WindMapReader) -> np.ndarray:
    zone = reader.spec.ice_zone
    assert zone is not None
    factor = np.nan_to_num(reader.within(zone.factor, "ice_zone.factor", 0, 3))
    ice = np.maximum(zone_ice(factor, zone.diameter_mm)[1] - zone.diameter_mm, 0) / 2
    assume(
        "wind.zone_ice",
        f"The zone rule puts up to {ice.max():.1f} mm of ice, at 600 kg/m3, on a wire of "
        f"{zone.diameter_mm:g} mm. All wires and towers are taken to bear that thickness.",
    )
    return ice.round(9)
