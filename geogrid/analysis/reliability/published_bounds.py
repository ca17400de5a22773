"""The three methods of Altay (2019), applied to a study's routes and cut sets."""

from functools import cache, cached_property

import numpy as np
import shapely
from scipy import sparse
from scipy.spatial.distance import pdist

from geogrid.field.correlation import Correlation
from geogrid.gis.geodesy import to_xyz
from geogrid.grid.model import Grid
from geogrid.network.structure import altay2019
from geogrid.network.structure.enumeration import RoutesAndCutSets
from geogrid.network.structure.sections import Floats, Range, series_bounds

_MOST_PAIRED = 1000  # routes; a longer list is thinned evenly for its mean correlation


class PublishedBounds:
    """Gives each method's probabilities of outage, for every group of loads.

    Parameters
    ----------
    fallible
        The assets that can fail in some case.
    """

    def __init__(self, grid: Grid, lists: RoutesAndCutSets, fallible: np.ndarray) -> None:
        self._grid, self._lists = grid, lists
        self._elements = grid.network.members @ fallible.astype(float) > 0
        self._is_tower = (grid.assets["kind"] == "tower").to_numpy()
        self._is_line = (grid.sections["kind"] == "line").to_numpy()
        self.distance_correlation = cache(self._distance_correlation)

    def sections(self, assets: Range) -> Range:
        """Bound each section over its assets."""
        return Range(*series_bounds(self._grid.network.members, assets.low, assets.high))

    def fundamental(self, assets: Range) -> Range:
        """Bound each group over its cut sets."""
        sections, member = self.sections(assets), self._lists.cuts.sections.indices
        return self._over_cuts(sections.low[member], sections.high[member])

    def adjusted(self, assets: Range, mean_correlation: Floats) -> Range:
        """Adjust the lines by each group's mean correlation of routes, then use its cut sets."""
        cuts, members = self._lists.cuts, self._grid.network.members
        factor = altay2019.adjustment_factor(
            np.maximum(self._lists.routes.sizes, 1), mean_correlation
        )
        member = cuts.sections.indices
        factor = np.repeat(factor[cuts.group], np.diff(cuts.sections.indptr))
        factor = np.where(self._is_line[member], factor, 1.0)
        ends = altay2019.element_range(members, self._is_tower, assets.low, assets.high)
        return self._over_cuts(*(altay2019.adjusted(p[member], factor) for p in ends))

    def _over_cuts(self, low: Floats, high: Floats) -> Range:
        """Combine probabilities that are given for each member of each cut set in turn."""
        cuts, n = self._lists.cuts, len(low)
        spread = sparse.csr_array(
            (np.ones(n), np.arange(n), cuts.sections.indptr), (len(cuts.group), n)
        )
        least, most = altay2019.cut_set_bounds(spread, cuts.owners, low, high)
        # The product over a list that was cut short would leave out ways to fail.
        return Range(least, np.where(cuts.complete, most, np.nan))

    @cached_property
    def overlap_correlation(self) -> Floats:
        """Each group's mean correlation of routes, from the sections that can fail."""
        counted = self._elements.tolist()
        return np.array(
            [
                altay2019.overlap_correlation(
                    [
                        [s for s in route if counted[s]]
                        for route in each.sets[_thinned(len(each.sets))]
                    ]
                )
                for each in self._lists.routes.listings
            ]
        )

    def _distance_correlation(self, correlation: Correlation | None) -> Floats:
        """Return each group's mean correlation of route midpoints; None takes the mean distance."""
        means = np.ones(len(self._lists.routes.sizes))
        starts = self._lists.routes.owners.indptr
        for group in np.flatnonzero(self._lists.routes.sizes > 1):
            points = self._midpoints[starts[group] : starts[group + 1]]
            distance = pdist(points[_thinned(len(points))])
            field = correlation or altay2019.mean_distance_correlation(distance)
            means[group] = field(distance).mean()
        return means

    @cached_property
    def _midpoints(self) -> Floats:
        return route_midpoints(self._grid, self._lists.routes.sections)


def _thinned(n_routes: int) -> slice:
    return slice(None, None, 1 + n_routes // (_MOST_PAIRED + 1))


def route_midpoints(grid: Grid, routes: sparse.csr_array) -> Floats:
    """Return the earth-centred point, in km, halfway along the lines of each route."""
    lon_lat, owner = shapely.get_coordinates(grid.sections.geometry.array, return_index=True)
    xyz = to_xyz(*lon_lat.T)
    along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(xyz, axis=0), axis=1))]
    numbers = np.arange(len(grid.sections))
    first, last = np.searchsorted(owner, numbers), np.searchsorted(owner, numbers, "right") - 1
    length = np.where(grid.sections["kind"] == "line", along[last] - along[first], 0.0)

    # One running distance through all routes, and the step of it that holds each route's middle.
    walked = np.r_[0, np.cumsum(length[routes.indices])]
    start, end = routes.indptr[:-1], routes.indptr[1:]
    middle = (walked[start] + walked[end]) / 2
    step = np.clip(np.searchsorted(walked, middle) - 1, start, end - 1)
    section, into = routes.indices[step], middle - walked[step]
    entry = xyz[first[routes.indices[np.maximum(step - 1, start)]]]
    to_first, to_last = (np.linalg.norm(xyz[i[section]] - entry, axis=1) for i in (first, last))
    place = np.where(to_first <= to_last, along[first[section]] + into, along[last[section]] - into)
    return np.column_stack([np.interp(place, along, axis) for axis in xyz.T])
