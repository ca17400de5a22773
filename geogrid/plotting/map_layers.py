"""The parts of a grid that a map shows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geogrid._util.words import count


@dataclass(frozen=True, eq=False, repr=False)
class MapLayers:
    """A Grid's tables, in EPSG:4326. `lines` holds its sections of kind line and link."""

    assets: GeoDataFrame
    lines: GeoDataFrame
    loads: GeoDataFrame
    problems: GeoDataFrame | None = None
    faults: GeoDataFrame | None = None

    @cached_property
    def asset_ids(self) -> pd.Index:
        """The assets' ids, for looking rows up."""
        return pd.Index(self.assets["id"])

    @cached_property
    def line_assets(self) -> np.ndarray:
        """Each line's row in `assets`, or -1 for a link."""
        return self.asset_ids.get_indexer(self.lines["id"])

    def rows(self, *kinds: str) -> np.ndarray:
        """The rows of the assets of these kinds."""
        return np.flatnonzero(self.assets["kind"].isin(kinds).to_numpy())

    @property
    def summary(self) -> str:
        """The numbers of loads, sources, substations and towers, on one line."""
        counts = {"load": len(self.loads)}
        counts |= {kind: len(self.rows(kind)) for kind in ("source", "substation", "tower")}
        return " · ".join(count(n, kind) for kind, n in counts.items() if n)

    @cached_property
    def feeds(self) -> GeoDataFrame:
        """A straight line from each load to each substation or source that feeds it."""
        ids = self.loads["substation"].reset_index(drop=True).dropna().astype(str)
        ids = ids.str.split(";").explode()
        rows = self.asset_ids.get_indexer(pd.Index(ids))
        ends = self.points(self.loads)[ids.index], self.points(self.assets)[rows]
        return GeoDataFrame(
            geometry=shapely.linestrings(np.stack(ends, axis=1)[rows >= 0]), crs=4326
        )

    @cached_property
    def symbol_scale(self) -> float:
        """A factor of 0.3 to 1 on the size of symbols, which shrink as they grow many."""
        many = len(self.rows("substation", "source")) + len(self.loads)
        return float(np.clip((40 / max(many, 1)) ** 0.25, 0.3, 1))

    @cached_property
    def middle_lon(self) -> float:
        """The assets' mean longitude, taken on the circle."""
        angles = np.radians(shapely.get_coordinates(self.assets.geometry.array)[:, 0])
        return float(np.degrees(np.angle(np.exp(1j * angles).sum())))

    def unwrap(self, lon: np.ndarray) -> np.ndarray:
        """Longitudes moved by whole turns, so that the antimeridian does not split the grid."""
        return lon - 360 * np.round((lon - self.middle_lon) / 360)

    def unwrap_bounds(self, bounds: tuple[float, ...]) -> tuple[float, float, float, float]:
        """A box moved as a whole to the same turn as the grid."""
        west, south, east, north = bounds
        turn = 360 * round(((west + east) / 2 - self.middle_lon) / 360)
        return west - turn, south, east - turn, north

    def points(self, frame: GeoDataFrame) -> np.ndarray:
        """Unwrapped longitude and latitude of each row, NaN where it has no position."""
        xy = shapely.bounds(frame.geometry.array)[:, :2]
        return np.column_stack([self.unwrap(xy[:, 0]), xy[:, 1]])

    def paths(
        self, frame: GeoDataFrame, tolerance_deg: float = 0
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Lines as unwrapped vertices, where each part starts (and the last ends), and its row."""
        parts, rows = shapely.get_parts(np.asarray(frame.geometry.array), return_index=True)
        outlines = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
        parts[outlines] = shapely.get_exterior_ring(parts[outlines])
        if tolerance_deg:
            parts = shapely.simplify(parts, tolerance_deg, preserve_topology=False)
        xy = shapely.get_coordinates(parts)
        xy[:, 0] = self.unwrap(xy[:, 0])
        return xy, np.concatenate([[0], np.cumsum(shapely.get_num_coordinates(parts))]), rows

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north of the grid and its loads, unwrapped, with a margin."""
        xy = np.vstack(
            [self.points(self.assets), self.points(self.loads), self.paths(self.lines)[0]]
        )
        low, high = np.nanmin(xy, axis=0), np.nanmax(xy, axis=0)
        margin = max(0.05 * (high - low).max(), 0.005)
        west, south, east, north = map(float, (*(low - margin), *(high + margin)))
        return west, max(south, -89), east, min(north, 89)
