"""What every kind of map can do."""

from abc import ABC, abstractmethod

import numpy as np

from geogrid.gis.crs import Bounds, wrap

Points = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Longitudes, latitudes and values."""


class Surface(ABC):
    """A quantity that has a value at some places on the earth."""

    unit: str | None = None
    """The unit that the file itself declares."""

    name: str = ""
    """What the file calls these values: their column, variable or band."""

    @abstractmethod
    def at(
        self, lon: np.ndarray, lat: np.ndarray, *, linear: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """The values at positions, NaN where there is none, and which are on the map at all."""

    def blended(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """The map's own values that linear interpolation at these positions would mix."""
        return np.empty(0)

    @abstractmethod
    def nearest(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nearest value to each position and its distance in km; NaN if none is found."""

    @abstractmethod
    def points(self, bounds: Bounds | None = None, limit: int = 250_000) -> Points:
        """The map's own values and their places, thinned evenly to about `limit` at most."""

    @abstractmethod
    def extent(self) -> Bounds:
        """The box in degrees that holds the map."""


def within(points: Points, bounds: Bounds | None, limit: int | None = None) -> Points:
    """Those of some points that have a value and lie in a box, thinned to `limit`."""
    lon, lat, values = points
    keep = np.isfinite(lon + lat + values)
    if bounds is not None:
        west, south, east, north = bounds
        keep &= (wrap(lon, west) <= east + 360 * (east < west)) & (lat >= south) & (lat <= north)
    rows = np.flatnonzero(keep)
    if limit is not None and len(rows) > limit:
        rows = rows[np.linspace(0, len(rows) - 1, limit).astype(int)]
    return wrap(lon[rows], -180), lat[rows], values[rows]
