"""Estimate a field's scale of fluctuation from its values at some sites.

Each event's values are a mean (or a plane) plus a Gaussian field with the named correlation and
a nugget. The restricted likelihood (Patterson and Thompson 1971) is maximised, and the interval
holds every scale whose profile likelihood lies within chi-square of the best. Unlike a curve
fitted to a variogram, this knows that pairs of sites are not independent of each other.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh, null_space
from scipy.optimize import brentq, minimize_scalar
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist, squareform

from geogrid.diagnostics import Diagnostic, Diagnostics
from geogrid.errors import InputError
from geogrid.field.correlation import MODELS, Correlation

FIELD_MODELS = tuple(model for model in MODELS if model != "triangular")

_LEAST_CONTRASTS = 8
_DROP = 1.9207  # half the 95% point of chi-square with one degree of freedom
_JITTER = 1e-6  # a nugget without which smooth models are singular


@dataclass(frozen=True)
class ScaleFit:
    """An estimated scale of fluctuation.

    Attributes
    ----------
    scale_km, low_km, high_km
        The estimate and its 95% interval. An end that the data leave open is 0 or infinite.
    nugget
        The share of the variance that is uncorrelated at any distance.
    sd
        The standard deviation about each event's mean or plane, nugget included.
    log_likelihood
        Compares models that were fitted to the same sample: higher is better.
    """

    model: str
    scale_km: float
    low_km: float
    high_km: float
    nugget: float
    sd: float
    log_likelihood: float

    def variogram(self, distance_km: ArrayLike) -> np.ndarray:
        """Return half the expected squared difference of two values this far apart."""
        correlation = Correlation(self.model, self.scale_km)(distance_km)
        return self.sd**2 * (1 - (1 - self.nugget) * correlation)


@dataclass(frozen=True, eq=False)
class _Sites:
    """Sites, and the values there of every event that was observed at exactly these."""

    distance: np.ndarray
    contrasts: np.ndarray  # orthonormal combinations of the sites that the mean or plane leaves out
    values: np.ndarray  # contrasts by events


class Observations:
    """Values of a field at sites, ready for fitting.

    Parameters
    ----------
    xyz
        Earth-centred positions in km, as `geogrid.gis.geodesy.to_xyz` gives them.
    values
        One for each position, roughly normal: residuals of ln PGA, say.
    events
        Labels of independent draws of the field, such as earthquakes. Each has its own mean.
    trend
        Whether to take a plane out of each event, and not just a mean.
    max_sites
        A larger event is thinned to so many sites, in close pairs.
    seed
        Chooses those sites.
    """

    def __init__(
        self,
        xyz: ArrayLike,
        values: ArrayLike,
        *,
        events: ArrayLike | None = None,
        trend: bool = False,
        max_sites: int = 600,
        seed: int = 0,
    ) -> None:
        xyz, values = np.asarray(xyz, float), np.asarray(values, float)
        if not (np.isfinite(values).all() and np.isfinite(xyz).all()):
            raise InputError("a value or a position is missing", remedy="Leave those rows out.")
        labels = np.zeros(len(values)) if events is None else np.asarray(events)
        order = np.lexsort(xyz.T)
        by_sites: dict[bytes, list[np.ndarray]] = {}
        for label in np.unique(labels):
            rows = order[labels[order] == label]
            by_sites.setdefault(xyz[rows].tobytes(), []).append(rows)

        rng = np.random.default_rng(seed)
        self._groups: list[_Sites] = []
        for same in by_sites.values():
            rows = np.array(same).T[_thin(xyz[same[0]], max_sites, rng)]
            places = xyz[rows[:, 0]]
            contrasts = null_space(_mean_terms(places, trend).T)
            if contrasts.shape[1]:
                distance = squareform(pdist(places))
                self._groups.append(_Sites(distance, contrasts, contrasts.T @ values[rows]))

        self._freedom = sum(group.values.size for group in self._groups)
        self.n_values = sum(len(group.distance) * group.values.shape[1] for group in self._groups)
        self.extent_km = max((float(group.distance.max()) for group in self._groups), default=0.0)
        if self._freedom < _LEAST_CONTRASTS or self.extent_km == 0:
            raise InputError(
                f"{len(values)} values are too few, or at too few places, to estimate a scale",
                remedy="Give at least a dozen sites for each event; a hundred is better.",
            )
        if max(np.abs(group.values).max() for group in self._groups) <= 1e-9 * np.abs(values).max():
            raise InputError("the values do not vary", remedy="Check the column or the band.")
        gaps = [np.where(g.distance > 0, g.distance, np.inf).min(axis=1) for g in self._groups]
        self._closest_km = min(
            float(np.quantile(np.concatenate(gaps), 0.05, method="lower")), self.extent_km
        )

    def fit(self, model: str = "exponential", *, nugget: bool = True) -> ScaleFit:
        """Estimate the scale of one correlation model, with or without a nugget."""
        if model not in FIELD_MODELS:
            raise InputError(
                f"'{model}' is no correlation model of a field",
                remedy=f"Use one of: {', '.join(FIELD_MODELS)}.",
            )
        at = cache(lambda x: self._profile(Correlation(model, float(np.exp(x))), nugget))

        def height(log_scale: float) -> float:
            return at(float(log_scale))[0]

        grid = np.linspace(np.log(self._closest_km / 2), np.log(20 * self.extent_km), 17)
        best = _maximise(height, grid, 2e-3)
        top, share, sd = at(best)
        low, high = _interval(height, np.union1d(grid, best), top - _DROP)
        return ScaleFit(model, float(np.exp(best)), low, high, share, sd, top)

    def diagnostics(self, fit: ScaleFit) -> Diagnostics:
        """Return the reasons, if any, not to rely on a fit."""
        found = Diagnostics()
        if fit.low_km == 0:
            text = (
                "The values show no clear correlation between sites: the scale may be shorter than "
                f"the {self._closest_km:.3g} km between the closest ones. Do not use the estimate."
            )
            found.append(Diagnostic("scale.no_correlation", "warning", text))
        elif fit.high_km == np.inf or fit.scale_km > self.extent_km / 3:
            text = (
                f"The sites span only {self.extent_km:.3g} km, too little to pin down so long a "
                "scale. The values may hold a trend, such as decay with distance from a fault: "
                "give residuals from a model, or remove a plane."
            )
            found.append(Diagnostic("scale.extent_too_small", "warning", text))
        if fit.nugget > 0.2 and fit.low_km > 0:
            text = (
                f"{fit.nugget:.0%} of the variance is uncorrelated at any distance. A study's "
                "correlation has no such part, so this scale alone would overstate the dependence."
            )
            found.append(Diagnostic("scale.large_nugget", "warning", text))
        return found

    def variogram(self, bins: int = 14) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the mean distance in km, semivariance and number of pairs in each distance bin."""
        edges = self.extent_km / 2 * np.linspace(0, 1, bins + 1) ** 2
        sums = np.zeros((3, bins))
        for group in self._groups:
            distance, events = squareform(group.distance), group.values.shape[1]
            halves = pdist(group.contrasts @ group.values, "sqeuclidean") / 2
            for total, weights in zip(
                sums, (distance * events, halves, 0 * halves + events), strict=True
            ):
                total += np.histogram(distance, edges, weights=weights)[0]
        distance, halves, pairs = sums[:, sums[2] > 0]
        return distance / pairs, halves / pairs, pairs.astype(int)

    def _profile(self, correlation: Correlation, nugget: bool) -> tuple[float, float, float]:
        """Return the best log likelihood at one scale, and the nugget and sd that give it."""
        spectra, squares, counts = [], [], []
        for group in self._groups:
            matrix = group.contrasts.T @ correlation(group.distance) @ group.contrasts
            spectrum, vectors = eigh(matrix, driver="evd")
            spectra.append(np.maximum(spectrum, 0))
            squares.append(((vectors.T @ group.values) ** 2).sum(axis=1))
            counts.append(np.full(len(spectrum), group.values.shape[1]))
        spectrum, square, count = map(np.concatenate, (spectra, squares, counts))

        def variance(share: float) -> float:
            return float((square / (share + (1 - share) * spectrum)).sum() / self._freedom)

        def height(log_share: float) -> float:
            share = np.exp(log_share)
            spread = count @ np.log(share + (1 - share) * spectrum)
            return -float(spread + self._freedom * (np.log(2 * np.pi * variance(share)) + 1)) / 2

        least = np.log(_JITTER)
        best = _maximise(height, np.linspace(least, 0, 29), 1e-4) if nugget else least
        return height(best), float(np.exp(best)), np.sqrt(variance(np.exp(best)))


def _thin(xyz: np.ndarray, limit: int, rng: np.random.Generator) -> np.ndarray:
    """Choose at most `limit` sites: half at random, each with a neighbour, near or less near."""
    if len(xyz) <= limit:
        return np.arange(len(xyz))
    first = rng.choice(len(xyz), limit // 2, replace=False)
    reach = int(np.clip(len(xyz) // limit, 2, 200))
    neighbours = KDTree(xyz).query(xyz[first], reach + 1)[1]
    rank = np.exp(rng.uniform(0, np.log(reach + 1), len(first))).astype(int)
    return np.union1d(first, neighbours[np.arange(len(first)), rank])


def _mean_terms(xyz: np.ndarray, trend: bool) -> np.ndarray:
    """Return a constant and, with `trend`, the two coordinates in which the sites spread most."""
    along = np.linalg.svd(xyz - xyz.mean(axis=0), full_matrices=False)[0]
    return np.column_stack([np.ones(len(xyz)), along[:, : 2 * trend]])


def _maximise(height: Callable[[float], float], grid: np.ndarray, tolerance: float) -> float:
    """Return the highest point, searched on a grid and then between its neighbours there."""
    i = int(np.argmax([height(x) for x in grid]))
    bounds = grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)]
    options = {"xatol": tolerance}
    found = minimize_scalar(lambda x: -height(x), bounds=bounds, options=options).x
    return float(max(found, grid[i], key=height))


def _interval(
    height: Callable[[float], float], grid: np.ndarray, level: float
) -> tuple[float, float]:
    """Return the least and greatest scale at which the profile reaches `level`."""
    above = np.flatnonzero([height(x) >= level for x in grid])

    def crossing(i: int) -> float:
        return float(np.exp(brentq(lambda x: height(x) - level, grid[i], grid[i + 1], xtol=2e-3)))

    low = 0.0 if above[0] == 0 else crossing(above[0] - 1)
    return low, np.inf if above[-1] == len(grid) - 1 else crossing(above[-1])
