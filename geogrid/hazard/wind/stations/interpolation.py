"""From values at stations to maps."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geogrid.gis.crs import bounds_of
from geogrid.gis.geodesy import to_xyz
from geogrid.gis.rasters import Raster

_KM_PER_DEGREE = 110.5
_CELLS = 400
_NEAREST = 12


def by_distance(
    lon: np.ndarray, lat: np.ndarray, values: pd.DataFrame, reach_km: float
) -> dict[str, Raster]:
    """A raster for each column of `values`, which has a row for each station.

    The nearest 12 stations are weighted by the inverse square of their distance. A cell with no
    station within `reach_km` has no value.
    """
    west, south, east, north = bounds_of(lon, lat)
    margin = reach_km / _KM_PER_DEGREE
    south, north = max(south - margin, -89.9), min(north + margin, 89.9)
    margin = min(margin / np.cos(np.radians(max(-south, north))), (360 - east + west) / 2)
    west, east = west - margin, east + margin
    middles = (np.arange(_CELLS) + 0.5) / _CELLS
    cells = np.meshgrid(west + (east - west) * middles, north - (north - south) * middles)
    ranks = list(range(1, min(_NEAREST, len(lon)) + 1))
    km, nearest = KDTree(to_xyz(lon, lat)).query(to_xyz(*cells), ranks)
    weights = np.maximum(km, 1e-3) ** -2.0
    weights /= np.where(km[..., :1] <= reach_km, weights.sum(axis=-1, keepdims=True), np.nan)
    return {
        str(name): Raster.from_bounds(
            (weights * column.to_numpy(float)[nearest]).sum(axis=-1), (west, south, east, north)
        )
        for name, column in values.items()
    }
