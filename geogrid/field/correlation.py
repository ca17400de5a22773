"""Correlation functions, each set by its scale of fluctuation (Vanmarcke 1983)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


def _spherical(h: np.ndarray) -> np.ndarray:
    r = np.minimum(0.75 * h, 1.0)
    return 1 - 1.5 * r + 0.5 * r**3


# Each takes the distance in scales of fluctuation, and so integrates to 1 over the whole line.
MODELS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "exponential": lambda h: np.exp(-2 * h),
    "gaussian": lambda h: np.exp(-np.pi * h**2),
    "second_order": lambda h: (1 + 4 * h) * np.exp(-4 * h),
    "spherical": _spherical,
    "triangular": lambda h: np.maximum(1 - h, 0),
}


@dataclass(frozen=True)
class Correlation:
    """The correlation of the unit field W. The part that all sites share belongs to the scenario.

    `model = "none"` makes every asset independent, even two at one spot. `triangular` is valid
    along a line only, and cannot be simulated as a field.
    """

    model: str = "none"
    scale_km: float = 0.0

    def __post_init__(self) -> None:
        if self.model != "none" and self.model not in MODELS:
            raise ValueError(f"unknown correlation model {self.model!r}")
        if self.model != "none" and not self.scale_km > 0:
            raise ValueError(f"the scale of fluctuation must be positive, not {self.scale_km}")

    @property
    def independent(self) -> bool:
        return self.model == "none"

    def __call__(self, distance_km: ArrayLike) -> np.ndarray:
        """The correlation between two different assets this far apart."""
        distance = np.asarray(distance_km, float)
        if self.independent:
            return np.zeros_like(distance)
        return MODELS[self.model](distance / self.scale_km)
