"""The tension in a span of wire under its weight, ice and wind, and the wind that breaks it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import g

from geogrid.hazard.wind.ice import GLAZE_KG_M3, ice_mass, radial_thickness

_ITERATIONS = 40
_MIN_CROSSWIND = 1e-6


@dataclass(frozen=True)
class Conductor:
    """An elastic wire strung between two fixed points at one height.

    It hangs as a parabola, and its horizontal tension H under a load w per metre follows from the
    change-of-state equation (CIGRE Technical Brochure 324, 2007)::

        (w L / H)**2 / 24 = (w0 L / H0)**2 / 24 + (H - H0) / (E A) - alpha * cooling

    where w0 is the bare weight and H0 is `everyday_tension` times the rated strength. A real wire
    yields before it breaks, which lowers its tension, so the model errs on the side of failure.
    """

    diameter_mm: float
    mass_kg_m: float
    area_mm2: float
    strength_kn: float
    modulus_gpa: float = 70.0
    expansion_per_k: float = 19e-6
    everyday_tension: float = 0.2
    cooling_k: float = 20.0
    drag: float = 1.0
    ice_kg_m3: float = GLAZE_KG_M3

    def weight(self, ice_mm: ArrayLike = 0.0) -> np.ndarray:
        """The weight in N/m of the wire with a sleeve of ice."""
        return g * (self.mass_kg_m + ice_mass(self.diameter_mm, ice_mm, self.ice_kg_m3))

    def breaking_load(self, span_m: ArrayLike) -> np.ndarray:
        """The load in N/m at which the tension at the supports is the rated strength."""
        span, strength = np.asarray(span_m, float), self.strength_kn * 1e3
        everyday = self.everyday_tension * strength
        slack = (self.weight() * span / everyday) ** 2 / 24 - self.expansion_per_k * self.cooling_k
        stiffness = self.modulus_gpa * self.area_mm2 * 1e3
        horizontal = np.full(span.shape, strength)
        for _ in range(_ITERATIONS):
            extra = np.maximum(slack + (horizontal - everyday) / stiffness, 0)
            horizontal = strength / np.sqrt(1 + 6 * extra)
        return horizontal * np.sqrt(24 * extra) / span

    def breaking_ice(self, breaking_load: ArrayLike) -> np.ndarray:
        """The radial ice in mm whose weight alone brings a span to its breaking load."""
        spare = np.maximum(np.divide(breaking_load, g) - self.mass_kg_m, 0)
        return radial_thickness(self.diameter_mm, spare, self.ice_kg_m3)

    def breaking_pressure(
        self, breaking_load: ArrayLike, ice_mm: ArrayLike = 0.0, angle_deg: ArrayLike = 90.0
    ) -> np.ndarray:
        """The wind pressure in Pa that brings a span to its breaking load; 0 if ice alone does.

        The wind's force per metre is ``p Cf (d + 2 t) sin(angle)**2``, the angle being between the
        wind and the line. An unknown angle (NaN) counts as 90 degrees.
        """
        spare = np.sqrt(np.maximum(np.square(breaking_load) - self.weight(ice_mm) ** 2, 0))
        crosswind = np.nan_to_num(np.sin(np.radians(angle_deg)) ** 2, nan=1)
        width = (self.diameter_mm + np.multiply(2, ice_mm)) / 1000
        return spare / (self.drag * width * np.maximum(crosswind, _MIN_CROSSWIND))
