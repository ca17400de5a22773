"""A quadrature rule over the thickness of a lognormal ice."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from geogrid.hazard.site_intensity import dispersion_of

# The rule is Gauss-Legendre's on panels of the normal score. These edges are always there.
_EDGES = (-5.0, -1.5, 0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.5)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
# The wind that breaks a wire falls ever faster as the ice nears what breaks it alone.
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

    def rule(
        self, bends_mm: Sequence[np.ndarray], breaks_mm: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Scores, and weights that add up to 1.

        A chance of failure has a kink at each entry of a fragility's table (`bends_mm`), and a
        step where ice alone breaks a wire (`breaks_mm`), so panels end there. Both run over the
        assets, with NaN where there is none.
        """
        if not self.sigma.any():
            return np.zeros(1), np.ones(1)
        edges = [*_EDGES]
        edges += [float(np.median(z)) for z in map(self._scores, bends_mm) if len(z)]
        if len(steps := np.unique(self._scores(breaks_mm).round(4))):
            # A wire that needs a score higher by 2 breaks over a hundred times more rarely.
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
