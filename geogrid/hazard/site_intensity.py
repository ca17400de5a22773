"""The uncertain intensity at each site, as a function of a standard normal score."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri_exp

Distribution = Literal["lognormal", "normal", "gumbel"]

_GUMBEL_SCALE = np.sqrt(6) / np.pi


def dispersion_of(cov: ArrayLike) -> np.ndarray:
    """The standard deviation of ln, for a lognormal with this coefficient of variation."""
    return np.sqrt(np.log1p(np.square(cov)))


@dataclass(frozen=True, eq=False)
class SiteIntensity:
    """Intensities in base units, one for each site.

    Attributes
    ----------
    centre
        The median of a lognormal demand, or the mean of a normal or Gumbel one.
    spread
        The standard deviation of the logarithm of a lognormal demand, or else the coefficient of
        variation. A number or an array.
    truncation
        If given, the upper tail beyond this normal score is cut off, and the rest scaled up.
    """

    centre: np.ndarray
    spread: float | np.ndarray = 0.0
    distribution: Distribution = "lognormal"
    truncation: float | None = None

    def take(self, rows: np.ndarray) -> "SiteIntensity":
        """The demand at some of the sites."""
        spread = np.broadcast_to(self.spread, np.shape(self.centre))
        return replace(self, centre=self.centre[rows], spread=spread[rows])

    def at(self, score: ArrayLike) -> np.ndarray:
        """The intensity at the given normal scores, with sites on the last axis."""
        deviation = self.spread * self.variate(score)
        factor = np.exp(deviation) if self.distribution == "lognormal" else 1 + deviation
        return self.centre * factor

    def variate(self, score: ArrayLike) -> np.ndarray:
        """How many spreads from the centre the demand lies at a normal score."""
        z = np.asarray(score, float)
        if self.truncation is not None:
            z = ndtri_exp(log_ndtr(z) + log_ndtr(self.truncation))
        if self.distribution == "gumbel":
            # Beyond a score of 37 the upper tail underflows.
            return -_GUMBEL_SCALE * (np.euler_gamma + np.log(-log_ndtr(np.minimum(z, 37.0))))
        return z

    def score(self, intensity: ArrayLike) -> np.ndarray:
        """The normal score above which the demand exceeds `intensity`. It may be infinite."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            ratio = np.asarray(intensity, float) / self.centre
            lognormal = self.distribution == "lognormal"
            z = (np.log(np.maximum(ratio, 0.0)) if lognormal else ratio - 1) / self.spread
            # 0/0: a certain demand that just reaches the intensity does not exceed it.
            z = np.where(np.isnan(z), np.inf, z)
            if self.distribution == "gumbel":
                z = ndtri_exp(-np.exp(-z / _GUMBEL_SCALE - np.euler_gamma))
        if self.truncation is not None:
            z = ndtri_exp(np.minimum(log_ndtr(z) - log_ndtr(self.truncation), 0))
        return z
