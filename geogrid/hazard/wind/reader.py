"""The values of a wind hazard's maps at the assets that it can fail."""

from dataclasses import dataclass

import numpy as np

from geogrid.errors import InputError
from geogrid.gis.spec import MapSource, MapSpec
from geogrid.grid.model import Grid
from geogrid.hazard.mapped import check_range, sample_assets
from geogrid.hazard.wind.spec import WindSpec


@dataclass(frozen=True, eq=False)
class WindMapReader:
    """Reads maps at the assets in `rows`. Each result runs over all assets, in base units."""

    spec: WindSpec
    grid: Grid
    rows: np.ndarray

    def wind(self, source: MapSpec, what: str, outside: str | None = None) -> np.ndarray:
        """A wind: a speed if ASCE 74 makes the pressures, and else in the hazard's intensity."""
        spec = self.spec
        unit, intensity = spec.unit, spec.intensity
        if spec.asce74 and intensity == "wind_pressure":
            unit, intensity = spec.asce74.speed_unit, "wind_speed"
        return self._sample(source, what, outside, unit=unit, intensity=intensity)

    def ice(self, source: MapSpec, what: str) -> np.ndarray:
        """A radial thickness."""
        return np.nan_to_num(self._sample(source, what, None, unit="mm", intensity="ice"))

    def direction(self, source: MapSpec, what: str) -> np.ndarray:
        """Degrees clockwise from north."""
        if isinstance(source, MapSource) and source.interpolation == "linear":
            raise InputError(
                f"{what} cannot be interpolated: between 350 and 10 degrees it would give 180",
                file=source.path,
                remedy="Remove `interpolation` from this map.",
            )
        return self.within(source, what, -180, 360)

    def within(self, source: MapSpec, what: str, low: float, high: float) -> np.ndarray:
        """A plain number, for which zero would be no stand-in off the map."""
        outside = "error" if self.spec.outside == "error" else "nearest"
        values = self._sample(source, what, outside)
        check_range(values, (low, high), self.grid, source, what)
        return values

    def _sample(
        self, source: MapSpec, what: str, outside: str | None, **unit: object
    ) -> np.ndarray:
        outside = outside or self.spec.outside
        return sample_assets(source, self.grid, self.rows, outside=outside, what=what, **unit)
