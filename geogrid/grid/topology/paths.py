"""Linear referencing: many polylines as flat arrays, with positions measured along them."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from geogrid._util.arrays import least, spread
from geogrid.gis.geodesy import to_xyz
from geogrid.grid.topology.projection import LocalProjection, metres_between, short_way, wrapped

# A segment is straight in longitude and latitude, as a map draws it. Cut to this length, it
# strays less than 0.2 m from a straight line on the plane.
_LONGEST_SEGMENT_M = 2000.0
_BETWEEN_PATHS_M = 100.0
_CHUNK = 2048  # points at a time, since where many lines fan out each has hundreds of candidates


class NearTable(NamedTuple):
    """Pairs of a query and a path: where on the path it is nearest, and the distance in m."""

    query: np.ndarray
    path: np.ndarray
    at: np.ndarray
    distance: np.ndarray

    def take(self, rows: np.ndarray) -> "NearTable":
        return NearTable(*(column[rows] for column in self))


class Paths:
    """Polylines with one continuous chainage, so that a number names a place on one of them.

    Throughout the package, `at` is such a chainage, and "the plane" is the local projection.

    Attributes
    ----------
    lonlat, xy
        The vertices, in degrees and on the plane.
    path, at
        Each vertex's path, and its chainage in true metres.
    drawn
        Whether a vertex was in the input, rather than added to a long segment.
    ends
        The first and last vertex of each path, shape (n, 2).
    """

    def __init__(self, lines: np.ndarray, projection: LocalProjection) -> None:
        lonlat, path = shapely.get_coordinates(lines, return_index=True)
        step = np.zeros_like(lonlat)
        step[:-1] = short_way(lonlat[:-1], lonlat[1:]) * (path[1:] == path[:-1])[:, None]
        pieces = np.maximum(np.ceil(metres_between(lonlat, lonlat + step) / _LONGEST_SEGMENT_M), 1)
        vertex, rank = spread(pieces)
        self.projection = projection
        self.lonlat = wrapped(lonlat[vertex] + step[vertex] * (rank / pieces[vertex])[:, None])
        self.xy = projection.xy(self.lonlat)
        self.path = path[vertex]
        self.drawn = rank == 0
        joined = self.path[1:] == self.path[:-1]
        lengths = 1000 * np.linalg.norm(np.diff(to_xyz(*self.lonlat.T), axis=0), axis=1)
        self.at = np.r_[0, np.cumsum(np.where(joined, lengths, _BETWEEN_PATHS_M))]
        bounds = np.searchsorted(self.path, np.arange(len(lines) + 1))
        self.ends = np.column_stack([bounds[:-1], bounds[1:] - 1])
        self.start, self.stop = self.at[self.ends].T
        self._segments = np.flatnonzero(joined)

    def __len__(self) -> int:
        return len(self.ends)

    def path_at(self, at: np.ndarray) -> np.ndarray:
        """The path that each place lies on."""
        return np.searchsorted(self.start, at + _BETWEEN_PATHS_M / 2) - 1

    def shift(self, at: np.ndarray, metres: float | np.ndarray) -> np.ndarray:
        """Places moved along their paths, no further than the ends."""
        path = self.path_at(at)
        return np.clip(at + metres, self.start[path], self.stop[path])

    def xy_at(self, at: np.ndarray) -> np.ndarray:
        """Places on the plane."""
        return np.column_stack([np.interp(at, self.at, axis) for axis in self.xy.T])

    def lonlat_at(self, at: np.ndarray) -> np.ndarray:
        """Places in degrees."""
        unbroken = np.unwrap(self.lonlat[:, 0], period=360)
        axes = (unbroken, self.lonlat[:, 1])
        return wrapped(np.column_stack([np.interp(at, self.at, axis) for axis in axes]))

    def bearing_at(self, at: np.ndarray, reach_m: float = 10.0) -> np.ndarray:
        """The path's course in degrees from true north, 0 to 180; at a bend, the mean course."""
        before, after = (self.lonlat_at(self.shift(at, way * reach_m)) for way in (-1, 1))
        east, north = short_way(before, after).T
        lat = np.radians(before[:, 1])
        flattening = (1 - 0.00669438 * np.sin(lat) ** 2) / (1 - 0.00669438)  # N / M on WGS84
        return np.round(np.degrees(np.arctan2(east * np.cos(lat) * flattening, north)), 2) % 180

    def pieces(self, start: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The drawn vertices strictly between pairs of places: each one's pair, and its number."""
        drawn = np.flatnonzero(self.drawn)
        first = np.searchsorted(self.at[drawn], start + 1e-3)
        piece, rank = spread(np.maximum(np.searchsorted(self.at[drawn], stop - 1e-3) - first, 0))
        return piece, drawn[first[piece] + rank]

    @cached_property
    def _tree(self) -> shapely.STRtree:
        ends = np.stack([self.xy[self._segments], self.xy[self._segments + 1]], axis=1)
        return shapely.STRtree(shapely.linestrings(ends))

    def near(self, xy: np.ndarray, reach: float) -> NearTable:
        """For each point, every path within `reach` m."""
        chunks = []
        for first in range(0, max(len(xy), 1), _CHUNK):
            some = xy[first : first + _CHUNK]
            query, segment = self._tree.query(shapely.box(*(some - reach).T, *(some + reach).T))
            found = self._feet(xy, first + query, segment)
            found = found.take(found.distance <= reach)
            chunks.append(found.take(least(found.distance, found.query, found.path)))
        return NearTable(*map(np.concatenate, zip(*chunks, strict=True)))

    def nearest(self, xy: np.ndarray) -> NearTable:
        """For each point, the nearest path, or all that tie."""
        found = self._feet(xy, *self._tree.query_nearest(shapely.points(xy)))
        return found.take(least(found.distance, found.query, found.path))

    def passing(self, shapes: np.ndarray, reach: float) -> NearTable:
        """For each shape on the plane, every path within `reach` m, where nearest its middle."""
        query, segment = self._tree.query(shapes, "dwithin", distance=reach)
        found = self._feet(shapely.get_coordinates(shapely.centroid(shapes)), query, segment)
        best = least(found.distance, found.query, found.path)
        gap = shapely.distance(shapes[query], self._tree.geometries[segment])
        return found.take(best)._replace(distance=gap[least(gap, found.query, found.path)])

    def onto(self, xy: np.ndarray, path: np.ndarray) -> NearTable:
        """For each point, the nearest place on its own given path."""
        vertex = np.flatnonzero(np.isin(self.path, path))
        used, index = np.unique(self.path[vertex], return_inverse=True)
        lines = shapely.linestrings(self.xy[vertex], indices=index) if len(used) else np.empty(0)
        along = shapely.line_locate_point(lines[np.searchsorted(used, path)], shapely.points(xy))
        flat = np.r_[0, np.cumsum(np.hypot(*np.diff(self.xy, axis=0).T) + 1e-6)]
        at = np.interp(flat[self.ends[path, 0]] + along, flat, self.at)
        at = np.clip(at, self.start[path], self.stop[path])
        return NearTable(np.arange(len(xy)), path, at, np.hypot(*(self.xy_at(at) - xy).T))

    def _feet(self, xy: np.ndarray, query: np.ndarray, segment: np.ndarray) -> NearTable:
        vertex, corners = self._segments[segment], _complex(self.xy)
        run, offset = corners[vertex + 1] - corners[vertex], _complex(xy)[query] - corners[vertex]
        share = np.clip(
            (offset * run.conj()).real / np.maximum((run * run.conj()).real, 1e-12), 0, 1
        )
        at = self.at[vertex] + share * (self.at[vertex + 1] - self.at[vertex])
        return NearTable(query, self.path[vertex], at, np.abs(offset - run * share))


def _complex(xy: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(xy, float).view(complex)[:, 0]
