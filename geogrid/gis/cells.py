"""Sampling a map of cells, a window at a time."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pyproj
from affine import Affine

from geogrid.gis import crs
from geogrid.gis.crs import WGS84, Bounds, bounds_of, parse_crs, transformer, wrap
from geogrid.gis.surface import Points, Surface, within

_TILE = 1024
_SEARCH_MARGINS = (32, 256, 2048)
_EDGE = 1e-6  # of a cell: rounding in the transform must not push the edge off the map


class RasterSurface(Surface):
    """A map of rows and columns, placed by an affine transform in any CRS."""

    transform: Affine
    crs: Any

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""

    @abstractmethod
    def read(self, rows: range, cols: range) -> np.ndarray:
        """The values of some rows and columns, with NaN for nodata."""

    def at(
        self, lon: np.ndarray, lat: np.ndarray, *, linear: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        height, width = self.shape
        row, col = self._to_cell(lon, lat)
        covered = (row >= -_EDGE) & (row <= height + _EDGE)
        covered &= (col >= -_EDGE) & (col <= width + _EDGE)
        row, col = row[covered], col[covered]
        values = np.full(len(covered), np.nan)
        if linear:
            values[covered] = self._interpolate(row, col)
        else:
            values[covered] = self._pick(*self._clip(row, col))
        return values, covered

    def blended(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        row, col = self._to_cell(lon, lat)
        known = np.isfinite(row + col)
        corners, weights = self._corners(row[known], col[known])
        return corners[weights > 0]

    def nearest(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        place = np.nan_to_num(self._to_cell(lon, lat), posinf=0, neginf=0)
        row, col = self._clip(*place)
        beyond = np.hypot(place[0] - row - 0.5, place[1] - col - 0.5)
        values, km = np.full((2, len(row)), np.nan)
        for left in _tiles(row, col):
            for margin in _SEARCH_MARGINS:
                rows, cols = self._window(row[left], col[left], margin)
                block = self.read(rows, cols)
                i, j = np.nonzero(_edge_cells(~np.isnan(block)))
                if len(i) == 0:
                    continue
                centres = self._to_lonlat(i + rows.start + 0.5, j + cols.start + 0.5)
                km[left], k = crs.nearest(lon[left], lat[left], *centres)
                values[left] = block[i[k], j[k]]
                # A cell found near the window's edge may have a nearer one just beyond it.
                # From far off the map, a nearer one may lie well to the side.
                found = np.stack([i[k] + rows.start, j[k] + cols.start]) + 0.5
                squares = ((found - place[:, left]) ** 2).sum(axis=0) - beyond[left] ** 2
                steps = np.sqrt(np.maximum(squares, 0))
                left = left[steps > margin / 4]
                if len(left) == 0 or block.shape == self.shape:
                    break
        return values, km

    def points(self, bounds: Bounds | None = None, limit: int = 250_000) -> Points:
        rows, cols = range(self.shape[0]), range(self.shape[1])
        if bounds is not None:
            west, south, east, north = bounds
            east += 360 * (east < west)
            lon, lat = np.meshgrid(np.linspace(west, east, 33), np.linspace(south, north, 33))
            row, col = self._to_cell(lon.ravel(), lat.ravel())
            known = np.isfinite(row + col)
            if known.any():
                rows, cols = self._window(*self._clip(row[known], col[known]), 1)
        step = max(1, math.ceil(math.sqrt(len(rows) * len(cols) / limit)))
        rows, cols = rows[::step], cols[::step]
        j, i = np.meshgrid(np.array(cols) + 0.5, np.array(rows) + 0.5)
        lon, lat = self._to_lonlat(i.ravel(), j.ravel())
        return within((lon, lat, self.read(rows, cols).ravel()), bounds)

    def extent(self) -> Bounds:
        i, j = np.meshgrid(np.linspace(0, self.shape[0], 33), np.linspace(0, self.shape[1], 33))
        lon, lat = self._to_lonlat(i.ravel(), j.ravel())
        known = np.isfinite(lon + lat)
        if not known.any():
            return -180, -90, 180, 90
        west, south, east, north = bounds_of(lon[known], lat[known])
        return (west, south, east, north) if east - west < 345 else (-180, south, 180, north)

    @cached_property
    def _system(self) -> pyproj.CRS:
        return parse_crs(self.crs)

    @cached_property
    def _projection(self) -> pyproj.Transformer | None:
        same = self._system.equals(WGS84, ignore_axis_order=True)
        return None if same else transformer(WGS84, self._system)

    def _to_cell(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fractional row and column, counted from the first cell's outer corner."""
        x, y = np.asarray(lon, float), np.asarray(lat, float)
        if self._projection:
            x, y = self._projection.transform(x, y)
        with np.errstate(invalid="ignore"):  # a projection gives infinity outside its domain
            if self._system.is_geographic:
                middle, _ = _apply(self.transform, self.shape[1] / 2, self.shape[0] / 2)
                x = wrap(x, middle - 180)
            col, row = _apply(~self.transform, x, y)
        return row, col

    def _to_lonlat(self, row: np.ndarray, col: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, y = _apply(self.transform, col, row)
        if self._projection:
            x, y = self._projection.transform(x, y, direction="INVERSE")
        known = np.isfinite(x) & np.isfinite(y)
        return np.where(known, x, np.nan), np.where(known, y, np.nan)

    def _clip(self, row: np.ndarray, col: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        height, width = self.shape
        return np.clip(row, 0, height - 1).astype(int), np.clip(col, 0, width - 1).astype(int)

    def _window(self, row: np.ndarray, col: np.ndarray, margin: int) -> tuple[range, range]:
        rows, cols = (
            range(max(index.min() - margin, 0), min(index.max() + margin + 1, size))
            for index, size in zip((row, col), self.shape, strict=True)
        )
        return rows, cols

    def _pick(self, row: np.ndarray, col: np.ndarray) -> np.ndarray:
        values = np.empty(len(row))
        for group in _tiles(row, col):
            rows, cols = self._window(row[group], col[group], 0)
            values[group] = self.read(rows, cols)[row[group] - rows.start, col[group] - cols.start]
        return values

    def _corners(self, row: np.ndarray, col: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The four cells around each place, and their bilinear weights: 0 if they have no data."""
        i, j = np.floor(row - 0.5), np.floor(col - 0.5)
        down, across = row - 0.5 - i, col - 0.5 - j
        rows, cols = np.concatenate([i, i, i + 1, i + 1]), np.concatenate([j, j + 1, j, j + 1])
        corners = self._pick(*self._clip(rows, cols)).reshape(4, -1)
        weights = np.array([a * b for a in (1 - down, down) for b in (1 - across, across)])
        return corners, np.where(np.isnan(corners), 0, weights)

    def _interpolate(self, row: np.ndarray, col: np.ndarray) -> np.ndarray:
        """Bilinear values. Neighbours with no data are left out; a site's own cell must have it."""
        corners, weights = self._corners(row, col)
        total = np.where(np.isnan(self._pick(*self._clip(row, col))), np.nan, weights.sum(axis=0))
        return (weights * np.nan_to_num(corners)).sum(axis=0) / total


def _apply(t: Affine, x: Any, y: Any) -> tuple[Any, Any]:
    return t.a * x + t.b * y + t.c, t.d * x + t.e * y + t.f


def _tiles(row: np.ndarray, col: np.ndarray) -> Iterator[np.ndarray]:
    """The positions of the cells that share each tile."""
    if len(row):
        tile = (row // _TILE) * 2**31 + col // _TILE
        order = np.argsort(tile, kind="stable")
        yield from np.split(order, np.flatnonzero(np.diff(tile[order])) + 1)


def _edge_cells(valid: np.ndarray) -> np.ndarray:
    """The valid cells next to a gap or an edge. Only they can be nearest to a place with none."""
    padded = np.pad(valid, 1)
    return valid & ~(padded[:-2, 1:-1] & padded[2:, 1:-1] & padded[1:-1, :-2] & padded[1:-1, 2:])
