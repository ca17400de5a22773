"""Numerical integration over a lognormally distributed ice thickness."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from geogrid.hazard.site_intensity import dispersion_of

# Composite Gauss-Legendre quadrature over the standard normal score, with these fixed panel edges.
_EDGES = (-5.0, -1.5, 0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.5)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
# The breaking wind speed drops steeply as the ice nears the thickness that breaks the wire without
# wind, so extra panel edges are placed at these distances below that thickness's score.
_APPROACH = (0.5, 0.15, 0.03)
_MOST_BREAKS = 12


@dataclass(frozen=True, eq=False)
class LognormalIce:
    """Ice with a mean and a standard deviation in mm at each asset."""

    mean_mm: np.ndarray
    std_mm: np.ndarray

    @property
    def sigma(self) -> np.ndarray:
        """The standard deviation of its logarithm."""
        mean = self.mean_mm
        ratio = np.divide(self.std_mm, mean, out=np.zeros(len(mean)), where=mean > 0)
        return dispersion_of(ratio)

    def at(self, score: float) -> np.ndarray:
        """The thickness at a normal score."""
        return self.mean_mm * np.exp(self.sigma * (score - self.sigma / 2))

    def quadrature(
        self, kinks_mm: Sequence[np.ndarray], breaks_mm: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The quadrature's nodes, as standard normal scores, and its weights, which sum to 1.

        The probability of failure has a kink at each thickness that a fragility tabulates
        (`kinks_mm`), and a jump where ice alone breaks a wire (`breaks_mm`), so panels end at
        these thicknesses. Each array has a value for each asset, or NaN where there is none.
        """
        if not self.sigma.any():
            return np.zeros(1), np.ones(1)
        edges = [*_EDGES]
        edges += [float(np.median(z)) for z in map(self._scores, kinks_mm) if len(z)]
        if len(steps := np.unique(self._scores(breaks_mm).round(4))):
            # Ignore wires whose breaking score is 2 above the lowest: they are 100 times safer.
            steps = steps[steps < steps[0] + 2]
            if len(steps) > _MOST_BREAKS:
                steps = np.linspace(steps[0], steps[-1], _MOST_BREAKS)
            edges += [*steps, *(steps[0] - np.array(_APPROACH))]
        ends = np.unique(np.clip(edges, _EDGES[0], _EDGES[-1]))
        scores = ends[:-1, None] + np.outer(np.diff(ends), (_NODES + 1) / 2)
        weights = _WEIGHTS * np.exp(-(scores**2) / 2)
        masses = -np.diff(ndtr(-np.r_[-np.inf, ends[1:-1], np.inf]))
        return scores.ravel(), (weights * (masses / weights.sum(axis=1))[:, None]).ravel()

    def _scores(self, thickness_mm: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            scores = np.log(thickness_mm / self.mean_mm) / self.sigma + self.sigma / 2
        return scores[np.isfinite(scores)]
