"""A fragility curve known by its reliability index at a few intensities."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from geogrid.fragility.curves import Curve


@dataclass(frozen=True, eq=False)
class Indexed(Curve):
    """Reliability indices `beta` at rising `levels`, so that ``p = Phi(-beta)``.

    The index is linear in ln intensity between the levels, and carries straight on beyond them.
    A lognormal curve is thus exact from any two levels, however far into its tails.
    """

    levels: np.ndarray
    beta: np.ndarray

    def score(self, intensity: ArrayLike) -> np.ndarray:
        knots, scores = np.log(self.levels), -np.asarray(self.beta, float)
        x = np.log(np.maximum(intensity, np.finfo(float).tiny))
        left = np.clip(np.searchsorted(knots, x) - 1, 0, len(knots) - 2)
        return scores[left] + (np.diff(scores) / np.diff(knots))[left] * (x - knots[left])

    def scaled(self, factor: float) -> "Indexed":
        return replace(self, levels=self.levels * factor)
